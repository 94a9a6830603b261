"""The times of the training data: their calendar, and where each id starts and ends on it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from skroot._types import Bools, Ints
from skroot.calendars.calendar import DAY, Calendar
from skroot.calendars.future import Future, following
from skroot.calendars.typos import far_rows, misplaced_rows
from skroot.exceptions import warn_fallback
from skroot.frames.dates import Dates
from skroot.frames.table import Table

# More than a year of weeks. Elapsed time needs few, as it has no days to continue.
_RECENT_DATES, _RECENT_INSTANTS = 56, 4
_RECENT_NIGHTS = 3
_ANY_STEP = 2**62
_ROWS_NAMED = 3
# A closure of more open days than this is a holiday only if it recurs, and never beyond the second.
_HOLIDAY_DAYS = (3, 10)
# Among irregular dates, a step this many times the third longest is an outage.
_OUTAGE = 5
# An id that skips at this share of its steps does so as a routine.
_SKIPPING_SHARE = 0.05
# With this share of its rows between the steps, a table is on some other calendar.
_FOREIGN_SHARE = 1 / 3


@dataclass(frozen=True)
class Axis:
    """Dates, or an index of row numbers, as far as they are needed later.

    Attributes
    ----------
    calendar : Calendar
    first, last : ndarray of shape (ids,)
        The timestamps of each id's ends.
    longest_step : ndarray of shape (ids,)
        The most positions after which a date still counts as the next, as a holiday lies between.
    pace : float
        The mean positions from row to row, outages aside.
    recent : ndarray
        The last timestamps of the last id.
    spelling : str or None
        How the dates were written.
    period : int
        The rows in a cycle, if one is settled.
    night : int
        The positions from one day's last row to the next one's first; more than 1 if the opening
        hours have changed, as the calendar has all that were ever kept.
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
        """The calendar that seasons are counted on."""
        return self.calendar.for_seasons(self.period)

    @classmethod
    def of(cls, times: Dates, table: Table, calendar: Calendar) -> "Axis":
        """Read the times of a table that is about to be learnt."""
        timestamps = times.timestamps
        longest, pace = _usual_steps(calendar, timestamps, table)
        first = timestamps[table.starts]
        return cls(
            calendar,
            first,
            first - 1,
            longest,
            pace,
            timestamps[:0],
            times.spelling,
            night=_usual_night(calendar, timestamps, table),
        )

    def follows(self, numbers: Ints, first: Ints, last: Ints | None = None) -> Bools:
        """Mark the ids whose timestamp `first` comes next after training, or after the timestamp `last`."""
        last = self.last[numbers] if last is None else last
        steps = self.calendar.positions(first) - self.calendar.positions(last)
        is_next = (steps <= 1) | self._is_a_break(steps, last, first, self.longest_step[numbers])
        return (first > last) & is_next

    def _is_a_break(self, steps: Ints, earlier: Ints, later: Ints, longest: Ints) -> Bools:
        """Mark the steps that a holiday or a night explains."""
        over_a_holiday = (steps <= longest) & self.calendar.opens_a_day(later)
        if self.night == 1:
            return over_a_holiday
        is_short = steps <= np.maximum(longest, self.night)
        return over_a_holiday | (is_short & self.calendar.closes_between(earlier, later))

    def skips(self, timestamps: Ints, table: Table, numbers: Ints) -> Bools:
        """Mark the ids of a table that leave out a row, other than over a holiday."""
        later = np.flatnonzero(table.same_id) + 1
        owners = table.each_row(np.arange(len(numbers)))[later]
        skipping = ~self.follows(numbers[owners], timestamps[later], timestamps[later - 1])
        return np.bincount(owners[skipping], minlength=len(numbers)) > 0

    def positions(self, timestamps: Ints, table: Table, origins: Ints) -> Ints:
        """Count the seasons' steps to each row from its id's timestamp in `origins`.

        A row between two steps shares the position of the row before it, and so has none of its own.
        """
        positions, miss, closed = _locate(self.seasons, timestamps)
        if miss.any() or closed.any():
            # An early stamp must not take the place of the row that is on time.
            early = (positions[:-1] == positions[1:]) & table.same_id & (miss[:-1] < 0)
            positions[:-1][early & (miss[1:] == 0) & ~closed[1:]] -= 1
            shared = np.flatnonzero((positions[:-1] > positions[1:]) & table.same_id)
            positions[shared + 1] = positions[shared]
        return positions - table.each_row(self.seasons.positions(origins))

    def check(self, timestamps: Ints, table: Table, *, seasonal: bool, strict: bool) -> None:
        """Name odd stamps and far dates; if `strict`, refuse seasons for dates of another kind."""
        if len(far := np.flatnonzero(far_rows(self.calendar, timestamps, table))):
            warn_fallback(
                f"{_name_rows(table, far)} far from all other dates. Correct it if it is a typo; "
                "until then it stands alone, and does not count as the end of the data."
            )
        if len(strays := np.setdiff1d(misplaced_rows(self.calendar, timestamps, table), far)):
            warn_fallback(
                f"{_name_rows(table, strays)} far from the dates of the rows above and below, "
                "which leave room for one. Correct it if it is a typo; until then the date counts."
            )
        if not self.seasons.regular:
            return
        positions, miss, closed = _locate(self.seasons, timestamps)
        same_id = table.same_id
        shared = (positions[1:] == positions[:-1]) & same_id
        if not (shared.any() or closed.any() or miss.any()):
            return
        shared, name = np.append(False, shared), self.seasons.describe()
        if (
            strict
            and seasonal
            and (shared | closed).sum() >= max(_FOREIGN_SHARE * len(timestamps), 2)
        ):
            raise ValueError(
                f"The date {table.name_row(int((shared | closed).argmax()))} is not on the {name} "
                "calendar seen at fit, so its season is unknown. Give dates of the same kind."
            )
        # An id may keep to another weekday or minute than the rest, so compare with neighbours.
        alike = (miss[1:] == miss[:-1]) & same_id
        alone = (miss != 0) & ~np.append(alike, False) & ~np.append(False, alike)
        odd = closed | alone | (shared & ~np.append(False, (alone | closed)[:-1]))
        if table.dates and table.dates.has_freq:  # such as fiscal quarters, with their odd week
            odd &= closed | shared
        if not seasonal:  # an id that has a calendar of its own does no harm then
            odd &= table.each_row(np.add.reduceat(odd, table.starts) <= 2 + 0.1 * table.counts)
        if odd.any():
            warn_fallback(
                f"{_name_rows(table, np.flatnonzero(odd))} not on the {name} calendar of the other "
                "rows. Such a row takes the nearest free place, and has no season if there is "
                "none. Correct the date, or drop the row."
            )

    def rows_ahead(self, timestamps: Ints) -> Ints:
        """Count the rows between the training data and each of some later dates."""
        earlier = np.append(self.last[-1], timestamps[:-1])
        steps = self.calendar.positions(timestamps) - self.calendar.positions(earlier)
        is_next = self._is_a_break(steps, earlier, timestamps, self.longest_step[-1:])
        # The holidays in a gap are not known, so take as many rows as training had in such a span.
        rows = np.where(is_next, 1, np.maximum(np.rint(steps / self.pace), 1))
        return rows.astype(np.int64).cumsum() - 1

    def following(self, count: int) -> Future:
        """Return the dates after those of a wide table."""
        return following(self.calendar, self.recent, count)

    def extended(self, numbers: Ints, last: Ints, timestamps: Ints) -> "Axis":
        """Move some ids' ends to `last`; `timestamps` are the new rows of a wide table."""
        ends = self.last.copy()
        ends[numbers] = last
        recent = self.recent[self.recent < timestamps[0]] if len(timestamps) else self.recent
        count = _RECENT_INSTANTS if self.calendar.unit in ("instant", "count") else _RECENT_DATES
        recent = np.concatenate([recent, timestamps[-count:]])[-count:]
        return replace(self, last=ends, recent=recent)

    def show(self, timestamp: int) -> str:
        """Write a timestamp for a message."""
        return self.calendar.as_dates(np.array([timestamp])).show(0)


def _locate(calendar: Calendar, timestamps: Ints) -> tuple[Ints, Ints, Bools]:
    """Locate each distinct timestamp once, where that is costly; a long table repeats them."""
    if calendar.unit in ("count", "instant") or len(timestamps) < 10_000:
        return calendar.locate(timestamps)
    codes, distinct = pd.factorize(timestamps)
    positions, miss, closed = calendar.locate(distinct)
    return positions[codes], miss[codes], closed[codes]


def _name_rows(table: Table, rows: Ints) -> str:
    names = ", ".join(table.name_row(int(row)) for row in rows[:_ROWS_NAMED])
    if len(rows) == 1:
        return f"The date {names} is"
    more = f" and {len(rows) - _ROWS_NAMED} more" if len(rows) > _ROWS_NAMED else ""
    return f"The dates {names}{more} are"


def _usual_steps(calendar: Calendar, timestamps: Ints, table: Table) -> tuple[Ints, float]:
    """Return each id's longest step that is no gap, and the mean of such steps."""
    starts, same_id = table.starts, table.same_id
    steps = np.diff(_locate(calendar, timestamps)[0])
    within = steps[same_id]
    if not len(within):  # one date shows no rhythm
        return np.full(len(starts), _ANY_STEP), 1.0
    if within.min() == within.max():
        return np.full(len(starts), within[0]), float(max(within[0], 1))
    if not calendar.regular:
        outage = _OUTAGE * np.sort(within)[-min(3, len(within))]
        usual = np.append(np.where(same_id & (steps <= outage), steps, 0), 0)
        longest = np.maximum.reduceat(usual, starts).clip(calendar.stride)
        return longest, float(within[within <= outage].mean())
    holiday = _longest_holiday(calendar, timestamps[1:][same_id], within)
    # An id may be sampled less often than the table's step.
    own = np.minimum.reduceat(np.append(np.where(same_id, steps, _ANY_STEP), _ANY_STEP), starts)
    longest = np.maximum(np.where(table.counts > 1, own, 1), holiday)
    if table.ids is not None:
        longest = np.maximum(longest, _longest_pause(steps * same_id, table, longest))
    return longest, float(np.maximum(within[within <= holiday], 1).mean()) if holiday > 1 else 1.0


def _usual_night(calendar: Calendar, timestamps: Ints, table: Table) -> int:
    if calendar.unit != "clock" or not calendar.open_steps:
        return 1
    longest = table.counts.argmax()
    own = timestamps[table.starts[longest] : table.ends[longest] + 1]
    nights = np.diff(calendar.positions(own))[calendar.closes_between(own[:-1], own[1:])]
    return max(int(np.median(nights[-_RECENT_NIGHTS:])), 1) if len(nights) else 1


def _longest_pause(steps: Ints, table: Table, usual: Ints) -> Ints:
    """Return the longest step of each id that skips as a routine, as rare sales do; else 0."""
    steps = np.append(steps, 0)
    skips = np.add.reduceat(steps > table.each_row(usual), table.starts)
    outage = 2 * _OUTAGE * np.add.reduceat(steps, table.starts) / table.counts
    longest = np.maximum.reduceat(steps * (steps <= table.each_row(outage)), table.starts)
    return longest * (skips > np.maximum(_SKIPPING_SHARE * table.counts, 2))


def _longest_holiday(calendar: Calendar, timestamps: Ints, steps: Ints) -> int:
    """Return the longest step over a holiday. Only what closes as a routine has holidays."""
    if not calendar.open_steps or (calendar.unit != "clock" and len(calendar.open_steps) != 7):
        return 1
    daily = 1
    if calendar.unit == "clock":
        daily = int(calendar.is_open.reshape(-1, DAY // calendar.step).sum(axis=1).max())
    gaps = np.flatnonzero(steps > 1 + daily // 2)
    gaps = gaps[calendar.opens_a_day(timestamps[gaps])]
    # Each holiday once, with the shortest step that any id took over it.
    closures = pd.Series(steps[gaps]).groupby(timestamps[gaps]).min().to_numpy()
    short, long = (closures[closures <= days * daily + 1] for days in _HOLIDAY_DAYS)
    return int(max(short.max(initial=1), np.sort(long)[-2] if len(long) > 1 else 1))
