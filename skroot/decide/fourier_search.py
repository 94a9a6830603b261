"""Test series for a smooth cycle of a given length, and estimate it as a few Fourier terms.

Each series is averaged over bins of about a 52nd of the cycle, so that hourly, daily and weekly
data all become the same small problem. Gaps are filled, and `fourier_regression` does the rest.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from skroot._records import Record
from skroot._types import Block, Bools, Floats, Ints
from skroot.decide.fourier_regression import FourierFit, fit_fourier_terms
from skroot.regression.exact import NOT_POLYNOMIAL, polynomial_degree
from skroot.regression.series import (
    count_observed,
    detrend,
    ends,
    has_missing,
    in_batches,
    without_season_means,
    zero_filled,
)

# Ten harmonics can describe a season as short as a twentieth of the cycle. Chosen by judgement.
MAX_HARMONICS = 10
# Averages over a 52nd of the cycle lose little of those harmonics, and make daily and hourly data
# as cheap to fit as weekly data.
_BINS_PER_CYCLE = 52
# Cycles change over the decades, so only about the last ten are used. Chosen on real weekly data.
_MOST_BINS = 512
# With fewer bins, the noise cannot be told from the cycle. Chosen by judgement.
_FEWEST_BINS = 20
# A cycle must be seen twice, give or take a few rows.
_FEWEST_CYCLES = 1.9
# The seasonal step estimates a mean for each week from a year and a half of data. Where it would do
# so, a few Fourier terms are the safer choice.
_FEWEST_CYCLES_IF_SEASONAL = 1.45
# The seasonal period describes the same cycle if it is this close to a whole number of cycles, as
# 52 weeks are to a year and 30 days to a month.
_SAME_CYCLE_TOLERANCE = 0.02
# How often gaps are filled again with the cycle fitted so far. Three left little bias in trials.
_REFITS_WITH_GAPS = 3
# The regression needs roughly this many times the memory of its input.
_MEMORY_OF_FIT = 16


@dataclass
class Cycles(Record):
    """The smooth cycle of each series.

    Attributes
    ----------
    coefficients : ndarray of shape (n_series, n_harmonics, 2)
        Of cos(2 pi k t / period) and sin(2 pi k t / period) for k = 1, 2, ..., where t is the
        column of the block. They are zero beyond each series' order.
    order : ndarray of shape (n_series,)
        The number of harmonics; 0 for a series without a cycle.
    statistic, pvalue : ndarray of shape (n_series,)
        Twice the log-likelihood ratio of a cycle, and its approximate p-value. Both are NaN for a
        series that was not tested.
    too_short : ndarray of shape (n_series,)
        Whether a series has values, but too few cycles of them for the test.
    """

    coefficients: Floats
    order: Ints
    statistic: Floats
    pvalue: Floats
    too_short: Bools

    def discard(self, series: Ints | Bools) -> None:
        """Leave some series without a cycle, and keep their evidence."""
        self.coefficients[series], self.order[series] = 0, 0


def find_cycles(
    block: Block,
    rounding: Floats,
    period: float,
    seasonal_period: int,
    level: float,
    skipped: Bools | None = None,
) -> Cycles:
    """Test each series for a cycle of `period` positions, and estimate those that are found.

    `block` has shape (n_series, n_positions), with NaN for gaps and padding. `rounding` is the
    rounding error of each series' values, and the `skipped` series are not tested. A series' result
    does not depend on its units, on an added line or on the other series.
    """
    is_seasonal = cycles_per_season(period, seasonal_period) > 0
    other_period = 1 if is_seasonal else seasonal_period
    width = _bin_width(period, other_period)
    n_harmonics = int(np.clip((period / width - 1) // 2, 1, MAX_HARMONICS))
    cycles = Cycles(
        np.zeros((len(block), n_harmonics, 2)),
        np.zeros(len(block), np.int64),
        np.full(len(block), np.nan),
        np.full(len(block), np.nan),
        np.zeros(len(block), bool),
    )
    first, last = np.zeros(len(block), np.int64), np.full(len(block), block.shape[1] - 1)
    if has_missing(block):
        first, last = ends(~np.isnan(block))
    span = last - first + 1
    fewest_cycles = _FEWEST_CYCLES_IF_SEASONAL if is_seasonal else _FEWEST_CYCLES
    fewest_bins = max(fewest_cycles * period / width, _FEWEST_BINS)
    wanted = count_observed(block) > 0
    if skipped is not None:
        wanted &= ~skipped
    cycles.too_short = wanted & (span < fewest_bins * width)

    n_bins = _round_down(np.minimum(span // width, _MOST_BINS)) * (wanted & ~cycles.too_short)
    for count in np.unique(n_bins[n_bins > 0]).tolist():
        members = np.flatnonzero(n_bins == count)
        # Bins are counted back from each series' last value, so its padding does not matter.
        start = last[members] + 1 - count * width
        windows = np.lib.stride_tricks.sliding_window_view(block, count * width, axis=1)
        bins = _average_in_bins(windows[members, start], width, other_period)
        # Gaps may take up to half of the bins that are needed.
        enough = count_observed(bins) >= max(fewest_bins / 2, _FEWEST_BINS)
        cycles.too_short[members[~enough]] = True
        bins = detrend(bins, "ct")
        testable = enough & ~_is_parabola(bins, rounding[members])
        if not testable.any():
            continue
        members, start = members[testable], start[testable]
        fit = _fit_with_gaps(bins[testable], period / width, n_harmonics)
        cycles.coefficients[members] = _to_positions(fit, period, width, start)
        cycles.order[members] = fit.order
        cycles.statistic[members], cycles.pvalue[members] = fit.statistic, fit.pvalue

    cycles.discard(~(cycles.pvalue < level))
    return cycles


def cycles_per_season(period: float, seasonal_period: int) -> int:
    """Count the cycles in a seasonal period if they fill it, as a year does 52 weeks; else 0."""
    ratio = seasonal_period / period
    return round(ratio) if abs(ratio - round(ratio)) < _SAME_CYCLE_TOLERANCE else 0


def _bin_width(period: float, seasonal_period: int) -> int:
    """Return the positions in a bin: whole seasonal periods if possible, so that they cancel."""
    width = max(int(period / _BINS_PER_CYCLE), 1)
    return width - width % seasonal_period if width >= seasonal_period else width


def _round_down(n_bins: Ints) -> Ints:
    """Drop at most a 16th of the bins, so that series of similar length share one regression."""
    step = 2 ** np.maximum(np.frexp(n_bins)[1] - 5, 0)
    return n_bins - n_bins % step


def _average_in_bins(windows: Block, width: int, seasonal_period: int) -> Block:
    """Average each series over consecutive bins of `width` columns; NaN for an empty bin."""
    # In a bin with gaps or with part of a season, the trend and the seasons would bias the average.
    uneven = (count_observed(windows) < windows.shape[1]) | (width % seasonal_period != 0)
    if uneven.any():
        windows[uneven] = without_season_means(detrend(windows[uneven], "ct"), seasonal_period)
    if width == 1:
        return windows
    values = windows.reshape(-1, width)
    averages = zero_filled(values) @ np.ones(width) / count_observed(values)
    return averages.reshape(len(windows), -1)


def _is_parabola(bins: Block, rounding: Floats) -> Bools:
    """Mark the series that the regression's trend fits exactly, which leaves nothing to test."""
    # Averaging and detrending each add a few rounding errors.
    return polynomial_degree(bins, 64 * rounding, 2) != NOT_POLYNOMIAL


def _fit_with_gaps(bins: Block, period: float, n_harmonics: int) -> FourierFit:
    """Fit the Fourier terms to detrended bins, of shape (n_series, n_bins), that may have gaps."""
    fit_terms = partial(fit_fourier_terms, period=period, n_harmonics=n_harmonics)

    def fit(complete: Block) -> FourierFit:
        return in_batches(fit_terms, complete, _MEMORY_OF_FIT)

    found = fit(_fill_gaps(bins))
    # The filled values hold no cycle, which keeps the test honest but shrinks the estimate.
    members = np.flatnonzero((count_observed(bins) < bins.shape[1]) & (found.statistic > 0))
    for _ in range(_REFITS_WITH_GAPS if len(members) else 0):
        amplitudes = found.amplitudes[members]
        cycle = evaluate(np.stack([amplitudes.real, -amplitudes.imag], 2), period, bins.shape[1])
        refit = fit(cycle + _fill_gaps(detrend(bins[members] - cycle, "ct")))
        found.amplitudes[members], found.order[members] = refit.amplitudes, refit.order
    return found


def _fill_gaps(bins: Block) -> Block:
    """Bridge each gap with a line between the averages of the values on its two sides.

    Each average covers half as many bins as the gap. A line between two single noisy values would
    be a long, smooth swing, which looks like a part of a cycle.
    """
    if not has_missing(bins):
        return bins
    observed, n_bins = ~np.isnan(bins), bins.shape[1]
    time = np.arange(n_bins)
    series, gap = np.nonzero(~observed)
    before = np.maximum.accumulate(np.where(observed, time, -1), axis=1)[series, gap]
    after = np.minimum.accumulate(np.where(observed, time, n_bins)[:, ::-1], axis=1)
    after = after[:, ::-1][series, gap]
    sums, counts = np.pad([zero_filled(bins), observed], ((0, 0), (0, 0), (1, 0))).cumsum(axis=2)

    def average(start: Ints, stop: Ints) -> Floats:
        start, stop = start.clip(0, n_bins), stop.clip(0, n_bins)
        total = sums[series, stop] - sums[series, start]
        return total / (counts[series, stop] - counts[series, start])

    side = (after - before) // 2
    right = average(after, after + side)
    # The last bin always has a value, but the first may have none.
    left = np.where(before < 0, right, average(before + 1 - side, before + 1))
    filled = bins.copy()
    filled[series, gap] = left + (right - left) * (gap - before) / (after - before)
    return filled


def _to_positions(fit: FourierFit, period: float, width: int, start: Ints) -> Floats:
    """Turn a fit to bins that begin at position `start` into coefficients for single positions."""
    harmonics = np.arange(1, fit.amplitudes.shape[1] + 1)
    damping = np.sinc(harmonics * width / period) / np.sinc(harmonics / period)  # from averaging
    amplitudes = fit.amplitudes / damping
    middle_of_first_bin = start + (width - 1) / 2
    return delay(np.stack([amplitudes.real, -amplitudes.imag], 2), middle_of_first_bin / period)


def delay(coefficients: Floats, n_cycles: Floats) -> Floats:
    """Return the coefficients of each series' cycle when it comes `n_cycles` cycles later.

    `coefficients` has shape (n_series, n_harmonics, 2), and `n_cycles` has shape (n_series,).
    """
    angles = 2 * np.pi * np.outer(n_cycles, np.arange(1, coefficients.shape[1] + 1))
    cos, sin = np.cos(angles), np.sin(angles)
    of_cos, of_sin = coefficients[..., 0], coefficients[..., 1]
    return np.stack([of_cos * cos - of_sin * sin, of_cos * sin + of_sin * cos], axis=2)


def evaluate(coefficients: Floats, period: float, length: int) -> Block:
    """Return each series' cycle from position 0 on, in shape (n_series, length)."""
    harmonics = np.arange(1, coefficients.shape[1] + 1)
    angles = 2 * np.pi / period * np.outer(harmonics, np.arange(length))
    return coefficients[..., 0] @ np.cos(angles) + coefficients[..., 1] @ np.sin(angles)
