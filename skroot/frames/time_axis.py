"""Decide which part of a wide table is its time axis: the index, or one of the date columns."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from skroot._types import Ints
from skroot.exceptions import name_some, warn_fallback
from skroot.frames.dates import (
    NO_DATE,
    Dates,
    holds_dates,
    read_counts,
    read_dates,
    read_digit_dates,
)
from skroot.frames.spellings import UnreadableDates


class TimeAxis(NamedTuple):
    """The dates of a table's rows, in the caller's order.

    Attributes
    ----------
    dates : Dates or None
        None if the table has no dates.
    where : str
        Words for messages that say where the dates are, such as "The index".
    other_columns : tuple of int
        If a date column is the time axis, the positions of the other date columns.
    """

    dates: Dates | None
    where: str = "The index"
    other_columns: tuple[int, ...] = ()


def find_time_axis(
    index: pd.Index,
    date_columns: dict[int, pd.Series],
    spelling: str | None,
    *,
    allow_several: bool = False,
) -> TimeAxis:
    """Read the dates from the index if it has any, and otherwise from a date column.

    `date_columns` maps positions to the columns that hold dates. More than one of them is an
    error, unless the index has dates or `allow_several` is set.
    """
    is_flat = index.nlevels == 1
    levels = [index] if is_flat else [index.get_level_values(i) for i in range(index.nlevels)]
    dated_level = next((level for level in levels if holds_dates(level, spelling)), None)
    if dated_level is not None:
        try:
            return TimeAxis(read_dates(dated_level, "The index", spelling))
        except UnreadableDates as error:
            if not date_columns:
                warn_fallback(f"{error} Until then the rows are taken to run oldest first.")
    if not date_columns:
        return TimeAxis(read_digit_dates(index, spelling) if is_flat else None)

    chosen: int | None = next(iter(date_columns))
    if len(date_columns) > 1:
        chosen = _choose_date_column(date_columns, spelling) if allow_several else None
    if chosen is None:
        names = name_some(column.name for column in date_columns.values())
        raise ValueError(f"Columns {names} all hold dates. Keep one, or make one the index.")
    where = f"Column {date_columns[chosen].name!r}"
    others = tuple(position for position in date_columns if position != chosen)
    return TimeAxis(read_dates(date_columns[chosen], where, spelling), where, others)


def _choose_date_column(columns: dict[int, pd.Series], spelling: str | None) -> int | None:
    """Return the position of the date column that is the time axis, or None if that is unclear.

    A time axis gives each row a date of its own. If several columns do, the first one is taken,
    provided that they all put the rows in the same order or that the rows are sorted by it.
    """
    orders: dict[int, Ints] = {}
    for position, column in columns.items():
        try:
            timestamps = read_dates(column, "", spelling).timestamps
        except ValueError:
            continue
        if (timestamps != NO_DATE).all() and len(np.unique(timestamps)) == len(timestamps):
            orders[position] = np.argsort(timestamps)
    if not orders:
        return None
    first = next(iter(orders))
    if all(np.array_equal(order, orders[first]) for order in orders.values()):
        return first
    for position, order in orders.items():
        if (np.abs(np.diff(order)) == 1).all():
            return position
    return None


def read_row_labels(index: pd.Index) -> Dates | None:
    """Read an index of whole numbers or durations that rise strictly; otherwise return None."""
    if isinstance(index, pd.RangeIndex):  # This halves the time to read a small Series.
        labels = np.arange(index.start, index.stop, index.step, dtype=np.int64)
        return Dates(labels, counted=True) if index.step > 0 or len(index) == 1 else None
    # Floats count too, because one empty row in a file turns a column of years into floats.
    if index.dtype.kind not in "iufm" or index.hasnans:
        return None
    return read_counts(index) if index.is_monotonic_increasing and index.is_unique else None
