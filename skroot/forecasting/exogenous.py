"""A forecaster's X: exogenous columns, a time index, or nothing."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skroot.frames.dates import NO_DATE, Dates, read_times
from skroot.frames.read import (
    as_pandas,
    read_unsorted,
    refuse_missing_keys,
    sort_by_dates,
    unmasked,
)
from skroot.frames.table import Table


def read_exogenous(X: Any, rows: int, spelling: str | None = None) -> Table:
    """Read exogenous columns, a time index, or nothing (which stands for `rows` rows), unsorted."""
    dates = None
    if X is not None:
        if as_pandas(X)[0] is not None:
            return read_unsorted(X, spelling=spelling)
        given = X if isinstance(X, pd.Index) else np.asarray(unmasked(X))
        if given.ndim == 2 and given.size and given.dtype.kind != "M":
            return read_unsorted(given, spelling=spelling)
        if not given.ndim:
            raise ValueError(
                f"X must be a table or a time index; got {X!r}. For a number of rows, use "
                "forecast(horizon)."
            )
        rows = len(given)
        if given.size:
            dates = _read_time_index(
                given if given.ndim == 1 else np.squeeze(given, axis=1), spelling
            )
    if not rows:
        raise ValueError("X has no rows.")
    return Table(np.empty((rows, 0)), np.empty(0), [], [], X, dates)


def _read_time_index(values: Any, spelling: str | None) -> Dates:
    index = pd.Index(values)
    dates = read_times(index, "X", spelling)
    if dates is None or (dates.counted and index.dtype.kind == "f"):
        raise ValueError(
            f"A 1-D X is a time index, of dates or integers; got {index.dtype}. "
            "For one exogenous column, use X.reshape(-1, 1); for decimal years, np.arange(len(y))."
        )
    return dates


def with_shared_dates(target: Table, exogenous: Table) -> tuple[Table, Table]:
    """Give y and X, which match row by row, the dates and row numbers that either has."""
    if len(target.values) != len(exogenous.values):
        raise ValueError(f"X has {len(exogenous.values)} rows and y has {len(target.values)}.")
    mine, theirs = target.dates, exogenous.dates
    if mine and theirs and not theirs.counted and (mine.timestamps != theirs.timestamps).any():
        raise ValueError("X and y must have the same dates, in the same order.")
    dates = mine or theirs
    if dates:
        refuse_missing_keys(dates.timestamps == NO_DATE, target.values, "X has no date")
    labels = sort_by_dates(exogenous).dates if theirs and theirs.counted else exogenous.labels
    labels = labels or target.labels
    if dates and labels:
        labels = labels.take(slice(np.count_nonzero(dates.timestamps != NO_DATE)))
    return replace(target, dates=dates, labels=labels), replace(exogenous, dates=dates)
