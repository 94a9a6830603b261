"""A forecaster's X, and the labels of the rows that it forecasts."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skroot._types import Floats, Ints
from skroot.frames.dates import Dates, holds_dates, read_dates
from skroot.frames.read import Table, as_pandas, read_unsorted, rising_labels


def read_exogenous(X: Any, rows: int) -> Table:
    """Read exogenous columns, a time index, or nothing (which stands for `rows` rows), unsorted."""
    dates = None
    if X is not None:
        if as_pandas(X)[0] is not None:
            return read_unsorted(X)
        given = X if isinstance(X, pd.Index) else np.asarray(X)
        if given.ndim == 2 and given.size and given.dtype.kind != "M":
            return read_unsorted(given)
        if not given.ndim:
            raise ValueError(
                f"X must be a table or a time index; got {X!r}. For a number of rows, use "
                "forecast(horizon)."
            )
        rows = len(given)
        if given.size:
            dates = _read_time_index(given if given.ndim == 1 else np.squeeze(given, axis=1))
    if not rows:
        raise ValueError("X has no rows.")
    return Table(np.empty((rows, 0)), np.empty(0), [], [], X, dates)


def _read_time_index(values: Any) -> Dates:
    index = pd.Index(values)
    if holds_dates(index):
        return read_dates(index, "X")
    if index.dtype.kind in "iu":
        return Dates(index.to_numpy(np.int64), counted=True)
    raise ValueError(
        f"A 1-D X is a time index, of dates or integers; got {index.dtype}. "
        "For one exogenous column, use X.reshape(-1, 1); for decimal years, np.arange(len(y))."
    )


def describe_target(table: Table) -> dict[str, Any]:
    """Note, in builtins, what kind of thing y was, so that forecasts can be the same kind."""
    source, form = table.source, {"names": list(table.names), "is_1d": table.is_1d}
    if isinstance(source, pd.DataFrame | pd.Series):
        labels = rising_labels(source)
        labels = np.arange(len(source)) if labels is None else labels
        return form | {
            "library": "pandas",
            "names": [source.name] if isinstance(source, pd.Series) else form["names"],
            "index_name": source.index.name,
            "periods": source.index.freqstr if isinstance(source.index, pd.PeriodIndex) else None,
            "last_label": int(labels[-1]),
            "label_step": int(np.diff(labels).min()) if len(labels) > 1 else 1,
        }
    if not table.named:
        return form | {"library": None}
    form |= {"library": type(source).__module__.partition(".")[0], "date_column": None}
    if table.width > len(table.names):
        import narwhals.stable.v2 as nw

        schema = nw.from_native(source).schema
        name = next(name for name in schema if name not in table.names)
        form |= {"date_column": name, "whole_days": schema[name] == nw.Date}
    return form


def write_forecast(form: dict[str, Any], values: Floats, ahead: Ints, dates: Dates | None) -> Any:
    """Return forecasts as the kind that `describe_target` noted; `ahead` counts rows from 0."""
    if form["library"] is None:
        return values[:, 0] if form["is_1d"] else values
    if form["library"] != "pandas":
        return _write_other_frame(form, values, dates)
    index: Any = pd.Index(form["last_label"] + form["label_step"] * (ahead + 1))
    if dates is not None:
        index = dates.to_index()
        if form["periods"] and not dates.counted:
            index = pd.PeriodIndex([pd.Period(date, form["periods"]) for date in index])
    index = index.rename(form["index_name"])
    if form["is_1d"]:
        return pd.Series(values[:, 0], index, name=form["names"][0])
    return pd.DataFrame(values, index, pd.Index(form["names"]))


def _write_other_frame(form: dict[str, Any], values: Floats, dates: Dates | None) -> Any:
    import narwhals.stable.v2 as nw

    columns: dict[str, Any] = dict(zip(form["names"], values.T, strict=True))
    name = form["date_column"]
    if name is None or dates is None:
        frame = nw.from_dict(columns, backend=form["library"])
        return (frame[form["names"][0]] if form["is_1d"] else frame).to_native()
    columns, times = {name: dates.ticks.astype("datetime64[us]")} | columns, nw.col(name)
    if dates.zone:
        fixed_offset = dates.zone.startswith(("UTC+", "UTC-"))
        times = times.dt.replace_time_zone("UTC")
        times = times if fixed_offset else times.dt.convert_time_zone(dates.zone)
    times = times.cast(nw.Date) if form["whole_days"] else times
    return nw.from_dict(columns, backend=form["library"]).with_columns(times).to_native()


def with_shared_dates(target: Table, exogenous: Table) -> tuple[Table, Table]:
    """Give y and X, which match row by row, the dates that either has."""
    if len(target.values) != len(exogenous.values):
        raise ValueError(f"X has {len(exogenous.values)} rows and y has {len(target.values)}.")
    mine, theirs = target.dates, exogenous.dates
    if mine and theirs and not theirs.counted and (mine.ticks != theirs.ticks).any():
        raise ValueError("X and y must have the same dates, in the same order.")
    return replace(target, dates=mine or theirs), replace(exogenous, dates=mine or theirs)
