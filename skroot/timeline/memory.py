"""The few training values that a fitted estimator keeps, so that it can place and invert rows."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from skroot._blocks import for_blocks
from skroot._types import Floats, Ints
from skroot.differencing import Plan, Rows, apply

# Rows beyond the start-up that the opening of the training data is recognised by.
_SIGNATURE_ROWS = 8
_SEARCHED_ROWS, _SEARCHED_VALUES = 4096, 2**20
# Of a column's spread; enough for a round trip through a scaler or float32.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Anchors:
    """The training levels that their differences do not determine: at the start and after gaps.

    Each is found again by its tick if the rows have dates, and else by its slot.
    """

    slots: Ints
    ticks: Ints
    series: Ints
    levels: Floats

    @classmethod
    def join(cls, parts: "list[Anchors]") -> "Anchors":
        """Put several sets together."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def renumbered(self, series: Ints) -> "Anchors":
        """Give series i the number `series[i]`, and drop it if that is negative."""
        numbers = series[self.series]
        kept = numbers >= 0
        return Anchors(self.slots[kept], self.ticks[kept], numbers[kept], self.levels[kept])

    def spread_over(self, rows: Rows, ticks: Ints | None) -> Floats:
        """Return the anchors at their places among the rows, with NaN elsewhere."""
        keys, wanted = (rows.slots, self.slots) if ticks is None else (ticks, self.ticks)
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
    ticks: Ints | None = None,
    kept: int | None = None,
) -> tuple[Floats, Anchors]:
    """Difference block by block, and note the anchors.

    `ticks` is laid out like the slots. Only the first `kept` rows of the result are returned.
    """
    shape = levels.values.shape
    result = np.empty_like(levels.values[:kept], float, subok=False)
    keys = [
        np.broadcast_to(key, shape)
        for key in (levels.slots, levels.slots if ticks is None else ticks)
    ]
    found: dict[int, Anchors] = {}

    def work(part: slice) -> None:
        own = levels.take(part)
        steps = apply(plan.take(part), past.take(part), own)
        # Without gaps only the first rows can lack predecessors, and the rest need no search.
        searched = steps if np.isnan(steps[plan.reach :].sum()) else steps[: plan.reach]
        rows, series = np.nonzero(own.lost_in(searched))
        steps[rows, series] = fill_value
        known, series = own.values[rows, series].astype(float), series + part.start
        found[part.start] = Anchors(keys[0][rows, series], keys[1][rows, series], series, known)
        result[:, part] = steps[:kept]

    for_blocks(work, shape, n_jobs)
    return result, Anchors.join([found[start] for start in sorted(found)])


@dataclass(frozen=True)
class Signature:
    """Some opening rows of a table, by which one that begins the same way is recognised."""

    rows: Ints
    values: Floats
    length: int

    @staticmethod
    def rows_read(reach: int, series: int) -> int:
        """Return how many opening rows `of` may need."""
        return reach + 2 * _SIGNATURE_ROWS + min(_SEARCHED_ROWS, _SEARCHED_VALUES // series)

    @classmethod
    def of(cls, values: Any, reach: int, length: int) -> "Signature":
        """Take the first rows and, if they are all alike, the first that are not."""
        values = values[: cls.rows_read(reach, values.shape[1])]
        opening, change = min(reach + _SIGNATURE_ROWS, len(values)), reach + 1
        while change < len(values) and np.array_equal(
            values[change], values[reach], equal_nan=True
        ):
            change += 1
        stop = min(change + _SIGNATURE_ROWS, len(values))
        rows = np.array([*range(opening), *range(max(change, opening), stop)])
        return cls(rows, values[rows].astype(float), length)

    def opens_without(self, count: int, values: Any) -> bool:
        """Tell whether `values` clearly begin as the training data did after `count` rows."""
        kept = self.rows >= count
        if not count or min(len(values), kept.sum()) < _SIGNATURE_ROWS:
            return False
        return Signature(self.rows[kept] - count, self.values[kept], sys.maxsize).opens(values)

    def opens(self, values: Any) -> bool:
        """Tell whether `values` begin as the training data did, and not by mere coincidence."""
        reached = self.rows < len(values)
        mine, theirs = self.values[reached], values[self.rows[reached]]
        low, high = np.fmin.reduce(self.values), np.fmax.reduce(self.values)
        size = np.fmax(np.abs(low), np.abs(high))
        noise = 4 * np.finfo(values.dtype if values.dtype.kind == "f" else float).eps * size
        tolerance = _TOLERANCE * (high - low) + noise
        same = (np.abs(mine - theirs) <= tolerance) | (np.isnan(mine) & np.isnan(theirs))
        if not same.all():
            return False
        # A flat run, such as a forecast of zeros or of a constant drift, could lie anywhere.
        floor = np.maximum(noise, _TOLERANCE * size * (size < 1e-9))
        varies = np.fmax.reduce(mine) - np.fmin.reduce(mine) > floor
        marked = np.isnan(mine).any(axis=0) & ~np.isnan(low)
        peculiar = (high - low > floor) & (np.abs(mine - np.rint(mine)) > 0).any(axis=0)
        if (varies | marked | peculiar).any():
            return True
        return len(values) == self.length or (len(values) > self.length and bool(np.any(mine)))
