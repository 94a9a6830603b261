"""Read a user's table into numbers in time order."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils import check_array

from skroot._parameters import is_integer
from skroot._types import Bools, Floats, TableLike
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
from skroot.frames.numbers import (
    describe_non_numeric,
    precision_of,
    refuse_infinity,
    stack_columns,
    to_numbers,
)
from skroot.frames.spellings import UnreadableDates
from skroot.frames.table import LeftOutColumn, Table


def read_table(
    X: TableLike,
    *,
    allow_1d: bool = False,
    spelling: str | None = None,
    keep_text: bool = False,
    skip: Collection[int] = (),
) -> Table:
    """Read an array, a Series or a data frame, and sort it by its dates if it has any.

    Parameters
    ----------
    X : table
        Time runs down the rows.
    allow_1d : bool, default=False
        Whether to accept a one-dimensional array. A Series is always accepted.
    spelling : str, optional
        The format in which the dates of the training data were written.
    keep_text : bool, default=False
        Whether columns of text, categories, durations or further dates are listed in
        `Table.left_out`. Otherwise they are an error.
    skip : collection of int, default=()
        The positions of columns to list in `Table.left_out` without reading them.
    """
    table = read_unsorted(X, allow_1d=allow_1d, spelling=spelling, keep_text=keep_text, skip=skip)
    return sort_by_dates(require_series(table))


def warn_of_lookalikes(
    table: Table, *, as_series: bool = True, unchanged: Collection[int] = ()
) -> Table:
    """Warn about an index or a column that looks like time but is not used as the time axis.

    `as_series` says whether the value columns are about to be tested as time series, and
    `unchanged` lists the value columns that are not.
    """
    if (frame := table.frame) is not None:
        if table.dates is None:
            warn_of_index(frame.index)
        passed = {table.positions[column] for column in unchanged}
        passed |= {column.position for column in table.left_out}
        warn_of_columns(frame, dated=table.dates is not None, as_series=as_series, passed=passed)
    return table


def require_series(table: Table) -> Table:
    """Refuse a table that has only dates."""
    if not table.values.shape[1]:
        raise ValueError("The table has no column of numbers.")
    return table


def read_unsorted(
    X: TableLike,
    *,
    allow_1d: bool = False,
    spelling: str | None = None,
    keep_text: bool = False,
    skip: Collection[int] = (),
) -> Table:
    """Read a table as `read_table` does, but in the caller's order. It may have only dates."""
    frame, is_1d = as_pandas(X)
    if frame is None:
        table = _read_array(X, allow_1d, spelling, keep_text, skip)
    else:
        table = _read_frame(frame, X, is_1d, spelling, keep_text, skip)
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


def categorical_positions(X: TableLike) -> list[int]:
    """Return the positions of the columns that have a categorical type, in any kind of frame."""
    if isinstance(X, pd.DataFrame):
        dtypes = X.dtypes.to_numpy()
        found = {dtype for dtype in set(dtypes) if _is_categorical(dtype)}
        return [i for i, dtype in enumerate(dtypes) if _is_categorical(dtype)] if found else []
    if isinstance(X, pd.Series | np.ndarray):
        return []
    import narwhals.stable.v2 as nw

    frame = nw.from_native(X, pass_through=True)
    if not isinstance(frame, nw.DataFrame):
        return []
    return [
        i for i, dtype in enumerate(frame.schema.dtypes()) if dtype in (nw.Categorical, nw.Enum)
    ]


def _is_categorical(dtype: object) -> bool:
    is_arrow_dictionary = isinstance(dtype, pd.ArrowDtype) and dtype.name.startswith("dictionary")
    return is_arrow_dictionary or isinstance(dtype, pd.CategoricalDtype)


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


def _read_array(
    X: TableLike, allow_1d: bool, spelling: str | None, keep_text: bool, skip: Collection[int]
) -> Table:
    array = unmasked(X)
    if not (
        type(array) is np.ndarray and array.ndim == 2 and array.size and array.dtype.kind == "f"
    ):
        array = check_array(array, dtype=None, ensure_all_finite=False, ensure_2d=not allow_1d)
    if array.dtype.kind in "US" and isinstance(X, list | tuple) and (keep_text or len(skip)):
        array = np.array(X, dtype=object)  # NumPy has turned the numbers beside text into text.
    is_1d = array.ndim == 1
    values = array.reshape(len(array), -1)
    if values.dtype.kind not in "biuf" or len(skip):
        table = _read_frame(pd.DataFrame(values), array, is_1d, spelling, keep_text, skip)
        return replace(table, frame=None, labels=None)
    names = range(values.shape[1])
    precision = np.full(len(names), precision_of(values.dtype))
    return Table(values, precision, names, names, array, is_1d=is_1d)


def _read_frame(
    frame: pd.DataFrame,
    source: TableLike,
    is_1d: bool,
    spelling: str | None,
    keep_text: bool,
    skip: Collection[int],
) -> Table:
    if not len(frame):
        raise ValueError("The table has no rows.")
    dtypes = frame.dtypes.to_numpy()
    reasons = {int(position): "skipped" for position in skip if position < len(dtypes)}
    non_numeric = {
        position: frame.iloc[:, position]
        for position, dtype in enumerate(dtypes)
        if dtype.kind not in "biuf" and position not in reasons
    }
    date_columns = {
        position: column
        for position, column in non_numeric.items()
        if holds_dates(column, spelling)
    }
    dates, where, other_dates = _time_axis(frame.index, date_columns, spelling, keep_text)
    reasons |= dict.fromkeys(other_dates, "dates")
    if keep_text and len(non_numeric) > len(date_columns):
        categorical = categorical_positions(source)
        text = {
            position: reason
            for position, column in non_numeric.items()
            if position not in date_columns
            and (reason := describe_non_numeric(column, position in categorical))
        }
        # If no numbers would remain, the text is read after all, for an error that shows it.
        if len(text) + len(date_columns.keys() | reasons.keys()) < len(dtypes):
            reasons |= text
    positions: Sequence[int] = range(len(dtypes))
    numbers = frame
    if date_columns or reasons:
        positions = [i for i in positions if i not in date_columns and i not in reasons]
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
    return Table(
        values,
        precision,
        names,
        positions,
        source,
        dates,
        labels=None if dates else _rising_labels(frame.index),
        is_1d=is_1d,
        frame=frame,
        left_out=tuple(LeftOutColumn(i, frame.columns[i], reasons[i]) for i in sorted(reasons)),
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
    index: "pd.Index[Any]",
    columns: "dict[int, pd.Series[Any]]",
    spelling: str | None,
    allow_several: bool,
) -> tuple[Dates | None, str, list[int]]:
    """Return the dates, the words for where they are, and the date columns that lost to them."""
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    if dated := [level for level in levels if holds_dates(level, spelling)]:
        try:
            return read_dates(dated[0], "The index", spelling), "The index", []
        except UnreadableDates as error:
            if not columns:
                warn_fallback(f"{error} Until then the rows are taken to run oldest first.")
    if not columns:
        return read_digit_dates(index, spelling) if index.nlevels == 1 else None, "The index", []
    chosen: int | None = next(iter(columns))
    if len(columns) > 1:
        chosen = _choose_date_column(columns, spelling) if allow_several else None
    if chosen is None:
        names = name_some(column.name for column in columns.values())
        raise ValueError(f"Columns {names} all hold dates. Keep one, or make one the index.")
    where = f"Column {columns[chosen].name!r}"
    others = [position for position in columns if position != chosen]
    return read_dates(columns[chosen], where, spelling), where, others


def _choose_date_column(columns: "dict[int, pd.Series[Any]]", spelling: str | None) -> int | None:
    """Return the position of the date column that is the time axis, or None if that is unclear.

    A time axis gives each row a date of its own. If several columns do, the first one is taken,
    provided that they all put the rows in the same order or that the rows are sorted by it.
    """
    orders = {}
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
    is_sorted = {
        position: (np.abs(np.diff(order)) == 1).all() for position, order in orders.items()
    }
    return next((position for position in orders if is_sorted[position]), None)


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
