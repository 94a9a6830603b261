"""The few training values that a fitted estimator keeps, so that it can place and invert rows."""

import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skroot._blocks import CACHE_VALUES, WIDE_COLUMNS, WIDE_VALUES, for_blocks
from skroot._types import Bools, Floats, Ints
from skroot.differencing import Plan, Rows, apply, is_plain, is_row_major, join
from skroot.regression.series import has_missing, true_places

# Rows beyond the start-up that the opening of the training data is recognised by.
_FINGERPRINT_ROWS = 8
# The end is recognised by this many series, and whole numbers by no fewer rows than this.
_CLOSING_SERIES, _ROWS_OF_COUNTS = 32, 5
_SEARCHED_ROWS, _SEARCHED_VALUES = 4096, 2**20
# Of a column's spread; enough for a round trip through a scaler or float32.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class InitialValues:
    """The training levels that their differences do not determine: at the start and after gaps.

    Each is found again by its timestamp if the rows have dates, and else by its position.
    """

    positions: Ints
    timestamps: Ints
    series: Ints
    levels: Floats

    @classmethod
    def none(cls) -> "InitialValues":
        """Return an empty set."""
        empty = np.zeros(0, np.int64)
        return cls(empty, empty, empty, np.zeros(0))

    @classmethod
    def join(cls, parts: "list[InitialValues]") -> "InitialValues":
        """Put several sets together."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def renumbered(self, series: Ints) -> "InitialValues":
        """Give series i the number `series[i]`, and drop it if that is negative."""
        numbers = series[self.series]
        kept = numbers >= 0
        return InitialValues(
            self.positions[kept], self.timestamps[kept], numbers[kept], self.levels[kept]
        )

    def spread_over(self, rows: Rows, timestamps: Ints | None) -> Floats:
        """Return the anchors at their places among the rows, with NaN elsewhere."""
        keys, wanted = (
            (rows.positions, self.positions)
            if timestamps is None
            else (timestamps, self.timestamps)
        )
        keys, last = np.broadcast_to(keys, rows.values.shape), len(keys) - 1
        # A binary search of each anchor in its own column.
        places = np.zeros(len(wanted), np.int64)
        for bit in reversed(range(last.bit_length())):
            tried = np.minimum(places + 2**bit, last)
            places = np.where(keys[tried, self.series] <= wanted, tried, places)
        found = keys[places, self.series] == wanted
        spread = np.full(rows.values.shape, np.nan)
        spread[places[found], self.series[found]] = self.levels[found]
        return spread


def difference_all(
    plan: Plan,
    past: Rows,
    levels: Rows,
    fill_value: float,
    n_jobs: int | None,
    timestamps: Ints | None = None,
    kept: int | None = None,
) -> tuple[Floats, InitialValues]:
    """Difference block by block, and note the anchors.

    `timestamps` is laid out like the positions. Only the first `kept` rows of the result are returned.
    """
    shape, max_lookback = levels.values.shape, plan.max_lookback
    result = np.empty_like(levels.values[:kept], float, subok=False)
    keys = [
        np.broadcast_to(key, shape)
        for key in (levels.positions, levels.positions if timestamps is None else timestamps)
    ]
    is_whole = len(result) == shape[0]
    found: dict[int, InitialValues] = {}

    def work(part: slice) -> None:
        own = levels.take(part)
        steps = apply(plan.take(part), past.take(part), own, result[:, part] if is_whole else None)
        # Without gaps only the first rows can lack predecessors, and the rest need no search.
        searched = steps if has_missing(steps[max_lookback:]) else steps[:max_lookback]
        rows, series = true_places(own.lost_in(searched))
        steps[rows, series] = fill_value
        known, series = own.values[rows, series].astype(float), series + part.start
        found[part.start] = InitialValues(
            keys[0][rows, series], keys[1][rows, series], series, known
        )
        if not is_whole:
            result[:, part] = steps[:kept]

    by_rows = is_row_major(levels.values) and is_plain(plan, levels)
    wide = max(WIDE_VALUES, WIDE_COLUMNS * len(result)) if is_whole else WIDE_VALUES
    for_blocks(work, shape, n_jobs, wide if by_rows else CACHE_VALUES)
    return result, InitialValues.join([found[start] for start in sorted(found)])


@dataclass(frozen=True)
class Fingerprint:
    """Some opening rows of a table, by which one that begins the same way is recognised."""

    rows: Ints
    values: Floats
    length: int

    @staticmethod
    def rows_read(max_lookback: int, series: int) -> int:
        """Return how many opening rows `of` may need."""
        return (
            max_lookback + 2 * _FINGERPRINT_ROWS + min(_SEARCHED_ROWS, _SEARCHED_VALUES // series)
        )

    @classmethod
    def of(cls, values: Any, max_lookback: int, length: int) -> "Fingerprint":
        """Take the first rows and, if they are all alike, the first that are not."""
        values = values[: cls.rows_read(max_lookback, values.shape[1])]
        opening, change = min(max_lookback + _FINGERPRINT_ROWS, len(values)), max_lookback + 1
        while change < len(values) and np.array_equal(
            values[change], values[max_lookback], equal_nan=True
        ):
            change += 1
        stop = min(change + _FINGERPRINT_ROWS, len(values))
        rows = np.array([*range(opening), *range(max(change, opening), stop)])
        return cls(rows, values[rows].astype(float, copy=False), length)

    def opens_without(self, count: int, values: Any) -> bool:
        """Tell whether `values` clearly begin as the training data did after `count` rows."""
        kept = self.rows >= count
        if not count or min(len(values), kept.sum()) < _FINGERPRINT_ROWS:
            return False
        return Fingerprint(self.rows[kept] - count, self.values[kept], sys.maxsize).opens(values)

    def opens(self, values: Any) -> bool:
        """Tell whether `values` begin as the training data did, and not by mere coincidence."""
        reached = self.rows < len(values)
        mine, theirs = self.values[reached], values[self.rows[reached]]
        low, high = np.fmin.reduce(self.values), np.fmax.reduce(self.values)
        size = np.fmax(np.abs(low), np.abs(high))
        if not _are_alike(mine, theirs, high - low, size).all():
            return False
        # A flat run, such as a forecast of zeros or of a constant drift, could lie anywhere.
        floor = np.maximum(_noise(values, size), _TOLERANCE * size * (size < 1e-9))
        varies = np.fmax.reduce(mine) - np.fmin.reduce(mine) > floor
        marked = np.isnan(mine).any(axis=0) & ~np.isnan(low)
        peculiar = (high - low > floor) & (np.abs(mine - np.rint(mine)) > 0).any(axis=0)
        if (varies | marked | peculiar).any():
            return True
        return len(values) == self.length or (len(values) > self.length and bool(np.any(mine)))


@dataclass(frozen=True)
class Fingerprints:
    """How the training data and their differences begin and end.

    The last rows are those of the first few series. There are none if they are not distinctive.
    """

    levels: Fingerprint
    differences: Fingerprint
    last_levels: Floats
    last_differences: Floats

    def opening(self, *, differenced: bool) -> Fingerprint:
        """Return the signature of the levels or of their differences."""
        return self.differences if differenced else self.levels

    def ending_with(self, plan: Plan, past: Rows, rows: Rows) -> "Fingerprints":
        """Note how a wide table ends, after the rows of `past`."""
        series = slice(_CLOSING_SERIES)
        recent = join(
            past.take(series),
            Rows(rows.values[-_SEARCHED_ROWS:, series], rows.positions[-_SEARCHED_ROWS:]),
        )
        needed = _FINGERPRINT_ROWS + plan.max_lookback
        last = Rows(recent.values[-needed:], recent.positions[-needed:])
        steps = apply(plan.take(series), Rows(last.values[:0], last.positions[:0]), last)
        levels = recent.values[len(past.values) :][-_FINGERPRINT_ROWS:].copy()
        # In an exact cycle, later rows end the same way too.
        earlier = np.flatnonzero((recent.values[:-1] == levels[-1]).all(axis=1)) + 1
        ends = earlier[earlier >= len(levels)][:, None] + np.arange(-len(levels), 0)
        if np.isclose(recent.values[ends], levels, rtol=1e-12, atol=0).all(axis=(1, 2)).any():
            levels = levels[:0]
        steps = steps[len(steps) - len(levels) :].copy()
        return replace(self, last_levels=levels, last_differences=steps)

    def closes(self, values: Any, *, differenced: bool) -> bool:
        """Tell whether `values` end as the training data did, and not by mere coincidence."""
        known = self.last_differences if differenced else self.last_levels
        count = min(len(known), len(values))
        if count < 2:
            return False
        mine, theirs = known[-count:], values[-count:, : known.shape[1]]
        spread = np.fmax.reduce(mine) - np.fmin.reduce(mine)
        same = _are_alike(mine, theirs, spread, np.fmax.reduce(np.abs(mine)))
        moves = (np.abs(np.diff(mine, axis=0)) > _TOLERANCE * np.abs(mine[1:])).sum()
        # A value that comes twice may be a count or a list price, and may well come again.
        is_discrete = not (mine % 1 > 0).any() or len(np.unique(known)) < known.size
        return bool(same.all() and moves >= (_ROWS_OF_COUNTS - 1 if is_discrete else 1))


def _noise(values: Any, size: Floats) -> Floats:
    return 4 * np.finfo(values.dtype if values.dtype.kind == "f" else float).eps * size


def _are_alike(mine: Floats, theirs: Any, spread: Floats, size: Floats) -> Bools:
    near = np.abs(mine - theirs) <= _TOLERANCE * spread + _noise(theirs, size)
    return near | (np.isnan(mine) & np.isnan(theirs))
