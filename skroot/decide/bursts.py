"""Group the large changes of a series into bursts, and recognise the bursts that recur."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from skroot._records import Record
from skroot._types import Bools, Floats, Ints
from skroot.decide.jumps import LargeChanges

# The thresholds in this module were chosen by simulation.

# Large changes that are at most this many rows apart belong to one burst.
_BURST_GAP = 4
# Peaks this far apart may come a row early or late, as a yearly holiday does in daily data.
_SPACING_OF_MOVING_PEAKS = 24
# Bursts are of a similar size if they differ by less than this factor.
_SIMILAR = 4


@dataclass
class Bursts(Record):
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
    def of(cls, changes: LargeChanges) -> "Bursts":
        """Group large changes into bursts."""
        new_series = np.diff(changes.series, prepend=-1) != 0
        starts = np.flatnonzero(new_series | (np.diff(changes.row, prepend=0) > _BURST_GAP))
        n_changes = np.diff(starts, append=len(changes.row))
        largest = np.maximum.reduceat(np.abs(changes.score), starts)
        first, last = changes.row[starts], changes.row[starts + n_changes - 1]
        deviation = changes.deviation[starts]
        return cls(changes.series[starts], first, last, n_changes, largest, deviation)

    def are_evenly_spaced(self) -> Bools:
        """Mark each three similar bursts at equal distances, as peaks of an unknown cycle."""
        recurring = np.zeros(len(self.series), bool)
        # A wide peak makes two bursts, one as it rises and one as it falls, so every second burst
        # is compared too. A peak at an end of the series is cut short, so either the first or the
        # last rows may line up.
        for stride, rows in product((1, 2), (self.first, self.last)):
            # Each column holds the numbers of three bursts.
            trios = np.arange(len(rows) - 2 * stride) + stride * np.arange(3)[:, None]
            in_one_series = self.series[trios[0]] == self.series[trios[2]]
            gap, next_gap = np.diff(rows[trios], axis=0)
            tolerance = np.where(gap >= _SPACING_OF_MOVING_PEAKS, 1, 0)
            evenly_spaced = np.abs(next_gap - gap) <= tolerance
            scores = self.score[trios]
            similar = scores.max(axis=0) < _SIMILAR * scores.min(axis=0)
            recurring[trios[:, in_one_series & evenly_spaced & similar]] = True
        return recurring
