"""Long tables: one row for each id and time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skroot._types import Bools, Floats, Ints
from skroot.exceptions import name_some
from skroot.frames.dates import Dates, holds_dates, read_dates
from skroot.frames.numbers import refuse_infinity
from skroot.frames.read import as_pandas, frame_numbers
from skroot.frames.write import in_callers_order, replace_columns


@dataclass(frozen=True)
class LongTable:
    """A long table sorted by id and then by time.

    Attributes
    ----------
    ids : list
    counts : ndarray of shape (ids,)
        Rows of each id.
    values : ndarray of shape (rows, value columns)
    order : ndarray or None
        The caller's row for each of these rows; None if they are the same.
    """

    ids: list[Any]
    counts: Ints
    dates: Dates
    values: NDArray[Any]
    precision: Floats
    names: list[Any]
    positions: Sequence[int]
    order: Ints | None
    source: Any

    @property
    def starts(self) -> Ints:
        """The first row of each id."""
        return np.cumsum(self.counts) - self.counts

    @property
    def same_id(self) -> Bools:
        """For each row but the first, whether it has the id of the row before."""
        same = np.ones(len(self.values) - 1, bool)
        same[self.starts[1:] - 1] = False
        return same

    def batches(self) -> Iterator["Batch"]:
        """Group the ids whose lengths are within a factor of two, so that padding stays small."""
        classes = np.log2(self.counts.max() / self.counts).astype(int)
        for size in np.unique(classes):
            members = np.flatnonzero(classes == size)
            yield Batch(self, members[np.argsort(self.counts[members], kind="stable")])

    def write(self, values: Floats) -> Any:
        """Return the caller's table with new values, in the caller's order."""
        return replace_columns(self.source, self.positions, in_callers_order(self.order, values))


class Batch:
    """Some ids side by side, each starting in row 0 and padded at its end.

    Each id gives one series for each value column, next to one another.
    """

    def __init__(self, table: LongTable, members: Ints) -> None:
        self.members, self.width = members, table.values.shape[1]
        self._counts, self._starts = table.counts[members], table.starts[members]
        self._depth = np.arange(self._counts.max())
        self._whole = len(members) * len(self._depth) == len(table.values)
        self._whole &= len(members) == len(table.counts)
        if not self._whole:
            self._real = self._depth < self._counts[:, None]
            self._rows = self._starts[:, None] + np.minimum(self._depth, self._counts[:, None] - 1)

    def series(self, numbers: Ints) -> Ints:
        """Return the numbers of the members' series, given one for each id of the table."""
        return (numbers[self.members, None] * self.width + np.arange(self.width)).ravel()

    def each_series(self, by_id: NDArray[Any]) -> NDArray[Any]:
        """Repeat a figure that each id of the table has, for each series of the members."""
        return np.repeat(by_id[self.members], self.width)

    def widen(self, values: NDArray[Any]) -> NDArray[Any]:
        """Lay out the table's rows with time in rows and one series a column."""
        if self._whole:
            stacked = values.reshape(len(self.members), -1, self.width)
        else:
            stacked = np.where(self._real[:, :, None], values[self._rows], np.nan)
        return stacked.mT.reshape(-1, len(self._depth)).T

    def widen_slots(self, slots: Ints | None, first: Ints) -> Ints:
        """Lay out each row's slot; without `slots`, count on from each id's `first`."""
        if slots is None:
            wide = first[self.members, None] + self._depth
        elif self._whole:
            wide = slots.reshape(len(self.members), -1)
        else:
            wide = slots[self._rows] + np.maximum(self._depth + 1 - self._counts[:, None], 0)
        return (wide if self.width == 1 else np.repeat(wide, self.width, axis=0)).T

    def put(self, wide: Floats, into: Floats) -> None:
        """Undo `widen`."""
        stacked = wide.T.reshape(len(self.members), self.width, -1).mT
        if self._whole:
            into.reshape(stacked.shape)[:] = stacked
        else:
            into[self._rows[self._real]] = stacked[self._real]


def read_long(X: Any, id_column: Any, time_column: Any) -> LongTable:
    """Read a data frame whose other columns, but for further dates, are all series."""
    frame, _ = as_pandas(X)
    if frame is None:
        raise TypeError(f"PanelDifferencer needs a data frame; got {type(X).__name__}.")
    if not len(frame):
        raise ValueError("The table has no rows.")
    codes, ids = pd.factorize(_key(frame, id_column, "id_column"), sort=True)
    if codes.min() < 0:
        raise ValueError(f"Column {id_column!r} has no id in row {codes.argmin()}.")
    if isinstance(ids, pd.CategoricalIndex):  # sorted by the categories' order, not by value
        ranks, ids = pd.factorize(ids.astype(ids.categories.dtype), sort=True)
        codes = ranks[codes]
    dates = _read_times(_key(frame, time_column, "time_column"), time_column)
    positions = [
        position
        for position, (name, column) in enumerate(frame.items())
        if name not in (id_column, time_column) and not holds_dates(column)
    ]
    if not positions:
        raise ValueError("The table has no column of numbers beside its ids and times.")
    numbers = frame.iloc[:, positions]
    values, precision = frame_numbers(numbers)
    refuse_infinity(values, numbers.columns.tolist())
    order = _sort_order(codes, dates.ticks)
    if order is not None:
        codes, dates, values = codes[order], dates.take(order), values[order]
        repeated = (np.diff(dates.ticks) == 0) & (np.diff(codes) == 0)
        if repeated.any():
            row = int(repeated.argmax())
            raise ValueError(f"Id {ids.tolist()[codes[row]]!r} has two rows at {dates.show(row)}.")
    names, counts = numbers.columns.tolist(), np.bincount(codes)
    return LongTable(ids.tolist(), counts, dates, values, precision, names, positions, order, X)


def find_ids(known: list[Any], wanted: list[Any]) -> Ints:
    """Return where each wanted id stands among the known ones; -1 if nowhere."""
    if wanted == known:
        return np.arange(len(known))
    positions = {name: position for position, name in enumerate(known)}
    return np.array([positions.get(name, -1) for name in wanted])


def _key(frame: pd.DataFrame, name: Any, parameter: str) -> Any:
    if name in frame.columns:
        return frame[name]
    if name is not None and name in frame.index.names:
        return frame.index.get_level_values(name)
    raise ValueError(
        f"{parameter} must be one of the columns {name_some(frame.columns)}; got {name!r}."
    )


def _read_times(times: Any, name: Any) -> Dates:
    if holds_dates(times):
        return read_dates(times, f"Column {name!r}")
    if times.dtype.kind in "iuf":
        numbers = times.to_numpy(float, na_value=np.nan)
        if (numbers == np.rint(numbers)).all():
            return Dates(times.to_numpy(np.int64), counted=True)
    raise ValueError(f"Column {name!r} must hold a date or an integer in every row.")


def _sort_order(codes: Ints, ticks: Ints) -> Ints | None:
    """Return the order by id and time, or None if the rows are strictly in it."""
    id_steps = np.diff(codes)
    if id_steps.min(initial=0) >= 0 and ((np.diff(ticks) > 0) | (id_steps > 0)).all():
        return None
    ranks, distinct = pd.factorize(ticks, sort=True)
    return np.argsort(codes * len(distinct) + ranks)
