"""The screening step: hide from the tests the rows that are no part of a series' usual behaviour.

These are temporary disturbances, and a flat opening before a launch. The step also recognises a
discontinued series. It changes only the tests' copy of the data, never what is transformed.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from skroot._records import Record
from skroot._types import Block, Bools, Floats, Ints
from skroot.decide.cycles import fewest_for_a_pattern
from skroot.decide.disturbances import find_disturbances
from skroot.decide.flat import flat_ends
from skroot.decide.jumps import aligned_differences, may_have_jumps, typical_changes
from skroot.regression.series import (
    count_observed,
    count_true,
    difference,
    ends,
    extremes,
    pick,
    repeat_seasons,
    row_medians,
    season_sums,
    true_places,
)
from skroot.stats.engine.orders import MIN_VALUES

# The thresholds in this module were chosen by judgement, and checked on simulated and real series.

# In fewer values, the usual size of a change cannot be estimated.
_FEWEST_VALUES = 12
# A series that sits at its least or greatest value this often consists of sparse counts.
_SPARSE_SHARE = 1 / 3
# A jump is too near an end to be called lasting within this share of the rows, or within this many.
_UNDECIDED_SHARE, _UNDECIDED_ROWS = 0.05, 4
# No row is set aside on the grounds of its nearness to an end beyond this share of the series.
_LONGEST_ENDING = 1 / 6
# A disturbance is interpolated if it has one row, or at most this share of the rows.
_INTERPOLATED_SHARE = 0.01


@dataclass
class SetAside(Record):
    """What the screening step found in each series.

    Attributes
    ----------
    opening : ndarray of shape (n_series,)
        The number of values in a flat opening; 0 if there is none.
    ending : ndarray of shape (n_series,)
        The number of values in the flat ending of a discontinued series; 0 for other series.
    outliers : ndarray of shape (n_series,)
        The number of values in temporary disturbances.
    rows : ndarray of shape (outliers.sum(),)
        The positions of those values, series after series.
    """

    opening: Ints
    ending: Ints
    outliers: Ints
    rows: Ints

    def take(self, series: slice | NDArray[np.integer] | Bools) -> Self:
        """Select or reorder series, each with its own stretch of `rows`."""
        counts = self.outliers[series]
        old_starts = (self.outliers.cumsum() - self.outliers)[series]
        new_starts = counts.cumsum() - counts
        rows = self.rows[np.repeat(old_starts - new_starts, counts) + np.arange(counts.sum())]
        return type(self)(self.opening[series], self.ending[series], counts, rows)


def screen(block: Block, rounding: Floats, period: int) -> SetAside:
    """Hide flat openings and temporary disturbances, in place.

    A brief disturbance is interpolated, which costs the tests no rows. A longer one becomes NaN,
    since a long interpolation would look like a trend.

    Parameters
    ----------
    block : ndarray of shape (n_series, n_positions)
    rounding : ndarray of shape (n_series,)
        The rounding error of a value.
    period : int
        The positions in a seasonal cycle; 1 if none is known.
    """
    counts = count_observed(block)
    opening, ending = flat_ends(block, counts)
    opening[counts - opening - ending < MIN_VALUES] = 0
    if len(launched := np.flatnonzero(opening)):
        before_launch = (~np.isnan(block[launched])).cumsum(axis=1) <= opening[launched, None]
        block[launched] = np.where(before_launch, np.nan, block[launched])
        counts = counts - opening
    discontinued = (ending > 0) & (ending >= _rows_until_discontinued(counts, period))
    outliers = np.zeros(len(block), np.int64)
    found = SetAside(opening, ending * discontinued, outliers, np.zeros(0, np.int64))
    if block.shape[1] < _FEWEST_VALUES:
        return found

    filled = _fill_gaps(block, counts, period)
    suspects = np.flatnonzero(may_have_jumps(filled, counts, period) & (counts >= _FEWEST_VALUES))
    if not len(suspects):
        return found
    undecided = np.maximum(_undecided_rows(counts), ending * ~discontinued)
    observed, rounding = pick(block, suspects), rounding[suspects]
    disturbed = find_disturbances(
        pick(filled, suspects), observed, rounding, period, undecided[suspects]
    )
    if period > 1:
        disturbed &= ~_may_be_seasonal_peaks(observed, disturbed, period)
    affected = np.flatnonzero(disturbed.any(axis=1))
    affected = affected[~_is_sparse(pick(observed, affected), rounding[affected])]
    if len(affected):
        members, disturbed = suspects[affected], disturbed[affected]
        block[members] = _hide(pick(block, members), disturbed, period)
        outliers[members], found.rows = count_true(disturbed), true_places(disturbed)[1]
    return found


def _undecided_rows(counts: Ints) -> Ints:
    """Return how near an end a jump must be for it to be too early to call it a level shift."""
    # In a long series, 5% of the rows is ample time to show that a shift has lasted.
    rows = np.minimum(_UNDECIDED_SHARE * counts, np.sqrt(counts))
    return np.minimum(np.maximum(rows, _UNDECIDED_ROWS), _LONGEST_ENDING * counts).astype(np.int64)


def _rows_until_discontinued(counts: Ints, period: int) -> Floats:
    """Return how long a flat ending must be to mean more than a temporary closure."""
    return np.minimum(np.maximum(period, np.sqrt(counts)), _LONGEST_ENDING * counts)


def _runs(series: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Return, for each of some sorted places, the first row and the length of its unbroken run."""
    begins_run = (np.diff(rows, prepend=-2) != 1) | (np.diff(series, prepend=-1) != 0)
    starts = np.flatnonzero(begins_run)
    lengths = np.diff(starts, append=len(rows))
    return np.repeat(rows[starts], lengths), np.repeat(lengths, lengths)


def _brief(disturbed: Bools, counts: Ints) -> Bools:
    """Mark the disturbances that are so short, for their series, that they can be interpolated."""
    series, rows = true_places(disturbed)
    _, lengths = _runs(series, rows)
    brief = np.zeros(disturbed.shape, bool)
    brief[series, rows] = lengths <= np.maximum(_INTERPOLATED_SHARE * counts[series], 1)
    return brief


def _may_be_seasonal_peaks(block: Block, disturbed: Bools, period: int) -> Bools:
    """Mark the runs of disturbed rows in seasons that a series has seen only once.

    With less than two cycles, nothing shows that such a stretch will not recur every cycle.
    """
    counts = count_observed(block)
    seen_once = season_sums(~np.isnan(block), period) == 1
    seen_once &= counts[:, None] >= fewest_for_a_pattern(period)
    return seen_once[:, np.arange(block.shape[1]) % period] & ~_brief(disturbed, counts)


def _hide(block: Block, disturbed: Bools, period: int) -> Block:
    """Return a copy with NaN in the disturbed rows, and an interpolation in the brief ones."""
    hidden = np.where(disturbed, np.nan, block)
    brief = _brief(disturbed, count_observed(block))
    hidden[brief] = _fill_gaps(hidden, count_observed(hidden), period)[brief]
    return hidden


def _fill_gaps(block: Block, counts: Ints, period: int) -> Block:
    """Interpolate linearly around the median seasonal pattern. The ends of a series stay NaN.

    The block itself is returned if it has no gaps.
    """
    incomplete = np.flatnonzero(counts < block.shape[1])
    if not len(incomplete):
        return block
    first, last = ends(~np.isnan(pick(block, incomplete)))
    has_gaps = (counts[incomplete] <= last - first) & (counts[incomplete] > 0)
    if not has_gaps.any():
        return block
    members, first, last = incomplete[has_gaps], first[has_gaps], last[has_gaps]
    values = pick(block, members)
    pattern = np.zeros((len(members), 1))
    if period > 1:
        steps = typical_changes(aligned_differences(values), counts[members], period)
        pattern = (steps - steps.mean(axis=1, keepdims=True)).cumsum(axis=1)
        values = values - repeat_seasons(pattern, block.shape[1])

    series, rows = true_places(np.isnan(values))
    inside = (rows > first[series]) & (rows < last[series])
    series, rows = series[inside], rows[inside]
    gap_start, gap_length = _runs(series, rows)
    before, after = gap_start - 1, gap_start + gap_length
    slope = (values[series, after] - values[series, before]) / (after - before)
    line = values[series, before] + slope * (rows - before)
    filled = block.copy()
    filled[members[series], rows] = line + pattern[series, rows % period]
    return filled


def _is_sparse(block: Block, rounding: Floats) -> Bools:
    """Mark the series that often sit at a floor or a ceiling, so that a leap is no flaw."""
    # The floor may slope, so that adding a straight line to a series changes nothing.
    level = block - row_medians(difference(block))[:, None] * np.arange(block.shape[1])
    tolerance, counts = 4 * block.shape[1] * rounding[:, None], count_observed(block)
    sparse = np.zeros(len(block), bool)
    for bound in extremes(level):
        at_bound = np.abs(level - bound[:, None]) <= tolerance
        sparse |= count_true(at_bound) >= _SPARSE_SHARE * counts
    return sparse
