"""Each series' regression on its own lagged differences, and the recursive forecast."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from skroot._types import Floats
from skroot.differencing import Plan, Rows, Stepper, compact, cycle_at, difference, on_grid
from skroot.regression.lagged import LagRegression, complete_windows, lag_windows
from skroot.regression.selection import choose_lags
from skroot.stats._evaluate import auto_ceiling
from skroot.stats._pattern import fit_pattern

MIN_ROWS = 4
_ROWS_TO_CROSS_VALIDATE = 30
_RESIDUALS_KEPT = 2000
# Beyond this period, a full cycle of lags costs more than it gives.
_LONGEST_CYCLE_OF_LAGS = 60
_ROWS_FOR_A_SURE_LAG = 20
# A fit with a larger root owes it to chance, and its forecast runs away.
_LARGEST_ROOT = 1.05


@dataclass(frozen=True)
class Recursion:
    """What one series needs to go on, in arrays and builtins.

    Attributes
    ----------
    lags : int
    levels : ndarray
        From the last stretch that was complete to the end, without any fixed pattern.
    exogenous : ndarray of shape (len(levels), columns)
    pattern : ndarray of shape (period, columns), or (0, columns)
        The exogenous columns' own cycle, if the series' was subtracted. Whatever they add to the
        series' cycle went with it, so theirs must go too.
    residuals : ndarray
    """

    lags: int
    levels: Floats
    exogenous: Floats
    pattern: Floats
    residuals: Floats

    def run(
        self, plan: Plan, regressor: Any, exogenous: Floats, rng: Any = None, paths: int = 1
    ) -> Floats:
        """Forecast one level for each row of `exogenous`, in shape (rows, paths).

        With `rng`, each step adds a drawn residual. Missing values at the end of training are
        forecast on the way.
        """
        known = np.concatenate([self.levels, np.full(len(exogenous), np.nan)])
        levels = np.repeat(known[:, None], paths, axis=1)
        if np.isnan(known[: max(plan.reach + self.lags, 1)]).any():
            return levels[len(self.levels) :]
        extra = _with_differences(_interpolated(np.vstack([self.exogenous, exogenous])), plan)

        def predict(recent: Floats, row: int) -> Floats:
            step = np.ravel(
                regressor.predict(np.hstack([recent.T, np.tile(extra[row], (paths, 1))]))
            )
            return step + (0 if rng is None else rng.choice(self.residuals, paths))

        return recur(plan, levels, self.lags, predict)[len(self.levels) :]


def recur(
    plan: Plan, levels: Floats, lags: int, predict: Callable[[Floats, int], Floats]
) -> Floats:
    """Fill in the missing levels row by row, in place; the first rows must be complete.

    `predict` gets the last `lags` differences, newest first, and the number of the row.
    """
    stepper, missing = Stepper(plan), np.isnan(levels)
    steps = _differenced(levels, plan)
    for row in range(int(missing.any(axis=1).argmax()), len(levels)):
        carried = stepper.carried(levels, row)
        if missing[row].any():
            expected = carried + predict(steps[row - lags : row][::-1], row)
            levels[row] = np.where(missing[row], expected, levels[row])
        steps[row] = levels[row] - carried
    return levels


def fit_recursion(regressor: Any, rows: Rows, plan: Plan, lags: Any) -> tuple[Any, Recursion, bool]:
    """Fit a clone of the regressor to the first column; the others are exogenous.

    The flag tells if too few rows left only a mean to fit.
    """
    levels, exogenous, pattern = _adjusted(rows, plan)
    steps = _differenced(levels[:, None], plan)[:, 0]
    observed = steps[~np.isnan(steps)]
    wanted = _auto_lags(steps, plan.period) if isinstance(lags, str) else int(lags)
    count = min(wanted, max(len(observed) - MIN_ROWS, 0) // 2)
    windows = lag_windows(steps[None], count)[0].T
    design = np.hstack([windows, _with_differences(exogenous, plan)[count:]])
    design = design[~np.isnan(design).any(axis=1)]
    features, target = design[:, 1:], design[:, 0]
    too_short = len(design) < MIN_ROWS or (not features.size and wanted > 0)
    if too_short or not features.size:
        from sklearn.dummy import DummyRegressor  # only now, as it is slow to load

        count, residuals = 0, observed if len(observed) else np.zeros(1)
        regressor = DummyRegressor().fit(residuals[:, None], residuals)
    else:
        residuals = target - _honest_fit(regressor, features, target)
        regressor = clone(regressor).fit(features, target)
    residuals = (residuals - residuals.mean())[-_RESIDUALS_KEPT:]
    levels, start = last_complete_stretch(levels, max(plan.reach + count, 1))
    tails = levels[start:].copy(), _interpolated(exogenous)[start:].copy()
    return regressor, Recursion(count, *tails, pattern, residuals), too_short


def _adjusted(rows: Rows, plan: Plan) -> tuple[Floats, Floats, Floats]:
    """Return the series and the exogenous columns without any cycle, and the latter's cycle."""
    values, pattern = rows.values, np.empty((0, rows.values.shape[1] - 1))
    slots = compact(rows.slots, plan.period)
    if plan.pattern.any():
        grid = on_grid(Rows(values, slots))
        pattern = fit_pattern(grid.T[1:], int(plan.order[0]), plan.period).T
        values = values - cycle_at(np.hstack([plan.pattern, pattern]), slots)
    if plan.seasonal_order[0]:
        values = on_grid(Rows(values, slots))
    return values[:, 0], values[:, 1:], pattern


def _honest_fit(regressor: Any, features: Floats, target: Floats) -> Floats:
    """Predict each row from the others: a flexible model's own residuals are far too small."""
    from sklearn.model_selection import KFold, cross_val_predict

    if len(target) < _ROWS_TO_CROSS_VALIDATE:
        return np.ravel(clone(regressor).fit(features, target).predict(features))
    return np.ravel(cross_val_predict(regressor, features, target, cv=KFold(3)))


def _auto_lags(steps: Floats, period: int) -> int:
    """Choose by AIC, with a whole cycle among the candidates if the series can afford it."""
    observed = int(np.count_nonzero(~np.isnan(steps)))
    most = int(auto_ceiling(np.array([observed]))[0])
    if period <= min(observed // 4, _LONGEST_CYCLE_OF_LAGS):
        most = max(most, period + 1)
    fewest = int(observed >= _ROWS_FOR_A_SURE_LAG)
    if observed < 2 * most + MIN_ROWS:
        return fewest
    with np.errstate(all="ignore"):
        chosen = int(choose_lags(LagRegression(steps[None], lags=most, trend="c"), "aic")[0])
        while chosen > fewest and _is_explosive(steps, chosen):
            chosen -= 1
    return max(chosen, fewest)


def _is_explosive(steps: Floats, lags: int) -> bool:
    weights = LagRegression(steps[None], lags=lags, trend="c").fit().coefficients()[:, 0]
    roots = np.roots([1, *-np.nan_to_num(weights)])
    return bool(np.abs(roots).max(initial=0) > _LARGEST_ROOT)


def _differenced(values: Floats, plan: Plan) -> Floats:
    """Difference each column by its own plan, or all by that of one series."""
    shared = len(plan.order) == 1
    return difference(plan.take(np.zeros(values.shape[1], int)) if shared else plan, values)


def _with_differences(exogenous: Floats, plan: Plan) -> Floats:
    """Offer both forms: a column may act on the level of y, or on its change."""
    return np.hstack([exogenous, _differenced(exogenous, plan)]) if plan.reach else exogenous


def _interpolated(values: Floats) -> Floats:
    """Fill each column's gaps linearly; one with no value at all stays as it is."""
    filled, rows = values.copy(), np.arange(len(values))
    for column in filled.T:
        missing = np.isnan(column)
        if missing.any() and not missing.all():
            column[missing] = np.interp(rows[missing], rows[~missing], column[~missing])
    return filled


def last_complete_stretch(levels: Floats, length: int) -> tuple[Floats, int]:
    """Return where the last `length` values without a gap begin; fill gaps if there are none."""
    if len(levels) >= length:
        complete = np.flatnonzero(complete_windows(~np.isnan(levels[None]), length - 1))
        if len(complete):
            return levels, int(complete[-1])
    return _interpolated(levels[:, None])[:, 0], max(len(levels) - length, 0)
