"""Work out how far after the training data each row of a forecast lies."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.offsets import BaseOffset

from skroot._parameters import MAX_HORIZON
from skroot._types import Ints
from skroot.calendars.axis import Axis
from skroot.frames.dates import Dates, read_dates
from skroot.frames.table import Table
from skroot.history.alignment import calendar_positions, timestamps_of
from skroot.history.training import Training
from skroot.history.undated import is_fresh

# A forecaster is fitted on a wide table, which has this one id.
_ONLY_ID = np.zeros(1, np.int64)


class Ahead(NamedTuple):
    """The rows to forecast.

    Attributes
    ----------
    table : Table
        Their exogenous values and dates.
    rows : ndarray of shape (n_rows,)
        How many rows lie between the training data and each one; 0 for the very next row.
    positions : ndarray of shape (n_rows,)
        Their positions, which give their seasons.
    """

    table: Table
    rows: Ints
    positions: Ints


def place_ahead(
    training: Training, table: Table, offset: BaseOffset | None, *, may_repeat: bool
) -> Ahead:
    """Place the rows of a forecast, which must lie after the training data.

    `offset` is the frequency of the training index, if it had one, and gives undated rows their
    dates. `may_repeat` says that a table with the length and the index of the training data is
    those data, and not a new table whose index happens to start at 0.
    """
    has_integer_times = bool(training.axis and training.axis.calendar.unit == "count")
    if table.dates and table.dates.counted and not has_integer_times:
        table = replace(table, dates=None, labels=table.dates)
    axis, times = _axis_and_times(training, table, may_repeat=may_repeat)
    if times is None and training.axis and offset is not None:
        table = _dated_by_frequency(training.axis, table, offset)

    if axis is None or times is None:
        n_rows = len(table.values)
        positions = calendar_positions(training, table, timestamps_of(training, table), _ONLY_ID)
        positions = training.positions_after(n_rows) if positions is None else positions
        return Ahead(table, np.arange(n_rows), positions)

    timestamps = axis.calendar.timestamps_of(times)
    rows = _rows_ahead(axis, times, timestamps)
    positions = None
    if axis is training.axis:
        # Dates of another frequency would be counted as whole steps, with or without seasons.
        axis.check(timestamps, table, seasonal=True, strict=True)
        positions = calendar_positions(training, table, timestamps, _ONLY_ID)
    if positions is None:
        positions = training.positions_after(rows[-1] + 1)[rows]
    return Ahead(table, rows, np.maximum(positions, training.next_position[0]))


def _axis_and_times(
    training: Training, table: Table, *, may_repeat: bool
) -> tuple[Axis | None, Dates | None]:
    """Return the dates if both tables have them, and otherwise the row numbers if they count."""
    if training.axis and table.dates:
        return training.axis, table.dates
    numbering, labels = training.numbering, table.labels
    if numbering and labels and is_fresh(labels):
        is_as_long = len(table.values) == training.count[0]
        is_training_data = may_repeat and is_as_long and labels.timestamps[0] == numbering.first[0]
        return numbering, labels if is_training_data else None
    return numbering, labels


def _rows_ahead(axis: Axis, times: Dates, timestamps: Ints) -> Ints:
    """Count the rows before each date, and refuse dates that cannot be forecast."""
    if timestamps[0] <= axis.last[0]:
        raise ValueError(
            f"X begins at {times.show(0)}, but only rows after the training data, which end at "
            f"{axis.show(axis.last[0])}, can be forecast. Those right after them are "
            "forecast(horizon, X), with no dates or with an index from 0."
        )
    rows = axis.rows_ahead(timestamps)
    if rows[-1] >= MAX_HORIZON:
        far = int(np.argmax(rows >= MAX_HORIZON))
        raise ValueError(
            f"X has {times.show(far)}, which is {rows[far] + 1:,} rows after the training data; "
            f"the limit is {MAX_HORIZON:,}. Correct it if it is a typo."
        )
    return rows


def _dated_by_frequency(axis: Axis, table: Table, offset: BaseOffset) -> Table:
    """Give a table the dates that follow the training data at their index's frequency."""
    last = axis.calendar.as_dates(axis.last).to_index()[0]
    try:
        index = pd.date_range(last, periods=len(table.values) + 1, freq=offset)[1:]
        dates = read_dates(index, "The forecast")
    except (ValueError, OverflowError):
        # The dates are beyond pandas' range, or one falls in the hour that the clocks skip.
        return table
    return replace(table, dates=dates)
