"""Work out which rows belong to a temporary disturbance, such as a typo, an outage or a slump.

Large changes that follow each other closely form a burst. A burst that contains a jump starts a
disturbance, which lasts until the series has come back to its earlier course. If it never comes
back, the jump is a level shift and stays in, unless it is so near an end of the series that nobody
can tell yet.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from skroot._blocks import CACHE_VALUES, column_blocks
from skroot._records import Record, join
from skroot._types import Block, Bools, Floats, Ints
from skroot.decide.jumps import JUMP, LARGE, MAD_TO_DEVIATION, Changes, LargeChanges, values_at
from skroot.regression.series import count_observed, ends, row_medians

# The thresholds in this module were chosen by simulation.

# Large changes that are at most this many rows apart belong to one burst.
_BURST_GAP = 4
# A change with less than this share of a jump's size is not its reversal.
_LEAST_SHARE_OF_JUMP = 0.1
# A disturbance lasts at most this share of the series. The limit in rows bounds the work.
_LONGEST_SHARE, _LONGEST_ROWS = 1 / 6, 1000
# The share of its largest departure that a series must make up, with a large change or gradually.
_ABRUPT_RECOVERY, _GRADUAL_RECOVERY = 0.5, 0.85
# Given time, a wandering series comes back by chance. So if the recovery takes more than
# _SHORT rows, the jump must exceed this many standard deviations of what the series usually moves
# in as many rows. An abrupt recovery is evidence in itself, and needs less.
_BEYOND_CHANCE, _BEYOND_CHANCE_IF_ABRUPT, _SHORT = 3.0, 2.0, 8
# The usual movement is measured from this many evenly spaced rows.
_TRIAL_STARTS = 32
# Peaks this far apart may come a row early or late, as a yearly holiday does in daily data.
_SPACING_OF_MOVING_PEAKS = 24
# Bursts are of a similar size if they differ by less than this factor.
_SIMILAR = 4


@dataclass
class _Bursts(Record):
    """Runs of large changes, sorted by series and then by row. Each field has one entry a burst.

    Attributes
    ----------
    first, last : ndarray
        The rows of the first and the last large change.
    n_changes : ndarray
        How many large changes the burst has.
    score : ndarray
        The size of the largest, in standard deviations.
    deviation : ndarray
        That standard deviation.
    """

    series: Ints
    first: Ints
    last: Ints
    n_changes: Ints
    score: Floats
    deviation: Floats

    @classmethod
    def of(cls, changes: LargeChanges) -> "_Bursts":
        """Group large changes into bursts."""
        new_series = np.diff(changes.series, prepend=-1) != 0
        starts = np.flatnonzero(new_series | (np.diff(changes.row, prepend=0) > _BURST_GAP))
        n_changes = np.diff(starts, append=len(changes.row))
        largest = np.maximum.reduceat(np.abs(changes.score), starts)
        first, last = changes.row[starts], changes.row[starts + n_changes - 1]
        deviation = changes.deviation[starts]
        return cls(changes.series[starts], first, last, n_changes, largest, deviation)


@dataclass
class _Paths:
    """What it takes to follow a series after a jump.

    Attributes
    ----------
    changes : Changes
    bursts : _Bursts
        All the bursts, with or without a jump.
    burst_at : ndarray of shape (n_series, n_positions)
        At a large change, the number of its burst. It is -1 elsewhere.
    first, last : ndarray of shape (n_series,)
        The positions of each series' first and last value.
    longest : ndarray of shape (n_series,)
        The most rows that a disturbance may have.
    """

    changes: Changes
    bursts: _Bursts
    burst_at: NDArray[np.int32]
    first: Ints
    last: Ints
    longest: Ints

    def rows_until_recovery(self, bursts: _Bursts, direction: int) -> Ints:
        """Count the rows from each burst's start until its series is back on course; 0 if never.

        With a `direction` of -1, the series is followed backward from the end of the burst.
        """
        window = int(self.longest[bursts.series].max()) + 1
        parts = column_blocks(window, len(bursts.series), CACHE_VALUES)
        return join([self._follow(bursts.take(part), direction, window) for part in parts])

    def _follow(self, bursts: _Bursts, direction: int, window: int) -> Ints:
        """Follow some bursts for `window` rows. The arrays here have shape (n_bursts, window)."""
        series, elapsed = bursts.series, np.arange(window)
        smooth = self.changes.order[series, None] == 2
        deviation, longest = bursts.deviation[:, None], self.longest[series, None]
        # A step enters its own second difference and the next, which matters when going backward.
        start = bursts.first[:, None] if direction > 0 else bursts.last[:, None] - smooth
        rows = start + direction * elapsed
        # A smooth series would have kept its latest slope, and any other its median slope.
        slope = np.where(smooth, values_at(self.changes.steps, series, start - direction), 0)
        steps = values_at(self.changes.steps, series, rows) - slope

        is_jump = (np.abs(steps) > JUMP * deviation) & (elapsed <= longest)
        first_jump = is_jump.argmax(axis=1, keepdims=True)
        # From here on, a positive step leads away from the earlier course.
        steps *= np.sign(np.take_along_axis(steps, first_jump, axis=1))
        departure = steps.cumsum(axis=1)
        largest = np.maximum.accumulate(departure, axis=1)
        made_up = largest - departure

        # An abrupt recovery is made by a burst of a size comparable with the jump.
        change_rows = rows if direction > 0 else rows + smooth
        there = self.burst_at[series[:, None], change_rows.clip(0, self.burst_at.shape[1] - 1)]
        comparable = self.bursts.score[there] >= _LEAST_SHARE_OF_JUMP * bursts.score[:, None]
        abrupt = (there >= 0) & comparable & (made_up > _ABRUPT_RECOVERY * largest)
        # A smooth series soon strays by any amount, so its recovery must begin with a jump back.
        next_step = values_at(steps, np.arange(len(steps)), first_jump + 1)
        may_be_gradual = ~smooth | (-next_step > JUMP * deviation)
        gradual = may_be_gradual & (made_up > _GRADUAL_RECOVERY * largest)
        recovered = (abrupt | gradual) & (elapsed > first_jump) & (elapsed <= longest)

        # The tail of a slow recovery is still far from ordinary, so it is followed to its end.
        in_one_step = -steps > _ABRUPT_RECOVERY * largest
        goes_on = (np.roll(-steps, -1, axis=1) > deviation) & (elapsed < longest)
        finished = smooth | in_one_step | ~goes_on | (departure < LARGE * deviation)
        duration = (np.logical_or.accumulate(recovered, axis=1) & finished).argmax(axis=1)

        rows_away = recovered.argmax(axis=1)
        if len(long := np.flatnonzero(rows_away > _SHORT)):
            rows_away, series = rows_away[long], series[long]
            end_of_burst = np.minimum((bursts.last - bursts.first)[long], rows_away)
            jump_size = largest[long, end_of_burst]
            chance = self._usual_departure(series, rows_away) * bursts.deviation[long]
            needed = np.where(abrupt[long, rows_away], _BEYOND_CHANCE_IF_ABRUPT, _BEYOND_CHANCE)
            duration[long[jump_size < needed * chance]] = 0
        return duration

    def _usual_departure(self, series: Ints, n_rows: Ints) -> Floats:
        """Return how far each series strays from its course in `n_rows`, on an ordinary day.

        The result is a robust standard deviation, as a multiple of that of one change. It is about
        1 for white noise, and the square root of `n_rows` for a random walk.
        """
        first, last = self.first[series, None], self.last[series, None]
        room = last - first - n_rows[:, None] - 1
        starts = first + 1 + (room * np.linspace(0, 1, _TRIAL_STARTS)).astype(np.int64)
        distinct, which = np.unique(series, return_inverse=True)
        levels = np.nancumsum(self.changes.steps[distinct], axis=1)
        moved = values_at(levels, which, starts + n_rows[:, None]) - values_at(
            levels, which, starts
        )
        smooth = self.changes.order[series, None] == 2
        expected = smooth * values_at(self.changes.steps, series, starts) * n_rows[:, None]
        spread = MAD_TO_DEVIATION * row_medians(np.abs(moved - expected))
        return spread / self.changes.deviation[series]


def find_disturbances(
    filled: Block, observed: Block, rounding: Floats, period: int, undecided: Ints
) -> Bools:
    """Return a mask, in the shape of the block, of the rows in temporary disturbances.

    Parameters
    ----------
    filled, observed : ndarray of shape (n_series, n_positions)
        The series with their gaps interpolated, and with NaN in their gaps.
    rounding : ndarray of shape (n_series,)
        The rounding error of a value.
    period : int
        The positions in a seasonal cycle; 1 if none is known.
    undecided : ndarray of shape (n_series,)
        Within this many rows of an end, a jump counts even if the series does not come back.
    """
    disturbed, counts = np.zeros(filled.shape, bool), count_observed(observed)
    changes = Changes.of(filled, observed, rounding, period)
    large = changes.large()
    if not (np.abs(large.score) > JUMP).any():
        return disturbed
    bursts = _Bursts.of(large)
    burst_at = np.full(filled.shape, -1, np.int32)
    burst_at[large.series, large.row] = np.repeat(np.arange(len(bursts.series)), bursts.n_changes)
    longest = np.clip(_LONGEST_SHARE * counts, undecided, _LONGEST_ROWS).astype(np.int64)
    paths = _Paths(changes, bursts, burst_at, *ends(~np.isnan(observed)), longest)

    bursts = bursts.take((bursts.score > JUMP) & ~_are_evenly_spaced(bursts))
    if not len(bursts.series):
        return disturbed
    starts, stops = _extents(bursts, paths, undecided)
    # The jump that ends one disturbance must not start another.
    current, covered = -1, 0
    fields = (bursts.series, bursts.first, starts, stops)
    for series, first, start, stop in zip(*(field.tolist() for field in fields), strict=True):
        if stop > start and (series != current or first > covered):
            disturbed[series, start:stop] = True
            current, covered = series, stop
    return disturbed & ~np.isnan(observed)


def _extents(bursts: _Bursts, paths: _Paths, undecided: Ints) -> tuple[Ints, Ints]:
    """Return the first row that each burst disturbs and the row after the last; equal if none."""
    series = bursts.series
    order, longest = paths.changes.order[series], paths.longest[series]
    undecided = undecided[series]
    series_start, series_stop = paths.first[series], paths.last[series] + 1

    duration = paths.rows_until_recovery(bursts, 1)
    recovered = duration > 0
    start, stop = bursts.first.copy(), bursts.first + duration
    # The series has settled only when the bursts at both ends of the disturbance are over. A row
    # enters `order` later differences, so a burst ends that much after its last disturbed row.
    closing = paths.burst_at[series, stop]
    last_change = np.where(closing >= 0, paths.bursts.last[closing], bursts.last)
    settled = last_change - order + 1
    unsettled = recovered & (settled > stop) & (settled - start <= longest)
    stop[unsettled] = settled[unsettled]

    # A jump may also be the sudden end of a disturbance that began gradually, or with the series.
    if len(rest := np.flatnonzero(~recovered)):
        duration = paths.rows_until_recovery(bursts.take(rest), -1)
        stop[rest] = settled[rest]
        start[rest] = settled[rest] - duration
    unexplained = start == stop
    opening = unexplained & (settled <= series_start + undecided)
    start[opening] = series_start[opening]
    ending = ~recovered & (bursts.first >= series_stop - undecided)
    start[ending], stop[ending] = bursts.first[ending], series_stop[ending]
    return start, stop


def _are_evenly_spaced(bursts: _Bursts) -> Bools:
    """Mark each three similar bursts at equal distances, as peaks of an unknown cycle."""
    recurring = np.zeros(len(bursts.series), bool)
    # A wide peak makes two bursts, one as it rises and one as it falls.
    # One at an end of the series is cut short, so either its first or its last row may line up.
    for stride, rows in product((1, 2), (bursts.first, bursts.last)):
        trios = np.arange(len(rows) - 2 * stride) + stride * np.arange(3)[:, None]
        gap, next_gap = np.diff(rows[trios], axis=0)
        scores = bursts.score[trios]
        even = (
            (bursts.series[trios[0]] == bursts.series[trios[2]])
            & (np.abs(next_gap - gap) <= (gap >= _SPACING_OF_MOVING_PEAKS))
            & (scores.max(axis=0) < _SIMILAR * scores.min(axis=0))
        )
        recurring[trios[:, even]] = True
    return recurring
