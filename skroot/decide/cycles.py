"""The likelihood of a seasonal moving average or autoregression, from a few sums.

Residuals of a short autoregression are laid out as cycles by seasons. A cosine transform across
the cycles makes them independent under each model, which then only sets the variance of each
cosine. Cosine 0 is the mean pattern.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from skroot._records import Record
from skroot._types import Block, Bools, Floats, Ints
from skroot.regression.series import (
    by_group,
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

# Coefficients of the seasonal moving average beside a seasonal root. A larger one is so near to a
# fixed pattern, which is 1, that subtracting serves better than differencing.
MOVING_AVERAGES = np.array([0, 0.2, 0.35, 0.5, 0.6, 0.7])
# Coefficients of the stationary seasonal autoregression. A larger one is as good as a pattern.
AUTOREGRESSIONS = np.array([0, 0.15, 0.3, 0.45])
# What a coefficient costs in log-likelihood, as in AIC.
_COST = 1.0
# Older cycles add little evidence on a pattern that is to be forecast, at a cost that grows fast.
_MOST_CYCLES = 200
# A pattern can be told from noise once this many values have a counterpart a cycle earlier.
_REPEATED_VALUES = 24


@dataclass
class CycleFit(Record):
    """How three models of seasonality fit each series.

    Attributes
    ----------
    moving_average, autoregression : ndarray
        The likeliest coefficient beside a seasonal root, and in a series without any pattern.
    root_gain : ndarray
        The log-likelihood of a seasonal root, less that of a fixed pattern.
    fixed_gain : ndarray
        That of a fixed pattern, less that of the autoregression.
    """

    moving_average: Floats
    autoregression: Floats
    root_gain: Floats
    fixed_gain: Floats

    def pattern_evidence(self, may_have_root: Bools) -> tuple[Floats, Floats]:
        """Return twice the log-likelihood ratio of a pattern of either kind, and its p-value."""
        ratio = 2 * (self.fixed_gain + may_have_root * np.maximum(self.root_gain - _COST, 0))
        # The size of the pattern is one variance, on the boundary under the null hypothesis.
        return ratio, ndtr(-np.sign(ratio) * np.sqrt(np.abs(ratio)))


def fewest_for_a_pattern(period: int) -> int:
    """Return how many values the likelihood needs to find a fixed pattern."""
    return period + min(period, _REPEATED_VALUES)


def fit_cycles(block: Block, period: int) -> CycleFit:
    """Fit the three models to series in which every season occurs."""
    residuals = _whiten(without_slope(block, period), period)
    first, last = np.zeros(len(block), np.int64), np.full(len(block), residuals.shape[1] - 1)
    if has_missing(residuals):
        first, last = ends(~np.isnan(residuals))
    cycles = (-((first - last - 1) // period)).clip(2, _MOST_CYCLES)
    return by_group(
        cycles, lambda part, count, end: _fit(_lay_out(part, count, period, end)), residuals, last
    )


def seasonal_innovations(block: Block, period: int, moving_average: Floats) -> Block:
    """Divide the seasonal difference by its moving average, exactly from the start and past gaps.

    This is Kalman's filter for a level that wanders in each season. The first cycle is NaN.
    """
    count, length = block.shape
    cycles = in_cycles(without_slope(block, period), period)
    noise, wander = moving_average[:, None], (1 - moving_average[:, None]) ** 2
    level, doubt = np.full((count, period), np.nan), np.zeros((count, period))
    for values in cycles.swapaxes(0, 1):
        doubt += wander
        surprise, total = values - level, doubt + noise
        gain = np.where(np.isnan(values), 0, doubt / total)
        unseen = np.isnan(level)
        level = np.where(unseen, values, level + gain * zero_filled(surprise))
        doubt = np.where(unseen, noise, doubt * (1 - gain))
        values[:] = surprise / np.sqrt(total)
    return cycles.reshape(count, -1)[:, :length]


def without_slope(block: Block, period: int) -> Block:
    """Subtract each series' average slope, measured over whole cycles to avoid the pattern."""
    slope = mean(difference(block, period)) / period
    return block - slope[:, None] * np.arange(block.shape[1])


def _whiten(block: Block, period: int) -> Block:
    """Filter by an autoregression of order 2, which covers any d and leaves the seasons alone."""
    lags = min(period - 2, 1)
    coefficients = np.nan_to_num(pattern_regression(block, lags, period).fit().coefficients())
    trend, lag, level = coefficients[0], coefficients[-2], coefficients[-1]
    known = _bridge_gaps(block, period) if has_missing(block) else block
    residuals = block[:, lags + 1 :] - (1 + level[:, None]) * known[:, lags:-1]
    if lags:
        residuals -= lag[:, None] * difference(known)[:, :-1]
    # A trend left in the residuals would rise within every cycle, and so look like a pattern.
    residuals -= trend[:, None] * np.linspace(-1, 1, residuals.shape[1])
    return residuals


def _bridge_gaps(block: Block, period: int) -> Block:
    """Guess a missing value from the one before it, so that a gap costs only its own rows."""
    pattern = repeat_seasons(fit_pattern(block, 1, period), block.shape[1])
    bridged = block - pattern
    bridged[:, 1:] = np.where(np.isnan(block[:, 1:]), bridged[:, :-1], bridged[:, 1:])
    return bridged + pattern


def _lay_out(residuals: Block, cycles: int, period: int, last: Ints) -> Floats:
    """Return each series' last cycles, in shape (series, cycles, seasons)."""
    length = cycles * period
    padded = np.pad(residuals, ((0, 0), (length, 0)), constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(padded, length, axis=1)
    return windows[np.arange(len(last)), last + 1].reshape(len(last), cycles, period)


def _fit(table: Floats) -> CycleFit:
    power, dof = _cosine_power(table)
    _, under_root, under_autoregression = _cosines(table.shape[1])
    changes, change_dof = power[:, 1:], dof[:, 1:]
    fixed = _log_likelihood(changes, change_dof, np.ones((1, changes.shape[1])))[:, 0]
    root = _log_likelihood(changes, change_dof, under_root)
    # Without a pattern, cosine 0 has no variance of its own: too large an F ratio costs this much.
    rest, own = change_dof.sum(axis=1, keepdims=True), dof[:, :1]
    scale = changes @ (1 / under_autoregression[:, 1:]).T / rest
    ratio = np.maximum(power[:, :1] / own / under_autoregression[:, 0] / scale, 1)
    misfit = (rest + own) * np.log((rest + own * ratio) / (rest + own)) - own * np.log(ratio)
    plain = _log_likelihood(changes, change_dof, under_autoregression[:, 1:]) - misfit / 2
    plain -= _COST * (AUTOREGRESSIONS > 0)
    return CycleFit(
        moving_average=MOVING_AVERAGES[root.argmax(axis=1)],
        autoregression=AUTOREGRESSIONS[plain.argmax(axis=1)],
        root_gain=root.max(axis=1) - fixed,
        fixed_gain=fixed - plain.max(axis=1),
    )


def _cosine_power(table: Floats) -> tuple[Floats, Floats]:
    """Return the sum of squares of each cosine over the seasons, and its degrees of freedom."""
    count, cycles, period = table.shape
    cosines, observed = _cosines(cycles)[0], ~np.isnan(table)
    present = observed.astype(float)
    per_season = np.einsum("mcs->ms", present)
    seasons = count_true(per_season > 0)[:, None]
    rows = detrend(table.reshape(count, -1), "c")
    changes = without_season_means(rows, period)
    pattern = zero_filled(rows - changes)
    changes = zero_filled(detrend(changes, "ct")).reshape(table.shape)
    # What all seasons of a cycle share belongs to the ordinary roots.
    shared = np.einsum("mcs->mc", changes) / np.maximum(np.einsum("mcs->mc", present), 1)
    changes -= shared[:, :, None] * present
    transformed = cosines @ changes
    power = np.einsum("mks,mks->mk", transformed, transformed)
    power[:, 0] = np.vecdot(pattern, pattern)
    # Missing cells count as their season's mean, so each cosine sees only a part of the noise.
    lost = np.einsum("mks,ms->mk", (cosines @ present) ** 2, 1 / np.maximum(per_season, 1))
    dof = (np.einsum("mcs->mc", present) @ (cosines**2).T - lost) * (seasons - 1) / seasons
    dof[:, :1] = seasons - 1
    return power, dof


def _log_likelihood(power: Floats, dof: Floats, variances: Floats) -> Floats:
    """Return it for each row of `variances`, at the best common scale."""
    total = dof.sum(axis=1, keepdims=True)
    return -(total * np.log(power @ (1 / variances).T / total) + dof @ np.log(variances).T) / 2


@lru_cache(maxsize=_MOST_CYCLES)
def _cosines(cycles: int) -> tuple[Floats, Floats, Floats]:
    """Return the cosines, and their variances under each root and each autoregression."""
    steps = np.arange(cycles)
    cosines = np.cos(np.pi * np.outer(steps, steps + 0.5) / cycles)
    cosines /= np.linalg.norm(cosines, axis=1, keepdims=True)
    gain = 2 - 2 * np.cos(np.pi * steps[1:] / cycles)  # of a difference, at each cosine
    under_root = MOVING_AVERAGES[:, None] + (1 - MOVING_AVERAGES[:, None]) ** 2 / gain
    apart = np.abs(np.subtract.outer(steps, steps))
    under_autoregression = np.array(
        [np.vecdot(cosines @ coefficient**apart, cosines) for coefficient in AUTOREGRESSIONS]
    )
    return cosines, under_root, under_autoregression
