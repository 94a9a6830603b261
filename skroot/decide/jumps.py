"""Find the changes in a series that are far larger than its usual changes.

The screening step starts here, and `disturbances` then works out which rows they affect. A
change is a first difference or, in a smooth series, a second difference. The median change of its
season is subtracted, so neither a linear trend nor a seasonal pattern has any effect.
"""

from dataclasses import dataclass

import numpy as np

from skroot._blocks import CACHE_VALUES, column_blocks
from skroot._records import Record
from skroot._types import Block, Bools, Floats, Ints
from skroot.regression.series import (
    count_observed,
    difference,
    extremes,
    in_cycles,
    mean,
    repeat_seasons,
    row_medians,
    true_places,
    without_season_means,
)

# The thresholds in this module were chosen by simulation, unless a comment derives them.

# A change of this many robust standard deviations is a jump, which can start a disturbance.
JUMP = 6.0
# A change of this many can belong to a disturbance that a jump has started.
LARGE = 3.5
# The standard deviation of a normal distribution over its median absolute deviation.
MAD_TO_DEVIATION = 1.4826
# A series is examined only if a second difference is this many times the mean size of the others.
# That is about the size of a jump in the second differences of a random walk.
_SUSPICIOUS = 5.5
# An outage makes this many large second differences, which must not hide it in a short series.
_LARGE_IN_AN_OUTAGE = 4
# A series is smooth if its second differences are less than this share of its first differences.
_SMOOTH = 0.7
# The median of a season needs three cycles to outvote one disturbed cycle.
_CYCLES_FOR_A_MEDIAN = 3
# The local spread is measured at this many rows on each side, over an eighth of the series.
_NEARBY_ROWS, _NEARBY_SHARE = 16, 1 / 8
# A little below the usual factor, so that the noisier local estimate seldom wins by chance.
_NEARBY_MAD_TO_DEVIATION = 1.2
# The spread of a season is measured in this many cycles on each side.
_NEARBY_CYCLES = 6
# That estimate rests on few values, so it counts only above this multiple of the overall spread.
_VOLATILE_SEASON = 2.5
# A seasonal peak is expected to vary by this share of its height, unless that is more than _DOUBT
# times what the other cycles show.
_VARIATION_OF_A_PEAK, _DOUBT = 0.07, 2
# In a cycle this long a peak may move by a row, as Christmas does among the weeks.
_PERIOD_OF_MOVING_PEAKS = 24


@dataclass
class LargeChanges(Record):
    """The changes above `LARGE` standard deviations, sorted by series and then by row.

    Attributes
    ----------
    series, row : ndarray of shape (n_changes,)
        Where each change is. A difference belongs to the last row that enters it.
    score : ndarray of shape (n_changes,)
        Its signed size, in standard deviations.
    deviation : ndarray of shape (n_changes,)
        The standard deviation that it was measured against.
    """

    series: Ints
    row: Ints
    score: Floats
    deviation: Floats


@dataclass
class Changes:
    """How far each change of a block of series is from the median change of its season.

    Attributes
    ----------
    levels : ndarray of shape (n_series, n_positions)
        The series themselves, with their gaps interpolated.
    steps : ndarray of shape (n_series, n_positions)
        The first differences, less their medians.
    step_medians : ndarray of shape (n_series, period)
        Those medians.
    values : ndarray of shape (n_series, n_positions)
        The same as `steps` or, for a smooth series, the second differences less their medians.
    order : ndarray of shape (n_series,)
        1 or 2: which differences `values` holds.
    medians : ndarray of shape (n_series, period)
        The medians that were subtracted from `values`.
    deviation : ndarray of shape (n_series,)
        The robust standard deviation of `values`.
    counts : ndarray of shape (n_series,)
        The number of observed values.
    """

    levels: Block
    steps: Block
    step_medians: Floats
    values: Block
    order: Ints
    medians: Floats
    deviation: Floats
    counts: Ints

    @classmethod
    def of(cls, filled: Block, observed: Block, rounding: Floats, period: int) -> "Changes":
        """Measure the changes. `observed` has NaN in its gaps, which `filled` has interpolated."""
        counts, interpolated = count_observed(observed), np.isnan(observed)
        steps = aligned_differences(filled)
        values, medians, deviations = aligned_differences(steps), [], []
        for order, differences in ((1, steps), (2, values)):
            # A difference counts as interpolated if any of the rows that enter it is.
            interpolated[:, 1:] = interpolated[:, 1:] | interpolated[:, :-1]
            typical = typical_changes(differences, counts, period)
            differences -= repeat_seasons(typical, filled.shape[1]) if period > 1 else typical
            medians.append(typical)
            # Each difference doubles the rounding error, and so does subtracting a median.
            tolerance = 2 ** (order + 2) * rounding
            deviations.append(_robust_deviation(differences, interpolated, tolerance))

        smooth = deviations[1] < _SMOOTH * deviations[0]
        np.copyto(values, steps, where=~smooth[:, None])
        return cls(
            levels=filled,
            steps=steps,
            step_medians=medians[0],
            values=values,
            order=1 + smooth,
            medians=np.where(smooth[:, None], medians[1], medians[0]),
            deviation=np.where(smooth, deviations[1], deviations[0]),
            counts=counts,
        )

    def level_at(self, series: Ints, rows: Ints) -> Floats:
        """Look up `rows`, of shape (len(series), k), less the trend and pattern of median steps."""
        within_cycle = self.step_medians[series].cumsum(axis=1)
        n_cycles, season = np.divmod(rows, within_cycle.shape[1])
        course = n_cycles * within_cycle[:, -1:] + np.take_along_axis(within_cycle, season, axis=1)
        return values_at(self.levels, series, rows) - course

    def large(self) -> LargeChanges:
        """Find the changes that are large for their series, their part of it and their season.

        A series without any jump is left out.
        """
        low, high = extremes(self.values)
        has_jump = np.maximum(high, -low) > JUMP * self.deviation
        limits = np.where(has_jump, LARGE * self.deviation, np.inf)
        series, row = true_places(np.abs(self.values) > limits[:, None])
        deviation = self.deviation[series]
        for part in column_blocks(2 * _NEARBY_ROWS, len(series), CACHE_VALUES):
            local = self._nearby_deviation(series[part], row[part])
            if self.medians.shape[1] > 1:
                local = np.fmax(local, self._seasonal_deviation(series[part], row[part]))
            deviation[part] = np.fmax(deviation[part], local)
        score = self.values[series, row] / deviation
        return LargeChanges(series, row, score, deviation).take(np.abs(score) > LARGE)

    def _nearby_deviation(self, series: Ints, rows: Ints) -> Floats:
        """Return the spread on each row's more volatile side, so that a new variance is no jump."""
        spacing = np.maximum(_NEARBY_SHARE * self.counts[series] / _NEARBY_ROWS, 1)
        distances = (spacing[:, None] * np.arange(1, _NEARBY_ROWS + 1)).astype(np.int64)
        sides = rows[:, None] + np.stack([-distances, distances])
        sizes = np.abs(values_at(self.values, np.tile(series, 2), sides.reshape(-1, _NEARBY_ROWS)))
        # The few rows between a jump and an end of the series may all be disturbed.
        medians = row_medians(sizes) * (count_observed(sizes) > _NEARBY_ROWS // 2)
        return _NEARBY_MAD_TO_DEVIATION * np.fmax(*medians.reshape(2, -1))

    def _seasonal_deviation(self, series: Ints, rows: Ints) -> Floats:
        """Return the spread of each row's season, so that a recurring peak is no jump."""
        period, cycles = self.medians.shape[1], np.arange(1, _NEARBY_CYCLES + 1)
        same_season = rows[:, None] + period * np.concatenate([-cycles, cycles])
        shifts = (-1, 0, 1) if period >= _PERIOD_OF_MOVING_PEAKS else (0,)
        sizes = np.fmax.reduce(
            [np.abs(values_at(self.values, series, same_season + shift)) for shift in shifts]
        )
        # The size that a quarter of the other cycles reach. NaN is sorted last.
        upper_quartile = np.sort(sizes)[np.arange(len(rows)), 3 * count_observed(sizes) // 4]
        spread = upper_quartile * (upper_quartile > _VOLATILE_SEASON * self.deviation[series])
        # A tall peak varies more than other seasons, even if the few other cycles do not show it.
        height = self.medians[series, rows % period] - self.medians.mean(axis=1)[series]
        at_a_peak = np.minimum(_VARIATION_OF_A_PEAK * np.abs(height), _DOUBT * upper_quartile)
        return np.fmax(spread, at_a_peak)


def _robust_deviation(changes: Block, ignored: Bools, rounding: Floats) -> Floats:
    """Estimate the standard deviation of centred changes from their median size."""
    sizes = np.abs(changes)
    # Ties are left out, or every move of a price that seldom moves would be a jump.
    sizes[ignored | (sizes <= rounding[:, None])] = np.nan
    return MAD_TO_DEVIATION * row_medians(sizes, overwrite=True)


def may_have_jumps(block: Block, counts: Ints, period: int) -> Bools:
    """Return a mask of the series that need a closer look. It clears most without any sorting."""
    largest, typical = np.empty((2, len(block)))
    has_pattern = _has_enough_cycles(counts, period)
    for part in column_blocks(block.shape[1], len(block), CACHE_VALUES):
        sizes = difference(difference(block[part]))
        if has_pattern[part].any():
            np.copyto(sizes, without_season_means(sizes, period), where=has_pattern[part, None])
        sizes = np.abs(sizes)
        largest[part], typical[part] = np.fmax.reduce(sizes, axis=1), mean(sizes)
    # Subtracting seasonal means spreads as much again over the other cycles.
    n_large = _LARGE_IN_AN_OUTAGE * (1 + has_pattern)
    typical_of_others = typical - largest * n_large / np.maximum(counts, 1)
    return largest > _SUSPICIOUS * typical_of_others


def typical_changes(changes: Block, counts: Ints, period: int) -> Floats:
    """Return the median change in each season, in shape (n_series, period).

    A series with too few cycles gets its overall median in every season.
    """
    medians = np.repeat(row_medians(changes)[:, None], period, axis=1)
    seasonal = _has_enough_cycles(counts, period)
    if seasonal.any():
        by_season = in_cycles(changes[seasonal], period).mT
        own = row_medians(by_season.reshape(-1, by_season.shape[2])).reshape(-1, period)
        medians[seasonal] = np.where(np.isnan(own), medians[seasonal], own)
    return medians


def aligned_differences(block: Block) -> Block:
    """Return first differences in the shape of the block, with NaN in the first position."""
    changes = np.empty(block.shape)
    changes[:, 0] = np.nan
    np.subtract(block[:, 1:], block[:, :-1], out=changes[:, 1:])
    return changes


def values_at(block: Block, series: Ints, rows: Ints) -> Floats:
    """Look up `rows`, of shape (len(series), k), in their series; NaN outside the block."""
    inside = (rows >= 0) & (rows < block.shape[1])
    return np.where(inside, block[series[:, None], rows * inside], np.nan)


def _has_enough_cycles(counts: Ints, period: int) -> Bools:
    return (counts >= _CYCLES_FOR_A_MEDIAN * period + 2) & (period > 1)
