"""`Table`, the one form that every user's table is read into."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skroot._types import Bools, Floats, Ints, Label, Numbers, TableLike
from skroot.frames.dates import Dates


@dataclass(frozen=True)
class LeftOutColumn:
    """A column that was not read as numbers, and that is given back unchanged.

    Attributes
    ----------
    position : int
        The position among all of the caller's columns.
    name : label
        The column's name, which is its position in an array.
    reason : str
        What the column holds, such as "text", or "skipped" if the caller asked to skip it.
    """

    position: int
    name: Label
    reason: str


@dataclass(frozen=True)
class Table:
    """A user's numbers, sorted by id and then by time, with all that is needed to give them back.

    A long table has one id for each of its stacked series. A wide table is treated as a long table
    with a single, unnamed id, so that the same code serves both. The value columns are those that
    were read as numbers.

    Attributes
    ----------
    values : ndarray of shape (n_rows, n_value_columns)
        The numbers, of any real dtype. This may be the caller's own memory, so never write to it.
    precision : ndarray of shape (n_value_columns,)
        The relative rounding error of each value column.
    names : sequence of labels
        The name of each value column, which is its position in an array.
    positions : sequence of int
        The position of each value column among all of the caller's columns.
    source : table
        What the caller gave. Results are returned in the same kind of container.
    dates : Dates or None
        The date of each row, or its integer time in a long table.
    labels : Dates or None
        The index of a table without dates, if it consists of rising whole numbers or durations.
        It shows gaps between rows, but is not used to align one table with another.
    order : ndarray of shape (n_rows,) or None
        For each row, its row number in `source`. None if the rows were already in order.
    blank_rows : int
        The number of rows of `source` that are wholly empty, and were therefore dropped.
    is_1d : bool
        Whether `source` is a series or a one-dimensional array.
    pandas_source : DataFrame, Series or None
        `source` as a pandas object, or None for an array.
    ids : list or None
        The sorted ids of a long table.
    id_rows : ndarray of shape (n_ids,) or None
        The number of rows of each id of a long table.
    left_out : tuple of LeftOutColumn
        The columns that `keep_text` or `skip` left out of `values`, from left to right.
    """

    values: Numbers
    precision: Floats
    names: Sequence[Label]
    positions: Sequence[int]
    source: TableLike
    dates: Dates | None = None
    labels: Dates | None = None
    order: Ints | None = None
    blank_rows: int = 0
    is_1d: bool = False
    pandas_source: pd.DataFrame | pd.Series | None = None
    ids: list[Any] | None = None
    id_rows: Ints | None = None
    left_out: tuple[LeftOutColumn, ...] = ()

    @property
    def named(self) -> bool:
        """Whether the caller's columns have names, as those of a frame or a series do."""
        return self.pandas_source is not None

    @cached_property
    def frame(self) -> TableLike:
        """`source` as a pandas DataFrame, or None for an array."""
        source = self.pandas_source
        return source.to_frame() if isinstance(source, pd.Series) else source

    @property
    def width(self) -> int:
        """The number of the caller's columns, including dates and left-out columns."""
        return 1 if self.is_1d else np.shape(self.source)[1]

    # The next four are used many times for each table. Caching them more than halves the time that
    # the time axis takes to align a single row. Their arrays are shared, so never write to them.

    @cached_property
    def counts(self) -> Ints:
        """The number of rows of each id, of shape (n_ids,)."""
        return np.array([len(self.values)]) if self.id_rows is None else self.id_rows

    @cached_property
    def starts(self) -> Ints:
        """The first row of each id, of shape (n_ids,)."""
        return self.counts.cumsum() - self.counts

    @cached_property
    def ends(self) -> Ints:
        """The last row of each id, of shape (n_ids,)."""
        return self.counts.cumsum() - 1

    @cached_property
    def same_id(self) -> Bools:
        """Whether each pair of neighbouring rows has the same id, of shape (n_rows - 1,)."""
        same = np.ones(len(self.values) - 1, bool)
        same[self.ends[:-1]] = False
        return same

    def each_row(self, by_id: Numbers) -> Numbers:
        """Expand an array of shape (n_ids, ...) to (n_rows, ...), repeating each id's entry."""
        return np.asarray(by_id).repeat(self.counts, axis=0)

    def name_row(self, row: int) -> str:
        """Describe a row for a message, by its date, its row number in `source` and its id."""
        source_row = int(row if self.order is None else self.order[row])
        where = f"{self.dates.show(row)} (row {source_row})" if self.dates else f"row {source_row}"
        if self.ids is None:
            return where
        return f"{where} of id {self.ids[int(np.searchsorted(self.ends, row))]!r}"

    def unsorted(self, values: Numbers, blank: object = np.nan) -> Numbers:
        """Put an array of shape (n_rows, ...) in the caller's order, with `blank` in empty rows."""
        if self.order is None:
            return values
        result = np.full((len(values) + self.blank_rows, *values.shape[1:]), blank, values.dtype)
        result[self.order] = values
        return result
