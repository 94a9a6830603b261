"""The one form that every user's table is read into."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skroot._types import Bools, Floats, Ints, Label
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
    """Numbers sorted by id and then by time. A wide table has one id, which has no name.

    Attributes
    ----------
    values : ndarray of shape (rows, value columns)
        Of any real type, and possibly the caller's own memory: never write to it.
    precision : ndarray of shape (value columns,)
        The relative rounding error of each.
    positions : sequence of int
        Where each value column stands among the caller's columns.
    source : object
        What the caller gave, as the model for what goes back.
    labels : Dates or None
        A rising index of integers or durations. It places no rows, but shows gaps among them.
    order : ndarray or None
        The caller's row for each of these rows; None if they are the same.
    blank_rows : int
        How many of the caller's rows are wholly empty, and left out.
    frame : DataFrame or None
        The source as pandas holds it; None for an array.
    ids, id_rows : list and ndarray, or None
        The ids of a long table, and the number of rows of each.
    left_out : tuple of LeftOutColumn
        The columns that `keep_text` or `skip` left out of `values`, from left to right.
    """

    values: NDArray[Any]
    precision: Floats
    names: Sequence[Any]
    positions: Sequence[int]
    source: Any
    dates: Dates | None = None
    labels: Dates | None = None
    order: Ints | None = None
    blank_rows: int = 0
    is_1d: bool = False
    frame: Any = None
    ids: list[Any] | None = None
    id_rows: Ints | None = None
    left_out: tuple[LeftOutColumn, ...] = ()

    @property
    def named(self) -> bool:
        """Whether the caller's columns have names."""
        return self.frame is not None

    @property
    def width(self) -> int:
        """The number of the caller's columns, dates included."""
        return 1 if self.is_1d else np.shape(self.source)[1]

    @property
    def counts(self) -> Ints:
        """The rows of each id."""
        return np.array([len(self.values)]) if self.id_rows is None else self.id_rows

    @property
    def starts(self) -> Ints:
        """The first row of each id."""
        return np.cumsum(self.counts) - self.counts

    @property
    def ends(self) -> Ints:
        """The last row of each id."""
        return np.cumsum(self.counts) - 1

    @property
    def same_id(self) -> Bools:
        """For each row but the first, whether it has the id of the row before."""
        same = np.ones(len(self.values) - 1, bool)
        same[self.starts[1:] - 1] = False
        return same

    def each_row(self, by_id: NDArray[Any]) -> NDArray[Any]:
        """Repeat a figure that each id has, for each of its rows."""
        return np.repeat(by_id, self.counts, axis=0)

    def name_row(self, row: int) -> str:
        """Say which row this is, for a message."""
        own = int(row if self.order is None else self.order[row])
        where = f"{self.dates.show(row)} (row {own})" if self.dates else f"row {own}"
        if self.ids is None:
            return where
        return f"{where} of id {self.ids[int(np.searchsorted(self.ends, row))]!r}"

    def unsorted(self, values: NDArray[Any], blank: Any = np.nan) -> NDArray[Any]:
        """Put rows like the table's back in the caller's order."""
        if self.order is None:
            return values
        result = np.full((len(values) + self.blank_rows, *values.shape[1:]), blank, values.dtype)
        result[self.order] = values
        return result
