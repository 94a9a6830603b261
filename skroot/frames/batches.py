"""Rearrange a table for the arithmetic: its ids side by side, or a part of its rows or columns.

A `Table` stacks its ids one below the other. Differencing and testing want each series in a column
of its own, so ids of similar length are put side by side in a batch. A wide table has one id, and
is its own batch without a copy.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from skroot._types import Bools, Floats, Ints, Numbers
from skroot.differencing import Rows
from skroot.frames.table import Table


class Batch:
    """Some ids side by side, each starting in row 0 and padded with NaN at its end.

    An array of the batch has shape (longest id, n_members * width), with the value columns of one
    id next to each other.

    Attributes
    ----------
    members : ndarray of shape (n_members,)
        The index of each id in the table.
    width : int
        The number of value columns.
    is_whole : bool
        Whether the batch has all ids, and they are equally long. Then a reshape does the work.
    """

    def __init__(self, table: Table, members: Ints) -> None:
        self.members, self.width = members, table.values.shape[1]
        self._counts = table.counts[members]
        self._longest = int(self._counts.max())
        has_all_ids = len(members) == len(table.counts)
        self.is_whole = has_all_ids and len(members) * self._longest == len(table.values)
        if not self.is_whole:
            # For each member and row of the batch: whether it is padding, and the table's row.
            self._depth = np.arange(self._longest)
            self._is_real = self._depth < self._counts[:, None]
            within_id = np.minimum(self._depth, self._counts[:, None] - 1)
            self._table_rows = table.starts[members, None] + within_id

    def series(self, id_numbers: Ints) -> Ints:
        """Return the numbers of the batch's series, given a number for each id of the table."""
        return series_of(id_numbers[self.members], self.width)

    def each_series(self, by_id: Numbers) -> Numbers:
        """Turn an array with an entry for each id of the table into one for each series here."""
        return np.repeat(by_id[self.members], self.width)

    def rows(self, values: Numbers, positions: Ints) -> Rows:
        """Lay out the table's values together with the position of each row."""
        is_only_id = self.is_whole and len(self.members) == 1
        return Rows(
            self.values(values), positions[:, None] if is_only_id else self.times(positions)
        )

    def values(self, values: Numbers) -> Numbers:
        """Lay out an array that has the shape of the table's values."""
        if self.is_whole and len(self.members) == 1:
            return values
        if self.is_whole:
            by_member = values.reshape(len(self.members), -1, self.width)
        else:
            by_member = np.where(self._is_real[:, :, None], values[self._table_rows], np.nan)
        return by_member.mT.reshape(-1, self._longest).T

    def times(self, times: Ints) -> Ints:
        """Lay out the position or timestamp of each row. In the padding, they keep rising."""
        if self.is_whole:
            by_member = times.reshape(len(self.members), -1)
        else:
            rows_after_end = np.maximum(self._depth + 1 - self._counts[:, None], 0)
            by_member = times[self._table_rows] + rows_after_end
        return self.spread(by_member.T)

    def spread(self, by_member: Ints) -> Ints:
        """Repeat each member's column for each of its series, unless broadcasting does that."""
        broadcasts = self.width == 1 or len(self.members) == 1
        return by_member if broadcasts else np.repeat(by_member, self.width, axis=1)

    def stack(self, side_by_side: Floats) -> Floats:
        """Undo `values`: put the members one below the other, without their padding."""
        if len(self.members) == 1:
            return side_by_side
        by_member = side_by_side.T.reshape(len(self.members), self.width, -1).mT
        return by_member.reshape(-1, self.width) if self.is_whole else by_member[self._is_real]

    def own_rows(self) -> Ints:
        """Return the rows of the table that `stack` gives, if the batch is not the whole table."""
        return self._table_rows[self._is_real]


def batches(table: Table) -> Iterator[Batch]:
    """Group the ids whose lengths are within a factor of two, so that the padding stays small."""
    counts = table.counts
    if len(counts) == 1:
        yield Batch(table, np.zeros(1, np.int64))
        return
    halvings = np.log2(counts.max() / counts).astype(int)
    for size_class in np.unique(halvings):
        members = np.flatnonzero(halvings == size_class)
        yield Batch(table, members[np.argsort(counts[members], kind="stable")])


def stack_all(table: Table, results: Iterable[tuple[Batch, Floats]]) -> Floats:
    """Put the result of each batch back into an array with the shape of the table's values."""
    parts = list(results)
    first_batch, first_result = parts[0]
    if first_batch.is_whole:
        return first_batch.stack(first_result)
    stacked = np.empty(table.values.shape)
    for batch, result in parts:
        stacked[batch.own_rows()] = batch.stack(result)
    return stacked


def series_of(id_numbers: Ints, width: int) -> Ints:
    """Return the numbers of the series of some ids, each of which has `width` value columns."""
    return (id_numbers[:, None] * width + np.arange(width)).ravel()


def take_last_rows(table: Table, positions: Ints, counts: Ints, before: Rows) -> Rows:
    """Return the rows of each id that end after its first `counts` rows, side by side.

    The result has the shape of `before`, which holds the rows before the table and supplies what
    an id is too short for. Both have a column of positions for each id.
    """
    depth, width = len(before.values), table.values.shape[1]
    rows_within_id = counts + np.arange(-depth, 0)[:, None]
    table_rows = table.starts + rows_within_id.clip(0)
    values = table.values[table_rows].astype(float, copy=False)
    last_positions = positions[table_rows]
    is_before_table = rows_within_id < 0
    if is_before_table.any():
        # A negative row counts from the end of `before`.
        in_before = rows_within_id[is_before_table], np.nonzero(is_before_table)[1]
        values[is_before_table] = before.values.reshape(depth, -1, width)[in_before]
        last_positions[is_before_table] = before.positions[in_before]
    return Rows(values.reshape(depth, len(counts) * width), last_positions)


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
