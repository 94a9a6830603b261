"""Give results back in the kind of container, and the order of rows, that the caller used."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skroot._types import Floats
from skroot.frames.read import as_pandas
from skroot.frames.table import Table


def write_like(table: Table, values: Floats) -> Any:
    """Return the table's source with new values for its series, given oldest row first."""
    values = table.unsorted(values)
    if table.named:
        return replace_columns(table.source, table.positions, values)
    if len(table.positions) < table.width:
        mixed = np.array(table.source, dtype=object)
        mixed[:, table.positions] = values
        return mixed
    return values


def replace_columns(source: Any, positions: Sequence[int], values: Floats) -> Any:
    """Return a new frame or series like `source`, with the columns at `positions` replaced."""
    if isinstance(source, pd.Series):
        return pd.Series(values[:, 0], source.index, name=source.name, copy=False)
    if isinstance(source, pd.DataFrame):
        frame = pd.DataFrame(values, source.index, copy=False)
        for position in sorted(set(range(source.shape[1])) - set(positions)):
            frame.insert(position, f"kept {position}", source.iloc[:, position].array.copy())
        frame.columns = source.columns
        return frame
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
