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
    has_missing,
    mean,
    repeat_seasons,
    row_medians,
    zero_filled,
)
from skroot.stats._orders import MIN_VALUES

# With fewer cycles, a season's median is too near each of its values to judge them by.
_CYCLES_FOR_A_MEDIAN = 4
# A peak recurs if a neighbouring cycle has this much of it.
_RECURRING_SHARE = 0.4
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
    packed, counts = _pack(block), count_observed(block)
    opening, ending = flat_ends(packed, counts)
    opening[counts - opening - ending < MIN_VALUES] = 0
    if (launched := np.flatnonzero(opening)).size:
        before = (~np.isnan(block[launched])).cumsum(axis=1) <= opening[launched, None]
        block[launched] = np.where(before, np.nan, block[launched])
        packed, counts = _pack(block), counts - opening

    pattern = _median_pattern(block, counts, period)
    adjusted = packed if pattern is None else _pack(block - repeat_seasons(pattern, block.shape[1]))
    series, places = find_outliers(adjusted, counts, rounding)
    members, owner = np.unique(series, return_inverse=True)
    rows = np.argsort(np.isnan(block[members]), axis=1, kind="stable")[owner, places]
    excused = is_sparse(packed[members], counts[members])[owner] | _evenly_spaced(series, rows)
    if period > 1:
        excused |= _recurs(block, series, rows, period)
    series, places, rows = series[~excused], places[~excused], rows[~excused]

    implied = _between_neighbours(adjusted, series, places)
    block[series, rows] = implied if pattern is None else implied + pattern[series, rows % period]
    return SetAside(opening, ending, np.bincount(series, minlength=len(block)), rows)


def _pack(block: Block) -> Block:
    """Move each series' values to the front of its row, so that each has neighbours."""
    if not has_missing(block):
        return block
    observed, packed = ~np.isnan(block), np.full(block.shape, np.nan)
    packed[np.arange(block.shape[1]) < observed.sum(axis=1)[:, None]] = block[observed]
    return packed


def _median_pattern(block: Block, counts: Ints, period: int) -> Floats | None:
    """Return a cycle that outliers do not bend, so that it hides none; or None."""
    long = counts > _CYCLES_FOR_A_MEDIAN * period
    if period == 1 or not long.any():
        return None
    steps = np.full((len(block), -(-block.shape[1] // period) * period), np.nan)
    steps[:, 1 : block.shape[1]] = difference(block)
    by_season = steps.reshape(len(block), -1, period).mT.reshape(len(block) * period, -1)
    medians = row_medians(by_season).reshape(len(block), period)
    return zero_filled(medians - mean(medians)[:, None]).cumsum(axis=1) * long[:, None]


def _evenly_spaced(series: Ints, rows: Ints) -> Bools:
    """Mark runs of three at equal distances: the peaks of a cycle whose period nobody gave."""
    gaps = np.where(np.diff(series) == 0, np.diff(rows), np.nan)
    middles = np.flatnonzero((gaps[1:] == gaps[:-1]) & (gaps[1:] > 2)) + 1
    return np.isin(np.arange(len(rows)), [middles - 1, middles, middles + 1])


def _recurs(block: Block, series: Ints, rows: Ints, period: int) -> Bools:
    """Mark the values whose bend is there a cycle before or after too."""

    def value(at: Ints) -> Floats:
        inside = (at >= 0) & (at < block.shape[1])
        return np.where(inside, block[series, at * inside], np.nan)

    def bend(at: Ints) -> Floats:
        # Beside an end or a gap, every cycle is compared on the one side that there is.
        sides = [np.where(np.isnan(value(rows + by)), -by, by) for by in (-1, 1)]
        return value(at) - (value(at + sides[0]) + value(at + sides[1])) / 2

    slack: Sequence[int] = (-1, 0, 1) if period >= _PERIOD_OF_MOVING_PEAKS else (0,)
    own = bend(rows)
    shares = [bend(rows + cycle + shift) / own for cycle in (-period, period) for shift in slack]
    return np.fmax.reduce(shares) > _RECURRING_SHARE


def _between_neighbours(packed: Block, series: Ints, places: Ints) -> Floats:
    """Interpolate between the nearest values that are no outliers; NaN at an end."""
    index = np.arange(len(places))
    run = np.cumsum((np.diff(places - index, prepend=1) != 0) | (np.diff(series, prepend=-1) != 0))
    before = places[np.searchsorted(run, run)] - 1
    after = places[np.searchsorted(run, run, side="right") - 1] + 1
    low, high = packed[series, before], packed[series, after % packed.shape[1]]
    implied = low + (high - low) * (places - before) / (after - before)
    return np.where((before < 0) | (after == packed.shape[1]), np.nan, implied)
