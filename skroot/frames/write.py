"""Give results back in the kind of container, and the order of rows, that the caller used."""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np
import pandas as pd

from skroot._types import Bools, Floats, Label, Numbers, TableLike
from skroot.exceptions import warn_fallback
from skroot.frames.containers import as_narwhals, as_pandas, categorical_positions, is_record_batch
from skroot.frames.dates import NO_DATE, holds_dates, read_dates, read_digit_dates
from skroot.frames.table import Table

# Inserting a column is slow, so it pays only for a few of them. The share was chosen by judgement.
_FEW_KEPT_SHARE = 0.01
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
    indices = table.positions
    if unchanged is not None and np.any(unchanged):
        if not table.named and len(indices) == table.width:
            return table.unsorted(np.where(unchanged, table.values, values))
        changed = np.flatnonzero(np.logical_not(unchanged)).tolist()
        indices, values = [indices[column] for column in changed], values[:, changed]
    values = table.unsorted(values)
    if table.named:  # The source is a data frame or a series, and not an array.
        return replace_columns(table.source, indices, values)
    if len(indices) == table.width:
        return values
    is_numeric = table.source.dtype.kind in "biuf"
    result = np.array(table.source, dtype=float if is_numeric else object)
    result[:, indices] = values
    return result


def replace_columns(source: TableLike, indices: Sequence[int], values: Floats) -> TableLike:
    """Return a copy of a frame or series, with new values in the columns at `indices`.

    `indices` rise, and `values` has the shape (n_rows, len(indices)).
    """
    if not len(indices):
        return source.copy() if isinstance(source, pd.Series | pd.DataFrame) else copy(source)
    if isinstance(source, pd.Series):
        return pd.Series(values[:, 0], source.index, name=source.name, copy=False)
    if isinstance(source, pd.DataFrame):
        return _replace_pandas_columns(source, indices, values)
    return _replace_other_columns(source, indices, values)


def _replace_pandas_columns(
    source: pd.DataFrame, indices: Sequence[int], values: Floats
) -> pd.DataFrame:
    n_kept = source.shape[1] - len(indices)
    if n_kept == 0:
        return pd.DataFrame(values, source.index, source.columns, copy=False)
    if n_kept < _FEW_KEPT_SHARE * len(indices):
        # Inserting the few other columns spares a copy of the values, and so a third of the memory.
        frame = pd.DataFrame(values, source.index, copy=False)
        for column_index in sorted(set(range(source.shape[1])) - set(indices)):
            frame.insert(
                column_index, f"kept {column_index}", source.iloc[:, column_index].array.copy()
            )
        frame.columns = source.columns
        return frame
    frame = source.copy(deep=False)
    frame.isetitem(list(indices), values)
    # Before pandas 3, a shallow copy would let a later step write to the caller's columns.
    return frame if _COPIES_ON_WRITE else frame.copy()


def _replace_other_columns(source: TableLike, indices: Sequence[int], values: Floats) -> TableLike:
    """Replace columns of a polars or pyarrow object, with nulls for missing values."""
    import narwhals.stable.v2 as nw

    wrapped = as_narwhals(source)
    is_whole_frame = isinstance(wrapped, nw.DataFrame) and len(indices) == wrapped.shape[1]
    if is_whole_frame and wrapped.implementation.is_polars():  # This is several times as fast.
        return type(source)(values, schema=source.columns, orient="row", nan_to_null=True)
    names = [wrapped.name] if isinstance(wrapped, nw.Series) else wrapped.columns
    # The columns get their names last, because polars would take a name like "^a$" for a pattern.
    new_names = {str(number): names[column_index] for number, column_index in enumerate(indices)}
    new = nw.from_dict(dict(zip(new_names, values.T, strict=True)), backend=wrapped.implementation)
    if np.isnan(values).any():
        new = new.select(
            nw.when(~nw.col(name).is_nan()).then(nw.col(name)).alias(name) for name in new_names
        )
    columns = {new_names[column.name]: column for column in new.iter_columns()}
    if isinstance(wrapped, nw.Series):
        return columns[wrapped.name].alias(wrapped.name).to_native()
    result = wrapped.with_columns(*(column.alias(name) for name, column in columns.items()))
    native = result.to_native()
    return native.combine_chunks().to_batches()[0] if is_record_batch(source) else native


def convert(result: TableLike, library: str, names: Sequence[str] | None) -> TableLike:
    """Return a result as the frame that `set_output` asks for, under new `names` if given.

    `library` is "pandas" or "polars".
    """
    if isinstance(result, np.ndarray):
        result = pd.DataFrame(result, copy=False).infer_objects()
    if library == "pandas":
        return _as_pandas_output(result, names)
    if isinstance(result, pd.DataFrame | pd.Series):
        return _pandas_to_polars(_as_pandas_output(result, names))
    import narwhals.stable.v2 as nw

    wrapped = as_narwhals(result)
    frame = (wrapped.to_frame() if isinstance(wrapped, nw.Series) else wrapped).to_polars()
    if names is not None:
        frame = frame.clone()
        frame.columns = list(names)
    return frame


def _as_pandas_output(result: TableLike, names: Sequence[str] | None) -> pd.DataFrame:
    frame, _ = as_pandas(result)
    assert frame is not None
    if not isinstance(result, pd.DataFrame):
        for column_index in categorical_positions(result):
            frame.isetitem(column_index, frame.iloc[:, column_index].astype("category").array)
    return frame if names is None else frame.set_axis(list(names), axis=1)


def _pandas_to_polars(frame: pd.DataFrame) -> TableLike:
    import narwhals.stable.v2 as nw

    _warn_if_order_is_lost(frame.index)
    if not all(isinstance(dtype, np.dtype) and dtype.kind != "O" for dtype in frame.dtypes):
        return nw.from_native(frame).to_polars()
    # NumPy columns are converted directly, so that pyarrow need not be installed.
    columns = {}
    for name, column in frame.items():
        values = column.to_numpy()
        if values.dtype.kind in "mM" and np.datetime_data(values.dtype)[0] == "s":
            values = values.astype(f"{values.dtype.kind}8[ms]")  # polars has no unit of seconds.
        columns[str(name)] = values
    return nw.from_dict(columns, backend="polars").to_native()


def _warn_if_order_is_lost(index: pd.Index) -> None:
    """Warn if only the dates in an index, which polars drops, show that rows are not in order."""
    if index.nlevels > 1 or not index.is_unique:
        return
    try:
        dates = read_dates(index, "") if holds_dates(index) else read_digit_dates(index, None)
    except ValueError:
        return
    if dates is not None and (np.diff(dates.timestamps[dates.timestamps != NO_DATE]) < 0).any():
        warn_fallback(
            "The rows do not run from oldest to newest, and a polars frame has no index to keep "
            "their dates, so inverse_transform would take them in the wrong order. Sort the table "
            "with sort_index(), or make the dates a column with reset_index()."
        )


def report_frame(
    columns: Mapping[str, Numbers], labels: Sequence[Label], names: list[Label]
) -> pd.DataFrame:
    """Build a summary with one row for each label. `names` name the levels of its index."""
    as_levels = len(names) > 1 or names == [None]  # Tuples then make a MultiIndex.
    index = pd.Index(labels, tupleize_cols=as_levels)  # type: ignore[arg-type]
    has_names = any(name is not None for name in names)
    return pd.DataFrame(dict(columns), index.set_names(names) if has_names else index)
