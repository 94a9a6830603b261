"""Warnings about labels and columns that look like time, but are not the time axis."""

import re
from collections.abc import Collection
from itertools import pairwise, permutations
from typing import Any

import numpy as np
import pandas as pd

from skroot.exceptions import name_some, warn_fallback
from skroot.frames.spellings import YEARS, numbers_in, read_digits
from skroot.frames.table import Table

_FEWEST_ROWS, _LABELS_READ = 3, 100
_SHORT_DATE = re.compile(r"FY ?\d\d$|(\d\d?|[a-z]{3})[ /.-]+(\d\d?|[a-z]{3})\b", re.IGNORECASE)
_TIME_NAMES = ("date", "day", "ds", "month", "period", "quarter", "t", "time", "week", "year")
_YEAR_NAME = re.compile(r"(year|yr)s?$", re.IGNORECASE)
_FISCAL_YEAR = re.compile(r"(FY ?)?(19|20)\d\d([/-]\d\d)?$")
_SEASON = re.compile(r"([wqmhp]|week|wk) ?\d+$|spring|summer|autumn|fall|winter", re.IGNORECASE)
# A wider frame of floats is a table of series, and is not searched.
_MOST_FLOAT_COLUMNS = 50
_UNSORTED = "so the rows are taken to run from oldest to newest"


def warn_of_index(index: "pd.Index[Any]") -> None:
    """Warn of an index without dates that counts time down, or that stacks several series."""
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    if len(index) < _FEWEST_ROWS:
        return
    is_time = index.dtype.kind == "m" or (index.dtype.kind in "iuf" and _is_time_name(index.name))
    if (_are_years(levels[0]) or is_time) and index.is_monotonic_decreasing:
        what = "years" if _are_years(levels[0]) else "times"
        warn_fallback(
            f"The index looks like {what}, newest first. Numbers are not dates, {_UNSORTED}. "
            "Use sort_index() if they do not."
        )
    elif len(levels) == 1 and _labels_count_down(index):
        warn_fallback(
            f"The index ({str(index[0])!r}, ...) looks like time, newest first. It is not read as "
            f"dates, {_UNSORTED}. Convert it with pandas.to_datetime and its format, or reverse "
            "the rows."
        )
    elif len(levels) > 1 and _is_stacked(levels):
        warn_fallback(
            f"The index ({name_some(index.names)}) looks like an id and a time, but all rows are "
            "taken as one series. For several, use PanelDifferencer with those levels as "
            "id_column and time_column."
        )


def warn_of_columns(frame: pd.DataFrame, *, dated: bool, as_series: bool, passed: set[int]) -> None:
    """Warn of columns of years and the like, if they run backwards or are taken `as_series`."""
    kinds = "iuf" if frame.shape[1] <= _MOST_FLOAT_COLUMNS else "iu"
    positions = [i for i, dtype in enumerate(frame.dtypes.to_numpy()) if dtype.kind in kinds]
    if len(frame) < _FEWEST_ROWS or frame.shape[1] < 2 or not positions:
        return
    starts = frame.iloc[:1, positions].to_numpy(float, na_value=np.nan)[0]
    for position, start in zip(positions, starts, strict=True):
        name = frame.columns[position]
        if not (start >= YEARS[0] or _is_time_name(name)):
            continue
        column = frame.iloc[:, position].dropna()
        if as_series and not dated and _are_stacked_years(column):
            warn_fallback(
                f"Column {name!r} looks like years that start anew, but all rows are taken as one "
                "series. For several, use PanelDifferencer with it as time_column."
            )
            return
        if not (direction := _direction(column)):
            continue
        if direction < 0 and not dated:
            warn_fallback(
                f"Column {name!r} looks like time, newest first. Numbers are not dates, "
                f"{_UNSORTED}. Sort the table by time, and make that its index."
            )
            return
        if position in passed:
            continue
        if as_series and _is_calendar(column):
            remedy = "Drop it" if dated else f"Make it the index with set_index({name!r})"
            warn_fallback(
                f"Column {name!r} looks like time, but it is differenced as a series, and so is "
                f"any column of months beside it. {remedy}; join year and month with "
                "pandas.to_datetime(table[['year', 'month']].assign(day=1))."
            )
            return
        if as_series and not dated and str(name).lower() == "date":
            warn_fallback(
                f"Column {name!r} holds numbers, so it is differenced as a series. If they are a "
                "spreadsheet's days, convert them with pandas.to_datetime(column, unit='D', "
                "origin='1899-12-30')."
            )
            return


def warn_of_value_columns(table: Table, unchanged: Collection[int] = ()) -> None:
    """Warn of years among the value columns of a long table."""
    rows = slice(table.starts[longest := table.counts.argmax()], table.ends[longest] + 1)
    for number, name in enumerate(table.names):
        if number in unchanged:
            continue
        column = pd.Series(table.values[rows, number], name=name).dropna()
        if len(table.names) > 1 and _direction(column) and _is_calendar(column):
            warn_fallback(
                f"Column {name!r} looks like time, but it is differenced as a series. Name the "
                "columns to difference in value_columns."
            )


def _labels_count_down(index: "pd.Index[Any]") -> bool:
    """Tell labels such as FY2019, 2019H1 or 03/24 that fall, in whatever order their parts are."""
    if isinstance(index, pd.RangeIndex) or index.dtype.kind == "f":
        return False
    if index.dtype.kind == "i" and index.min() < 0:
        return False
    labels = [str(label) for label in index[:_LABELS_READ].dropna()]
    numbers = [numbers_in(label) for label in labels]
    if len(labels) < _FEWEST_ROWS or len(set(map(len, numbers))) > 1 or not numbers[0]:
        return False
    has_years = all(any(_starts_as_a_year(part) for part in parts) for parts in numbers)
    if not (has_years or all(_SHORT_DATE.match(label) for label in labels)):
        return False
    falls = False
    for order in permutations(range(min(len(numbers[0]), 3))):
        keys = [[parts[i] for i in order] + parts[3:] for parts in numbers]
        if all(earlier <= later for earlier, later in pairwise(keys)):
            return False
        # One step may rise, where years in two digits cross a century.
        rises = sum(earlier <= later for earlier, later in pairwise(keys))
        falls |= rises <= (not has_years and len(keys) > 10)
    return falls


def _starts_as_a_year(number: int) -> bool:
    return 1900 <= int(str(number)[:4]) <= 2100


def _are_stacked_years(column: "pd.Series[Any]") -> bool:
    if not _are_years(column) or (column % 1).any():
        return False
    steps = np.diff(column.to_numpy(float))
    return bool(
        (steps < -1).any()
        and np.mean(steps == 1) > 0.6
        and not column.is_unique
        and (steps <= 1).all()
    )


def _direction(column: "pd.Series[Any]") -> int:
    """Return 1 or -1 for a column that counts time up or down, and else 0."""
    rising, falling = column.is_monotonic_increasing, column.is_monotonic_decreasing
    if len(column) < _FEWEST_ROWS or rising == falling:
        return 0
    steps = np.diff(np.unique(column.to_numpy(float)))
    counts = len(steps) > 1 and np.mean(steps == steps.min()) > 0.5
    is_time = (counts and _is_time_name(column.name)) or _is_calendar(column)
    return (1 if rising else -1) * is_time


def _is_time_name(name: Any) -> bool:
    return str(name).lower() in _TIME_NAMES and name != "T"  # which is more often a temperature


def _is_calendar(column: "pd.Series[Any]") -> bool:
    numbers = column.to_numpy(float)
    if not _are_years(column):
        return not (numbers % 1).any() and read_digits(numbers.astype(np.int64)) is not None
    if _YEAR_NAME.search(str(column.name)):
        return True
    # Without the name, the years must step evenly, and those inside have as many rows each.
    distinct, rows = np.unique(numbers, return_counts=True)
    steps = np.diff(distinct)
    is_even = len(steps) > 1 and np.ptp(steps) < 0.05 * steps.max() and steps.max() <= 1
    return bool(is_even and np.ptp(rows[1:-1]) <= 0.1 * rows.max())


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
        is_name = first.dtype.kind not in "iuf" and not _FISCAL_YEAR.match(str(first[0]))
        return second.dtype.kind in "iu" and not second.is_unique and is_name
    is_season = second.dtype.kind in "iuf" or second.nunique() in (2, 4, 12)
    is_season |= bool(_SEASON.match(str(second[0])))
    return not (first.is_unique or is_season)
