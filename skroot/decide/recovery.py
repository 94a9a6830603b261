"""Follow a series after a jump, to see whether and when it comes back to its earlier course."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skroot._blocks import CACHE_VALUES, column_blocks
from skroot._records import join
from skroot._types import Bools, Floats, Ints
from skroot.decide.bursts import Bursts
from skroot.decide.jumps import JUMP, LARGE, MAD_TO_DEVIATION, Changes, values_at
from skroot.regression.series import row_medians

# The thresholds in this module were chosen by simulation.

# The share of its largest departure that a series must make up, with a large change or gradually.
_ABRUPT_RECOVERY, _GRADUAL_RECOVERY = 0.5, 0.85
# A change with less than this share of a jump's size is not its reversal.
_LEAST_SHARE_OF_JUMP = 0.1
# Given time, a wandering series comes back by chance. So if the recovery takes more than
# _SHORT rows, the jump must exceed this many standard deviations of what the series usually moves
# in as many rows. An abrupt recovery is evidence in itself, and needs less.
_BEYOND_CHANCE, _BEYOND_CHANCE_IF_ABRUPT, _SHORT = 3.0, 2.0, 8
# The usual movement is measured from this many evenly spaced rows.
_TRIAL_STARTS = 32
# Following a jump takes about this many arrays of the size of its window.
_ARRAYS_IN_USE = 8


@dataclass
class Paths:
    """The series of a block, with what it takes to follow them after their jumps.

    Attributes
    ----------
    changes : Changes
    bursts : Bursts
        All the bursts, with or without a jump.
    burst_at : ndarray of shape (n_series, n_positions)
        At a large change, the number of its burst. It is -1 elsewhere.
    first, last : ndarray of shape (n_series,)
        The positions of each series' first and last value.
    longest : ndarray of shape (n_series,)
        The most rows that a disturbance may have.
    """

    changes: Changes
    bursts: Bursts
    burst_at: NDArray[np.int32]
    first: Ints
    last: Ints
    longest: Ints

    def rows_until_recovery(self, bursts: Bursts, direction: int) -> Ints:
        """Count the rows from each burst's start until its series is back on course; 0 if never.

        With a `direction` of -1, the series is followed backward from the end of the burst.
        """
        window = int(self.longest[bursts.series].max()) + 1
        parts = column_blocks(window * _ARRAYS_IN_USE, len(bursts.series), CACHE_VALUES)
        return join([self._follow(bursts.take(part), direction, window) for part in parts])

    def _follow(self, bursts: Bursts, direction: int, window: int) -> Ints:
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

        in_a_burst = self._is_in_comparable_burst(bursts, rows if direction > 0 else rows + smooth)
        abrupt = in_a_burst & (made_up > _ABRUPT_RECOVERY * largest)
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
            rows_away = rows_away[long]
            end_of_burst = np.minimum((bursts.last - bursts.first)[long], rows_away)
            jump_size = largest[long, end_of_burst] / bursts.deviation[long]
            needed = np.where(abrupt[long, rows_away], _BEYOND_CHANCE_IF_ABRUPT, _BEYOND_CHANCE)
            by_chance = jump_size < needed * self._usual_departure(series[long], rows_away)
            duration[long[by_chance]] = 0
        return duration

    def _is_in_comparable_burst(self, bursts: Bursts, rows: Ints) -> Bools:
        """Mark the `rows`, of shape (n_bursts, k), whose change could reverse each burst's jump."""
        there = self.burst_at[bursts.series[:, None], rows.clip(0, self.burst_at.shape[1] - 1)]
        comparable = self.bursts.score[there] >= _LEAST_SHARE_OF_JUMP * bursts.score[:, None]
        return (there >= 0) & comparable

    def _usual_departure(self, series: Ints, n_rows: Ints) -> Floats:
        """Return how far each series usually strays from its course in `n_rows`.

        The result is a robust standard deviation, as a multiple of that of one change. It is about
        1 for white noise, and the square root of `n_rows` for a random walk.
        """
        changes, n_rows = self.changes, n_rows[:, None]
        earliest, latest = self.first[series, None] + 1, self.last[series, None] - n_rows
        spread_out = np.linspace(0, 1, _TRIAL_STARTS)
        starts = earliest + ((latest - earliest) * spread_out).astype(np.int64)
        moved = changes.level_at(series, starts + n_rows) - changes.level_at(series, starts)
        smooth = changes.order[series, None] == 2
        expected = smooth * values_at(changes.steps, series, starts) * n_rows
        spread = MAD_TO_DEVIATION * row_medians(np.abs(moved - expected))
        return spread / changes.deviation[series]
