"""Read a long table, which has one row for each id and time, into numbers sorted by both."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from skroot._parameters import refuse
from skroot._types import Ints, Label, TableLike
from skroot.exceptions import name_some, warn_fallback
from skroot.frames.containers import as_pandas
from skroot.frames.dates import NO_DATE, Dates, Values, read_times, repeated_hour
from skroot.frames.misread import explain_header_row, refuse_unsplit_file
from skroot.frames.numbers import frame_numbers, is_meant_as_numbers, refuse_infinity
from skroot.frames.read import refuse_missing_keys
from skroot.frames.table import Table


@dataclass(frozen=True)
class Layout:
    """The roles of the columns of a long table.

    Attributes
    ----------
    id_column : label or list of labels
        The column or index level that names the series, or several that do so together.
    time_column : label
        The column or index level that holds dates or integer times.
    value_columns : sequence of labels or None
        The columns to read as numbers. None means all that hold numbers and are not in `passed`.
    passed : sequence of labels
        The columns that were not value columns in the training data.
    spelling : str or None
        The format in which the dates of the training data were written.
    """

    id_column: Label | list[Label]
    time_column: Label
    value_columns: Sequence[Label] | None = None
    passed: Sequence[Label] = ()
    spelling: str | None = None

    @property
    def id_columns(self) -> list[Label]:
        """The columns that together name a series."""
        return self.id_column if isinstance(self.id_column, list) else [self.id_column]


class _Ids(NamedTuple):
    """The sorted distinct ids, and for each row the number of its id, or -1 if that is missing."""

    codes: Ints
    distinct: list[Label]


def read_long(X: TableLike, layout: Layout) -> Table:
    """Read a data frame, and sort it by id and time."""
    frame, is_1d = as_pandas(X)
    if frame is None:
        raise TypeError(f"PanelDifferencer needs a data frame; got {type(X).__name__}.")
    if not len(frame):
        raise ValueError("The table has no rows.")
    if not layout.id_columns:
        refuse("id_column", "a column or a list of columns", layout.id_column)
    id_parts = [_read_ids(_find_column(frame, name, "id_column")) for name in layout.id_columns]
    dates = _read_times(_find_column(frame, layout.time_column, "time_column"), layout)

    positions = _value_positions(frame, layout)
    numbers = frame.take(positions, axis=1)
    names = numbers.columns.tolist()
    values, precision = frame_numbers(numbers, numbers.dtypes.to_numpy())
    refuse_infinity(values, names)

    # Wholly empty rows are dropped. Any other row needs its id and its time.
    is_blank = dates.timestamps == NO_DATE
    refuse_missing_keys(is_blank, values, f"Column {layout.time_column!r} has no time")
    for name, part in zip(layout.id_columns, id_parts, strict=True):
        refuse_missing_keys(part.codes < 0, values, f"Column {name!r} has no id")
        is_blank |= part.codes < 0
    kept = np.flatnonzero(~is_blank) if is_blank.any() else slice(None)
    ids = _combine([_Ids(part.codes[kept], part.distinct) for part in id_parts])

    order = _sort_order(ids.codes, dates.timestamps[kept])
    if order is not None:
        _refuse_repeats(ids.codes[order], dates.take(kept).take(order), ids.distinct)
    if isinstance(kept, np.ndarray):
        order = kept if order is None else kept[order]
    if order is not None:
        dates, values = dates.take(order), values[order]
    return Table(
        values,
        precision,
        names,
        positions,
        X,
        dates,
        order=order,
        blank_rows=len(frame) - len(values),
        is_1d=is_1d,
        pandas_source=frame,
        ids=ids.distinct,
        id_rows=np.bincount(ids.codes),
    )


def _find_column(frame: pd.DataFrame, name: Label, parameter: str) -> Values:
    """Return the column or index level that a parameter names."""
    if name in frame.columns:
        return frame[name]
    if name is not None and name in frame.index.names:
        return frame.index.get_level_values(name)  # type: ignore[arg-type]
    refuse_unsplit_file(frame, frame.columns.tolist())
    message = f"{parameter} must be one of the columns {name_some(frame.columns)}; got {name!r}."
    raise ValueError(f"{message} {explain_header_row(frame)}".rstrip())


def _read_ids(column: Values) -> _Ids:
    codes, distinct = pd.factorize(column, sort=True)
    if isinstance(distinct, pd.CategoricalIndex):
        # These were sorted in the order of their categories, but ids are sorted by value.
        ranks, distinct = pd.factorize(distinct.astype(distinct.categories.dtype), sort=True)
        codes = np.append(ranks, -1)[codes]
    if distinct.dtype == np.float64 and (np.abs(distinct) > 2.0**53).any():
        warn_fallback(
            f"Column {column.name!r} holds ids as floats that are too long to be exact, so "
            "different ids may have become equal, and are taken as one series. Read the column "
            "with dtype='Int64' or as text."
        )
    return _Ids(codes, distinct.tolist())


def _combine(parts: list[_Ids]) -> _Ids:
    """Combine the id columns into ids that each have rows. Several columns give tuples."""
    first = parts[0]
    if len(parts) == 1 and np.bincount(first.codes, minlength=len(first.distinct)).all():
        return first
    codes = np.zeros_like(first.codes)
    for part in parts:
        codes = pd.factorize(codes * len(part.distinct) + part.codes, sort=True)[0]
    a_row_of_each_id = np.empty(codes.max() + 1, np.int64)
    a_row_of_each_id[codes] = np.arange(len(codes))
    labels = [[part.distinct[code] for code in part.codes[a_row_of_each_id]] for part in parts]
    return _Ids(codes, labels[0] if len(parts) == 1 else list(zip(*labels, strict=True)))


def _read_times(times: Values, layout: Layout) -> Dates:
    where = f"Column {layout.time_column!r}"
    if dates := read_times(times, where, layout.spelling):
        return dates
    raise ValueError(
        f"{where} must hold a date or an integer in every row. Convert it with "
        "pandas.to_datetime or astype(int)."
    )


def _value_positions(frame: pd.DataFrame, layout: Layout) -> list[int]:
    """Return the positions of the columns that are to be read as numbers."""
    keys, wanted = [*layout.id_columns, layout.time_column], layout.value_columns
    if wanted is not None:
        if absent := [name for name in wanted if name not in frame.columns or name in keys]:
            raise ValueError(
                f"value_columns names {name_some(absent)}, which the table does not have beside "
                "its ids and times."
            )
        return [position for position, name in enumerate(frame.columns) if name in wanted]
    positions = [
        position
        for position, (name, column) in enumerate(frame.items())
        if name not in keys and name not in layout.passed and is_meant_as_numbers(column)
    ]
    if not layout.passed:
        positions = [i for i in positions if not _holds_codes(frame, i, layout)] or positions
    if not positions:
        raise ValueError("The table has no column of numbers beside its ids and times.")
    return positions


def _holds_codes(frame: pd.DataFrame, position: int, layout: Layout) -> bool:
    """Return whether a column is categorical, or text that is fixed for each id like a postcode."""
    column = frame.iloc[:, position]
    if column.dtype.kind in "biufc":
        return False
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if not isinstance(next(iter(column.dropna()), None), str):
        return False
    ids = [np.asarray(_find_column(frame, name, "id_column")) for name in layout.id_columns]
    groups = column.groupby(ids)
    return bool(groups.nunique().max() == 1 and groups.size().max() > 1)


def _sort_order(codes: Ints, timestamps: Ints) -> Ints | None:
    """Return the row numbers sorted by id and time, or None if the rows are strictly in order.

    `codes` and `timestamps` have the shape (n_rows,).
    """
    id_steps = np.diff(codes)
    moves_on = (timestamps[1:] > timestamps[:-1]) | (id_steps > 0)
    if id_steps.min(initial=0) >= 0 and moves_on.all():
        return None
    time_ranks, distinct_times = pd.factorize(timestamps, sort=True)
    return np.argsort(codes * len(distinct_times) + time_ranks)


def _refuse_repeats(codes: Ints, dates: Dates, ids: list[Label]) -> None:
    """Raise an error if two neighbouring sorted rows have the same id and time."""
    is_repeated = (np.diff(dates.timestamps) == 0) & (np.diff(codes) == 0)
    if is_repeated.any():
        row = int(is_repeated.argmax())
        remedy = repeated_hour(dates, is_repeated) or (
            "Drop or add up the repeats; if further columns tell the series apart, give "
            "id_column as a list."
        )
        raise ValueError(f"Id {ids[codes[row]]!r} has two rows at {dates.show(row)}. {remedy}")
