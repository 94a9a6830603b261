"""Read a wide table, which has one series in each column, into numbers in time order.

`read_table` is the entry point. It finds the time axis, converts the other columns to numbers and
sorts the rows. Long tables are read by `long.py`.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from skroot._parameters import is_integer
from skroot._types import Bools, Label, Numbers, TableLike
from skroot.frames.containers import as_pandas, categorical_positions, unmasked
from skroot.frames.dates import NO_DATE, Dates, holds_dates, repeated_hour
from skroot.frames.lookalikes import warn_of_lookalikes
from skroot.frames.misread import explain_header_row, refuse_unsplit_file
from skroot.frames.numbers import (
    describe_non_numeric,
    frame_numbers,
    precision_of,
    refuse_infinity,
)
from skroot.frames.table import LeftOutColumn, Table
from skroot.frames.time_axis import TimeAxis, find_time_axis, read_row_labels

__all__ = [
    "as_pandas",
    "column_finder",
    "read_table",
    "read_unsorted",
    "refuse_missing_keys",
    "require_series",
    "sort_by_dates",
    "unmasked",
    "warn_of_lookalikes",
]


@dataclass(frozen=True)
class _Options:
    """The arguments of `read_table`, other than the table."""

    allow_1d: bool
    spelling: str | None
    keep_text: bool
    skip: Collection[int]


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
        The format in which the dates of the training data were written; see `spellings.py`.
    keep_text : bool, default=False
        Whether columns of text, categories, durations or further dates are listed in
        `Table.left_out`. Otherwise they are an error.
    skip : collection of int, default=()
        The positions of columns to list in `Table.left_out` without reading them.
    """
    table = read_unsorted(X, allow_1d=allow_1d, spelling=spelling, keep_text=keep_text, skip=skip)
    return sort_by_dates(require_series(table))


def read_unsorted(
    X: TableLike,
    *,
    allow_1d: bool = False,
    spelling: str | None = None,
    keep_text: bool = False,
    skip: Collection[int] = (),
) -> Table:
    """Read a table as `read_table` does, but in the caller's order. It may have only dates."""
    options = _Options(allow_1d, spelling, keep_text, skip)
    if isinstance(X, pd.Series) and _is_plain_number_type(X.dtype) and len(X) and not len(skip):
        table = _read_numeric_series(X, spelling)
    else:
        frame, is_1d = as_pandas(X)
        table = _read_array(X, options) if frame is None else _read_frame(frame, X, is_1d, options)
    refuse_infinity(table.values, table.names)
    return table


def require_series(table: Table) -> Table:
    """Return the table, or raise an error if it has no value column."""
    if not table.values.shape[1]:
        raise ValueError("The table has no column of numbers.")
    return table


def sort_by_dates(table: Table) -> Table:
    """Put a table's rows in the order of its dates, if it has any, and drop undated rows."""
    if table.dates is None:
        return table
    timestamps = table.dates.timestamps
    if timestamps[0] != NO_DATE and (timestamps[1:] > timestamps[:-1]).all():
        return table
    # NO_DATE is the smallest integer, so the rows without a date sort first.
    blank_rows = int(np.count_nonzero(timestamps == NO_DATE))
    order = np.argsort(timestamps, kind="stable")[blank_rows:]
    dates = table.dates.take(order)
    _refuse_repeated_dates(dates)
    # Reversing needs no copy, which matters for the memory of a large table.
    is_newest_first = not blank_rows and bool((np.diff(order) == -1).all())
    values = table.values[::-1] if is_newest_first else table.values[order]
    return replace(table, values=values, dates=dates, order=order, blank_rows=blank_rows)


def column_finder(table: Table) -> Callable[[Label], int | None]:
    """Return a function that gives the number of a value column, or None if there is none.

    Its argument is the column's name or, if no name is an integer, its number.
    """

    @cache
    def numbers_by_key() -> dict[Label, int]:
        by_name = {name: number for number, name in enumerate(table.names)}
        if any(is_integer(name) for name in by_name):
            return by_name
        return by_name | {number: number for number in range(len(table.names))}

    return lambda key: numbers_by_key().get(key)


def refuse_missing_keys(missing: Bools, values: Numbers, complaint: str) -> None:
    """Raise an error for a row that lacks its date or id, unless it has no values either.

    `missing` has the shape (n_rows,), and `values` the shape (n_rows, n_value_columns).
    """
    if not missing.any():
        return
    rows = np.flatnonzero(missing)
    if not missing.all() and values.shape[1]:
        is_empty = np.isnan(values[rows].astype(float)).all(axis=1)
        rows = rows[~is_empty]
    if len(rows):
        raise ValueError(f"{complaint} in row {rows[0]}. Drop the row or fill it in.")


def _is_plain_number_type(dtype: object) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf"


def _read_array(X: TableLike, options: _Options) -> Table:
    array = _as_array(X, options)
    is_1d = array.ndim == 1
    values = array.reshape(len(array), -1)
    if values.dtype.kind not in "biuf" or len(options.skip):
        table = _read_frame(pd.DataFrame(values), array, is_1d, options)
        return replace(table, pandas_source=None, labels=None)
    positions = range(values.shape[1])
    precision = np.full(len(positions), precision_of(values.dtype))
    return Table(values, precision, positions, positions, array, is_1d=is_1d)


def _as_array(X: TableLike, options: _Options) -> Numbers:
    """Return X as a non-empty array with two dimensions, or one if that is allowed."""
    array = unmasked(X)
    # scikit-learn's check takes ten times as long as the rest of reading a small array.
    if type(array) is np.ndarray and array.size and array.dtype.kind in "biuf":  # noqa: SIM102
        if array.ndim == 2 or (array.ndim == 1 and options.allow_1d):
            return array
    # One of SciPy's sparse formats is a dict, and scikit-learn has the right message for that.
    is_dict = isinstance(X, dict) and not issparse(X)
    if is_dict or (isinstance(X, np.ndarray) and X.dtype.names):
        kind = "a dict" if is_dict else "a structured array"
        raise TypeError(f"Expected an array or a data frame; got {kind}. Use pandas.DataFrame(X).")
    # Worker processes load this module but read no tables, and start twice as fast without this.
    from sklearn.utils import check_array

    array = check_array(array, dtype=None, ensure_all_finite=False, ensure_2d=not options.allow_1d)
    may_have_text = options.keep_text or len(options.skip)
    if may_have_text and isinstance(X, list | tuple) and array.dtype.kind in "US":
        return np.array(X, dtype=object)  # NumPy has turned the numbers beside text into text.
    return array


def _read_numeric_series(series: pd.Series, spelling: str | None) -> Table:
    """Read a Series without making a frame of it, which would take several times as long."""
    values = series.to_numpy()[:, None]
    axis = find_time_axis(series.index, {}, spelling)
    _refuse_undated_rows(axis, values)
    return Table(
        values,
        precision=np.array([precision_of(values.dtype)]),
        names=[0 if series.name is None else series.name],
        positions=range(1),
        source=series,
        dates=axis.dates,
        labels=None if axis.dates else read_row_labels(series.index),
        is_1d=True,
        pandas_source=series,
    )


def _read_frame(frame: pd.DataFrame, source: TableLike, is_1d: bool, options: _Options) -> Table:
    """Read `frame`, which is the pandas form of the caller's `source`."""
    if not len(frame):
        raise ValueError("The table has no rows.")
    names, dtypes = frame.columns.tolist(), frame.dtypes.to_numpy()
    refuse_unsplit_file(frame, names)

    reasons = {int(position): "skipped" for position in options.skip if position < len(names)}
    date_columns: dict[int, pd.Series] = {}
    text_columns: dict[int, pd.Series] = {}
    for position, dtype in enumerate(dtypes):
        if dtype.kind not in "biuf" and position not in reasons:
            column = frame.iloc[:, position]
            group = date_columns if holds_dates(column, options.spelling) else text_columns
            group[position] = column

    axis = find_time_axis(
        frame.index, date_columns, options.spelling, allow_several=options.keep_text
    )
    if options.keep_text and text_columns:
        not_numbers = _describe_text_columns(text_columns, source)
        # If no numbers would remain, the text is read after all, for an error that shows it.
        if len(not_numbers) + len(date_columns) + len(reasons) < len(names):
            reasons |= not_numbers
    reasons |= dict.fromkeys(axis.other_columns, "dates")
    left_out = tuple(LeftOutColumn(i, names[i], reasons[i]) for i in sorted(reasons))

    positions: Sequence[int] = range(len(names))
    numbers = frame
    if date_columns or reasons:
        positions = [i for i in positions if i not in date_columns and i not in reasons]
        numbers, dtypes = frame.take(positions, axis=1), dtypes[positions]
        names = [names[position] for position in positions]
    try:
        values, precision = frame_numbers(numbers, dtypes)
    except ValueError as error:
        raise _explain_text(error, frame, axis.dates) from None
    _refuse_undated_rows(axis, values)
    return Table(
        values,
        precision,
        names,
        positions,
        source,
        dates=axis.dates,
        labels=None if axis.dates else read_row_labels(frame.index),
        is_1d=is_1d,
        pandas_source=frame,
        left_out=left_out,
    )


def _describe_text_columns(columns: dict[int, pd.Series], source: TableLike) -> dict[int, str]:
    """Return, by position, what each column holds that is not meant as numbers."""
    categorical = set(categorical_positions(source))
    reasons = {}
    for position, column in columns.items():
        if reason := describe_non_numeric(column, position in categorical):
            reasons[position] = reason
    return reasons


def _explain_text(error: ValueError, frame: pd.DataFrame, dates: Dates | None) -> ValueError:
    """Return the most helpful error for a frame that has text where numbers were expected."""
    if dates:  # Text beside repeated dates means a long table.
        dated_rows = np.flatnonzero(dates.timestamps != NO_DATE)
        _refuse_repeated_dates(dates.take(dated_rows[np.argsort(dates.timestamps[dated_rows])]))
    explanation = explain_header_row(frame)
    return ValueError(explanation) if explanation else error


def _refuse_undated_rows(axis: TimeAxis, values: Numbers) -> None:
    if axis.dates:
        refuse_missing_keys(axis.dates.timestamps == NO_DATE, values, f"{axis.where} has no date")


def _refuse_repeated_dates(sorted_dates: Dates) -> None:
    is_repeated = np.diff(sorted_dates.timestamps) == 0
    if not is_repeated.any():
        return
    remedy = repeated_hour(sorted_dates, is_repeated) or (
        "Drop or add up the repeats. For a long table, with several series stacked in one "
        "column, use PanelDifferencer."
    )
    date = sorted_dates.show(int(is_repeated.argmax()))
    raise ValueError(f"The date {date} occurs more than once. {remedy}") from None
