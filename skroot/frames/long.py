"""Long tables: one row for each id and time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skroot._parameters import refuse
from skroot._types import Ints
from skroot.exceptions import name_some
from skroot.frames.dates import NO_DATE, Dates, read_times, repeated_hour
from skroot.frames.numbers import is_meant_as_numbers, refuse_infinity
from skroot.frames.read import as_pandas, frame_numbers, refuse_missing_keys
from skroot.frames.table import Table


@dataclass(frozen=True)
class Layout:
    """Which columns of a long table are what.

    Attributes
    ----------
    value_columns : sequence or None
        None for all that hold numbers, but for those in `passed`.
    spelling : str or None
        How the dates of fit were written.
    """

    id_column: Any
    time_column: Any
    value_columns: Sequence[Any] | None = None
    passed: Sequence[Any] = ()
    spelling: str | None = None

    @property
    def id_columns(self) -> list[Any]:
        """The columns that together name a series."""
        return self.id_column if isinstance(self.id_column, list) else [self.id_column]


def read_long(X: Any, layout: Layout) -> Table:
    """Read a data frame, and sort it by id and time."""
    frame, is_1d = as_pandas(X)
    if frame is None:
        raise TypeError(f"PanelDifferencer needs a data frame; got {type(X).__name__}.")
    if not len(frame):
        raise ValueError("The table has no rows.")
    if not layout.id_columns:
        refuse("id_column", "a column or a list of columns", layout.id_column)
    keys = [_ranked(_key(frame, name, "id_column")) for name in layout.id_columns]
    dates = _read_times(_key(frame, layout.time_column, "time_column"), layout)
    numbers = frame.iloc[:, (positions := _value_positions(frame, layout))]
    names = numbers.columns.tolist()
    values, precision = frame_numbers(numbers)
    refuse_infinity(values, names)

    blank = dates.timestamps == NO_DATE
    refuse_missing_keys(blank, values, f"Column {layout.time_column!r} has no time")
    for name, (codes, _) in zip(layout.id_columns, keys, strict=True):
        refuse_missing_keys(codes < 0, values, f"Column {name!r} has no id")
        blank |= codes < 0
    kept = np.flatnonzero(~blank) if blank.any() else slice(None)
    codes, ids = _combine([(codes[kept], distinct) for codes, distinct in keys])
    order = _sort_order(codes, dates.timestamps[kept])
    if order is not None:
        _refuse_repeats(codes[order], dates.take(kept).take(order), ids)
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
        frame=frame,
        ids=ids,
        id_rows=np.bincount(codes),
    )


def _key(frame: pd.DataFrame, name: Any, parameter: str) -> Any:
    if name in frame.columns:
        return frame[name]
    if name is not None and name in frame.index.names:
        return frame.index.get_level_values(name)
    raise ValueError(
        f"{parameter} must be one of the columns {name_some(frame.columns)}; got {name!r}."
    )


def _ranked(key: Any) -> tuple[Ints, list[Any]]:
    """Return the rank of each row's value, which is -1 if it is missing, and the sorted values."""
    codes, distinct = pd.factorize(key, sort=True)
    if isinstance(distinct, pd.CategoricalIndex):  # sorted by the categories' order, not by value
        ranks, distinct = pd.factorize(distinct.astype(distinct.categories.dtype), sort=True)
        codes = np.append(ranks, -1)[codes]
    return codes, distinct.tolist()


def _combine(keys: list[tuple[Ints, list[Any]]]) -> tuple[Ints, list[Any]]:
    """Return the number of each row's id, and the ids; those of several columns are tuples."""
    codes, distinct = keys[0]
    if len(keys) == 1 and np.bincount(codes, minlength=len(distinct)).all():
        return codes, distinct
    codes = np.zeros_like(codes)
    for own, values in keys:
        codes = pd.factorize(codes * len(values) + own, sort=True)[0]
    examples = np.empty(codes.max() + 1, np.int64)
    examples[codes] = np.arange(len(codes))
    parts = [[values[code] for code in own[examples]] for own, values in keys]
    return codes, parts[0] if len(keys) == 1 else list(zip(*parts, strict=True))


def _read_times(times: Any, layout: Layout) -> Dates:
    where = f"Column {layout.time_column!r}"
    if dates := read_times(times, where, layout.spelling):
        return dates
    raise ValueError(
        f"{where} must hold a date or an integer in every row. Convert it with "
        "pandas.to_datetime or astype(int)."
    )


def _value_positions(frame: pd.DataFrame, layout: Layout) -> list[int]:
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
        positions = [i for i in positions if not _is_label(frame, i, layout)] or positions
    if not positions:
        raise ValueError("The table has no column of numbers beside its ids and times.")
    return positions


def _is_label(frame: pd.DataFrame, position: int, layout: Layout) -> bool:
    """Tell categories, and text such as a postcode that never changes within an id."""
    column = frame.iloc[:, position]
    if column.dtype.kind in "biufc":
        return False
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    ids = [np.asarray(_key(frame, name, "id_column")) for name in layout.id_columns]
    groups = column.groupby(ids)
    return bool(
        isinstance(next(iter(column.dropna()), 0), str)
        and groups.nunique().max() == 1
        and groups.size().max() > 1
    )


def _sort_order(codes: Ints, timestamps: Ints) -> Ints | None:
    """Return the order by id and time, or None if the rows are strictly in it."""
    id_steps = np.diff(codes)
    if id_steps.min(initial=0) >= 0 and ((timestamps[1:] > timestamps[:-1]) | (id_steps > 0)).all():
        return None
    ranks, distinct = pd.factorize(timestamps, sort=True)
    return np.argsort(codes * len(distinct) + ranks)


def _refuse_repeats(codes: Ints, dates: Dates, ids: list[Any]) -> None:
    repeated = (np.diff(dates.timestamps) == 0) & (np.diff(codes) == 0)
    if repeated.any():
        row = int(repeated.argmax())
        remedy = repeated_hour(dates, repeated) or (
            "Drop or add up the repeats; if further columns tell the series apart, give "
            "id_column as a list."
        )
        raise ValueError(f"Id {ids[codes[row]]!r} has two rows at {dates.show(row)}. {remedy}")
