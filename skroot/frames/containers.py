"""Bring the supported containers into two forms: pandas objects and NumPy arrays.

Frames of polars and pyarrow are reached through narwhals. It is imported only when such a frame
arrives, so that users of pandas and NumPy do not wait for it.
"""

import sys

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from skroot._types import Numbers, TableLike


def as_pandas(X: TableLike) -> tuple[pd.DataFrame | None, bool]:
    """Return a frame or series of any library as a pandas frame, and whether it was a series.

    The frame is None if X is an array, a list or anything else.
    """
    if isinstance(X, pd.DataFrame):
        return X, False
    if isinstance(X, pd.Series):
        return X.to_frame(), True
    if isinstance(X, np.ndarray | list | tuple):
        return None, False
    import narwhals.stable.v2 as nw

    wrapped = as_narwhals(X)
    if isinstance(wrapped, nw.LazyFrame):
        raise TypeError("A lazy frame has no order of rows. Collect it first.")
    if not isinstance(wrapped, nw.DataFrame | nw.Series):
        return None, False
    if isinstance(wrapped, nw.DataFrame) and _is_polars_of_floats(wrapped):
        # Converting all columns at once is several times as fast as converting them one by one.
        return pd.DataFrame(wrapped.to_numpy(), columns=wrapped.columns, copy=False), False
    is_series = isinstance(wrapped, nw.Series)
    columns = [wrapped] if isinstance(wrapped, nw.Series) else wrapped.iter_columns()
    converted = {column.name: _column_for_pandas(column) for column in columns}
    return pd.DataFrame(converted, copy=False), is_series


def as_narwhals(X: TableLike) -> TableLike:
    """Wrap a frame or series in narwhals. Anything else is returned as it is."""
    import narwhals.stable.v2 as nw

    if is_record_batch(X):
        X = sys.modules["pyarrow"].Table.from_batches([X])
    return nw.from_native(X, allow_series=True, pass_through=True)


def _is_polars_of_floats(wrapped: TableLike) -> bool:
    """Return whether a narwhals frame wraps a polars frame whose columns are all float64."""
    if not wrapped.implementation.is_polars():
        return False
    return set(wrapped.to_native().dtypes) == {sys.modules["polars"].Float64}


def is_record_batch(X: TableLike) -> bool:
    """Return whether X is a pyarrow RecordBatch, without importing pyarrow."""
    pyarrow = sys.modules.get("pyarrow")
    return pyarrow is not None and isinstance(X, pyarrow.RecordBatch)


def _column_for_pandas(
    column: TableLike,
) -> Numbers | ExtensionArray | pd.DatetimeIndex | list[object]:
    """Return the values of a polars or pyarrow column, with nulls as pandas' missing values."""
    zone = getattr(column.dtype, "time_zone", None)
    has_nulls = column.null_count() > 0
    if zone or has_nulls:
        column = column.alias("values")  # polars would take a name such as "^a$" for a pattern.
    if zone:
        utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.DatetimeIndex(utc).tz_localize("UTC").tz_convert(zone)
    if has_nulls and column.dtype.is_integer():
        # As floats, long ids would lose their last digits.
        return pd.arrays.IntegerArray(column.fill_null(0).to_numpy(), column.is_null().to_numpy())
    values = column.to_numpy()
    if values.ndim > 1:
        return column.to_list()
    if has_nulls and values.dtype.kind not in "mM":
        # In a dictionary column, pyarrow gives a null the value of some other row.
        values = values.astype(values.dtype if values.dtype.kind == "f" else object)
        values[column.is_null().to_numpy()] = np.nan if values.dtype.kind == "f" else None
    return values


def categorical_positions(X: TableLike) -> list[int]:
    """Return the positions of the columns that have a categorical type, in any kind of frame."""
    if isinstance(X, pd.Series | np.ndarray):
        return []
    if isinstance(X, pd.DataFrame):
        dtypes = X.dtypes.to_numpy()
        if not any(_is_categorical(dtype) for dtype in set(dtypes)):
            return []
        return [position for position, dtype in enumerate(dtypes) if _is_categorical(dtype)]
    import narwhals.stable.v2 as nw

    wrapped = as_narwhals(X)
    if not isinstance(wrapped, nw.DataFrame):
        return []
    categorical = (nw.Categorical, nw.Enum)
    return [i for i, dtype in enumerate(wrapped.schema.dtypes()) if isinstance(dtype, categorical)]


def _is_categorical(dtype: object) -> bool:
    is_arrow_dictionary = isinstance(dtype, pd.ArrowDtype) and dtype.name.startswith("dictionary")
    return is_arrow_dictionary or isinstance(dtype, pd.CategoricalDtype)


def unmasked(X: TableLike) -> TableLike:
    """Replace the masked values of an array, or of the rows in a list, by missing values."""
    if isinstance(X, list | tuple) and any(isinstance(row, np.ma.MaskedArray) for row in X):
        X = np.ma.array([np.ma.asarray(row) for row in X])
    if not isinstance(X, np.ma.MaskedArray):
        return X
    if not np.ma.is_masked(X):
        return np.asarray(X)
    if X.dtype.kind in "mM":
        return X.filled(X.dtype.type("NaT"))
    if X.dtype.kind != "f":
        X = X.astype(float if X.dtype.kind in "biu" else object)
    return np.ma.filled(X, np.nan)
