"""The default model without exogenous columns: stable autoregressions, many series at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skroot._blocks import CACHE_VALUES, column_blocks
from skroot._types import Floats, Ints
from skroot._workers import run_tasks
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


class _Estimates(NamedTuple):
    """The autoregressions of some series. Each array has the series along its first axis.

    `residuals` has NaN where a step is unknown, and `last_levels` the last adjusted levels.
    """

    counts: Ints
    lags: Ints
    coefficients: Floats
    intercepts: Floats
    residuals: Floats
    mean_steps: Floats
    largest_steps: Floats
    last_levels: Floats


def fit_autoregressions(
    sample: Sample, plan: Plan, settings: FitSettings, n_jobs: int | None
) -> list[SeriesFit]:
    """Fit a Yule-Walker autoregression to the differences of each series of a sample."""
    groups, tasks = [], []
    for block in column_blocks(len(sample.levels), plan.n_series, CACHE_VALUES):
        # Series with a seasonal difference lie on another grid than those without.
        seasonal_orders = plan.seasonal_order[block]
        for seasonal_order in np.unique(seasonal_orders):
            group = block.start + np.flatnonzero(seasonal_orders == seasonal_order)
            groups.append(group)
            tasks.append((sample.take(group), plan.take(group)))
    # Workers return arrays, since pickling an object for each series takes longer than its fit.
    estimates = run_tasks(_estimate, tasks, n_jobs if sample.levels.size > CACHE_VALUES else 1)
    fits: dict[int, SeriesFit] = {}
    for found, group, task in zip(estimates, groups, tasks, strict=True):
        fits |= zip(group.tolist(), _as_fits(found, *task, settings), strict=True)
    return [fits[series] for series in range(plan.n_series)]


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


def _estimate(sample: Sample, plan: Plan) -> _Estimates:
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
    residuals[np.isnan(steps)] = np.nan
    largest_steps = np.fmax.reduce(np.abs(steps), axis=1)
    longest_window = max((plan.lookback + fitted.lags).max(), 1)
    last_levels = np.ascontiguousarray(levels[-longest_window:].T)
    return _Estimates(
        counts,
        fitted.lags,
        coefficients,
        intercepts,
        residuals,
        mean_steps,
        largest_steps,
        last_levels,
    )


def _as_fits(
    found: _Estimates, sample: Sample, plan: Plan, settings: FitSettings
) -> list[SeriesFit]:
    """Give each series a regressor and a state of its own."""
    windows = np.maximum(plan.lookback + found.lags, 1).tolist()
    ends_complete = ~np.isnan(found.last_levels.sum(axis=1))
    is_known, no_columns = ~np.isnan(found.residuals), np.empty((found.residuals.shape[1], 0))
    fits = []
    for series, (count, lags) in enumerate(
        zip(found.counts.tolist(), found.lags.tolist(), strict=True)
    ):
        if count < MIN_ROWS:
            fits.append(fit_series(sample.take([series]), plan.take([series]), settings))
            continue
        if ends_complete[series]:
            empty = no_columns[: windows[series]]
            recent = GridRows(found.last_levels[series, -windows[series] :], empty, empty)
        else:
            own_plan = plan.take([series])
            levels = sample.take([series]).adjusted_levels(own_plan)[:, 0]
            recent = last_rows(GridRows(levels, no_columns, no_columns), own_plan, lags, ())
        # The first residuals are left out, as their lags are unknown.
        errors = found.residuals[series][is_known[series]][min(lags, count // 4) :]
        mean_step, largest_step = found.mean_steps[series], found.largest_steps[series]
        state = SeriesState.of(lags, recent, errors, mean_step, largest_step)
        regressor = linear_regressor(found.coefficients[series, :lags], found.intercepts[series])
        fits.append(SeriesFit(regressor, state))
    return fits


def _most_lags(counts: Ints, period: int) -> Ints:
    """Allow a whole cycle and one more row, but no more lags than a third of a series' steps."""
    wanted = max(min(period, LONGEST_CYCLE_OF_LAGS) + 1, _FEWEST_CANDIDATES)
    return np.minimum(wanted, counts // 3).clip(1)
