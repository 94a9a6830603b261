"""Warnings about labels and columns that look like time, but are not the time axis."""

from typing import Any

import numpy as np
import pandas as pd

from skroot.exceptions import name_some, warn_fallback
from skroot.frames.spellings import YEARS, read_digits
from skroot.frames.table import Table

_FEWEST_ROWS = 3
_TIME_NAMES = ("date", "day", "ds", "month", "period", "quarter", "t", "time", "week", "year")
# A wider frame of floats is a table of series, and is not searched.
_MOST_FLOAT_COLUMNS = 50
_UNSORTED = "so the rows are taken to run from oldest to newest"


def warn_of_index(index: "pd.Index[Any]") -> None:
    """Warn of an index without dates that counts time down, or that stacks several series."""
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    if len(index) < _FEWEST_ROWS:
        return
    if (_are_years(levels[0]) or index.dtype.kind == "m") and index.is_monotonic_decreasing:
        what = "times" if index.dtype.kind == "m" else "years"
        warn_fallback(
            f"The index looks like {what}, newest first. Numbers are not dates, {_UNSORTED}. "
            "Use sort_index() if they do not."
        )
    elif len(levels) > 1 and _is_stacked(levels):
        warn_fallback(
            f"The index ({name_some(index.names)}) looks like an id and a time, but all rows are "
            "taken as one series. For several, use PanelDifferencer with those levels as "
            "id_column and time_column."
        )


def warn_of_columns(frame: pd.DataFrame, *, dated: bool, as_series: bool) -> None:
    """Warn of columns of years and the like, if they run backwards or are taken `as_series`."""
    kinds = "iuf" if frame.shape[1] <= _MOST_FLOAT_COLUMNS else "iu"
    positions = [i for i, dtype in enumerate(frame.dtypes.to_numpy()) if dtype.kind in kinds]
    if len(frame) < _FEWEST_ROWS or frame.shape[1] < 2 or not positions:
        return
    starts = frame.iloc[:1, positions].to_numpy(float, na_value=np.nan)[0]
    for position, start in zip(positions, starts, strict=True):
        name = frame.columns[position]
        if not (start >= YEARS[0] or str(name).lower() in _TIME_NAMES):
            continue
        column = frame.iloc[:, position].dropna()
        if not (direction := _direction(column)):
            continue
        if direction < 0 and not dated:
            warn_fallback(
                f"Column {name!r} looks like time, newest first. Numbers are not dates, "
                f"{_UNSORTED}. Sort the table by time, and make that its index."
            )
            return
        if as_series and _is_calendar(column):
            remedy = "Drop it" if dated else f"Make it the index with set_index({name!r})"
            warn_fallback(
                f"Column {name!r} looks like time, but it is differenced as a series, and so is "
                f"any column of months beside it. {remedy}; join year and month with "
                "pandas.to_datetime(table[['year', 'month']].assign(day=1))."
            )
            return


def warn_of_value_columns(table: Table) -> None:
    """Warn of years among the value columns of a long table."""
    rows = slice(table.starts[longest := table.counts.argmax()], table.ends[longest] + 1)
    for name, values in zip(table.names, table.values[rows].T, strict=True):
        column = pd.Series(values, name=name).dropna()
        if len(table.names) > 1 and _direction(column) and _is_calendar(column):
            warn_fallback(
                f"Column {name!r} looks like time, but it is differenced as a series. Name the "
                "columns to difference in value_columns."
            )


def _direction(column: "pd.Series[Any]") -> int:
    """Return 1 or -1 for a column that counts time up or down, and else 0."""
    rising, falling = column.is_monotonic_increasing, column.is_monotonic_decreasing
    named = str(column.name).lower() in _TIME_NAMES
    return (
        int(rising) - int(falling) if (rising or falling) and (named or _is_calendar(column)) else 0
    )


def _is_calendar(column: "pd.Series[Any]") -> bool:
    numbers = column.to_numpy(float)
    steps = np.diff(np.unique(numbers))
    if _are_years(column):
        even = len(steps) and np.ptp(steps) < 0.05 * steps.max() and steps.max() <= 1
        return bool(even) or "year" in str(column.name).lower()
    return not (numbers % 1).any() and read_digits(numbers.astype(np.int64)) is not None


def _are_years(labels: "pd.Index[Any] | pd.Series[Any]") -> bool:
    numeric = labels.dtype.kind in "iuf" and not labels.dropna().empty
    return bool(numeric and YEARS[0] <= labels.min() < labels.max() <= YEARS[1])


def _is_stacked(levels: "list[pd.Index[Any]]") -> bool:
    """Tell (id, year) from (year, month): the years start anew, or stand beside text."""
    for position, level in enumerate(levels):
        if _are_years(level) and not level.is_unique and position:
            return True
    first, second = levels[:2]
    if not _are_years(first):
        return second.dtype.kind in "iu" and not second.is_unique and first.dtype.kind not in "iuf"
    is_season = second.dtype.kind in "iuf" or second.nunique() in (2, 4, 12)
    return not (first.is_unique or is_season)
