"""Align the rows of a later table with the training data.

To difference or invert a row, a differencer needs the levels before it and, if a series is
seasonal, the row's position in the calendar. `place` finds both, by the first rule that applies:

1. The levels before an id are in the user's `history=` argument, if that has the id.
2. Dates tell whether an id starts where its training data started, or follows their end.
3. Without dates, values and row numbers tell; see `skroot.history.undated`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from skroot._types import Bools, Ints
from skroot.differencing import Rows
from skroot.exceptions import name_some, warn_by_cause, warn_fallback
from skroot.frames.batches import Batch, batches, series_of, take_last_rows
from skroot.frames.table import Table
from skroot.history.training import Training, unknown_last_rows
from skroot.history.undated import counted_positions, place_undated
from skroot.plan import Plan


class PlacedBatch(NamedTuple):
    """Some series side by side, ready for the functions of `skroot.differencing`.

    Attributes
    ----------
    batch : Batch
        The way back to the rows of the table.
    series : ndarray of shape (n_series,)
        The number of each series among those of the training data.
    plan : Plan
    past, rows : Rows
        The levels before the table, and the table's own values.
    timestamps : ndarray or None
        The dates, in the shape of `rows.positions`.
    at_start : ndarray of shape (n_series,)
        Whether a series starts where its training data started.
    """

    batch: Batch
    series: Ints
    plan: Plan
    past: Rows
    rows: Rows
    timestamps: Ints | None
    at_start: Bools


@dataclass(frozen=True)
class Location:
    """Where each id of a table lies, relative to the training data.

    Attributes
    ----------
    table : Table
    numbers : ndarray of shape (n_ids,)
        The index of each id among those of the training data.
    timestamps : ndarray of shape (n_rows,) or None
        None unless both the training data and the table have dates.
    positions : ndarray of shape (n_rows,)
    at_start : ndarray of shape (n_ids,)
        Whether an id starts where its training data started.
    has_past : ndarray of shape (n_ids,)
        Whether `past` holds the levels before an id. Otherwise it holds NaN for that id.
    past : Rows
        The values have a column for each series, and the positions one for each id.
    """

    table: Table
    numbers: Ints
    timestamps: Ints | None
    positions: Ints
    at_start: Bools
    has_past: Bools
    past: Rows

    @property
    def unaligned(self) -> Bools:
        """A mask of the ids whose previous values are unknown."""
        return ~(self.at_start | self.has_past)

    def in_batches(self, plan: Plan) -> Iterator[PlacedBatch]:
        """Yield the series in batches of similar length."""
        own_numbers = np.arange(len(self.numbers))
        for batch in batches(self.table):
            series = batch.series(self.numbers)
            past_values = self.past.values[:, batch.series(own_numbers)]
            past_positions = batch.spread(self.past.positions[:, batch.members])
            yield PlacedBatch(
                batch=batch,
                series=series,
                plan=plan if self.table.ids is None else plan.take(series),
                past=Rows(past_values, past_positions),
                rows=batch.rows(self.table.values, self.positions),
                timestamps=None if self.timestamps is None else batch.times(self.timestamps),
                at_start=batch.each_series(self.at_start),
            )

    def with_past(self, ids: Bools, past: Rows) -> "Location":
        """Take the levels before the marked ids from `past`, which has all ids of the table."""
        if not ids.all():
            series = np.repeat(ids, self.table.values.shape[1])
            values = np.where(series, past.values, self.past.values)
            past = Rows(values, np.where(ids, past.positions, self.past.positions))
        return replace(self, past=past, has_past=self.has_past | ids, at_start=self.at_start & ~ids)


def place(
    training: Training,
    table: Table,
    history: Table | None = None,
    *,
    differenced: bool = False,
    warn: bool = True,
) -> Location:
    """Find the levels before a table's rows, and the rows' positions.

    `differenced` says that the table holds differences, not levels. `warn` allows a warning if an
    undated table shows signs of lying somewhere else than it is taken to lie.
    """
    if history is None:
        located, knows_seasons = _locate(training, table, differenced=differenced, warn=warn)
    else:
        located, knows_seasons = _locate_after_history(training, table, history)
    if training.plan.has_fixed_part and not knows_seasons.all():
        what = "season of these rows is"
        if table.ids is not None:
            what = f"seasons of id {name_ids(table, ~knows_seasons)} are"
        raise ValueError(
            f"A fixed pattern is subtracted, but the {what} unknown. Give dates on a regular "
            "calendar, or a history= that runs from the training start."
        )
    return located


def place_at_start(training: Training, table: Table) -> Location:
    """Place the training table itself."""
    numbers, timestamps = np.arange(len(table.counts)), timestamps_of(training, table)
    positions = calendar_positions(training, table, timestamps, numbers)
    if positions is None:
        positions = counted_positions(training, table, np.zeros_like(numbers))
    every_id = np.ones(len(numbers), bool)
    return _location(training, table, numbers, timestamps, positions, every_id, ~every_id)


def last_rows_of(training: Training, numbers: Ints) -> Rows:
    """Return the last training rows of the ids with these numbers."""
    values, positions = training.last_rows
    return Rows(values[:, series_of(numbers, training.width)], positions[:, numbers])


def name_ids(table: Table, marked: Bools) -> str:
    """Name the marked ids of a long table, for a message."""
    return name_some((table.ids or [])[number] for number in np.flatnonzero(marked))


def timestamps_of(training: Training, table: Table) -> Ints | None:
    """Return the timestamps of a table's rows, if both it and the training data have dates."""
    if training.axis and table.dates:
        return training.axis.calendar.timestamps_of(table.dates)
    return None


def checked_timestamps(training: Training, table: Table) -> Ints | None:
    """Return `timestamps_of`, after reporting the dates that do not fit the calendar."""
    timestamps = timestamps_of(training, table)
    if training.axis and timestamps is not None:
        training.axis.check(timestamps, table, seasonal=training.plan.is_seasonal, strict=True)
    return timestamps


def calendar_positions(
    training: Training, table: Table, timestamps: Ints | None, numbers: Ints
) -> Ints | None:
    """Return the rows' calendar positions; None if there are none or seasons do not matter."""
    if training.axis and timestamps is not None and _dates_give_seasons(training):
        return training.axis.positions(timestamps, table, training.axis.first[numbers])
    return None


def extra_rows_needed(plan: Plan, table: Table, positions: Ints) -> int:
    """Return how many last rows to keep beyond the lookback.

    A row that is off the calendar, such as 10:17 in hourly data, shares its position with another.
    It does not count for a seasonal difference.
    """
    if not plan.seasonal_order.any():
        return 0
    is_shared = np.append(False, (positions[1:] == positions[:-1]) & table.same_id)
    if not is_shared.any():
        return 0
    return min(int(np.add.reduceat(is_shared, table.starts).max()), plan.max_lookback)


def _dates_give_seasons(training: Training) -> bool:
    return bool(training.axis and training.plan.is_seasonal and training.axis.seasons.regular)


def _locate(
    training: Training, table: Table, *, differenced: bool = False, warn: bool = False
) -> tuple[Location, Bools]:
    """Place a table by its dates or values. Also return a mask of the ids with known seasons."""
    numbers, timestamps = training.numbers_of(table), checked_timestamps(training, table)
    if training.axis and timestamps is not None:
        first = timestamps[table.starts]
        at_start = first == training.axis.first[numbers]
        follows = training.axis.follows(numbers, first) & ~at_start
        positions = calendar_positions(training, table, timestamps, numbers)
        knows_seasons = at_start | follows | (positions is not None)
        if positions is None:
            first_positions = np.where(at_start, 0, training.next_position[numbers])
            positions = counted_positions(training, table, first_positions)
    else:
        found = place_undated(training, table, differenced=differenced, warn=warn)
        at_start, follows = np.array([found.at_start]), np.array([found.follows])
        positions, knows_seasons = found.positions, np.ones(1, bool)
    located = _location(training, table, numbers, timestamps, positions, at_start, follows)
    return located, knows_seasons


def _location(
    training: Training,
    table: Table,
    numbers: Ints,
    timestamps: Ints | None,
    positions: Ints,
    at_start: Bools,
    follows: Bools,
) -> Location:
    """Build a location whose past is the last training rows, for the ids that follow those."""
    if follows.all():
        past = last_rows_of(training, numbers)
        return Location(
            table, numbers, timestamps, positions, at_start, has_past=follows, past=past
        )
    depth = len(training.last_rows.values)
    no_past = unknown_last_rows(positions[table.starts], depth, training.width)
    no_ids = np.zeros_like(follows)
    located = Location(
        table, numbers, timestamps, positions, at_start, has_past=no_ids, past=no_past
    )
    return located.with_past(follows, last_rows_of(training, numbers)) if follows.any() else located


def _locate_after_history(
    training: Training, table: Table, history: Table
) -> tuple[Location, Bools]:
    """Like `_locate`, but the ids that the history has are placed right after it."""
    located, knows_seasons = _locate(training, table)
    earlier, history_knows_seasons = _locate(training, history)
    if earlier.timestamps is None:
        # Without dates, only a history that starts with the training data has known seasons.
        history_knows_seasons = earlier.at_start

    # For each id of the table, find its index in the history. An id that is not there gets -1,
    # which picks a dummy that `in_history` masks out below.
    by_training_index = np.full(len(training.count), -1)
    by_training_index[earlier.numbers] = np.arange(len(earlier.numbers))
    history_index = by_training_index[located.numbers]
    in_history = history_index >= 0
    _warn_unless_adjacent(training, located, earlier, history_index)
    past_values, past_positions = _last_rows_of_history(training, earlier, history_index)

    positions = located.positions
    last_in_history, first = earlier.positions[history.ends][history_index], positions[table.starts]
    if located.timestamps is not None and _dates_give_seasons(training):
        # The rows' own dates give their seasons. A history whose dates are absent or too late is
        # put just before them.
        is_misaligned = (last_in_history >= first) | (earlier.timestamps is None)
        just_before = first + np.arange(-len(past_values), 0)[:, None]
        past_positions = np.where(is_misaligned, just_before, past_positions)
    else:
        knows_seasons = np.where(in_history, history_knows_seasons[history_index], knows_seasons)
        counted_on = counted_positions(training, table, last_in_history + 1)
        positions = np.where(table.each_row(in_history), counted_on, positions)

    depth = max(len(past_values), len(located.past.values))
    located = replace(located, positions=positions, past=located.past.padded_to(depth))
    past = Rows(past_values, past_positions).padded_to(depth)
    return located.with_past(in_history, past), knows_seasons


def _last_rows_of_history(training: Training, earlier: Location, history_index: Ints) -> Rows:
    """Return as many last rows as the differences need, for the given ids of a located history."""
    history, plan = earlier.table, training.plan
    depth = plan.max_lookback + extra_rows_needed(plan, history, earlier.positions)
    no_past = unknown_last_rows(earlier.positions[history.starts], depth, training.width)
    last_rows = take_last_rows(history, earlier.positions, history.counts, no_past)
    series = series_of(history_index, training.width)
    return Rows(last_rows.values[:, series], last_rows.positions[:, history_index])


def _warn_unless_adjacent(
    training: Training, located: Location, earlier: Location, history_index: Ints
) -> None:
    """Warn if a dated history does not end just before the table begins."""
    table, history = located.table, earlier.table
    if not (table.dates and history.dates):
        return
    if training.axis and located.timestamps is not None and earlier.timestamps is not None:
        first, last = (
            located.timestamps[table.starts],
            earlier.timestamps[history.ends][history_index],
        )
        is_misaligned = (history_index >= 0) & ~training.axis.follows(located.numbers, first, last)
    else:
        # Without a calendar from fit, only an overlap can be seen.
        is_misaligned = history.dates.timestamps[-1:] >= table.dates.timestamps[:1]
    if table.ids is not None:
        cause = "history does not end at the time just before X begins, as it should"
        warn_by_cause({cause: np.flatnonzero(is_misaligned)}, table.ids, "Id")
    elif is_misaligned[0]:
        warn_fallback(
            f"history ends at {history.dates.show(-1)} and X begins at {table.dates.show(0)}, "
            "which is not the next date. history should hold the levels just before X."
        )
