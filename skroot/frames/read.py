"""Read a user's table into numbers in time order."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils import check_array

from skroot._parameters import is_integer
from skroot._types import Bools, Floats
from skroot.exceptions import name_some, warn_fallback
from skroot.frames.dates import (
    NO_DATE,
    Dates,
    holds_dates,
    read_counts,
    read_dates,
    read_digit_dates,
    repeated_hour,
)
from skroot.frames.lookalikes import warn_of_columns, warn_of_index
from skroot.frames.numbers import precision_of, refuse_infinity, stack_columns, to_numbers
from skroot.frames.spellings import UnreadableDates
from skroot.frames.table import Table


def read_table(X: Any, *, allow_1d: bool = False, spelling: str | None = None) -> Table:
    """Read an array, a Series or a data frame, and sort it by its dates if it has any."""
    return sort_by_dates(require_series(read_unsorted(X, allow_1d=allow_1d, spelling=spelling)))


def warn_of_lookalikes(table: Table, *, as_series: bool = True) -> Table:
    """Warn if what is not the time axis looks as if the user takes it to be."""
    if (frame := table.frame) is not None:
        if table.dates is None:
            warn_of_index(frame.index)
        warn_of_columns(frame, dated=table.dates is not None, as_series=as_series)
    return table


def require_series(table: Table) -> Table:
    """Refuse a table that has only dates."""
    if not table.values.shape[1]:
        raise ValueError("The table has no column of numbers.")
    return table


def read_unsorted(X: Any, *, allow_1d: bool = False, spelling: str | None = None) -> Table:
    """Read a table as it stands; it may have dates and nothing else."""
    frame, is_1d = as_pandas(X)
    table = (
        _read_array(X, allow_1d, spelling)
        if frame is None
        else _read_frame(frame, X, is_1d, spelling)
    )
    refuse_infinity(table.values, table.names)
    return table


def column_finder(table: Table) -> Callable[[Any], int | None]:
    """Return what finds a series by its name or, if no name is an integer, by its position."""

    @cache
    def positions() -> dict[Any, int]:
        by_name = {name: position for position, name in enumerate(table.names)}
        if any(is_integer(name) for name in by_name):
            return by_name
        return by_name | {position: position for position in range(len(table.names))}

    return lambda key: positions().get(key)


def sort_by_dates(table: Table) -> Table:
    """Put a table's rows in the order of its dates, if it has any."""
    dates = table.dates
    if dates is None or (
        dates.timestamps[0] != NO_DATE and (dates.timestamps[1:] > dates.timestamps[:-1]).all()
    ):
        return table
    blank_rows = int(np.count_nonzero(dates.timestamps == NO_DATE))
    order = np.argsort(dates.timestamps, kind="stable")[blank_rows:]
    dates = dates.take(order)
    if (repeated := np.diff(dates.timestamps) == 0).any():
        raise _repeated_date(dates, repeated)
    newest_first = not blank_rows and bool((np.diff(order) == -1).all())
    values = table.values[::-1] if newest_first else table.values[order]
    return replace(table, values=values, dates=dates, order=order, blank_rows=blank_rows)


def as_pandas(X: Any) -> tuple[pd.DataFrame | None, bool]:
    """Return any kind of frame or series as a pandas frame, and whether it was a series."""
    if isinstance(X, pd.DataFrame):
        return X, False
    if isinstance(X, pd.Series):
        return X.to_frame(), True
    if isinstance(X, np.ndarray | list | tuple):
        return None, False
    import narwhals.stable.v2 as nw  # only now: pandas and NumPy users need not load it

    frame = nw.from_native(X, allow_series=True, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("A lazy frame has no order of rows. Collect it first.")
    if not isinstance(frame, nw.DataFrame | nw.Series):
        return None, False
    columns = [frame] if isinstance(frame, nw.Series) else list(frame.iter_columns())
    converted = {column.name: _column_for_pandas(column) for column in columns}
    return pd.DataFrame(converted, copy=False), isinstance(frame, nw.Series)


def _column_for_pandas(column: Any) -> Any:
    if zone := getattr(column.dtype, "time_zone", None):
        utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.DatetimeIndex(utc).tz_localize("UTC").tz_convert(zone)
    values = column.to_numpy()
    if column.dtype.is_integer() and column.null_count():
        # Narrow integers with nulls arrive as float32, whose rounding error they do not have.
        return values.astype(float)
    if values.dtype.kind not in "fmM" and values.ndim == 1 and column.null_count():
        # Arrow gives a null in a dictionary column some other row's value.
        return np.where(column.is_null().to_numpy(), None, values)
    if values.dtype.kind == "f" and values.ndim == 1 and column.null_count():
        return np.where(column.is_null().to_numpy(), np.nan, values)
    return values if values.ndim == 1 else column.to_list()


def unmasked(X: Any) -> Any:
    """Turn a mask, of an array or of the rows in a list, into missing values."""
    if isinstance(X, list | tuple) and any(isinstance(row, np.ma.MaskedArray) for row in X):
        X = np.ma.array([np.ma.asarray(row) for row in X])
    if not isinstance(X, np.ma.MaskedArray):
        return X
    if not np.ma.is_masked(X):
        return np.asarray(X)
    if X.dtype.kind in "mM":
        return X.filled(X.dtype.type("NaT"))
    wide_enough = {"f": X.dtype, "b": float, "i": float, "u": float}.get(X.dtype.kind, object)
    return np.ma.filled(X.astype(wide_enough), np.nan)


def _read_array(X: Any, allow_1d: bool, spelling: str | None) -> Table:
    X = unmasked(X)
    if not (type(X) is np.ndarray and X.ndim == 2 and X.size and X.dtype.kind == "f"):
        X = check_array(X, dtype=None, ensure_all_finite=False, ensure_2d=not allow_1d)
    source = values = X
    is_1d = values.ndim == 1
    values = values.reshape(len(values), -1)
    names = range(values.shape[1])
    if values.dtype.kind not in "biuf":
        return replace(
            _read_frame(pd.DataFrame(values), source, is_1d, spelling), frame=None, labels=None
        )
    precision = np.full(len(names), precision_of(values.dtype))
    return Table(values, precision, names, names, source, is_1d=is_1d)


def _read_frame(frame: pd.DataFrame, source: Any, is_1d: bool, spelling: str | None) -> Table:
    if not len(frame):
        raise ValueError("The table has no rows.")
    dtypes = frame.dtypes.to_numpy()
    dated = {
        position: frame.iloc[:, position]
        for position, dtype in enumerate(dtypes)
        if dtype.kind not in "biuf" and holds_dates(frame.iloc[:, position], spelling)
    }
    dates, where = _time_axis(frame.index, list(dated.values()), spelling)
    positions: Sequence[int] = range(len(dtypes))
    numbers = frame
    if dated:
        positions = [position for position in positions if position not in dated]
        numbers = frame.iloc[:, positions]
    try:
        values, precision = frame_numbers(numbers)
    except ValueError:
        # Text beside repeated dates is a long table, and that is the more useful thing to say.
        sort_by_dates(Table(np.empty((len(frame), 0)), np.empty(0), [], [], source, dates))
        raise
    names = numbers.columns.tolist()
    if dates:
        refuse_missing_keys(dates.timestamps == NO_DATE, values, f"{where} has no date")
    labels = None if dates else _rising_labels(frame.index)
    return Table(
        values, precision, names, positions, source, dates, labels, is_1d=is_1d, frame=frame
    )


def refuse_missing_keys(missing: Bools, values: NDArray[Any], complaint: str) -> None:
    """Refuse a row that lacks its date or id, unless it holds nothing else either."""
    rows = np.flatnonzero(missing)
    if not missing.all() and values.shape[1]:
        rows = rows[~np.isnan(values[rows].astype(float)).all(axis=1)]
    if len(rows):
        raise ValueError(f"{complaint} in row {rows[0]}. Drop the row or fill it in.")


def frame_numbers(frame: pd.DataFrame) -> tuple[NDArray[Any], Floats]:
    """Return a frame's values, without a copy if they have one plain type, and their precision."""
    kinds = set(frame.dtypes.to_numpy())
    if len(kinds) == 1 and isinstance(dtype := kinds.pop(), np.dtype) and dtype.kind in "biuf":
        return frame.to_numpy(), np.full(frame.shape[1], precision_of(dtype))
    return stack_columns([to_numbers(column, name) for name, column in frame.items()], len(frame))


def _time_axis(
    index: "pd.Index[Any]", columns: "list[pd.Series[Any]]", spelling: str | None
) -> tuple[Dates | None, str]:
    """Return the dates, and the words for where they stand."""
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    if dated := [level for level in levels if holds_dates(level, spelling)]:
        try:
            return read_dates(dated[0], "The index", spelling), "The index"
        except UnreadableDates as error:
            if not columns:
                warn_fallback(f"{error} Until then the rows are taken to run oldest first.")
    if len(columns) > 1:
        names = name_some(column.name for column in columns)
        raise ValueError(f"Columns {names} all hold dates. Keep one, or make one the index.")
    if columns:
        where = f"Column {columns[0].name!r}"
        return read_dates(columns[0], where, spelling), where
    return read_digit_dates(index, spelling) if index.nlevels == 1 else None, "The index"


def _rising_labels(index: "pd.Index[Any]") -> Dates | None:
    if index.dtype.kind not in "ium" or index.hasnans:
        return None
    return read_counts(index) if index.is_monotonic_increasing and index.is_unique else None


def _repeated_date(dates: Dates, repeated: Bools) -> ValueError:
    row = int(repeated.argmax())
    remedy = repeated_hour(dates, repeated) or (
        "Drop or add up the repeats. For a long table, with several series stacked in one "
        "column, use PanelDifferencer."
    )
    return ValueError(f"The date {dates.show(row)} occurs more than once. {remedy}")
