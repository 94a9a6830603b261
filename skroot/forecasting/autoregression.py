"""The forecaster's default: stable autoregressions, fitted and run for many series at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skroot._blocks import CACHE_VALUES, column_blocks
from skroot._types import Floats, Ints
from skroot.differencing import Plan, Rows, difference
from skroot.forecasting.recursion import (
    LONGEST_CYCLE_OF_LAGS,
    MIN_ROWS,
    Recursion,
    SeriesFit,
    adjusted,
    fit_recursion,
    linear_regressor,
    recur,
)
from skroot.regression.lagged import whiten
from skroot.regression.series import count_observed, mean, zero_filled
from skroot.regression.yule_walker import averaged_yule_walker

_FEWEST_CANDIDATES = 4


def fit_autoregressions(rows: Rows, plan: Plan) -> list[SeriesFit]:
    """Fit each column of the levels, with its lags chosen."""
    fits: dict[int, SeriesFit] = {}
    for seasonal_order in np.unique(plan.seasonal_order):
        group = np.flatnonzero(plan.seasonal_order == seasonal_order)
        for part in column_blocks(len(rows.values), len(group), CACHE_VALUES):
            series = group[part]
            fits |= zip(
                series.tolist(), _fit_block(rows.take(series), plan.take(series)), strict=True
            )
    return [fits[series] for series in range(len(plan.order))]


def run_autoregressions(
    regressors: Sequence[Any], recursions: Sequence[Recursion], plan: Plan, horizon: int
) -> Floats:
    """Forecast series that have linear regressors and no exogenous columns, all at once."""
    lags = max(recursion.lags for recursion in recursions)
    known = max(len(recursion.levels) for recursion in recursions) + plan.max_lookback + lags
    levels, weights = (
        np.zeros((known + horizon, len(recursions))),
        np.zeros((lags, len(recursions))),
    )
    levels[known:] = np.nan
    for series, (regressor, recursion) in enumerate(zip(regressors, recursions, strict=True)):
        levels[known - len(recursion.levels) : known, series] = recursion.levels
        weights[: recursion.lags, series] = regressor.coef_
    intercepts = np.array([regressor.intercept_ for regressor in regressors])

    def predict(recent: Floats, row: int) -> Floats:
        return intercepts + np.einsum("km,km->m", weights, recent)

    return recur(plan, levels, lags, predict)[known:]


def _fit_block(rows: Rows, plan: Plan) -> list[SeriesFit]:
    levels = adjusted(rows, plan)
    steps = np.ascontiguousarray(difference(plan, levels).T)
    counts = count_observed(steps)
    # After two differences a mean would be a parabola in the levels.
    means = mean(steps) * (plan.order + plan.seasonal_order < 2)
    centred = steps - means[:, None]
    fit = averaged_yule_walker(centred, _most_lags(counts, plan.period))
    padded = np.pad(zero_filled(centred), ((0, 0), (len(fit.coefficients), 0)))
    residuals = whiten(padded, fit.coefficients)
    fits, nothing = [], np.empty((len(levels), 0))
    for series, (count, lags) in enumerate(zip(counts.tolist(), fit.lags.tolist(), strict=True)):
        if count < MIN_ROWS:
            fits.append(fit_recursion(None, rows.take([series]), plan.take([series]), "auto"))
            continue
        weights, observed = fit.coefficients[:lags, series].copy(), ~np.isnan(steps[series])
        # The first rows lack their lags; and a fit's own residuals are smaller than its errors.
        own = residuals[series, observed][min(lags, count // 4) :]
        own *= np.sqrt((count + lags / 2 + 1) / (count - lags / 2 - 1))
        recursion = Recursion.ending(
            levels[:, series],
            nothing,
            nothing[:0],
            steps[series],
            own,
            lags,
            int(plan.lookback[series]),
        )
        regressor = linear_regressor(weights, means[series] * (1 - weights.sum()))
        fits.append(SeriesFit(regressor, recursion, too_short=False))
    return fits


def _most_lags(counts: Ints, period: int) -> Ints:
    wanted = min(period, LONGEST_CYCLE_OF_LAGS) + 1
    return np.minimum(max(wanted, _FEWEST_CANDIDATES), counts // 3).clip(1)
