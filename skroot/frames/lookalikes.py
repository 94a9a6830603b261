"""Warn about an index or a column that looks like time but is not read as the time axis.

Numbers such as years, and labels such as "FY2019", are not read as dates. That is harmless if the
rows run from oldest to newest. It gives a wrong result if they run the other way, if several series
are stacked, or if the years are differenced as a series, so those cases get a warning.

The thresholds here were chosen by judgement, so that ordinary tables draw no warning.
"""

import re
from collections.abc import Collection
from itertools import pairwise, permutations

import numpy as np
import pandas as pd

from skroot._types import Floats, Label
from skroot.exceptions import name_some, warn_fallback
from skroot.frames.misread import (
    warn_of_dates_as_names,
    warn_of_summary_row,
    warn_of_swapped_day_and_month,
)
from skroot.frames.spellings import YEARS, numbers_in, read_digits
from skroot.frames.table import Table

# Fewer rows than this show no direction.
_FEWEST_ROWS = 3
# The labels of an index that are parsed to see whether they count down.
_LABELS_READ = 100
# A frame with more columns than this is a table of series, and its floats are not searched.
_MOST_FLOAT_COLUMNS = 50
# The day numbers that spreadsheets give to the years 1927 to 2064.
_SPREADSHEET_DAYS = (10_000, 60_000)

_TIME_NAMES = frozenset(
    {"date", "datetime", "day", "ds", "month", "period", "quarter", "t", "time", "timestamp"}
    | {"week", "year"}
)
_YEAR_NAME = re.compile(r"(year|yr)s?$", re.IGNORECASE)
_SHORT_DATE = re.compile(r"FY ?\d\d$|(\d\d?|[a-z]{3})[ /.-]+(\d\d?|[a-z]{3})\b", re.IGNORECASE)
_FISCAL_YEAR = re.compile(r"(FY ?)?(19|20)\d\d([/-]\d\d)?$")
_SEASON = re.compile(r"([wqmhp]|week|wk) ?\d+$|spring|summer|autumn|fall|winter", re.IGNORECASE)
_ORDER_ASSUMED = "so the rows are taken to run from oldest to newest"


def warn_of_lookalikes(
    table: Table, *, as_series: bool = True, unchanged: Collection[int] = ()
) -> Table:
    """Warn about what looks like time in a wide table, and return the table.

    Parameters
    ----------
    table : Table
    as_series : bool, default=True
        Whether the value columns are about to be tested as time series, as they are in `fit`.
        Otherwise only the order of the rows is checked.
    unchanged : collection of int, default=()
        The value columns that are passed through instead.
    """
    source = table.pandas_source
    if source is None or len(source) < _FEWEST_ROWS:
        return table
    if table.dates is None:
        _warn_of_index(source.index)
    elif as_series:
        _warn_of_swapped_dates(table, slice(None))
    if isinstance(source, pd.Series):
        return table
    if as_series:
        warn_of_dates_as_names(source, has_dates=table.dates is not None)
    if table.dates is None:
        _warn_of_left_out_columns(table, source, as_series=as_series)
    if source.shape[1] > 1 and (as_series or table.dates is None):
        _warn_of_numeric_columns(table, source, as_series=as_series, unchanged=unchanged)
    return table


def warn_of_value_columns(table: Table, unchanged: Collection[int] = ()) -> None:
    """Warn about the dates of a long table, and about years among its value columns."""
    longest = table.counts.argmax()
    rows = slice(table.starts[longest], table.ends[longest] + 1)
    _warn_of_swapped_dates(table, rows)
    if len(table.names) < 2:
        return
    for number, name in enumerate(table.names):
        if number in unchanged:
            continue
        values = _observed(table.values[rows, number])
        if _time_direction(values, name) and _are_years_or_dates(values, name):
            warn_fallback(
                f"Column {name!r} looks like time, but it is differenced as a series. Name the "
                "columns to difference in value_columns."
            )


def _warn_of_swapped_dates(table: Table, rows: slice) -> None:
    """Check the order of day and month in some rows, put back in the caller's order."""
    if table.dates is not None:
        dates = table.dates.take(rows)
        if table.order is not None:
            dates = dates.take(np.argsort(table.order[rows]))
        warn_of_swapped_day_and_month(dates)


def _warn_of_index(index: pd.Index) -> None:
    """Warn if an index without dates counts time down, or stacks several series."""
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    has_years = _labels_are_years(levels[0])
    is_time = index.dtype.kind == "m" or (index.dtype.kind in "iuf" and _is_time_name(index.name))
    if index.dtype.kind in "iuf" and not isinstance(index, pd.RangeIndex):
        is_time |= _are_day_numbers_or_seconds(_observed(index))
    if (has_years or is_time) and index.is_monotonic_decreasing:
        warn_fallback(
            f"The index looks like {'years' if has_years else 'times'}, newest first. Numbers are "
            f"not dates, {_ORDER_ASSUMED}. Use sort_index() if they do not."
        )
    elif len(levels) == 1 and _labels_count_down(index):
        _warn_of_falling_labels("The index", index)
    elif len(levels) > 1 and _levels_are_id_and_time(levels):
        warn_fallback(
            f"The index ({name_some(index.names)}) looks like an id and a time, but all rows are "
            "taken as one series. For several, use PanelDifferencer with those levels as "
            "id_column and time_column."
        )
    warn_of_summary_row(index[-1])


def _warn_of_falling_labels(where: str, labels: pd.Index) -> None:
    warn_fallback(
        f"{where} ({str(labels[0])!r}, ...) looks like time, newest first. It is not read as "
        f"dates, {_ORDER_ASSUMED}. Convert it with pandas.to_datetime and its format, or reverse "
        "the rows."
    )


def _warn_of_left_out_columns(table: Table, frame: pd.DataFrame, *, as_series: bool) -> None:
    """Warn if, in a table without dates, a text column counts time down or names several series."""
    for left_out in table.left_out:
        column = frame.iloc[:, left_out.position]
        if column.dtype.kind in "biufcM" or not pd.api.types.is_scalar(column.iloc[0]):
            continue
        labels = pd.Index(column.iloc[:_LABELS_READ])
        falls = labels.is_monotonic_decreasing and labels.is_unique
        if falls if column.dtype.kind == "m" else _labels_count_down(labels):
            _warn_of_falling_labels(f"Column {left_out.name!r}", labels)
            return
        warn_of_summary_row(column.iloc[-1])
        time_name = _time_column_beside_ids(column, frame) if as_series else None
        if time_name is not None:
            warn_fallback(
                f"Columns {left_out.name!r} and {time_name!r} look like an id and a time, but all "
                "rows are taken as one series. For several, use PanelDifferencer with them as "
                "id_column and time_column."
            )
            return


def _time_column_beside_ids(ids: pd.Series, frame: pd.DataFrame) -> Label | None:
    """Return the name of a time column whose values occur once for each id, if there is one."""
    for position, name in enumerate(frame.columns):
        if not _is_time_name(name) or name == ids.name:
            continue
        times = frame.iloc[:, position]
        has_each_pair_once = not pd.MultiIndex.from_arrays([ids, times]).has_duplicates
        # Names of seasons beside years are one series, whose times these two columns share.
        is_season = _is_time_name(ids.name) or _SEASON.match(str(ids.iloc[0]))
        rows_per_id, rows_per_time = (
            len(frame) / max(ids.nunique(), 1),
            len(frame) / max(times.nunique(), 1),
        )
        if has_each_pair_once and not is_season and rows_per_id >= 5 and rows_per_time >= 1.5:
            return name
    return None


def _warn_of_numeric_columns(
    table: Table, frame: pd.DataFrame, *, as_series: bool, unchanged: Collection[int]
) -> None:
    """Warn about the first numeric column that looks like time, if that matters."""
    kinds = "iuf" if frame.shape[1] <= _MOST_FLOAT_COLUMNS else "iu"
    positions = [i for i, dtype in enumerate(frame.dtypes.to_numpy()) if dtype.kind in kinds]
    if not positions:
        return
    passed = {table.positions[number] for number in unchanged}
    passed |= {column.position for column in table.left_out}
    names = frame.columns.tolist()
    first_row = frame.iloc[:1].take(positions, axis=1).to_numpy(float, na_value=np.nan)[0]
    for position, first_value in zip(positions, first_row, strict=True):
        if first_value >= YEARS[0] or _is_time_name(names[position]):
            message = _describe_time_column(
                _observed(frame.iloc[:, position]),
                names[position],
                has_dates=table.dates is not None,
                is_training=as_series,
                is_differenced=as_series and position not in passed,
            )
            if message:
                warn_fallback(message)
                return


def _describe_time_column(
    values: Floats, name: Label, *, has_dates: bool, is_training: bool, is_differenced: bool
) -> str:
    """Return the warning that a column of shape (n_rows,) deserves, or "" if there is none."""
    if is_training and not has_dates and _are_stacked_years(values):
        return (
            f"Column {name!r} looks like years that start anew, but all rows are taken as one "
            "series. For several, use PanelDifferencer with it as time_column."
        )
    direction = _time_direction(values, name)
    if direction < 0 and not has_dates:
        return (
            f"Column {name!r} looks like time, newest first. Numbers are not dates, "
            f"{_ORDER_ASSUMED}. Sort the table by time, and make that its index."
        )
    if not (direction and is_differenced):
        return ""
    if _are_years_or_dates(values, name):
        remedy = "Drop it" if has_dates else f"Make it the index with set_index({name!r})"
        return (
            f"Column {name!r} looks like time, but it is differenced as a series, and so is "
            f"any column of months beside it. {remedy}; join year and month with "
            "pandas.to_datetime(table[['year', 'month']].assign(day=1))."
        )
    if not has_dates and str(name).lower() == "date":
        return (
            f"Column {name!r} holds numbers, so it is differenced as a series. If they are a "
            "spreadsheet's days, convert them with pandas.to_datetime(column, unit='D', "
            "origin='1899-12-30')."
        )
    return ""


def _observed(values: pd.Index | pd.Series | Floats) -> Floats:
    """Return the values that are not missing, as floats."""
    if not isinstance(values, np.ndarray):
        values = values.to_numpy(float, na_value=np.nan)
    values = values.astype(float, copy=False)
    return values[~np.isnan(values)]


def _is_time_name(name: Label) -> bool:
    # A capital T is more often a temperature.
    return str(name).lower() in _TIME_NAMES and name != "T"


def _time_direction(values: Floats, name: Label) -> int:
    """Return 1 for numbers that count time up, -1 for those that count it down, and otherwise 0."""
    changes = np.diff(values)
    rises, falls = bool((changes > 0).any()), bool((changes < 0).any())
    if len(values) < _FEWEST_ROWS or rises == falls:
        return 0
    steps = np.abs(changes[changes != 0])
    is_counter = len(steps) > 1 and np.mean(steps == steps.min()) > 0.5
    is_time = (
        (is_counter and _is_time_name(name))
        or _are_years_or_dates(values, name)
        or _are_day_numbers_or_seconds(values, is_named=_is_time_name(name))
    )
    if not is_time:
        return 0
    return 1 if rises else -1


def _are_day_numbers_or_seconds(values: Floats, *, is_named: bool = False) -> bool:
    """Return whether numbers look like a spreadsheet's dates, or like seconds since 1970.

    Unless the column `is_named` as time, they must step by days, weeks, months or longer.
    """
    if len(values) < _FEWEST_ROWS or values.min() < _SPREADSHEET_DAYS[0]:
        return False
    steps = np.abs(np.diff(values))
    if is_named:
        return bool(steps.max() <= 5 * np.median(steps))
    if values.max() > _SPREADSHEET_DAYS[1]:
        steps = steps / (86_400 if values.max() < 1e11 else 86_400_000)
    # Equal steps of other sizes could as well be a straight line, or a reversed row number.
    for shortest, longest in ((7, 7), (28, 31), (89, 92), (365, 366)):
        if ((steps >= shortest) & (steps <= longest) & (steps % 1 == 0)).all():
            return True
    return bool(values.min() > 1e8 and (steps == 1).all())


def _are_years_or_dates(values: Floats, name: Label) -> bool:
    """Return whether sorted numbers are years, decimal years, or digits such as 202403."""
    if not _are_in_range_of_years(values):
        return not (values % 1).any() and read_digits(values.astype(np.int64)) is not None
    if _YEAR_NAME.search(str(name)):
        return True
    # Without such a name, the years must step evenly, and the whole ones have equally many rows.
    distinct, rows_each = np.unique(values, return_counts=True)
    steps = np.diff(distinct)
    if len(steps) < 2 or steps.max() > 1 or np.ptp(steps) >= 0.05 * steps.max():
        return False
    return bool(np.ptp(rows_each[1:-1]) <= 0.1 * rows_each.max())


def _are_in_range_of_years(values: Floats) -> bool:
    return bool(len(values) and YEARS[0] <= values.min() < values.max() <= YEARS[1])


def _labels_are_years(labels: pd.Index) -> bool:
    return labels.dtype.kind in "iuf" and _are_in_range_of_years(_observed(labels))


def _are_stacked_years(values: Floats) -> bool:
    """Return whether whole years mostly rise by one, and sometimes start again."""
    if not _are_in_range_of_years(values) or (values % 1).any():
        return False
    steps = np.diff(values)
    starts_again = (steps < -1).any() and len(np.unique(values)) < len(values)
    return bool(starts_again and np.mean(steps == 1) > 0.6 and (steps <= 1).all())


def _labels_count_down(index: pd.Index) -> bool:
    """Return whether labels such as FY2019, 2019H1 or 03/24 fall, whichever part is the year."""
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
    # One step may rise, where years in two digits cross a century.
    rises_allowed = 1 if not has_years and len(labels) > 10 else 0
    falls = False
    for order in permutations(range(min(len(numbers[0]), 3))):
        keys = [[parts[i] for i in order] + parts[3:] for parts in numbers]
        n_rises = sum(earlier <= later for earlier, later in pairwise(keys))
        if n_rises == len(keys) - 1:  # Read this way, the labels run oldest first.
            return False
        falls |= n_rises <= rises_allowed
    return falls


def _starts_as_a_year(number: int) -> bool:
    return 1900 <= int(str(number)[:4]) <= 2100


def _levels_are_id_and_time(levels: list[pd.Index]) -> bool:
    """Distinguish an index of (id, year) from one of (year, month), which is a single series."""
    if any(_labels_are_years(level) and not level.is_unique for level in levels[1:]):
        return True
    first, second = levels[:2]
    if not _labels_are_years(first):
        is_name = first.dtype.kind not in "iuf" and not _FISCAL_YEAR.match(str(first[0]))
        return is_name and second.dtype.kind in "iu" and not second.is_unique
    is_season = second.dtype.kind in "iuf" or second.nunique() in (2, 4, 12)
    is_season |= bool(_SEASON.match(str(second[0])))
    return not (first.is_unique or is_season)
