"""Read a forecaster's X, which holds exogenous columns, a time index, or nothing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from skroot._types import Floats, TableLike
from skroot.exceptions import name_some, warn_fallback
from skroot.forecasting.columns import Column
from skroot.frames.dates import NO_DATE, Dates, holds_dates, read_times
from skroot.frames.numbers import describe_non_numeric
from skroot.frames.read import (
    as_pandas,
    categorical_positions,
    read_unsorted,
    refuse_missing_keys,
    sort_by_dates,
    unmasked,
)
from skroot.frames.table import Table


def read_exogenous(
    X: TableLike, n_rows: int, spelling: str | None = None, fitted: Sequence[Column] | None = None
) -> tuple[Table, list[Column]]:
    """Read X in the caller's order, with codes in place of text.

    `X=None` stands for `n_rows` rows without columns. After fit, `spelling` is the format of the
    training dates and `fitted` describes the training columns, which X must match. The columns
    that are returned also have the categories that are new in X.
    """
    if X is None and fitted:
        raise ValueError(
            f"X is missing, so there are 0 exogenous columns, and fit saw {len(fitted)}. Pass "
            "their values as X, as in forecast(horizon, X) or update(X, y)."
        )
    frame, _ = as_pandas(X)
    if frame is None and X is not None:
        X = _as_array(X)
        if X.ndim == 2 and X.size and X.dtype.kind in "OUS":
            table, columns = _read_frame(pd.DataFrame(X), [], spelling, fitted, is_named=False)
            return _matched(replace(table, pandas_source=None, labels=None), columns, fitted)
    if frame is not None:
        categorical = categorical_positions(X if len(np.shape(X)) == 2 else frame)
        return _matched(*_read_frame(frame, categorical, spelling, fitted), fitted)
    table = _read_array(X, n_rows, spelling)
    return _matched(table, [Column() for _ in table.names], fitted)


def with_shared_dates(target: Table, exogenous: Table) -> tuple[Table, Table]:
    """Give y and X, which match row by row, the dates and the row numbers that either has."""
    if len(target.values) != len(exogenous.values):
        raise ValueError(f"X has {len(exogenous.values)} rows and y has {len(target.values)}.")
    of_y, of_x = target.dates, exogenous.dates
    if of_y and of_x and not of_x.counted and (of_y.timestamps != of_x.timestamps).any():
        raise ValueError("X and y must have the same dates, in the same order.")
    dates = of_y or of_x
    if dates:
        refuse_missing_keys(dates.timestamps == NO_DATE, target.values, "X has no date")
    labels = sort_by_dates(exogenous).dates if of_x and of_x.counted else exogenous.labels
    labels = labels or target.labels
    if dates and labels:
        labels = labels.take(slice(np.count_nonzero(dates.timestamps != NO_DATE)))
    return replace(target, dates=dates, labels=labels), replace(exogenous, dates=dates)


def require_values(table: Table, values: Floats) -> None:
    """Refuse missing values in the rows of X, given as `values`, that are to be forecast."""
    has_gaps = np.isnan(values).any(axis=0)
    if has_gaps.any():
        names = name_some(table.names[i] for i in np.flatnonzero(has_gaps).tolist())
        raise ValueError(
            f"Column {names} of X has missing values in the rows to forecast. Fill them in."
        )


def refuse_identifiers(table: Table, columns: Sequence[Column]) -> None:
    """Refuse text that has a new value in most rows, as a linear model would learn it by heart."""
    for name, column, values in zip(table.names, columns, table.values.T, strict=True):
        if column.is_coded and 2 * len(np.unique(values[~np.isnan(values)])) > len(values):
            raise ValueError(
                f"Column {name!r} of X has another text in most rows, so it is no category that "
                "could be learnt. Convert or drop it, or give a regressor that encodes it."
            )


def warn_of_new_categories(table: Table, columns: Sequence[Column]) -> None:
    """Name the columns that hold a category for which the default regressor has no indicator."""
    names = [
        name
        for name, column, values in zip(table.names, columns, table.values.T, strict=True)
        if column.is_coded and not np.isin(values[~np.isnan(values)], column.indicated).all()
    ]
    if names:
        warn_fallback(
            f"Column {name_some(names)} of X has a category that was absent or rare at fit, so it "
            "is treated as an average one. Fit again once there are rows of it."
        )


def _as_array(X: TableLike) -> TableLike:
    if isinstance(X, pd.Index):
        return X
    if hasattr(X, "toarray"):
        raise TypeError("Sparse input is not supported. Convert X with its toarray method.")
    array = np.asarray(unmasked(X))
    if not array.ndim:
        raise ValueError(
            f"X must be a table or a time index; got {X!r}. For a number of rows, use "
            "forecast(horizon)."
        )
    return array


def _read_array(X: TableLike, n_rows: int, spelling: str | None) -> Table:
    """Read a table of numbers, a time index, or None."""
    dates = None
    if X is not None:
        if X.ndim >= 2 and X.size and X.dtype.kind != "M":
            return read_unsorted(X, spelling=spelling)
        n_rows = len(X)
        if X.size:
            dates = _read_time_index(X if X.ndim == 1 else np.squeeze(X, axis=1), spelling)
    if not n_rows:
        raise ValueError("X has no rows.")
    return Table(np.empty((n_rows, 0)), np.empty(0), [], [], X, dates)


def _read_time_index(values: TableLike, spelling: str | None) -> Dates:
    index = pd.Index(values)
    dates = read_times(index, "X", spelling)
    if dates is None or (dates.counted and index.dtype.kind == "f"):
        raise ValueError(
            f"A 1-D X is a time index, of dates or integers; got {index.dtype}. Reshape your data "
            "with X.reshape(-1, 1) if it is one exogenous column. For decimal years, pass "
            "np.arange(len(y))."
        )
    return dates


def _read_frame(
    frame: pd.DataFrame,
    categorical: list[int],
    spelling: str | None,
    fitted: Sequence[Column] | None,
    *,
    is_named: bool = True,
) -> tuple[Table, list[Column]]:
    """Read a frame whose columns at the positions `categorical` have a categorical dtype."""
    coded = frame.copy(deep=False)
    columns: list[Column] = []
    for position, (name, values) in enumerate(frame.items()):
        if values.dtype.kind not in "biuf" and holds_dates(values, spelling):
            continue
        column = fitted[len(columns)] if fitted and len(columns) < len(fitted) else None
        # A column in the wrong place is read as what it is, so that `_matched` can name the fault.
        if column is None or (is_named and column.name not in (None, name)):
            column = _describe(name, values, is_categorical=position in categorical)
        if column.is_coded:
            column = column.with_categories_of(values)
            coded.isetitem(position, column.encode(values))
        columns.append(column)
    return read_unsorted(coded, spelling=spelling), columns


def _describe(name: object, values: "pd.Series[str]", *, is_categorical: bool) -> Column:
    """Describe a training column. Text that looks like numbers counts as numbers."""
    if values.dtype.kind in "biuf" and not is_categorical:
        return Column(name, str(values.dtype))
    is_coded = describe_non_numeric(values, is_categorical) in ("text", "categorical")
    if is_categorical:
        categories = values.astype("category").cat
        known = tuple(categories.categories.tolist())
        return Column(name, "category", known, bool(categories.ordered), is_coded)
    return Column(name, str(values.dtype), (), is_coded=True) if is_coded else Column(name)


def _matched(
    table: Table, columns: list[Column], fitted: Sequence[Column] | None
) -> tuple[Table, list[Column]]:
    """Complete the description of the training columns, or check later columns against it."""
    table = replace(table, values=table.values.astype(float, copy=False))
    if fitted is None:
        return table, [
            replace(column.with_indicators(values), name=column.name if table.named else None)
            for column, values in zip(columns, table.values.T, strict=True)
        ]
    if len(table.names) != len(fitted):
        raise ValueError(
            f"X has {len(table.names)} features, but DifferencedForecaster is expecting "
            f"{len(fitted)} features as input. Pass the exogenous columns that fit saw, and no "
            "others."
        )
    expected = [column.name for column in fitted]
    if table.named and any(name is not None for name in expected) and list(table.names) != expected:
        raise ValueError(
            f"X has the columns {name_some(table.names)}, but fit saw {name_some(expected)}. "
            "They must match, in order."
        )
    for name, old, new in zip(table.names, fitted, columns, strict=True):
        if old.is_coded and not new.is_coded:
            raise ValueError(f"Column {name!r} of X holds numbers, but it held text at fit.")
    return table, [new if new.is_coded else old for old, new in zip(fitted, columns, strict=True)]
