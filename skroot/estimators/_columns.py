"""Which columns of a table are time series, and which are passed through unchanged.

Every column but the time axis has an entry in the plan and in the summary. A column that is
passed through has order 0 there. One that does not hold numbers is represented by a column of
zeros while the table is worked on, and is copied from the caller's table into the result.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from skroot._parameters import is_integer
from skroot._types import Floats, Label, TableLike
from skroot.estimators._settings import SeriesFinder, Settings
from skroot.exceptions import name_some
from skroot.frames.batches import select_columns
from skroot.frames.dates import holds_dates
from skroot.frames.features import find_features
from skroot.frames.read import as_pandas, read_table
from skroot.frames.table import Table
from skroot.frames.write import write_like

_UNLISTED = "not named in columns"


def read_mixed_table(X: TableLike, columns: str | Sequence[Label]) -> Table:
    """Read a wide training table, in which only the time series need to hold numbers."""
    if isinstance(columns, str):
        return with_placeholders(read_table(X, keep_text=columns == "auto"))
    frame, _ = as_pandas(X)
    unlisted_text = []
    if frame is not None:
        listed = _positions_of(columns, frame.columns.tolist())
        unlisted_text = [
            position
            for position, dtype in enumerate(frame.dtypes)
            if position not in listed
            and dtype.kind not in "biuf"
            and not holds_dates(frame.iloc[:, position], None)
        ]
    return with_placeholders(read_table(X, keep_text=True, skip=unlisted_text))


def column_names(X: TableLike) -> list[Label] | None:
    """Return the column names of a pandas, polars or pyarrow table; None for anything else."""
    for attribute in ("column_names", "columns"):
        if hasattr(type(X), attribute):
            return list(getattr(X, attribute))
    return None


def with_placeholders(table: Table) -> Table:
    """Add a column of zeros for each column that was left out because it holds no numbers."""
    if not table.left_out:
        return table
    names = dict(zip(table.positions, table.names, strict=True))
    names |= {column.position: column.name for column in table.left_out}
    positions = sorted(names)
    numeric = np.searchsorted(positions, table.positions)
    values, precision = np.zeros((len(table.values), len(positions))), np.zeros(len(positions))
    values[:, numeric], precision[numeric] = table.values, table.precision
    return replace(
        table,
        values=values,
        precision=precision,
        names=[names[position] for position in positions],
        positions=positions,
    )


def find_passed_columns(table: Table, settings: Settings, find: SeriesFinder) -> dict[int, str]:
    """Return the value columns that are not time series, each with the reason for the summary."""
    passed = {table.positions.index(column.position): column.reason for column in table.left_out}
    if not isinstance(settings.columns, str):
        listed = _listed_columns(table, settings.columns, non_numeric=passed)
        passed = {column: _UNLISTED for column in range(len(table.names)) if column not in listed}
    if passed:
        _refuse_orders_for(passed, table, settings.columns_with_an_order(find, len(table.names)))
    if isinstance(settings.columns, str) and settings.columns == "auto":
        passed |= _find_features(table, settings, find, non_numeric=passed)
    return passed


def write_mixed_table(table: Table, values: Floats, passed: Collection[int]) -> TableLike:
    """Return the caller's table with new values in the columns that are not passed through."""
    if not passed:
        return write_like(table, values)
    unchanged = np.zeros(len(table.names), bool)
    unchanged[list(passed)] = True
    if table.left_out:
        changed = np.flatnonzero(~unchanged)
        return write_like(select_columns(table, changed), values[:, changed])
    return write_like(table, values, unchanged)


def _find_features(
    table: Table, settings: Settings, find: SeriesFinder, non_numeric: Collection[int]
) -> dict[int, str]:
    """Find the flags and calendar features, except those for which the user gave an order."""
    if settings.has_one_order_for_all:
        return {}
    numeric = np.delete(np.arange(len(table.names)), list(non_numeric))
    features = find_features(select_columns(table, numeric))
    has_order = settings.columns_with_an_order(find, len(table.names)) if features else {}
    found = {int(numeric[column]): reason for column, reason in features.items()}
    return {column: reason for column, reason in found.items() if column not in has_order}


def _listed_columns(
    table: Table, columns: Sequence[Label], non_numeric: dict[int, str]
) -> set[int]:
    """Return the value columns that the `columns` parameter names."""
    all_names = list(range(table.width)) if table.frame is None else table.frame.columns.tolist()
    value_column_at = {position: column for column, position in enumerate(table.positions)}
    listed = set()
    for position in _positions_of(columns, all_names):
        column = value_column_at.get(position)
        if column is None or column in non_numeric:
            raise ValueError(
                f"columns names {all_names[position]!r}, which is not a series of numbers. Convert "
                "it to numbers, or leave it out of columns to pass it through."
            )
        listed.add(column)
    return listed


def _positions_of(columns: Sequence[Label], all_names: Sequence[Label]) -> set[int]:
    """Look columns up by name or, if no name is an integer, by position as scikit-learn does."""
    positions: dict[Label, int] = {}
    if not any(is_integer(name) for name in all_names):
        positions = {i: i % len(all_names) for i in range(-len(all_names), len(all_names))}
    positions |= {name: position for position, name in enumerate(all_names)}
    if absent := [name for name in columns if name not in positions]:
        raise ValueError(
            f"columns names {name_some(absent)}, which the table does not have. Its columns are "
            f"{name_some(all_names)}."
        )
    return {positions[name] for name in columns}


def _refuse_orders_for(passed: dict[int, str], table: Table, given: dict[int, bool]) -> None:
    """Refuse a difference that the user asks for in a column that cannot be differenced."""
    for column, reason in passed.items():
        if given.get(column):
            raise ValueError(
                f"An order is given for column {table.names[column]!r}, but it is passed through "
                f"({reason}). Remove its order, or make it a numeric column that is in columns."
            )
