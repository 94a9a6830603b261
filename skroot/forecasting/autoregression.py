"""The default model without exogenous columns: stable autoregressions, many series at a time."""

from collections.abc import Sequence

import numpy as np

from skroot._types import Floats, Ints
from skroot.differencing import difference
from skroot.forecasting.features import GridRows, Sample
from skroot.forecasting.fitting import (
    LONGEST_CYCLE_OF_LAGS,
    MIN_ROWS,
    FitSettings,
    SeriesFit,
    fit_series,
)
from skroot.forecasting.regressors import linear_regressor
from skroot.forecasting.series import SeriesState, fill_recursively, last_rows
from skroot.plan import Plan
from skroot.regression.lagged import whiten
from skroot.regression.series import count_observed, mean, zero_filled
from skroot.regression.yule_walker import averaged_yule_walker

# A series without seasons may still have this many lags. Chosen by judgement.
_FEWEST_CANDIDATES = 4


def fit_autoregressions(sample: Sample, plan: Plan, settings: FitSettings) -> list[SeriesFit]:
    """Fit a Yule-Walker autoregression to the differences of each series of a sample."""
    fits: dict[int, SeriesFit] = {}
    # Series with a seasonal difference lie on another grid than those without.
    for seasonal_order in np.unique(plan.seasonal_order):
        group = np.flatnonzero(plan.seasonal_order == seasonal_order)
        group_fits = _fit_group(sample.take(group), plan.take(group), settings)
        fits |= zip(group.tolist(), group_fits, strict=True)
    return [fits[series] for series in range(len(plan.order))]


def run_autoregressions(
    models: Sequence[tuple[Floats, float]], states: Sequence[SeriesState], plan: Plan, horizon: int
) -> Floats:
    """Forecast adjusted levels in shape (horizon, n_series), from coefficients and intercepts."""
    lags = max(state.lags for state in states)
    # The zeros before a series' known levels only ever meet coefficients of zero.
    n_known = max(len(state.recent.levels) for state in states) + plan.max_lookback + lags
    levels = np.zeros((n_known + horizon, len(states)))
    levels[n_known:] = np.nan
    coefficients, intercepts = np.zeros((lags, len(states))), np.zeros(len(states))
    for series, (model, state) in enumerate(zip(models, states, strict=True)):
        levels[n_known - len(state.recent.levels) : n_known, series] = state.recent.levels
        coefficients[: state.lags, series], intercepts[series] = model

    def next_steps(recent_steps: Floats, row: int) -> Floats:
        return intercepts + np.einsum("km,km->m", coefficients, recent_steps)

    return fill_recursively(plan, levels, lags, next_steps)[n_known:]


def _fit_group(sample: Sample, plan: Plan, settings: FitSettings) -> list[SeriesFit]:
    """Fit series that have the same seasonal order."""
    levels = sample.adjusted_levels(plan)
    steps = np.ascontiguousarray(difference(plan, levels).T)
    counts, mean_steps = count_observed(steps), mean(steps)
    # After two differences, a mean would be a parabola in the levels.
    means = mean_steps * (plan.order + plan.seasonal_order < 2)
    centred = steps - means[:, None]
    fitted = averaged_yule_walker(centred, _most_lags(counts, plan.period))
    padded = np.pad(zero_filled(centred), ((0, 0), (len(fitted.coefficients), 0)))
    residuals = whiten(padded, fitted.coefficients)

    # Residuals are smaller than future errors. This is Akaike's final prediction error, with each
    # lag counted as half a parameter because its coefficient is shrunk.
    n_parameters = fitted.lags / 2 + 1
    residuals *= np.sqrt((counts + n_parameters) / np.maximum(counts - n_parameters, 1))[:, None]
    coefficients = np.ascontiguousarray(fitted.coefficients.T)
    intercepts = means * (1 - coefficients.sum(axis=1))
    is_known, largest_steps = ~np.isnan(steps), np.fmax.reduce(np.abs(steps), axis=1)
    windows = np.maximum(plan.lookback + fitted.lags, 1)
    last_levels = np.ascontiguousarray(levels[-windows.max() :].T)
    ends_complete = ~np.isnan(last_levels.sum(axis=1))

    # Everything above works on whole arrays, since this loop cannot be shared among threads.
    fits, no_columns = [], np.empty((len(levels), 0))
    for series, (count, lags) in enumerate(zip(counts.tolist(), fitted.lags.tolist(), strict=True)):
        if count < MIN_ROWS:
            fits.append(fit_series(sample.take([series]), plan.take([series]), settings))
            continue
        if ends_complete[series]:
            window = windows[series]
            empty = no_columns[:window]
            recent = GridRows(last_levels[series, -window:], empty, empty)
        else:
            rows = GridRows(levels[:, series], no_columns, no_columns)
            recent = last_rows(rows, plan.take([series]), lags, ())
        # The first residuals are left out, as their lags are unknown.
        errors = residuals[series][is_known[series]][min(lags, count // 4) :]
        state = SeriesState.of(lags, recent, errors, mean_steps[series], largest_steps[series])
        regressor = linear_regressor(coefficients[series, :lags], intercepts[series])
        fits.append(SeriesFit(regressor, state))
    return fits


def _most_lags(counts: Ints, period: int) -> Ints:
    """Allow a whole cycle and one more row, but no more lags than a third of a series' steps."""
    wanted = max(min(period, LONGEST_CYCLE_OF_LAGS) + 1, _FEWEST_CANDIDATES)
    return np.minimum(wanted, counts // 3).clip(1)
