"""The ids of a table side by side, with time in rows, as the arithmetic wants them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skroot._types import Bools, Floats, Ints
from skroot.differencing import Rows
from skroot.frames.table import Table


class Batch:
    """Some ids side by side, each starting in row 0 and padded at its end.

    Each id gives one series for each value column, next to one another.
    """

    def __init__(self, table: Table, members: Ints) -> None:
        self.members, self.width = members, table.values.shape[1]
        self._counts, self._starts = table.counts[members], table.starts[members]
        self._longest = int(self._counts.max())
        self.is_whole = len(members) * self._longest == len(table.values)
        self.is_whole &= len(members) == len(table.counts)
        if not self.is_whole:
            self._depth = np.arange(self._longest)
            self._real = self._depth < self._counts[:, None]
            self._rows = self._starts[:, None] + np.minimum(self._depth, self._counts[:, None] - 1)

    def series(self, numbers: Ints) -> Ints:
        """Return the numbers of the members' series, given one for each id of the table."""
        return series_of(numbers[self.members], self.width)

    def each_series(self, by_id: NDArray[Any]) -> NDArray[Any]:
        """Repeat a figure that each id of the table has, for each series of the members."""
        return np.repeat(by_id[self.members], self.width)

    def rows(self, values: NDArray[Any], positions: Ints) -> Rows:
        """Lay out the table's rows and their positions."""
        is_single = self.is_whole and len(self.members) == 1
        return Rows(self.values(values), positions[:, None] if is_single else self.times(positions))

    def values(self, values: NDArray[Any]) -> NDArray[Any]:
        """Lay out the table's rows."""
        if self.is_whole and len(self.members) == 1:
            return values
        if self.is_whole:
            stacked = values.reshape(len(self.members), -1, self.width)
        else:
            stacked = np.where(self._real[:, :, None], values[self._rows], np.nan)
        return stacked.mT.reshape(-1, self._longest).T

    def times(self, times: Ints) -> Ints:
        """Lay out each row's position or timestamp; the padding counts on."""
        if self.is_whole:
            wide = times.reshape(len(self.members), -1)
        else:
            wide = times[self._rows] + np.maximum(self._depth + 1 - self._counts[:, None], 0)
        return self.spread(wide.T)

    def spread(self, by_member: Ints) -> Ints:
        """Turn a column for each member into one for each series, or one for all."""
        shared = self.width == 1 or len(self.members) == 1
        return by_member if shared else np.repeat(by_member, self.width, axis=1)

    def stack(self, wide: Floats) -> Floats:
        """Undo the layout, for the members' own rows."""
        if len(self.members) == 1:
            return wide
        stacked = wide.T.reshape(len(self.members), self.width, -1).mT
        return stacked.reshape(-1, self.width) if self.is_whole else stacked[self._real]

    def own_rows(self) -> Ints:
        """Return the table's rows that `stack` gives, if the batch is not the whole table."""
        return self._rows[self._real]


def batches(table: Table) -> Iterator[Batch]:
    """Group the ids whose lengths are within a factor of two, so that padding stays small."""
    counts = table.counts
    classes = np.log2(counts.max() / counts).astype(int)
    for size in np.unique(classes):
        members = np.flatnonzero(classes == size)
        yield Batch(table, members[np.argsort(counts[members], kind="stable")])


def stack_all(table: Table, results: Iterable[tuple[Batch, Floats]]) -> Floats:
    """Put the result of each batch back in the table's rows."""
    parts = list(results)
    if parts[0][0].is_whole:
        return parts[0][0].stack(parts[0][1])
    stacked = np.empty(table.values.shape)
    for batch, wide in parts:
        stacked[batch.own_rows()] = batch.stack(wide)
    return stacked


def series_of(ids: Ints, width: int) -> Ints:
    """Return the numbers of the series that some ids have."""
    return (ids[:, None] * width + np.arange(width)).ravel()


def take_last_rows(table: Table, positions: Ints, counts: Ints, before: Rows) -> Rows:
    """Return as many rows as `before` has, ending after `counts` rows of each id.

    `before` supplies what an id is too short for. Both have a column of positions for each id.
    """
    depth, width = len(before.values), table.values.shape[1]
    places = counts + np.arange(-depth, 0)[:, None]
    rows = table.starts + places.clip(0)
    values, own = table.values[rows].astype(float, copy=False), positions[rows]
    if (early := places < 0).any():
        from_before = places[early], np.nonzero(early)[1]
        values[early] = before.values.reshape(depth, -1, width)[from_before]
        own[early] = before.positions[from_before]
    return Rows(values.reshape(depth, len(counts) * width), own)


def select_rows(table: Table, kept: Bools) -> Table:
    """Return a table of the marked rows, without the ids that have none.

    The result is for learning from. It cannot be written back in the caller's format.
    """
    rows = np.flatnonzero(kept)
    ids, id_rows = None, None
    if table.ids is not None:
        counts = np.add.reduceat(kept.astype(np.int64), table.starts)
        ids = [name for name, count in zip(table.ids, counts, strict=True) if count]
        id_rows = counts[counts > 0]
    return replace(
        table,
        values=table.values[rows],
        dates=table.dates.take(rows) if table.dates else None,
        labels=table.labels.take(rows) if table.labels else None,
        order=None,
        blank_rows=0,
        ids=ids,
        id_rows=id_rows,
    )


def select_columns(table: Table, columns: Ints) -> Table:
    """Return a table of some of the value columns, which are given in ascending order."""
    if len(columns) == len(table.names):
        return table
    return replace(
        table,
        values=table.values[:, columns],
        precision=table.precision[columns],
        names=[table.names[column] for column in columns],
        positions=[table.positions[column] for column in columns],
    )
