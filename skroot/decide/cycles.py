"""Compare three models of seasonality by their likelihood, for many series at once.

The models are a seasonal unit root with a moving average, a fixed pattern, and a stationary
seasonal autoregression. The residuals of a short autoregression are laid out as a table of cycles
by seasons. A cosine transform across the cycles makes them nearly independent under each model,
which then only sets the variance of each cosine. Cosine 0 is the mean pattern, and the others
describe how the pattern changes from cycle to cycle.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from skroot._records import Record
from skroot._types import Block, Bools, Floats, Ints
from skroot.regression.series import (
    by_group,
    count_observed,
    count_true,
    detrend,
    difference,
    ends,
    has_missing,
    in_cycles,
    mean,
    repeat_seasons,
    without_season_means,
    zero_filled,
)
from skroot.stats.engine.pattern import fit_pattern, pattern_regression

# The grids below were chosen by judgement, and checked on simulated and real series.
# Coefficients of the moving average beside a seasonal unit root. A fixed pattern has 1, and above
# 0.7 subtracting a pattern forecasts better than differencing.
MOVING_AVERAGES = np.array([0, 0.2, 0.35, 0.5, 0.6, 0.7])
# Coefficients of the stationary seasonal autoregression. A larger one is as good as a pattern.
AUTOREGRESSIONS = np.array([0, 0.15, 0.3, 0.45])
# The penalty on the log-likelihood for each estimated coefficient, as in AIC.
_COST = 1.0
# The work grows with the square of the cycles, and older ones say little about the next. Chosen by
# judgement.
_MOST_CYCLES = 200
# A pattern can be told from noise once this many values have a counterpart a cycle earlier. Chosen
# by judgement.
_REPEATED_VALUES = 24
# With fewer such values, too few degrees of freedom are left to estimate an autoregression beside
# the pattern. Chosen by simulation.
_REPEATED_VALUES_FOR_A_FIT = 12


@dataclass
class CycleFit(Record):
    """How well the three models fit. Each field has shape (n_series,).

    Attributes
    ----------
    moving_average : ndarray
        The most likely coefficient of the moving average beside a seasonal unit root.
    autoregression : ndarray
        The most likely coefficient of the seasonal autoregression.
    root_gain : ndarray
        The log-likelihood of the seasonal unit root, less that of the fixed pattern.
    fixed_gain : ndarray
        The log-likelihood of the fixed pattern, less that of the autoregression.
    """

    moving_average: Floats
    autoregression: Floats
    root_gain: Floats
    fixed_gain: Floats

    def pattern_evidence(self, may_have_root: Bools) -> tuple[Floats, Floats]:
        """Return twice the log-likelihood ratio of a fixed or drifting pattern, and its p-value."""
        gain_from_drift = may_have_root * np.maximum(self.root_gain - _COST, 0)
        ratio = 2 * (self.fixed_gain + gain_from_drift)
        # The size of the pattern is a variance, which is zero under the null hypothesis. On that
        # boundary, the signed square root of the ratio is compared with one tail of the normal.
        signed_root = np.sign(ratio) * np.sqrt(np.abs(ratio))
        return ratio, ndtr(-signed_root)


def fewest_for_a_pattern(period: int) -> int:
    """Return how many values the likelihood needs to find a fixed pattern."""
    return period + min(period, _REPEATED_VALUES)


def fit_cycles(block: Block, period: int) -> CycleFit:
    """Fit the three models to a block of shape (n_series, n_positions)."""
    residuals = _whiten(without_slope(block, period), period)
    first, last = np.zeros(len(block), np.int64), np.full(len(block), residuals.shape[1] - 1)
    if has_missing(residuals):
        first, last = ends(~np.isnan(residuals))
    n_cycles = np.ceil((last - first + 1) / period).astype(np.int64).clip(2, _MOST_CYCLES)

    def fit_group(part: Block, count: int, end: Ints) -> CycleFit:
        return _fit(_last_cycles(part, count, period, end))

    return by_group(n_cycles, fit_group, residuals, last)


def without_slope(block: Block, period: int) -> Block:
    """Subtract each series' average slope, measured over whole cycles to avoid the pattern."""
    slope = mean(difference(block, period)) / period
    return block - slope[:, None] * np.arange(block.shape[1])


def seasonal_innovations(block: Block, period: int, moving_average: Floats) -> Block:
    """Take the seasonal difference and undo its moving average, of shape (n_series,).

    This is the Kalman filter for a level that follows a random walk in each season, so it is exact
    from the start and across gaps. The result has the shape of the block; its first cycle is NaN.
    """
    n_series, length = block.shape
    cycles = in_cycles(without_slope(block, period), period)
    noise_variance = moving_average[:, None]
    walk_variance = (1 - moving_average[:, None]) ** 2
    level, level_variance = np.full((n_series, period), np.nan), np.zeros((n_series, period))
    for values in cycles.swapaxes(0, 1):
        level_variance += walk_variance
        error, error_variance = values - level, level_variance + noise_variance
        gain = np.where(np.isnan(values), 0, level_variance / error_variance)
        is_first = np.isnan(level)
        level = np.where(is_first, values, level + gain * zero_filled(error))
        level_variance = np.where(is_first, noise_variance, level_variance * (1 - gain))
        values[:] = error / np.sqrt(error_variance)
    return cycles.reshape(n_series, -1)[:, :length]


def _whiten(block: Block, period: int) -> Block:
    """Return the residuals of an autoregression with a trend, with the seasonal means left in.

    Its order is 2, which covers any d up to 2. With a period of 2 it is 1, as a second lag would
    stand in for the pattern.
    """
    lags = min(period - 2, 1)
    coefficients = np.nan_to_num(pattern_regression(block, lags, period).fit().coefficients())
    # In a very short series the fit would be almost exact, and any pattern would look significant.
    # It gets a lag-one coefficient of 1/2 instead, halfway between white noise and a unit root.
    very_short = count_observed(block) < period + _REPEATED_VALUES_FOR_A_FIT
    coefficients[:, very_short], coefficients[-1, very_short] = 0, -0.5
    of_time, of_difference, of_level = coefficients[0], coefficients[-2], coefficients[-1]
    lagged = _bridge_gaps(block, period) if has_missing(block) else block
    residuals = block[:, lags + 1 :] - (1 + of_level[:, None]) * lagged[:, lags:-1]
    if lags:
        residuals -= of_difference[:, None] * difference(lagged)[:, :-1]
    # A trend left in the residuals would rise within every cycle, and so look like a pattern.
    residuals -= of_time[:, None] * np.linspace(-1, 1, residuals.shape[1])
    return residuals


def _bridge_gaps(block: Block, period: int) -> Block:
    """Guess each missing value from the one before it, so that a gap costs fewer residuals."""
    pattern = repeat_seasons(fit_pattern(block, 1, period), block.shape[1])
    adjusted = block - pattern
    adjusted[:, 1:] = np.where(np.isnan(block[:, 1:]), adjusted[:, :-1], adjusted[:, 1:])
    return adjusted + pattern


def _last_cycles(residuals: Block, n_cycles: int, period: int, last: Ints) -> Floats:
    """Return the cycles up to each series' `last` position, as (n_series, n_cycles, period)."""
    length = n_cycles * period
    padded = np.pad(residuals, ((0, 0), (length, 0)), constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(padded, length, axis=1)
    return windows[np.arange(len(last)), last + 1].reshape(len(last), n_cycles, period)


def _fit(table: Floats) -> CycleFit:
    """Fit the three models to residuals of shape (n_series, n_cycles, period)."""
    power, dof = _cosine_power(table)
    _, under_root, under_autoregression = _cosines(table.shape[1])
    # With a pattern of either kind, cosine 0 is free, so only the others enter the likelihood.
    changes, change_dof = power[:, 1:], dof[:, 1:]
    fixed = _log_likelihood(changes, change_dof, np.ones((1, changes.shape[1])))[:, 0]
    root = _log_likelihood(changes, change_dof, under_root)
    autoregression = _log_likelihood(changes, change_dof, under_autoregression[:, 1:])
    autoregression -= _loss_from_mean_pattern(power, dof, under_autoregression)
    autoregression -= _COST * (AUTOREGRESSIONS > 0)
    return CycleFit(
        moving_average=MOVING_AVERAGES[root.argmax(axis=1)],
        autoregression=AUTOREGRESSIONS[autoregression.argmax(axis=1)],
        root_gain=root.max(axis=1) - fixed,
        fixed_gain=fixed - autoregression.max(axis=1),
    )


def _loss_from_mean_pattern(power: Floats, dof: Floats, variances: Floats) -> Floats:
    """Return the log-likelihood that a model loses if cosine 0 has no variance of its own.

    The loss grows with the F ratio of cosine 0 to the others. The shapes are those of
    `_log_likelihood`.
    """
    pattern_dof, other_dof = dof[:, :1], dof[:, 1:].sum(axis=1, keepdims=True)
    total_dof = pattern_dof + other_dof
    scale = power[:, 1:] @ (1 / variances[:, 1:]).T / other_dof
    f_ratio = np.maximum(power[:, :1] / pattern_dof / variances[:, 0] / scale, 1)
    pooled_scale = (other_dof + pattern_dof * f_ratio) / total_dof
    return (total_dof * np.log(pooled_scale) - pattern_dof * np.log(f_ratio)) / 2


def _cosine_power(table: Floats) -> tuple[Floats, Floats]:
    """Return each cosine's sum of squares over the seasons, and its degrees of freedom.

    `table` has shape (n_series, n_cycles, period), and both results (n_series, n_cycles). In the
    subscripts below, m is the series, c the cycle, s the season and k the cosine.
    """
    n_series, n_cycles, period = table.shape
    cosines = _cosines(n_cycles)[0]
    present = (~np.isnan(table)).astype(float)
    per_season, per_cycle = np.einsum("mcs->ms", present), np.einsum("mcs->mc", present)
    n_seasons = count_true(per_season > 0)[:, None]

    residuals = detrend(table.reshape(n_series, -1), "c")
    changes = without_season_means(residuals, period)
    pattern = zero_filled(residuals - changes)
    changes = zero_filled(detrend(changes, "ct")).reshape(table.shape)
    # What all the seasons of a cycle share belongs to the ordinary unit roots.
    shared = np.einsum("mcs->mc", changes) / np.maximum(per_cycle, 1)
    changes -= shared[:, :, None] * present

    transformed = cosines @ changes
    power = np.einsum("mks,mks->mk", transformed, transformed)
    power[:, 0] = np.vecdot(pattern, pattern)
    # A missing cell counts as its season's mean, so each cosine sees only a part of the noise.
    lost = np.einsum("mks,ms->mk", (cosines @ present) ** 2, 1 / np.maximum(per_season, 1))
    dof = (per_cycle @ (cosines**2).T - lost) * (n_seasons - 1) / n_seasons
    dof[:, :1] = n_seasons - 1
    return power, dof


def _log_likelihood(power: Floats, dof: Floats, variances: Floats) -> Floats:
    """Return the log-likelihood of each model at its best scale, as (n_series, n_models).

    `power` and `dof` have shape (n_series, n_cosines), and `variances` (n_models, n_cosines).
    """
    total_dof = dof.sum(axis=1, keepdims=True)
    scale = power @ (1 / variances).T / total_dof
    return -(total_dof * np.log(scale) + dof @ np.log(variances).T) / 2


@lru_cache(maxsize=_MOST_CYCLES)
def _cosines(n_cycles: int) -> tuple[Floats, Floats, Floats]:
    """Return the orthonormal cosines, and their variances under each model.

    Returns
    -------
    cosines : ndarray of shape (n_cycles, n_cycles)
        One cosine in each row.
    under_root : ndarray of shape (len(MOVING_AVERAGES), n_cycles - 1)
        Cosine 0 is left out, as a unit root gives it no finite variance.
    under_autoregression : ndarray of shape (len(AUTOREGRESSIONS), n_cycles)
    """
    index = np.arange(n_cycles)
    cosines = np.cos(np.pi * np.outer(index, index + 0.5) / n_cycles)
    cosines /= np.linalg.norm(cosines, axis=1, keepdims=True)
    # Differencing multiplies the variance of each cosine by this gain.
    gain = 2 - 2 * np.cos(np.pi * index[1:] / n_cycles)
    under_root = MOVING_AVERAGES[:, None] + (1 - MOVING_AVERAGES[:, None]) ** 2 / gain
    distance = np.abs(np.subtract.outer(index, index))
    under_autoregression = np.array(
        [np.vecdot(cosines @ coefficient**distance, cosines) for coefficient in AUTOREGRESSIONS]
    )
    return cosines, under_root, under_autoregression
