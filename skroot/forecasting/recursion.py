"""Each series' regression on its own lagged differences, and the recursive forecast."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from skroot._parameters import check_lags_in_use
from skroot._types import Floats
from skroot.differencing import Plan, Rows, Stepper, compact, cycle_at, difference, on_grid
from skroot.forecasting.shocks import shock_source
from skroot.regression.lagged import LagRegression, complete_windows, lag_windows
from skroot.regression.selection import choose_lags
from skroot.regression.yule_walker import yule_walker
from skroot.stats.engine.evaluate import auto_ceiling
from skroot.stats.engine.pattern import fit_pattern

MIN_ROWS = 4
_ROWS_TO_CROSS_VALIDATE = 30
_RESIDUALS_KEPT = 2000
# Beyond this period, a full cycle of lags costs more than it gives.
LONGEST_CYCLE_OF_LAGS = 60
_ROWS_FOR_A_SURE_LAG = 20
# A fit with a larger root owes it to chance, and its forecast runs away.
_LARGEST_ROOT = 1.05
# A forecast has run away when its differences are this many times the largest in the data.
_RUNAWAY = 3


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
    rows : int
        The rows of the fit, which say how sure it is; 0 takes it as true.
    largest_step : float
        The size of the largest difference in the data.
    """

    lags: int
    levels: Floats
    exogenous: Floats
    pattern: Floats
    residuals: Floats
    rows: int = 0
    largest_step: float = np.inf

    @classmethod
    def ending(
        cls,
        levels: Floats,
        exogenous: Floats,
        pattern: Floats,
        steps: Floats,
        residuals: Floats,
        lags: int,
        max_lookback: int,
    ) -> "Recursion":
        """Keep the end of a series, whose differences `steps` reach back `reach` rows."""
        levels, start = _last_complete_stretch(levels, max(max_lookback + lags, 1))
        tails = levels[start:].copy(), _interpolated(exogenous)[start:].copy()
        largest = float(np.fmax.reduce(np.abs(steps), initial=0))
        return cls(
            lags, *tails, pattern, residuals[-_RESIDUALS_KEPT:].copy(), len(residuals), largest
        )

    def can_start(self, max_lookback: int) -> bool:
        """Tell whether enough levels are known to forecast from."""
        needed = max(max_lookback + self.lags, 1)
        return len(self.levels) >= needed and not np.isnan(self.levels[:needed]).any()

    def has_run_away(self, plan: Plan, forecast: Floats) -> bool:
        """Tell whether a forecast of consecutive rows goes far beyond anything in the data."""
        steps = _differenced(np.vstack([self.levels[:, None], forecast]), plan)[len(self.levels) :]
        rounding = 1e-9 * np.fmax.reduce(np.abs(self.levels), initial=0)
        return bool((np.abs(steps) > _RUNAWAY * self.largest_step + rounding).any())

    def run(
        self, plan: Plan, regressor: Any, exogenous: Floats, rng: Any = None, paths: int = 1
    ) -> Floats:
        """Forecast one level for each row of `exogenous`, in shape (rows, paths).

        With `rng`, each step adds a drawn residual. Missing values at the end of training are
        forecast on the way.
        """
        known = np.concatenate([self.levels, np.full(len(exogenous), np.nan)])
        levels = np.repeat(known[:, None], paths, axis=1)
        if not self.can_start(plan.max_lookback):
            return levels[len(self.levels) :]
        extra = _with_differences(_interpolated(np.vstack([self.exogenous, exogenous])), plan)

        shock = shock_source(self.residuals, self.rows, rng, paths)

        def predict(recent: Floats, row: int) -> Floats:
            step = np.ravel(
                regressor.predict(np.hstack([recent.T, np.tile(extra[row], (paths, 1))]))
            )
            return step + shock()

        return recur(plan, levels, self.lags, predict)[len(self.levels) :]


class SeriesFit(NamedTuple):
    """The fit of one series. If it was `too_short`, the regressor has only a mean."""

    regressor: Any
    recursion: Recursion
    too_short: bool

    def standing_still(self) -> "SeriesFit":
        """Forecast no change, and keep the residuals for the intervals."""
        regressor = _mean_regressor(np.zeros(1), is_default=True)
        return SeriesFit(regressor, replace(self.recursion, lags=0), too_short=False)


def linear_regressor(weights: Floats | None = None, intercept: float = 0.0) -> Any:
    """Return scikit-learn's least squares; with `weights`, as if it had been fitted to them."""
    from sklearn.linear_model import LinearRegression  # only now, as it is slow to load

    regressor = LinearRegression()
    if weights is not None:
        regressor.coef_, regressor.intercept_ = weights, intercept
        regressor.n_features_in_ = len(weights)
    return regressor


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


def fit_recursion(regressor: Any, rows: Rows, plan: Plan, lags: Any) -> SeriesFit:
    """Fit a clone of the regressor to the first column; the others are exogenous.

    None is least squares, with Yule-Walker weights on the lags if its own would explode.
    """
    levels, exogenous, pattern = _with_exogenous(rows, plan)
    steps = _differenced(levels[:, None], plan)[:, 0]
    observed = steps[~np.isnan(steps)]
    wanted = _auto_lags(steps, plan.period) if isinstance(lags, str) else int(lags)
    count = min(wanted, max(len(observed) - MIN_ROWS, 0) // 2)
    check_lags_in_use("lags", lags, count)
    windows = lag_windows(steps[None], count)[0].T
    design = np.hstack([windows, _with_differences(exogenous, plan)[count:]])
    design = design[~np.isnan(design).any(axis=1)]
    features, target = design[:, 1:], design[:, 0]
    too_short = len(design) < MIN_ROWS or (not features.size and wanted > 0)
    if too_short or not features.size:
        count, residuals = 0, observed if len(observed) else np.zeros(1)
        fitted = _mean_regressor(residuals, is_default=regressor is None)
    elif regressor is None:
        fitted = linear_regressor().fit(features, target)
        if _largest_root(fitted.coef_[:count]) < 1:
            residuals = target - _honest_fit(fitted, features, target)
        else:
            fitted = _stable_fit(steps - observed.mean(), features, target, count)
            residuals = target - fitted.predict(features)
    else:
        residuals = target - _honest_fit(regressor, features, target)
        fitted = clone(regressor).fit(features, target)
    recursion = Recursion.ending(
        levels, exogenous, pattern, steps, residuals, count, plan.max_lookback
    )
    return SeriesFit(fitted, recursion, too_short)


def adjusted(rows: Rows, plan: Plan) -> Floats:
    """Return consecutive levels without any pattern, of series that all have the same D."""
    values = plan.with_power(np.array(rows.values, float)) - plan.seasonal_part(rows.positions)
    if plan.seasonal_order[0]:
        return on_grid(Rows(values, compact(rows.positions, plan.period)))
    return values


def _with_exogenous(rows: Rows, plan: Plan) -> tuple[Floats, Floats, Floats]:
    """Return the series and the exogenous columns without any cycle, and the latter's cycle."""
    exogenous, positions = rows.values[:, 1:], compact(rows.positions, plan.period)
    pattern = exogenous[:0].copy()
    if plan.pattern.any():
        grid = on_grid(Rows(exogenous, positions))
        pattern = fit_pattern(grid.T, int(plan.order[0]), plan.period).T
        exogenous = exogenous - cycle_at(pattern, positions)
    if plan.seasonal_order[0]:
        exogenous = on_grid(Rows(exogenous, positions))
    return adjusted(rows.take([0]), plan)[:, 0], exogenous, pattern


def _mean_regressor(steps: Floats, *, is_default: bool) -> Any:
    from sklearn.dummy import DummyRegressor  # only now, as it is slow to load

    regressor = DummyRegressor().fit(steps[:, None], steps)
    if is_default:
        regressor.coef_, regressor.intercept_ = np.zeros(0), steps.mean()
    return regressor


def _stable_fit(centred: Floats, features: Floats, target: Floats, lags: int) -> Any:
    """Weight the lags by Yule-Walker, and fit the other features to what they leave."""
    weights = yule_walker(centred[None], lags)[:, 0]
    rest = target - features[:, :lags] @ weights
    if features.shape[1] == lags:
        return linear_regressor(weights, rest.mean())
    others = linear_regressor().fit(features[:, lags:], rest)
    return linear_regressor(np.concatenate([weights, others.coef_]), others.intercept_)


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
    if period <= min(observed // 4, LONGEST_CYCLE_OF_LAGS):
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
    return _largest_root(np.nan_to_num(weights)) > _LARGEST_ROOT


def _largest_root(weights: Floats) -> float:
    return float(np.abs(np.roots([1, *-weights])).max(initial=0))


def _differenced(values: Floats, plan: Plan) -> Floats:
    """Difference each column by its own plan, or all by that of one series."""
    shared = len(plan.order) == 1
    return difference(plan.take(np.zeros(values.shape[1], int)) if shared else plan, values)


def _with_differences(exogenous: Floats, plan: Plan) -> Floats:
    """Offer both forms: a column may act on the level of y, or on its change."""
    return np.hstack([exogenous, _differenced(exogenous, plan)]) if plan.max_lookback else exogenous


def _interpolated(values: Floats) -> Floats:
    """Fill each column's gaps linearly; one with no value at all stays as it is."""
    filled, rows = values.copy(), np.arange(len(values))
    for column in filled.T:
        missing = np.isnan(column)
        if missing.any() and not missing.all():
            column[missing] = np.interp(rows[missing], rows[~missing], column[~missing])
    return filled


def _last_complete_stretch(levels: Floats, length: int) -> tuple[Floats, int]:
    """Return where the last `length` values without a gap begin; fill gaps if there are none."""
    if len(levels) >= length:
        complete = np.flatnonzero(complete_windows(~np.isnan(levels[None]), length - 1))
        if len(complete):
            return levels, int(complete[-1])
    return _interpolated(levels[:, None])[:, 0], max(len(levels) - length, 0)
