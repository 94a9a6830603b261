"""`Axis`: the calendar of the training data, and where each id starts and ends on it."""

from dataclasses import dataclass, replace

import numpy as np

from skroot._types import Bools, Ints
from skroot.calendars.calendar import Calendar
from skroot.calendars.future import Future, following
from skroot.calendars.steps import locate_rows, usual_night, usual_steps
from skroot.calendars.typos import far_rows, misplaced_rows
from skroot.exceptions import warn_fallback
from skroot.frames.dates import Dates
from skroot.frames.table import Table

# The dates that are kept for dating a forecast: a little more than a year of weeks.
_RECENT_DATES = 56
# Elapsed time and counts need fewer, because they have no day of the month to continue.
_RECENT_INSTANTS = 4
_ROWS_NAMED = 3
# By judgement, a table with this share of its rows off the calendar has another frequency.
_OTHER_FREQUENCY_SHARE = 1 / 3


@dataclass(frozen=True)
class Axis:
    """What is remembered of the training data's dates, or of its index of row numbers.

    In the methods, `timestamps` has the shape (n_rows,) and follows the rows of `table`. `numbers`
    has one entry for each id in question, and gives its position among the training ids.

    Attributes
    ----------
    calendar : Calendar
    first, last : ndarray of shape (n_ids,)
        The first and the last timestamp of each id.
    longest_step : ndarray of shape (n_ids,)
        The most positions by which a row may follow another without a gap, as after a holiday.
    pace : float
        The mean number of positions from row to row, not counting gaps.
    recent : ndarray
        The latest timestamps of a wide table, from which a forecast's dates are continued.
    spelling : str or None
        The format in which the dates were written.
    period : int
        The seasonal period, or 1 if there is none.
    night : int
        The positions from one day's last row to the next day's first. This is more than 1 if the
        opening hours have changed, because the calendar has every hour that was ever open.
    """

    calendar: Calendar
    first: Ints
    last: Ints
    longest_step: Ints
    pace: float
    recent: Ints
    spelling: str | None = None
    period: int = 1
    night: int = 1

    @property
    def seasons(self) -> Calendar:
        """The calendar on which seasons are counted."""
        return self.calendar.for_seasons(self.period)

    @classmethod
    def of(cls, times: Dates, table: Table, calendar: Calendar) -> "Axis":
        """Start the axis of a training table. It has no rows until `extended` adds them."""
        timestamps = times.timestamps
        longest_step, pace = usual_steps(calendar, timestamps, table)
        first = timestamps[table.starts]
        return cls(
            calendar,
            first=first,
            last=first - 1,
            longest_step=longest_step,
            pace=pace,
            recent=timestamps[:0],
            spelling=times.spelling,
            night=usual_night(calendar, timestamps, table),
        )

    def extended(self, numbers: Ints, last: Ints, timestamps: Ints) -> "Axis":
        """Return the axis with some ids ending at `last`, and a wide table's new `timestamps`."""
        ends = self.last.copy()
        ends[numbers] = last
        earlier = self.recent[self.recent < timestamps[0]] if len(timestamps) else self.recent
        n_kept = _RECENT_INSTANTS if self.calendar.unit in ("instant", "count") else _RECENT_DATES
        recent = np.concatenate([earlier, timestamps[-n_kept:]])[-n_kept:]
        return replace(self, last=ends, recent=recent)

    def follows(self, numbers: Ints, first: Ints, last: Ints | None = None) -> Bools:
        """Mark the ids whose timestamp `first` comes right after `last`, without a gap.

        All three have the same shape. By default, `last` is the end of the training data.
        """
        last = self.last[numbers] if last is None else last
        steps = self.calendar.positions(first) - self.calendar.positions(last)
        is_next = steps <= 1
        if not is_next.all():
            is_next |= self._is_holiday_or_night(steps, last, first, self.longest_step[numbers])
        return (first > last) & is_next

    def _is_holiday_or_night(self, steps: Ints, earlier: Ints, later: Ints, longest: Ints) -> Bools:
        """Mark the steps from `earlier` to `later` times that a holiday or a night explains."""
        is_holiday = (steps <= longest) & self.calendar.opens_a_day(later)
        if self.night == 1:
            return is_holiday
        is_short = steps <= np.maximum(longest, self.night)
        return is_holiday | (is_short & self.calendar.closes_between(earlier, later))

    def skips(self, timestamps: Ints, table: Table, numbers: Ints) -> Bools:
        """Mark the ids of a table that have a gap, other than a holiday, among their rows."""
        later_rows = np.flatnonzero(table.same_id) + 1
        ids = table.each_row(np.arange(len(numbers)))[later_rows]
        is_next = self.follows(numbers[ids], timestamps[later_rows], timestamps[later_rows - 1])
        return np.bincount(ids[~is_next], minlength=len(numbers)) > 0

    def positions(self, timestamps: Ints, table: Table, origins: Ints) -> Ints:
        """Return each row's position on the calendar of the seasons, counted from its id's origin.

        `origins` has a timestamp for each id. A row that finds no free position shares that of the
        row before it, and has no season.
        """
        seasons = self.seasons
        positions, lateness, is_closed = locate_rows(seasons, timestamps)
        if lateness.any() or is_closed.any():
            # A row that is early must not take the position of the next one, if that is on time.
            shares_with_next = (positions[:-1] == positions[1:]) & table.same_id
            next_is_on_time = (lateness[1:] == 0) & ~is_closed[1:]
            positions[:-1][shares_with_next & (lateness[:-1] < 0) & next_is_on_time] -= 1
            # Moving it back must not put it before the row that precedes it.
            overtaken = np.flatnonzero((positions[:-1] > positions[1:]) & table.same_id)
            positions[overtaken + 1] = positions[overtaken]
        return positions - table.each_row(seasons.positions(origins))

    def check(self, timestamps: Ints, table: Table, *, seasonal: bool, strict: bool) -> None:
        """Warn about dates that look mistyped or lie off the calendar.

        `seasonal` says whether the seasons of the rows matter. If `strict` is set too, dates of
        another frequency are an error.
        """
        if len(timestamps) > 1:
            _warn_of_typos(self.calendar, timestamps, table)
        seasons = self.seasons
        if not seasons.regular:
            return
        positions, lateness, is_closed = locate_rows(seasons, timestamps)
        shares_position = (positions[1:] == positions[:-1]) & table.same_id
        if not (shares_position.any() or is_closed.any() or lateness.any()):
            return
        shares_position = np.append(False, shares_position)
        has_no_position = shares_position | is_closed
        too_many = max(_OTHER_FREQUENCY_SHARE * len(timestamps), 2)
        if strict and seasonal and has_no_position.sum() >= too_many:
            raise ValueError(
                f"The date {table.name_row(int(has_no_position.argmax()))} is not on the "
                f"{seasons.describe()} calendar seen at fit, so its season is unknown. Give dates "
                "of the same kind."
            )
        is_off = _rows_off_the_calendar(table, lateness, is_closed, shares_position)
        if not seasonal:
            # Without seasons, it does no harm if a whole id has a calendar of its own.
            has_few = np.add.reduceat(is_off, table.starts) <= 2 + 0.1 * table.counts
            is_off &= table.each_row(has_few)
        if is_off.any():
            warn_fallback(
                f"{_name_rows(table, np.flatnonzero(is_off))} not on the {seasons.describe()} "
                "calendar of the other rows. Such a row takes the nearest free place, and has no "
                "season if there is none. Correct the date, or drop the row."
            )

    def rows_ahead(self, timestamps: Ints) -> Ints:
        """Return how many rows lie between the training data and each of some rising timestamps."""
        earlier = np.append(self.last[-1], timestamps[:-1])
        steps = self.calendar.positions(timestamps) - self.calendar.positions(earlier)
        is_next = self._is_holiday_or_night(steps, earlier, timestamps, self.longest_step[-1:])
        # The holidays in a gap are unknown, so assume that they were as frequent as in training.
        rows_in_gap = np.maximum(np.rint(steps / self.pace), 1)
        return np.where(is_next, 1, rows_in_gap).astype(np.int64).cumsum() - 1

    def following(self, count: int) -> Future:
        """Return the `count` dates that follow those of a wide table."""
        return following(self.calendar, self.recent, count)

    def show(self, timestamp: int) -> str:
        """Format a timestamp for a message."""
        return self.calendar.as_dates(np.array([timestamp])).show(0)


def _warn_of_typos(calendar: Calendar, timestamps: Ints, table: Table) -> None:
    far = np.flatnonzero(far_rows(calendar, timestamps, table))
    if len(far):
        warn_fallback(
            f"{_name_rows(table, far)} far from all other dates. Correct it if it is a typo; "
            "until then it stands alone, and does not count as the end of the data."
        )
    misplaced = misplaced_rows(calendar, timestamps, table)
    if len(misplaced) and len(misplaced := np.setdiff1d(misplaced, far)):
        warn_fallback(
            f"{_name_rows(table, misplaced)} far from the dates of the rows above and below, "
            "which leave room for one. Correct it if it is a typo; until then the date counts."
        )


def _rows_off_the_calendar(
    table: Table, lateness: Ints, is_closed: Bools, shares_position: Bools
) -> Bools:
    """Mark the rows that deserve a warning. All arrays have the shape (n_rows,)."""
    # An id may keep to another weekday or minute than the rest, so compare rows with neighbours.
    is_like_next = (lateness[1:] == lateness[:-1]) & table.same_id
    is_like_a_neighbour = np.append(is_like_next, False) | np.append(False, is_like_next)
    is_off = is_closed | ((lateness != 0) & ~is_like_a_neighbour)
    # Of two rows that share a position, blame the second only if the first is on the calendar.
    is_off |= shares_position & ~np.append(False, is_off[:-1])
    if table.dates and table.dates.has_freq:
        # A frequency such as fiscal quarters may shift by a week, and is still right.
        is_off &= is_closed | shares_position
    return is_off


def _name_rows(table: Table, rows: Ints) -> str:
    """Return the start of a sentence about the dates of some rows, up to its verb."""
    names = ", ".join(table.name_row(int(row)) for row in rows[:_ROWS_NAMED])
    if len(rows) == 1:
        return f"The date {names} is"
    more = f" and {len(rows) - _ROWS_NAMED} more" if len(rows) > _ROWS_NAMED else ""
    return f"The dates {names}{more} are"
