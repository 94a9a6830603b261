"""Read a user's table into numbers in time order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils import check_array

from skroot._parameters import is_integer
from skroot._types import Floats, Ints
from skroot.differencing import Rows, on_grid
from skroot.exceptions import name_some
from skroot.frames.dates import Dates, holds_dates, read_dates, warn_of_unread_dates
from skroot.frames.numbers import precision_of, refuse_infinity, stack_columns, to_numbers
from skroot.timeline.calendar import infer_calendar


@dataclass(frozen=True)
class Table:
    """The series of a table, oldest row first.

    Attributes
    ----------
    values : ndarray of shape (rows, series)
        Of any real type, and possibly the caller's own memory: never write to it.
    precision : ndarray of shape (series,)
        The relative rounding error of each series.
    positions : sequence of int
        Where each series stands among the caller's columns.
    order : ndarray or None
        The caller's row for each of these rows; None if they are the same.
    source : object
        What the caller gave, as the model for what goes back.
    """

    values: NDArray[Any]
    precision: Floats
    names: Sequence[Any]
    positions: Sequence[int]
    source: Any
    dates: Dates | None = None
    order: Ints | None = None
    is_1d: bool = False
    named: bool = False

    @property
    def width(self) -> int:
        """The number of the caller's columns, dates included."""
        return 1 if self.is_1d else np.shape(self.source)[1]

    @property
    def numbers(self) -> Dates | None:
        """The integers that label the rows, if they rise evenly as those of a default index do."""
        if self.dates:
            return self.dates if self.dates.counted else None
        labels = rising_labels(self.source)
        even = labels is not None and not np.diff(labels, 2).any()
        return Dates(labels, counted=True) if labels is not None and even else None

    def as_features(self) -> Any:
        """Return something from which scikit-learn can read the names and number of columns."""
        if self.is_1d and self.named:
            return pd.DataFrame(self.values[:1], columns=list(self.names))
        return self.source if self.named else np.empty((1, self.width))


def read_table(X: Any, *, allow_1d: bool = False) -> Table:
    """Read an array, a Series or a data frame, and sort it by its dates if it has any."""
    return sort_by_dates(require_series(read_unsorted(X, allow_1d=allow_1d)))


def require_series(table: Table) -> Table:
    """Refuse a table that has only dates."""
    if not table.values.shape[1]:
        raise ValueError("The table has no column of numbers.")
    return table


def read_unsorted(X: Any, *, allow_1d: bool = False) -> Table:
    """Read a table as it stands; it may have dates and nothing else."""
    frame, is_1d = as_pandas(X)
    table = _read_array(X, allow_1d) if frame is None else _read_frame(frame, X, is_1d)
    refuse_infinity(table.values, table.names)
    return table


def read_series(y: Any, *, seasonal: bool) -> Table:
    """Read the data of a test. If `seasonal`, a date that the calendar lacks becomes NaN."""
    table = read_table(y, allow_1d=True)
    if not seasonal or table.dates is None:
        return table
    calendar = infer_calendar(table.dates)
    if not calendar.regular:
        return table
    slots = calendar.slots(table.dates, calendar.measure(table.dates.ticks[:1]))
    return replace(table, values=on_grid(Rows(table.values, slots[:, None])))


def rising_labels(source: Any) -> Ints | None:
    """Return the index of a pandas object, if it holds rising integers."""
    index = source.index if isinstance(source, pd.DataFrame | pd.Series) else None
    if index is None or index.dtype.kind not in "iu" or index.hasnans:
        return None
    labels = index.to_numpy(np.int64)
    return labels if (np.diff(labels) > 0).all() else None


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
    if dates is None or (np.diff(dates.ticks) > 0).all():
        return table
    order = np.argsort(dates.ticks, kind="stable")
    dates = dates.take(order)
    if (repeated := np.flatnonzero(np.diff(dates.ticks) == 0)).size:
        raise _repeated_date(dates, int(repeated[0]))
    newest_first = bool((np.diff(order) == -1).all())
    values = table.values[::-1] if newest_first else table.values[order]
    return replace(table, values=values, dates=dates, order=order)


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
    return values if values.ndim == 1 else column.to_list()


def _read_array(X: Any, allow_1d: bool) -> Table:
    if isinstance(X, np.ma.MaskedArray):
        X = np.ma.filled(X.astype(float), np.nan)
    if not (type(X) is np.ndarray and X.ndim == 2 and X.size and X.dtype.kind == "f"):
        X = check_array(X, dtype=None, ensure_all_finite=False, ensure_2d=not allow_1d)
    source = values = X
    is_1d = values.ndim == 1
    values = values.reshape(len(values), -1)
    names = range(values.shape[1])
    if values.dtype.kind not in "biuf":
        return replace(_read_frame(pd.DataFrame(values), source, is_1d), named=False)
    precision = np.full(len(names), precision_of(values.dtype))
    return Table(values, precision, names, names, source, is_1d=is_1d)


def _read_frame(frame: pd.DataFrame, source: Any, is_1d: bool) -> Table:
    if not len(frame):
        raise ValueError("The table has no rows.")
    dtypes = frame.dtypes.to_numpy()
    dated = {
        position: frame.iloc[:, position]
        for position, dtype in enumerate(dtypes)
        if dtype.kind not in "biuf" and holds_dates(frame.iloc[:, position])
    }
    dates = _time_axis(frame.index, list(dated.values()))
    positions: Sequence[int] = range(len(dtypes))
    if dated:
        positions = [position for position in positions if position not in dated]
        frame = frame.iloc[:, positions]
    try:
        values, precision = frame_numbers(frame)
    except ValueError:
        # Text beside repeated dates is a long table, and that is the more useful thing to say.
        sort_by_dates(Table(np.empty((len(frame), 0)), np.empty(0), [], [], source, dates))
        raise
    names = frame.columns.tolist()
    return Table(values, precision, names, positions, source, dates, is_1d=is_1d, named=True)


def frame_numbers(frame: pd.DataFrame) -> tuple[NDArray[Any], Floats]:
    """Return a frame's values, without a copy if they have one plain type, and their precision."""
    kinds = set(frame.dtypes.to_numpy())
    if len(kinds) == 1 and isinstance(dtype := kinds.pop(), np.dtype) and dtype.kind in "biuf":
        return frame.to_numpy(), np.full(frame.shape[1], precision_of(dtype))
    return stack_columns([to_numbers(column, name) for name, column in frame.items()], len(frame))


def _time_axis(index: "pd.Index[Any]", columns: "list[pd.Series[Any]]") -> Dates | None:
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    if dated := [level for level in levels if holds_dates(level)]:
        return read_dates(dated[0], "The index")
    if len(columns) > 1:
        names = name_some(column.name for column in columns)
        raise ValueError(f"Columns {names} all hold dates. Keep one, or make one the index.")
    if columns:
        return read_dates(columns[0], f"Column {columns[0].name!r}")
    warn_of_unread_dates(index)
    return None


def _repeated_date(dates: Dates, row: int) -> ValueError:
    return ValueError(
        f"The date {dates.show(row)} occurs more than once. For a long table, with several "
        "series stacked in one column, use PanelDifferencer."
    )
