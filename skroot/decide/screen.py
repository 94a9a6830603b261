"""What the tests are not to see: isolated outliers, and a flat opening."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skroot._records import Record
from skroot._types import Block, Bools, Floats, Ints
from skroot.decide.flat import flat_ends
from skroot.decide.outliers import find_outliers, is_sparse
from skroot.regression.series import (
    count_observed,
    difference,
    in_cycles,
    mean,
    repeat_seasons,
    row_medians,
    zero_filled,
)
from skroot.stats.engine.orders import MIN_VALUES

# With fewer cycles, a season's median is too near each of its values to judge them by.
_CYCLES_FOR_A_MEDIAN = 4
# A peak recurs if a neighbouring cycle has this much of it.
_RECURRING_SHARE = 0.4
# And its size varies if its excess over the usual peak is less than this many times that of others.
_TIMES_OTHER_PEAKS = 12
# In a cycle this long a peak may move by a row, as Christmas does among the weeks.
_PERIOD_OF_MOVING_PEAKS = 24


@dataclass
class SetAside(Record):
    """What the screen found in each series.

    Attributes
    ----------
    opening, ending : ndarray
        The values in the flat stretch at each end; 0 if there is none.
    outliers : ndarray
        How many were set aside.
    rows : ndarray of shape (all outliers,)
        Their rows, series after series.
    """

    opening: Ints
    ending: Ints
    outliers: Ints
    rows: Ints

    def take(self, series: Any) -> Self:
        counts = self.outliers[series]
        shifts = (self.outliers.cumsum() - self.outliers)[series] - (counts.cumsum() - counts)
        rows = self.rows[np.repeat(shifts, counts) + np.arange(counts.sum())]
        return type(self)(self.opening[series], self.ending[series], counts, rows)


def screen(block: Block, rounding: Floats, period: int) -> SetAside:
    """Blank each flat opening, and put for each outlier what its neighbours imply, in place."""
    counts = count_observed(block)
    packed = _pack(block, counts)
    opening, ending = flat_ends(packed, counts)
    opening[counts - opening - ending < MIN_VALUES] = 0
    if (launched := np.flatnonzero(opening)).size:
        before = (~np.isnan(block[launched])).cumsum(axis=1) <= opening[launched, None]
        block[launched] = np.where(before, np.nan, block[launched])
        counts = counts - opening
        packed = _pack(block, counts)

    pattern = _median_pattern(block, counts, period)
    level = block if pattern is None else block - repeat_seasons(pattern, block.shape[1])
    adjusted = packed if pattern is None else _pack(level, counts)
    series, places = find_outliers(adjusted, counts, rounding)
    if not len(series):
        return SetAside(opening, ending, np.zeros(len(block), np.int64), places)
    members, owner = np.unique(series, return_inverse=True)
    rows = np.argsort(np.isnan(block[members]), axis=1, kind="stable")[owner, places]
    excused = is_sparse(packed[members], counts[members])[owner] | _evenly_spaced(series, rows)
    if period > 1:
        excused |= _is_seasonal_peak(block, level, series, rows, period)
    series, places, rows = series[~excused], places[~excused], rows[~excused]

    implied = _between_neighbours(adjusted, series, places)
    block[series, rows] = implied if pattern is None else implied + pattern[series, rows % period]
    return SetAside(opening, ending, np.bincount(series, minlength=len(block)), rows)


def _pack(block: Block, counts: Ints) -> Block:
    """Move each series' values to the front of its row, so that each has neighbours."""
    if (counts == block.shape[1]).all():
        return block
    packed = np.full(block.shape, np.nan)
    packed[np.arange(block.shape[1]) < counts[:, None]] = block[~np.isnan(block)]
    return packed


def _median_pattern(block: Block, counts: Ints, period: int) -> Floats | None:
    """Return a cycle that outliers do not bend, so that it hides none; or None."""
    long = counts > _CYCLES_FOR_A_MEDIAN * period
    if period == 1 or not long.any():
        return None
    by_season = in_cycles(difference(block), period, start=1).mT.reshape(len(block) * period, -1)
    medians = row_medians(by_season).reshape(len(block), period)
    return zero_filled(medians - mean(medians)[:, None]).cumsum(axis=1) * long[:, None]


def _evenly_spaced(series: Ints, rows: Ints) -> Bools:
    """Mark runs of three at equal distances: the peaks of a cycle whose period nobody gave."""
    gaps = np.where(np.diff(series) == 0, np.diff(rows), np.nan)
    middles = np.flatnonzero((gaps[1:] == gaps[:-1]) & (gaps[1:] > 2)) + 1
    return np.isin(np.arange(len(rows)), [middles - 1, middles, middles + 1])


def _is_seasonal_peak(block: Block, level: Block, series: Ints, rows: Ints, period: int) -> Bools:
    """Mark the values that nearby cycles echo; `level` is the block less its usual pattern."""

    def value(of: Block, at: Ints) -> Floats:
        inside = (at >= 0) & (at < of.shape[1])
        return np.where(inside, of[series, at * inside], np.nan)

    # Beside an end or a gap, every cycle is compared on the one side that there is.
    left, right = (np.where(np.isnan(value(block, rows + by)), -by, by) for by in (-1, 1))

    def bend(of: Block, at: Ints) -> Floats:
        return value(of, at) - (value(of, at + left) + value(of, at + right)) / 2

    slack: Sequence[int] = (-1, 0, 1) if period >= _PERIOD_OF_MOVING_PEAKS else (0,)
    twins = rows + np.add.outer(period * np.array([-1, 1, -2, 2, -3, 3]), slack).reshape(-1, 1)
    recurs = np.fmax.reduce(bend(block, twins[: 2 * len(slack)]) / bend(block, rows))
    varies = np.fmax.reduce(np.abs(bend(level, twins) / bend(level, rows)))
    return (recurs > _RECURRING_SHARE) & (varies > 1 / _TIMES_OTHER_PEAKS)


def _between_neighbours(packed: Block, series: Ints, places: Ints) -> Floats:
    """Interpolate between the nearest values that are no outliers; NaN at an end."""
    index = np.arange(len(places))
    run = np.cumsum((np.diff(places - index, prepend=1) != 0) | (np.diff(series, prepend=-1) != 0))
    before = places[np.searchsorted(run, run)] - 1
    after = places[np.searchsorted(run, run, side="right") - 1] + 1
    low, high = packed[series, before], packed[series, after % packed.shape[1]]
    implied = low + (high - low) * (places - before) / (after - before)
    return np.where((before < 0) | (after == packed.shape[1]), np.nan, implied)
