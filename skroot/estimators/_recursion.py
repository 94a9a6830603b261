"""One series' regression on its own lagged differences, and its recursive forecast."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import KFold, cross_val_predict

from skroot._types import Floats
from skroot.differencing import polynomial
from skroot.regression.lagged import LagRegression, complete_windows, lag_windows
from skroot.regression.selection import choose_lags
from skroot.stats._evaluate import auto_ceiling

_MIN_ROWS = 4
_ROWS_TO_CROSS_VALIDATE = 30
_RESIDUALS_KEPT = 2000
# Beyond this period, a full cycle of lags costs more than it gives.
_LONGEST_CYCLE_OF_LAGS = 60


@dataclass(frozen=True)
class Recursion:
    """What one series needs to go on, in arrays and builtins.

    Attributes
    ----------
    coefficients : ndarray
        The differencing polynomial, from lag 0.
    lags : int
    levels : ndarray
        From the last stretch that was complete to the end, without any fixed pattern.
    exogenous : ndarray of shape (len(levels), columns)
    residuals : ndarray
    """

    coefficients: Floats
    lags: int
    levels: Floats
    exogenous: Floats
    residuals: Floats

    def run(self, regressor: Any, exogenous: Floats, rng: Any = None, paths: int = 1) -> Floats:
        """Forecast one level for each row of `exogenous`, in shape (rows, paths).

        With `rng`, each step adds a drawn residual. Missing values at the end of training are
        forecast on the way.
        """
        known = np.concatenate([self.levels, np.full(len(exogenous), np.nan)])
        levels = np.repeat(known[:, None], paths, axis=1)
        need = len(self.coefficients) - 1
        if np.isnan(known[: max(need + self.lags, 1)]).any():
            return levels[len(self.levels) :]
        extra = _with_differences(
            _interpolated(np.vstack([self.exogenous, exogenous])), self.coefficients
        )
        for row in np.flatnonzero(np.isnan(known)):
            recent = _difference(levels[row - need - self.lags : row], self.coefficients)[need:]
            step = regressor.predict(np.hstack([recent[::-1].T, np.tile(extra[row], (paths, 1))]))
            step = np.ravel(step) + (0 if rng is None else rng.choice(self.residuals, paths))
            levels[row] = step - self.coefficients[:0:-1] @ levels[row - need : row]
        return levels[len(self.levels) :]


def fit_recursion(
    regressor: Any, levels: Floats, exogenous: Floats, orders: tuple[int, int, int], lags: Any
) -> tuple[Any, Recursion, bool]:
    """Fit a clone of the regressor. The flag tells if too few rows left only a mean to fit."""
    coefficients = polynomial(*orders)
    steps = _difference(levels[:, None], coefficients)[:, 0]
    observed = steps[~np.isnan(steps)]
    count = _auto_lags(steps, orders[2]) if isinstance(lags, str) else int(lags)
    count = min(count, max(len(observed) - _MIN_ROWS, 0) // 2)
    windows = lag_windows(steps[None], count)[0].T
    rows = np.hstack([windows, _with_differences(exogenous, coefficients)[count:]])
    rows = rows[~np.isnan(rows).any(axis=1)]
    features, target = rows[:, 1:], rows[:, 0]
    too_short = len(rows) < _MIN_ROWS or (not features.size and lags != 0)
    if too_short or not features.size:
        count, residuals = 0, observed if len(observed) else np.zeros(1)
        regressor = DummyRegressor().fit(residuals[:, None], residuals)
    else:
        residuals = target - _honest_fit(regressor, features, target)
        regressor = clone(regressor).fit(features, target)
    residuals = (residuals - residuals.mean())[-_RESIDUALS_KEPT:]
    levels, start = _last_complete_stretch(levels, max(len(coefficients) - 1 + count, 1))
    tails = levels[start:].copy(), _interpolated(exogenous)[start:].copy()
    return regressor, Recursion(coefficients, count, *tails, residuals), too_short


def _honest_fit(regressor: Any, features: Floats, target: Floats) -> Floats:
    """Predict each row from the others: a flexible model's own residuals are far too small."""
    if len(target) < _ROWS_TO_CROSS_VALIDATE:
        return np.ravel(clone(regressor).fit(features, target).predict(features))
    return np.ravel(cross_val_predict(regressor, features, target, cv=KFold(3)))


def _auto_lags(steps: Floats, period: int) -> int:
    """Choose by AIC, with a whole cycle among the candidates if the series can afford it."""
    observed = int(np.count_nonzero(~np.isnan(steps)))
    most = int(auto_ceiling(np.array([observed]))[0])
    if period <= min(observed // 4, _LONGEST_CYCLE_OF_LAGS):
        most = max(most, period + 1)
    if most < 2:
        return 1
    with np.errstate(all="ignore"):
        chosen = choose_lags(LagRegression(steps[None], lags=most, trend="c"), "aic")
    return max(int(chosen[0]), 1)


def _difference(values: Floats, coefficients: Floats) -> Floats:
    """Apply the polynomial down the rows; the first rows come out as NaN."""
    result = values.astype(float)
    for lag in np.flatnonzero(coefficients)[1:]:
        result[lag:] += coefficients[lag] * values[:-lag]
        result[:lag] = np.nan
    return result


def _with_differences(exogenous: Floats, coefficients: Floats) -> Floats:
    """Offer both forms: a column may act on the level of y, or on its change."""
    if len(coefficients) == 1:
        return exogenous
    return np.hstack([exogenous, _difference(exogenous, coefficients)])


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
