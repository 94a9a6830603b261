"""Read the tables that a forecaster is given, and write its forecasts as the kind that y was."""

from collections.abc import Sequence

import numpy as np

from skroot._types import Floats, TableLike
from skroot.exceptions import name_some, warn_fallback
from skroot.forecasting.columns import Column
from skroot.forecasting.exogenous import read_exogenous, with_shared_dates
from skroot.frames.dates import NO_DATE
from skroot.frames.forecast import Form
from skroot.frames.read import (
    read_unsorted,
    refuse_missing_keys,
    require_series,
    sort_by_dates,
    warn_of_lookalikes,
)
from skroot.frames.table import Table
from skroot.history.ahead import Ahead
from skroot.history.training import Training


def read_pair(
    X: TableLike,
    y: TableLike,
    spelling: str | None = None,
    fitted_columns: Sequence[Column] | None = None,
    fitted_form: Form | None = None,
) -> tuple[Table, Table, list[Column], Form]:
    """Return y and X, in this order, as sorted tables, and describe X's columns and y's kind.

    After fit, the last three arguments describe the training data, which these must match.
    `spelling` is the format of their dates.
    """
    if y is None:
        remedy = " With exogenous columns, pass both X and y." if fitted_columns else ""
        raise ValueError(
            f"DifferencedForecaster requires y to be passed, but the target y is None.{remedy}"
        )
    if np.isscalar(y):
        raise ValueError(f"y must hold rows; got the single value {y!r}. Pass [{y!r}] for one row.")
    target = require_series(read_unsorted(y, allow_1d=True, spelling=spelling))
    exogenous, columns = read_exogenous(X, len(target.values), spelling, fitted_columns)
    # Numbers or text that look like dates, but were not read as dates, deserve a warning.
    warn_of_lookalikes(target, as_series=fitted_form is None)
    if fitted_form is not None:
        _require_same_series(target, fitted_form)
    form = fitted_form or Form.of(target)
    target, exogenous = map(sort_by_dates, with_shared_dates(target, exogenous))
    warn_of_lookalikes(exogenous, as_series=False)
    return target, exogenous, columns, form


def read_future(
    X: TableLike, horizon: int | None, spelling: str | None, fitted_columns: Sequence[Column]
) -> tuple[Table, list[Column]]:
    """Read the rows to predict into a table in time order. A horizon says how many they must be."""
    table, columns = read_exogenous(X, horizon or 0, spelling, fitted_columns)
    if table.dates:
        refuse_missing_keys(table.dates.timestamps == NO_DATE, table.values, "X has no date")
    table = sort_by_dates(table)
    warn_of_lookalikes(table, as_series=False)
    if horizon is not None and len(table.values) != horizon:
        raise ValueError(f"X has {len(table.values)} rows, but the horizon is {horizon}.")
    return table, columns


def write_forecasts(
    form: Form, training: Training, future: Ahead, results: Sequence[Floats]
) -> tuple[TableLike, ...]:
    """Label results of shape (n_rows, n_series), and put their rows in the order of the given X."""
    dates, axis = future.table.dates, training.axis
    has_a_step = training.count[0] > 1  # One date alone cannot be continued.
    if dates is None and axis and has_a_step and form.shows_dates:
        timestamps, is_sure = axis.following(future.rows[-1] + 1)
        dates = axis.calendar.as_dates(timestamps[future.rows])
        if not is_sure:
            warn_fallback(
                "The training dates do not tell for certain which dates come next, so those of "
                "the forecast are a guess. Pass the future dates as X."
            )
    order = future.table.order
    callers_order = np.arange(len(future.rows)) if order is None else np.argsort(order)
    dates = dates.take(callers_order) if dates else None
    steps_ahead = future.rows[callers_order]
    return tuple(form.write(values[callers_order], steps_ahead, dates) for values in results)


def _require_same_series(target: Table, form: Form) -> None:
    if len(target.names) != len(form.names):
        raise ValueError(
            f"y has {len(target.names)} series, but fit saw {len(form.names)}. A single row of "
            "several series needs the shape (1, n_series)."
        )
    both_have_names = target.named and form.library and not (target.is_1d or form.is_1d)
    if both_have_names and list(target.names) != form.names:
        raise ValueError(
            f"y has the columns {name_some(target.names)}, but fit saw {name_some(form.names)}. "
            "They must match, in order."
        )
