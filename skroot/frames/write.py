"""Give results back in the kind of container, and the order of rows, that the caller used."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skroot._types import Bools, Floats, TableLike
from skroot.frames.read import as_pandas, categorical_positions
from skroot.frames.table import Table

_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


def write_like(table: Table, values: Floats, unchanged: Bools | None = None) -> TableLike:
    """Return the caller's table with new values in its value columns.

    Parameters
    ----------
    table : Table
    values : ndarray of shape (n_rows, n_value_columns)
        The new values, in the order of the table's rows.
    unchanged : ndarray of bool of shape (n_value_columns,), optional
        The value columns that keep the caller's own values and dtype, whatever `values` holds.
        The columns that are not value columns always do.
    """
    positions = table.positions
    if unchanged is not None and np.any(unchanged):
        changed = np.flatnonzero(np.logical_not(unchanged)).tolist()
        if not table.named and len(positions) == table.width:
            return table.unsorted(np.where(unchanged, table.values, values))
        positions, values = [positions[column] for column in changed], values[:, changed]
    values = table.unsorted(values)
    if table.named:
        return replace_columns(table.source, positions, values)
    if len(positions) == table.width:
        return values
    is_numeric = table.source.dtype.kind in "biuf"
    mixed = np.array(table.source, dtype=float if is_numeric else object)
    mixed[:, positions] = values
    return mixed


def replace_columns(source: Any, positions: Sequence[int], values: Floats) -> Any:
    """Return a new frame or series like `source`, with the columns at `positions` replaced."""
    if not len(positions):
        return source.copy() if isinstance(source, pd.Series | pd.DataFrame) else copy(source)
    if isinstance(source, pd.Series):
        return pd.Series(values[:, 0], source.index, name=source.name, copy=False)
    if isinstance(source, pd.DataFrame):
        if len(positions) == source.shape[1]:
            return pd.DataFrame(values, source.index, source.columns, copy=False)
        frame = source.copy(deep=False)
        frame.isetitem(list(positions), values)
        # Before pandas 3, a shallow copy would let a later step write to the caller's columns.
        return frame if _COPIES_ON_WRITE else frame.copy()
    import narwhals.stable.v2 as nw

    wrapped = nw.from_native(source, allow_series=True, eager_only=True)
    names = [wrapped.name] if isinstance(wrapped, nw.Series) else wrapped.columns
    new = nw.from_dict(
        {names[position]: values[:, i] for i, position in enumerate(positions)},
        backend=wrapped.implementation,
    )
    if np.isnan(values).any():
        new = _nulls_for_nan(new)
    if isinstance(wrapped, nw.Series):
        return new[names[0]].to_native()
    return wrapped.with_columns(*new.iter_columns()).to_native()


def _nulls_for_nan(frame: Any) -> Any:
    """Mark missing values the way that polars and Arrow do."""
    import narwhals.stable.v2 as nw

    return frame.select(
        nw.when(~nw.col(name).is_nan()).then(nw.col(name)).alias(name) for name in frame.columns
    )


def convert(result: Any, library: str, names: Sequence[str] | None) -> Any:
    """Return a result as a frame of "pandas" or "polars", under other `names` if given."""
    import narwhals.stable.v2 as nw

    if isinstance(result, np.ndarray):
        result = pd.DataFrame(result, copy=False).infer_objects()
    if library == "pandas" or isinstance(result, pd.DataFrame | pd.Series):
        frame: Any = as_pandas(result)[0]
        if not isinstance(result, pd.DataFrame):
            for position in categorical_positions(result):
                frame.isetitem(position, frame.iloc[:, position].astype("category"))
        frame = frame if names is None else frame.set_axis(names, axis=1)
        if library == "pandas":
            return frame
        if all(isinstance(dtype, np.dtype) and dtype.kind != "O" for dtype in frame.dtypes):
            columns = {str(name): column.to_numpy() for name, column in frame.items()}
            return nw.from_dict(columns, backend="polars").to_native()  # which needs no Arrow
        return nw.from_native(frame).to_polars()
    wrapped = nw.from_native(result, allow_series=True, eager_only=True)
    frame = (wrapped.to_frame() if isinstance(wrapped, nw.Series) else wrapped).to_polars()
    return frame if names is None else frame.rename(dict(zip(frame.columns, names, strict=True)))


def report_frame(
    columns: Mapping[str, NDArray[Any]], labels: Sequence[Any], names: list[Any]
) -> pd.DataFrame:
    """Build a summary, one row for each label; tuples make a MultiIndex."""
    index = pd.Index(labels, tupleize_cols=len(names) > 1 or names == [None])
    return pd.DataFrame(dict(columns), index.set_names(names) if any(names) else index)
