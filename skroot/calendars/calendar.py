"""A calendar maps dates to consecutive positions and back. Everything else asks it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skroot._types import Bools, Ints
from skroot.frames.dates import Dates, wall_clock

MINUTE = 60 * 10**6
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
DAYS_PER_YEAR = 365.2425
MEAN_MONTH = 2_629_746 * 10**6
# 1970 began on a Thursday.
FIRST_MONDAY = 4
# Days by which a weekly date may wander, as it does around a holiday.
_WEEK_SLACK = 2
_MOST_ROWS_IN_A_CLOCK_CYCLE = 288


@dataclass(frozen=True)
class Calendar:
    """A ruler for dates, in builtins only.

    Attributes
    ----------
    unit : {"month", "part", "day", "clock", "instant", "count"}
        Months, `parts` of a mean month, days and clock microseconds are those of the zone's
        clocks. Instants are elapsed time.
    step, phase : int
        Dates lie at `phase` units and every `step` units from there.
    regular : bool
        Whether the rows keep to those steps. If not, they are typically `stride` positions apart.
    day_start : int
        Microseconds from midnight to where days are cut. Dates near midnight stay on their own
        day when the clocks change.
    open_steps : str
        A "1" or "0" for each step of a day, week or year: those that are closed as a routine
        take no position. Empty if there are none.
    closed_dates : tuple of int
        The days, as 100 * month + day, that are closed every year. They take no position either.
    shifting_day : int
        The rows in a day whose hours move along this clock, as local ones do in UTC; else 0.
    """

    unit: str
    step: int = 1
    phase: int = 0
    regular: bool = True
    stride: int = 1
    zone: str | None = None
    fine: bool = False
    day_start: int = 0
    parts: int = 1
    open_steps: str = ""
    closed_dates: tuple[int, ...] = ()
    shifting_day: int = 0

    def timestamps_of(self, dates: Dates) -> Ints:
        """Return the timestamps of later dates; refuse dates that cannot be compared with these."""
        counted = self.unit == "count"
        if dates.counted != counted or (counted and dates.fine != self.fine):
            raise ValueError("The times are dates in one table and integers in the other.")
        if (dates.zone is None) != (self.zone is None):
            raise ValueError(
                f"The dates had time zone {self.zone} at fit and have {dates.zone} now. "
                "Give both a time zone, or neither."
            )
        if dates.fine == self.fine:
            return dates.timestamps
        return dates.timestamps * 1000 if self.fine else dates.timestamps // 1000

    def as_dates(self, timestamps: Ints) -> Dates:
        """Undo `timestamps_of`."""
        return Dates(timestamps, self.zone, self.unit == "count", self.fine)

    def measure(self, timestamps: Ints) -> Ints:
        """Count the units from 1970 to each timestamp."""
        if self.unit in ("instant", "count"):
            return timestamps
        wall = wall_clock(timestamps, self.zone)
        if self.unit == "clock":
            return wall
        if self.unit == "part":
            return (wall - self.day_start) // (MEAN_MONTH // self.parts)
        days = (wall - self.day_start) // DAY
        return days if self.unit == "day" else months_of(days)

    def nearest(self, timestamps: Ints) -> tuple[Ints, Ints]:
        """Return the nearest step, open or closed, and the units by which each timestamp misses it."""
        steps, miss = np.divmod(self.measure(timestamps) - self.phase + self.step // 2, self.step)
        return steps, miss - self.step // 2

    def locate(self, timestamps: Ints) -> tuple[Ints, Ints, Bools]:
        """Return the nearest position, the units by which a timestamp misses it, and if it is closed.

        A timestamp on a closed step gets the position before it.
        """
        steps, miss = self.nearest(timestamps)
        if self.unit == "day" and self.step % 7 == 0:
            miss[np.abs(miss) <= _WEEK_SLACK] = 0
        positions, closed = steps, np.zeros(len(timestamps), bool)
        if self.open_steps:
            cycles, within = np.divmod(steps, len(self.open_steps))
            passed = self.is_open.cumsum()
            positions, closed = cycles * passed[-1] + passed[within] - 1, ~self.is_open[within]
        if self.closed_dates and len(timestamps):
            days = steps + self.phase
            shut = self._shut_days(min(days.min(), 0), max(days.max(), 0))
            positions = positions - np.searchsorted(shut, days, "right") + np.searchsorted(shut, 0)
            closed |= np.isin(days, shut)
        return positions, miss, closed

    def positions(self, timestamps: Ints) -> Ints:
        """Return the position of each timestamp."""
        return self.locate(timestamps)[0]

    def units_after(self, timestamp: int, count: int) -> Ints:
        """Return, in units, the `count` rows that come after a timestamp."""
        step = self.nearest(np.array([timestamp]))[0][0]
        if not (self.open_steps or self.closed_dates):
            return self.phase + self.step * (step + self.stride * np.arange(1, count + 1))
        wanted = self.stride * count
        ahead, span = np.zeros(0, np.int64), wanted
        while len(ahead) < wanted:
            span = 2 * span + len(self.open_steps)
            ahead = step + np.arange(1, span + 1)
            if self.open_steps:
                ahead = ahead[self.is_open[ahead % len(self.open_steps)]]
            if self.closed_dates:
                ahead = ahead[~np.isin(month_and_day(ahead + self.phase), self.closed_dates)]
        return self.phase + self.step * ahead[self.stride - 1 : wanted : self.stride]

    @property
    def is_open(self) -> Bools:
        """`open_steps` as an array."""
        return np.frombuffer(self.open_steps.encode(), np.uint8) == ord("1")

    def period(self) -> int | None:
        """Return the rows in the natural cycle, or None if the dates do not tell."""
        if not self.regular or self.unit == "count" or self.fine:
            return None
        if self.shifting_day:
            return self.shifting_day
        if self.unit in ("month", "part"):
            steps, rest = divmod(12 * self.parts, self.step)
            return 1 if rest else self.rows_in(steps)
        if self.unit == "day":
            return self.rows_in({1: 7, 7: 52, 14: 26, 28: 13}.get(self.step, 0)) or None
        cycle = next(span for span in (MINUTE, HOUR, DAY) if span == DAY or span > 2 * self.step)
        steps, rest = divmod(DAY if self.step >= 5 * MINUTE else cycle, self.step)
        return None if rest or steps > _MOST_ROWS_IN_A_CLOCK_CYCLE else self.rows_in(steps)

    def positions_per_year(self) -> float | None:
        """Return the mean number of positions in a year of 365.2425 days.

        Closed hours, weekdays and dates take no position, so a position divided by this number
        follows the date for decades. The result is None if the calendar is irregular or counted,
        or if its steps are months, parts of months or longer.
        """
        if not self.regular or self.unit not in ("day", "clock", "instant"):
            return None
        units_per_day = 1 if self.unit == "day" else DAY * (1000 if self.fine else 1)
        days_per_step = self.step / units_per_day
        # Weeks of which only some are open are the months of a 4-4-5 fiscal calendar.
        if days_per_step >= 28 or (days_per_step > 1 and self.open_steps):
            return None
        leap_day_share = DAYS_PER_YEAR - 365
        closed_days = sum(leap_day_share if date == 229 else 1 for date in self.closed_dates)
        open_share = float(self.is_open.mean()) if self.open_steps else 1.0
        return (DAYS_PER_YEAR - closed_days) * open_share / days_per_step

    def week(self) -> int | None:
        """Return the rows in a week, if the dates are finer than a day and the period is a day."""
        is_fine = self.unit in ("clock", "instant") and self.step >= 5 * MINUTE
        if is_fine and self.period() and not self.shifting_day:
            return self.rows_in(WEEK // self.step)
        return None

    def rows_in(self, period: int) -> int:
        """Return the positions in a period. One that is a whole day, week or year stays that.

        If the opening hours differ from day to day, a day has no fixed number, and a week is used.
        """
        if self._skips_closed_dates(period):
            return self._open_days
        cycle, is_open = len(self.open_steps), self.is_open
        if not cycle:
            return period
        if self.unit != "clock":
            is_whole = period == cycle or (self.unit, period * self.step) == ("day", 364)
            return int(is_open.sum()) * (period // cycle) if is_whole else period
        days, rest = divmod(period, DAY // self.step)
        times = np.flatnonzero(is_open) % (DAY // self.step)
        daily = len(np.unique(times))
        open_in_a_week = len(times) * (WEEK // self.step // cycle)
        if rest or (days > 1 and period == open_in_a_week):
            return period
        if period % cycle == 0:
            return len(times) * (period // cycle)
        if np.array_equal(times, np.roll(times, daily)):
            return days * daily
        return len(times) if days == 1 else period

    def for_seasons(self, period: int) -> "Calendar":
        """Return the calendar on which seasons are counted.

        Weekdays go on through a yearly closure, so it is a gap unless the period is the year.
        """
        if self.shifting_day and period % self.shifting_day == 0 and period * self.step % DAY:
            return replace(self, regular=False)  # so that rows are counted as they come
        if not self.closed_dates or self._skips_closed_dates(period):
            return self
        return replace(self, closed_dates=())

    def closes_between(self, earlier: Ints, later: Ints) -> Bools:
        """Mark the pairs of timestamps that have a night, or another routine closure, between them."""
        open_steps = self.positions(later) - self.positions(earlier)
        return self.nearest(later)[0] - self.nearest(earlier)[0] > open_steps

    def opens_a_day(self, timestamps: Ints) -> Bools:
        """Mark the timestamps that may come right after a holiday."""
        if self.unit != "clock" or not self.open_steps:
            return np.ones(len(timestamps), bool)
        steps = self.nearest(timestamps)[0]
        after_midnight = steps % (DAY // self.step) == 0
        return after_midnight | ~self.is_open[(steps - 1) % len(self.open_steps)]

    def describe(self) -> str:
        """Name the rhythm in a word or two."""
        if self.unit == "day" and self.open_steps:
            return "business-daily" if self.step == 1 else "monthly"
        if self.unit in ("instant", "clock"):
            return "hourly" if self.step == HOUR else f"{self.step / MINUTE:g}-minute"
        if self.parts > 1:
            return {2: "twice-monthly", 3: "thrice-monthly"}[self.parts]
        unit = "month" if self.unit == "part" else self.unit
        names = {
            ("month", 1): "monthly",
            ("month", 3): "quarterly",
            ("month", 12): "yearly",
            ("day", 1): "daily",
            ("day", 7): "weekly",
        }
        return names.get((unit, self.step), f"{self.step}-{unit}")

    @property
    def _open_days(self) -> int:
        return 365 - len(set(self.closed_dates) - {229})

    def _skips_closed_dates(self, period: int) -> bool:
        return bool(self.closed_dates) and not self.open_steps and period in (365, self._open_days)

    def _shut_days(self, first: int, last: int) -> Ints:
        """List the closed dates that fall on open weekdays, in the years that cover two days."""
        years = np.arange(months_of(np.array([first]))[0] // 12, last // 365 + 1)[:, None]
        month, day = np.divmod(np.array(self.closed_dates), 100)
        days = first_days(12 * years + month - 1) + day - 1
        days = days[month_and_day(days) == self.closed_dates]
        return days[self.is_open[(days - self.phase) % 7]] if self.open_steps else days


def months_of(days: Ints) -> Ints:
    """Count the months from 1970 to each day."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_days(months: Any) -> Ints:
    """Count the days from 1970 to the start of each month."""
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def month_and_day(days: Ints) -> Ints:
    """Return 100 * month + day."""
    months = months_of(days)
    return 100 * (months % 12 + 1) + days - first_days(months) + 1
