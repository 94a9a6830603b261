"""The rhythm of a set of dates: which date comes next, and which season each one is in."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skroot._types import Bools, Ints
from skroot.frames.dates import Dates, from_wall_clock, wall_clock

_MINUTE = 60 * 10**6
_HOUR = 60 * _MINUTE
_DAY = 24 * _HOUR
_ALL_DAYS, _WORKING_DAYS = "1111111", "1111100"
# Dates that fill less of a calendar than this are not read as that calendar with gaps.
_LEAST_FILLED = 0.5
# Days by which a monthly date may wander, as the last working day does.
_MONTH_SLACK = 4
# More than any change of clocks.
_CLOCK_SLACK = 90 * _MINUTE
# Gaps this long and this many, which mostly end at one time of day, are nights or weekends.
_SHORTEST_CLOSURE, _FEWEST_CLOSURES = 4 * _HOUR, 3


@dataclass(frozen=True)
class Calendar:
    """A ruler for dates, in builtins only.

    Attributes
    ----------
    unit : {"month", "day", "instant", "count"}
        Months and days are those of the zone's clocks; instants are microseconds.
    step : int
        Units from one date to the next; the typical number if the dates are not `regular`.
    regular : bool
        Whether all dates lie a whole number of steps apart.
    weekmask : str
        The weekdays that count as days, from Monday.
    holidays : bool
        Whether rows are missing as a matter of course: holidays, or closed nights and weekends.
    day_start : int
        Microseconds from midnight to where days are cut. Dates near midnight stay on their own
        day when the clocks of another zone change.
    """

    unit: str
    step: int
    regular: bool
    zone: str | None = None
    weekmask: str = _ALL_DAYS
    holidays: bool = False
    day_start: int = 0

    @property
    def exact(self) -> bool:
        """Whether the next date is known in advance."""
        return self.regular and not self.holidays

    def check(self, dates: Dates) -> None:
        """Refuse dates that cannot be compared with those of the calendar."""
        if dates.counted != (self.unit == "count"):
            raise ValueError("The times are dates in one table and integers in the other.")
        if (dates.zone is None) != (self.zone is None):
            raise ValueError(
                f"The dates had time zone {self.zone} at fit and have {dates.zone} now. "
                "Give both a time zone, or neither."
            )

    def days(self, ticks: Ints) -> Ints:
        """Count the days from 1970 to each tick."""
        wall = wall_clock(ticks, self.zone)
        return (wall - self.day_start if self.day_start else wall) // _DAY

    def measure(self, ticks: Ints) -> Ints:
        """Count the units from a fixed origin to each tick."""
        if self.unit in ("instant", "count"):
            return ticks
        return self.measure_days(self.days(ticks))

    def measure_days(self, days: Ints) -> Ints:
        """Count the units from a fixed origin to each day."""
        if self.unit == "month":
            return _through_table(days, _months)
        if self.weekmask == _ALL_DAYS:
            return days
        return _through_table(days, self._working_days)

    def slots(self, dates: Dates, origin: Any, same_series: Bools | bool = True) -> Ints:
        """Count the steps from `origin`, in units, to sorted dates; refuse any in between."""
        slots, rest = np.divmod(self.measure(dates.ticks) - origin, self.step)
        between = rest != 0
        between[1:] |= (np.diff(slots) == 0) & same_series
        if between.any():
            raise ValueError(
                f"The date {dates.show(int(between.argmax()))} is not on the {self.describe()} "
                "calendar seen at fit, so its season is unknown."
            )
        return slots

    def following(self, recent: Ints, count: int) -> Dates:
        """Return the `count` dates after the last of some recent ticks."""
        ahead = self.step * np.arange(1, count + 1)
        if self.unit in ("instant", "count"):
            return Dates(recent[-1] + ahead, self.zone, self.unit == "count")
        days, time_of_day = np.divmod(wall_clock(recent, self.zone) - self.day_start, _DAY)
        if self.unit == "month":
            future = _same_place_in_month(days, _months(days[-1:]) + ahead)
        else:
            last = days[-1].astype("datetime64[D]")
            future = np.busday_offset(last, ahead, "backward", self.weekmask).astype(np.int64)
        wall = future * _DAY + time_of_day[-1] + self.day_start
        return Dates(from_wall_clock(wall, self.zone), self.zone)

    def period(self) -> int | None:
        """Return the rows in the natural cycle, or None if the dates do not tell."""
        if not self.regular or self.unit == "count":
            return None
        if self.unit == "month":
            return 12 // self.step if 12 % self.step == 0 else 1
        if self.unit == "day":
            return {1: self.weekmask.count("1"), 7: 52, 14: 26, 28: 13}.get(self.step)
        cycle = next(
            span for span in (_MINUTE, _HOUR, _DAY) if span == _DAY or span > 2 * self.step
        )
        cycle = _DAY if self.step >= 5 * _MINUTE else cycle
        rows = cycle // self.step
        return rows if cycle % self.step == 0 and rows <= 288 else None

    def describe(self) -> str:
        """Name the rhythm in a word or two."""
        if self.weekmask != _ALL_DAYS:
            return "business-daily"
        names = {
            ("month", 1): "monthly",
            ("month", 3): "quarterly",
            ("month", 12): "yearly",
            ("day", 1): "daily",
            ("day", 7): "weekly",
            ("instant", _HOUR): "hourly",
        }
        if self.unit == "instant":
            return names.get((self.unit, self.step), f"{self.step / _MINUTE:g}-minute")
        return names.get((self.unit, self.step), f"{self.step}-{self.unit}")

    def _working_days(self, days: Ints) -> Ints:
        return np.busday_count("1970-01-01", days.astype("datetime64[D]"), self.weekmask)


def infer_calendar(dates: Dates, same_series: Bools | None = None) -> Calendar:
    """Find the calendar of sorted dates. `same_series` marks the neighbours within one series."""
    within = slice(None) if same_series is None else same_series
    calendar = Calendar("count" if dates.counted else "instant", 1, False, dates.zone)
    gaps = np.diff(dates.ticks)[within]
    if not len(gaps):
        return calendar
    if not dates.counted and gaps.min() >= 20 * _HOUR:
        calendar = replace(calendar, day_start=_day_start(dates))
        days = calendar.days(dates.ticks)
        calendar = _coarse_calendar(calendar, _distinct(days), np.diff(days)[within])
        if calendar.unit != "instant":
            gaps = np.diff(calendar.measure_days(days))[within]
    step = max(int(gaps.min()), 1)
    full = gaps.max() == step
    regular = bool(full or (not (gaps % step).any() and step / gaps.mean() >= _LEAST_FILLED))
    holidays = not full and calendar.weekmask != _ALL_DAYS
    if regular and not full and calendar.unit == "instant":
        closures = gaps >= max(_SHORTEST_CLOSURE, 2 * step)
        holidays = _is_routine(wall_clock(dates.ticks[1:][within][closures], dates.zone))
    step = step if regular else int(np.median(gaps))
    return replace(calendar, step=step, regular=regular, holidays=bool(holidays))


def _day_start(dates: Dates) -> int:
    if dates.zone is None:
        return 0
    time = int(wall_clock(dates.ticks[:1], dates.zone)[0]) % _DAY
    return -_CLOCK_SLACK if time < _CLOCK_SLACK else _CLOCK_SLACK * (time >= _DAY - _HOUR)


def _is_routine(reopenings: Ints) -> bool:
    counts = np.unique(reopenings % _DAY, return_counts=True)[1]
    return bool(counts.max(initial=0) >= max(_FEWEST_CLOSURES, len(reopenings) / 2))


def _coarse_calendar(calendar: Calendar, days: Ints, gaps: Ints) -> Calendar:
    """Choose months or days as the unit, from the distinct days and the gaps between rows."""
    if gaps.min() == 0:
        return calendar
    into, left = _place_in_month(days)
    if gaps.min() >= 28 - _MONTH_SLACK and min(np.ptp(into), np.ptp(left)) <= _MONTH_SLACK:
        return replace(calendar, unit="month")
    # The series of a long table may each keep their own day of the month.
    if (
        gaps.min() >= 28
        and np.ptp(gaps)
        and (np.abs(gaps - np.rint(gaps / 30.44) * 30.44) < 3).all()
    ):
        return replace(calendar, unit="month")
    weekmask, span = _ALL_DAYS, np.ptp(days)
    if gaps.min() == 1:
        seen = np.bincount((days + 3) % 7, minlength=7) > 0  # 1970 began on a Thursday
        if span >= 21:
            weekmask = "".join("1" if day else "0" for day in seen)
        elif gaps.max() >= 3 and not seen[5:].any():
            weekmask = _WORKING_DAYS
    return replace(calendar, unit="day", weekmask=weekmask)


def _distinct(days: Ints) -> Ints:
    return np.flatnonzero(np.bincount(days - days.min())) + days.min()


def _through_table(days: Ints, convert: Any) -> Ints:
    """Convert each distinct day once; a long table repeats them many times."""
    first, last = (days.min(), days.max()) if days.size else (0, 0)
    if last - first >= days.size:
        return convert(days)
    return convert(np.arange(first, last + 1))[days - first]


def _months(days: Ints) -> Ints:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _first_days(months: Ints) -> Ints:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def _place_in_month(days: Ints) -> tuple[Ints, Ints]:
    """Return the days since the month began, and the days until it ends."""
    months = _months(days)
    return days - _first_days(months), _first_days(months + 1) - 1 - days


def _same_place_in_month(recent: Ints, months: Ints) -> Ints:
    """Place dates in the given months the way the recent days lie in theirs."""
    into, left = _place_in_month(recent)
    first, last = _first_days(months), _first_days(months + 1) - 1
    if not left.any():
        return last
    if np.ptp(into) and np.is_busday(recent.astype("datetime64[D]")).all():
        if into.max() <= _MONTH_SLACK:
            return np.busday_offset(first.astype("datetime64[D]"), 0, "forward").astype(np.int64)
        if left.max() <= _MONTH_SLACK:
            return np.busday_offset(last.astype("datetime64[D]"), 0, "backward").astype(np.int64)
    return np.minimum(first + into.max(), last)
