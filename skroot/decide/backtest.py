"""Compare ways of differencing a panel by the forecasts of one pooled autoregression.

The autoregression stands in for the user's global model. It is fitted without the last values of
each series, and its forecasts of those values are compared with them in levels.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skroot._types import Block, Bools, Floats, Ints

# These settings were chosen by judgement, to resemble a typical global model at a small cost.
FEWEST_SERIES, _MOST_SERIES = 10, 400
_LATEST_VALUES = 400
_FEWEST_LAGS, _MOST_LAGS = 4, 56
_SHORTEST_HORIZON, _LONGEST_HORIZON = 6, 24
_TRAINING_ROWS = 3000
_RIDGE_PENALTY = 1.0
# This share of a series' mean step is added to its error, so that one exact forecast cannot
# decide a comparison of logarithms.
_ERROR_FLOOR = 0.1
# Rescaled differences that vary by less than this are constant, apart from rounding errors.
_ROUNDING = 1e-9
# Levels are read for this many series at a time, so that a large panel is never copied whole.
_SERIES_PER_READ = 2000


class Differencing(NamedTuple):
    """For each series, its d, its D, and whether a fixed seasonal pattern is subtracted."""

    order: Ints
    seasonal_order: Ints
    has_pattern: Bools

    @classmethod
    def for_all(cls, count: int, order: int, seasonal_order: int) -> "Differencing":
        """Return the same orders for `count` series, without any pattern."""
        return cls(np.full(count, order), np.full(count, seasonal_order), np.zeros(count, bool))

    def take(self, series: Ints) -> "Differencing":
        """Return the entries of some series."""
        return Differencing(
            self.order[series], self.seasonal_order[series], self.has_pattern[series]
        )


class Backtest:
    """Compares ways of differencing with a baseline, on one sample of the series.

    Parameters
    ----------
    baseline : Differencing
    period : int
    levels : callable
        Takes the positions of some series, and returns their levels with shape
        (n_positions, n_times), aligned at their ends and padded with NaN in front.
    """

    def __init__(
        self, baseline: Differencing, period: int, levels: Callable[[Ints], Block]
    ) -> None:
        n_latest = max(_LATEST_VALUES, 3 * period)
        self._period = period
        self._sample = _sample_series(levels, len(baseline.order), n_latest)
        self._levels = _rescaled(levels(self._sample)[:, -n_latest:])
        self._baseline_errors = self._errors(baseline)

    def prefers(self, candidate: Differencing, standard_errors: float) -> bool:
        """Return whether `candidate` lowers the mean log error by so many standard errors."""
        gains = self._baseline_errors - self._errors(candidate)
        gains = gains[np.isfinite(gains)]
        if len(gains) < FEWEST_SERIES:
            return False
        return bool(gains.mean() > standard_errors * gains.std() / np.sqrt(len(gains)))

    def _errors(self, differencing: Differencing) -> Floats:
        horizon = min(max(self._period, _SHORTEST_HORIZON), _LONGEST_HORIZON)
        if self._levels.shape[1] < horizon + 2 * _FEWEST_LAGS:
            return np.full(len(self._sample), np.nan)
        return _log_errors(self._levels, differencing.take(self._sample), self._period, horizon)


def _sample_series(levels: Callable[[Ints], Block], count: int, n_latest: int) -> Ints:
    """Return the positions of a sample that depends on neither the series' order nor their units.

    The series are sorted by a fixed random projection of their rescaled values, and taken at even
    steps from that list.
    """
    weights = np.random.default_rng(0).standard_normal(n_latest)
    projections = []
    for start in range(0, count, _SERIES_PER_READ):
        series = np.arange(start, min(start + _SERIES_PER_READ, count))
        latest = _rescaled(levels(series)[:, -n_latest:])
        projections.append(np.nan_to_num(latest) @ weights[n_latest - latest.shape[1] :])
    ranked = np.argsort(np.abs(np.concatenate(projections)))
    return ranked[np.linspace(0, count - 1, min(count, _MOST_SERIES)).round().astype(int)]


def _rescaled(levels: Block) -> Block:
    """Give each series a mean of 0 and a mean absolute deviation of 1; a constant becomes NaN."""
    deviations = levels - _mean(levels)[:, None]
    varies = np.fmax.reduce(levels, axis=1) > np.fmin.reduce(levels, axis=1)
    return deviations / np.where(varies, _mean(np.abs(deviations)), np.nan)[:, None]


def _log_errors(levels: Block, differencing: Differencing, period: int, horizon: int) -> Floats:
    """Return the logarithm of each series' scaled mean absolute error on its last values.

    `levels` has shape (n_series, n_times), and the series are aligned at their ends. The result has
    shape (n_series,), and is NaN for a series that lacks the values to be forecast or scored.
    """
    past, actual = levels[:, :-horizon], levels[:, -horizon:]
    polynomials = _polynomials(differencing, period)
    differences = _difference(past, polynomials)

    expected = _expected_differences(differences, differencing.has_pattern, period, horizon)
    deviations = differences - expected[:, :-horizon]
    scale = np.sqrt(_mean(deviations**2))[:, None]
    standardized = deviations / np.where(scale > _ROUNDING, scale, np.nan)

    lags = min(max(2 * period, _FEWEST_LAGS), _MOST_LAGS, past.shape[1] // 2)
    forecast = _pooled_forecast(standardized, lags, horizon) * scale + expected[:, -horizon:]
    errors = _mean(np.abs(_integrate(forecast, past, polynomials) - actual))
    mean_step = _mean(np.abs(np.diff(past)))
    return np.log(errors / np.where(mean_step > 0, mean_step, np.nan) + _ERROR_FLOOR)


def _polynomials(differencing: Differencing, period: int) -> Floats:
    """Return the weights of lags 0, 1, ... in each series' difference, one series a row."""
    order, seasonal_order, _ = differencing
    weights = np.zeros((len(order), 1 + (order + period * seasonal_order).max()))
    weights[:, 0] = 1
    for lag, counts in ((1, order), (period, seasonal_order)):
        for done in range(counts.max()):
            weights[counts > done, lag:] -= weights[counts > done, :-lag]
    return weights


def _difference(levels: Block, polynomials: Floats) -> Block:
    """Difference each series; the values without predecessors are NaN."""
    differences = levels.copy()
    for lag in np.flatnonzero(polynomials.any(axis=0))[1:]:
        uses_lag = polynomials[:, lag] != 0
        differences[uses_lag, lag:] += polynomials[uses_lag, lag, None] * levels[uses_lag, :-lag]
        differences[uses_lag, :lag] = np.nan
    return differences


def _integrate(forecast: Block, past: Block, polynomials: Floats) -> Block:
    """Turn forecasts of the differences, of shape (n_series, horizon), into levels."""
    lookback = polynomials.shape[1] - 1
    weights = polynomials[:, :0:-1]  # the oldest lag first
    recent = np.pad(past, ((0, 0), (lookback, 0)), constant_values=np.nan)[:, past.shape[1] :]
    # A missing value matters only to the series whose difference reaches back to it.
    is_needed = np.cumsum(weights != 0, axis=1) > 0
    path = np.hstack([np.where(is_needed, recent, 0), forecast])
    for step in range(forecast.shape[1]):
        path[:, lookback + step] -= np.einsum("ij,ij->i", weights, path[:, step : lookback + step])
    return path[:, lookback:]


def _expected_differences(
    differences: Block, has_pattern: Bools, period: int, horizon: int
) -> Block:
    """Return each series' mean, or its mean in each season, for every time and the horizon."""
    n_times = differences.shape[1]
    expected = np.repeat(_mean(differences)[:, None], n_times + horizon, axis=1)
    if has_pattern.any():
        padding = (0, 0), (0, -n_times % period)
        padded = np.pad(differences[has_pattern], padding, constant_values=np.nan)
        by_season = padded.reshape(len(padded), -1, period).transpose(0, 2, 1)
        expected[has_pattern] = _mean(by_season)[:, np.arange(n_times + horizon) % period]
    return expected


def _pooled_forecast(values: Block, lags: int, horizon: int) -> Block:
    """Fit one ridge autoregression to all standardized series, and forecast each recursively."""
    filled = np.nan_to_num(values)
    windows = sliding_window_view(filled, lags + 1, axis=1)
    # A window is used if its target and at least the later half of its lags lie within the series.
    is_observed = ~np.isnan(values)
    has_target = is_observed[:, lags:]
    has_middle_lag = is_observed[:, lags // 2 :][:, : has_target.shape[1]]
    series, times = np.nonzero(has_target & has_middle_lag)
    chosen = np.random.default_rng(0).choice(len(series), min(len(series), _TRAINING_ROWS), False)
    rows = windows[series[chosen], times[chosen]]
    moments = rows.T @ rows
    penalized = moments[:-1, :-1] + _RIDGE_PENALTY * np.eye(lags)
    coefficients = np.linalg.solve(penalized, moments[:-1, -1])

    path = np.hstack([filled[:, -lags:], np.empty((len(values), horizon))])
    for step in range(horizon):
        path[:, lags + step] = path[:, step : lags + step] @ coefficients
    return path[:, lags:]


def _mean(values: Floats) -> Floats:
    """Return the mean of the observed values along the last axis; NaN if there are none."""
    is_observed = ~np.isnan(values)
    counts = is_observed.sum(axis=-1)
    return np.where(is_observed, values, 0).sum(axis=-1) / np.where(counts > 0, counts, np.nan)
