"""Where rows sit in time: by `history`, else by dates, else by values.

Wide tables, long tables and the rows of a forecast are all placed here.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skroot._parameters import MAX_HORIZON
from skroot._types import Bools, Ints
from skroot.calendars.axis import Axis
from skroot.differencing import Plan, Rows
from skroot.exceptions import name_some, warn_by_cause, warn_fallback
from skroot.frames.batches import Batch, batches, series_of, take_last_rows
from skroot.frames.dates import read_dates
from skroot.frames.table import Table
from skroot.history.training import Training, unknown_last_rows
from skroot.history.undated import (
    counted_positions,
    is_fresh,
    recognise,
    undated_positions,
    window_positions,
)


class Placed(NamedTuple):
    """A batch of series with what is known of their predecessors."""

    batch: Batch
    series: Ints
    plan: Plan
    past: Rows
    rows: Rows
    timestamps: Ints | None
    at_start: Bools


@dataclass(frozen=True)
class Location:
    """Where each id of a table sits.

    Attributes
    ----------
    numbers : ndarray of shape (ids,)
        Where each id stands among those of training.
    timestamps, positions : ndarray of shape (rows,)
        There are timestamps only if both training and the table have dates.
    at_start, joined : ndarray of shape (ids,)
        Whether it starts where training started; whether `past` holds its predecessors.
    past : Rows
        With a column of positions for each id.
    """

    table: Table
    numbers: Ints
    timestamps: Ints | None
    positions: Ints
    at_start: Bools
    joined: Bools
    past: Rows

    @property
    def unaligned(self) -> Bools:
        """Mark the ids whose levels nothing determines."""
        return ~(self.at_start | self.joined)

    def in_batches(self, plan: Plan) -> Iterator[Placed]:
        """Lay the rows out for the arithmetic."""
        own = np.arange(len(self.numbers))
        for batch in batches(self.table):
            series, positions = batch.series(self.numbers), self.past.positions[:, batch.members]
            past = Rows(self.past.values[:, batch.series(own)], batch.spread(positions))
            rows = batch.rows(self.table.values, self.positions)
            timestamps = None if self.timestamps is None else batch.times(self.timestamps)
            at_start = batch.each_series(self.at_start)
            yield Placed(batch, series, plan.take(series), past, rows, timestamps, at_start)

    def after(self, ids: Bools, last_rows: Rows) -> "Location":
        """Take the predecessors of some ids from a tail that has all of the table's."""
        values = np.where(
            np.repeat(ids, self.table.values.shape[1]), last_rows.values, self.past.values
        )
        past = Rows(values, np.where(ids, last_rows.positions, self.past.positions))
        return replace(self, past=past, joined=self.joined | ids, at_start=self.at_start & ~ids)


class Ahead(NamedTuple):
    """Rows to forecast: how many rows lie between training and each, and its position."""

    table: Table
    rows: Ints
    positions: Ints


def place(
    training: Training,
    table: Table,
    history: Table | None = None,
    *,
    differenced: bool = False,
    doubting: bool = True,
) -> Location:
    """Find the predecessors and the seasons of a table's rows."""
    if history is not None:
        return _after_history(training, table, history)
    located, seasons_known = _locate(training, table, differenced=differenced, doubting=doubting)
    _require_seasons(training, table, seasons_known)
    return located


def place_at_start(training: Training, table: Table) -> Location:
    """Place the training table itself."""
    timestamps, everyone = _timestamps(training, table), np.ones(len(table.counts), bool)
    numbers = np.arange(len(everyone))
    positions = calendar_positions(training, table, timestamps, numbers)
    if positions is None:
        positions = counted_positions(training, table, 0 * numbers)
    return _location(training, table, numbers, timestamps, positions, everyone, ~everyone)


def place_ahead(training: Training, table: Table, offset: Any, *, may_repeat: bool) -> Ahead:
    """Place the rows of a forecast, which must lie after the training data.

    `may_repeat` says that a table as long as training, and indexed like it, is that table.
    `offset` is the frequency that the training index had, if any, and dates rows without dates.
    """
    axis, times, count = training.axis, table.dates, len(table.values)
    if times and times.counted and not (axis and axis.calendar.unit == "count"):
        table = replace(table, dates=None, labels=times)
    if axis is None or table.dates is None:
        axis, times = training.numbering, table.labels
        repeats = may_repeat and count == training.count[0]
        if (
            axis
            and times
            and is_fresh(times)
            and not (repeats and times.timestamps[0] == axis.first[0])
        ):
            times = None
    if times is None and training.axis and offset is not None:
        table = _dated_by_frequency(training.axis, table, offset)
    if axis is None or times is None:
        positions = calendar_positions(
            training, table, _timestamps(training, table), np.zeros(1, np.int64)
        )
        return Ahead(
            table,
            np.arange(count),
            training.positions_after(count) if positions is None else positions,
        )
    timestamps = axis.calendar.timestamps_of(times)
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
    positions = None
    if axis is training.axis:
        # Dates of another kind would be counted as whole steps, with or without seasons.
        axis.check(timestamps, table, seasonal=True, strict=True)
        positions = calendar_positions(training, table, timestamps, np.zeros(1, np.int64))
    if positions is None:
        positions = training.positions_after(rows[-1] + 1)[rows]
    return Ahead(table, rows, np.maximum(positions, training.next_position[0]))


def _dated_by_frequency(axis: Axis, table: Table, offset: Any) -> Table:
    count, last = len(table.values), axis.calendar.as_dates(axis.last).to_index()[0]
    try:
        dates = read_dates(pd.date_range(last, periods=count + 1, freq=offset)[1:], "The forecast")
    except (ValueError, OverflowError):  # beyond pandas' range, or at a time that clocks skip
        return table
    return replace(table, dates=dates)


def last_rows_of(training: Training, numbers: Ints) -> Rows:
    """Return the last training rows of some ids."""
    last_rows = training.last_rows
    return Rows(
        last_rows.values[:, series_of(numbers, training.width)], last_rows.positions[:, numbers]
    )


def name_ids(table: Table, marked: Bools) -> str:
    """Name the marked ids of a long table."""
    return name_some((table.ids or [])[i] for i in np.flatnonzero(marked))


def _locate(
    training: Training, table: Table, *, differenced: bool = False, doubting: bool = True
) -> tuple[Location, Bools]:
    """Place a table by its dates or values. Also mark the ids whose seasons that tells."""
    numbers, timestamps = training.numbers_of(table), checked_timestamps(training, table)
    if training.axis and timestamps is not None:
        first = timestamps[table.starts]
        at_start = first == training.axis.first[numbers]
        follows = training.axis.follows(numbers, first) & ~at_start
        positions = calendar_positions(training, table, timestamps, numbers)
        seasons_known = at_start | follows | (positions is not None)
        if positions is None:
            positions = counted_positions(
                training, table, training.next_position[numbers] * ~at_start
            )
    elif not differenced and (positions := window_positions(training, table)) is not None:
        at_start, follows, seasons_known = np.array([[False], [False], [True]])
    else:
        starts, is_window = recognise(training, table, differenced=differenced, doubting=doubting)
        positions = undated_positions(training, table, at_start=starts, is_window=is_window)
        at_start, follows = np.array([starts]), np.array([not (starts or is_window)])
        seasons_known = np.ones(1, bool)
    return _location(
        training, table, numbers, timestamps, positions, at_start, follows
    ), seasons_known


def _location(
    training: Training,
    table: Table,
    numbers: Ints,
    timestamps: Ints | None,
    positions: Ints,
    at_start: Bools,
    follows: Bools,
) -> Location:
    blank = unknown_last_rows(
        positions[table.starts], len(training.last_rows.values), training.width
    )
    located = Location(
        table, numbers, timestamps, positions, at_start, np.zeros_like(follows), blank
    )
    return located.after(follows, last_rows_of(training, numbers)) if follows.any() else located


def _after_history(training: Training, table: Table, history: Table) -> Location:
    """Let a history decide for the ids that it has; the others are placed by their dates."""
    located, seasons_known = _locate(training, table, doubting=False)
    earlier, earlier_known = _locate(training, history, doubting=False)
    if earlier.timestamps is None:  # without dates, only the start of training is recognised
        earlier_known = earlier.at_start
    found = np.full(len(training.count), -1)
    found[earlier.numbers] = np.arange(len(earlier.numbers))
    sources = found[located.numbers]
    told = sources >= 0
    _warn_unless_leading_up(training, located, earlier, sources)

    depth = training.plan.max_lookback + spare_rows(training.plan, history, earlier.positions)
    blank = unknown_last_rows(earlier.positions[history.starts], depth, training.width)
    ends = take_last_rows(history, earlier.positions, history.counts, blank)
    values, past_positions = (
        ends.values[:, series_of(sources, training.width)],
        ends.positions[:, sources],
    )
    last, first = earlier.positions[history.ends][sources], located.positions[table.starts]
    positions = located.positions
    if located.timestamps is not None and _has_seasons(training):
        # The rows' own dates tell their seasons, and a history that cannot is put just before.
        misplaced = (last >= first) | (earlier.timestamps is None)
        past_positions = np.where(misplaced, first + np.arange(-depth, 0)[:, None], past_positions)
    else:
        seasons_known = np.where(told, earlier_known[sources], seasons_known)
        counted = counted_positions(training, table, last + 1)
        positions = np.where(table.each_row(told), counted, positions)
    _require_seasons(training, table, seasons_known)
    depth = max(depth, len(located.past.values))
    located = replace(located, positions=positions, past=located.past.deepened(depth))
    return located.after(told, Rows(values, past_positions).deepened(depth))


def spare_rows(plan: Plan, table: Table, positions: Ints) -> int:
    """Count the rows beyond the reach that a tail needs, as some share a position and do not count."""
    if not plan.seasonal_order.any():
        return 0
    shared = np.append(False, (positions[1:] == positions[:-1]) & table.same_id)
    return (
        min(int(np.add.reduceat(shared, table.starts).max()), plan.max_lookback)
        if shared.any()
        else 0
    )


def _warn_unless_leading_up(
    training: Training, located: Location, earlier: Location, sources: Ints
) -> None:
    table, history = located.table, earlier.table
    if not (table.dates and history.dates):
        return
    if training.axis and located.timestamps is not None and earlier.timestamps is not None:
        first, last = located.timestamps[table.starts], earlier.timestamps[history.ends][sources]
        astray = (sources >= 0) & ~training.axis.follows(located.numbers, first, last)
    else:
        astray = history.dates.timestamps[-1:] >= table.dates.timestamps[:1]
    if table.ids is not None:
        cause = "history does not end at the time just before X begins, as it should"
        warn_by_cause({cause: np.flatnonzero(astray)}, table.ids, "Id")
    elif astray[0]:
        warn_fallback(
            f"history ends at {history.dates.show(-1)} and X begins at {table.dates.show(0)}, "
            "which is not the next date. history should hold the levels just before X."
        )


def _require_seasons(training: Training, table: Table, known: Bools) -> None:
    if training.plan.has_fixed_part and not known.all():
        what = "season of these rows is"
        if table.ids is not None:
            what = f"seasons of id {name_ids(table, ~known)} are"
        raise ValueError(
            f"A fixed pattern is subtracted, but the {what} unknown. Give dates on a regular "
            "calendar, or a history= that runs from the training start."
        )


def _timestamps(training: Training, table: Table) -> Ints | None:
    return (
        training.axis.calendar.timestamps_of(table.dates) if training.axis and table.dates else None
    )


def checked_timestamps(training: Training, table: Table) -> Ints | None:
    timestamps = _timestamps(training, table)
    if training.axis and timestamps is not None:
        training.axis.check(timestamps, table, seasonal=training.plan.is_seasonal, strict=True)
    return timestamps


def _has_seasons(training: Training) -> bool:
    return bool(training.axis and training.axis.seasons.regular and training.plan.is_seasonal)


def calendar_positions(
    training: Training, table: Table, timestamps: Ints | None, numbers: Ints
) -> Ints | None:
    """Return the positions that the dates give, if they give any and seasons matter."""
    if training.axis and timestamps is not None and _has_seasons(training):
        return training.axis.positions(timestamps, table, training.axis.first[numbers])
    return None
