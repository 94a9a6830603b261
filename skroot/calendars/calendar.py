"""`Calendar`, which maps dates to consecutive positions and back.

The mapping has three stages. A timestamp is measured in the calendar's unit, such as days since
1970. That is rounded to the nearest step, such as a week. The steps that are routinely closed, such
as weekends, are then skipped, and the number that remains is the position.
"""

from dataclasses import dataclass, replace

import numpy as np

from skroot._types import Bools, Ints
from skroot.frames.dates import Dates, wall_clock
from skroot.frames.spellings import first_days, months_of

# Durations in microseconds, the unit of timestamps.
MINUTE = 60 * 10**6
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
MEAN_MONTH = 2_629_746 * 10**6
# The mean length of a Gregorian year.
DAYS_PER_YEAR = 365.2425
# The first Monday in days since 1970, which began on a Thursday.
FIRST_MONDAY = 4
# 29 February, written as the entries of `Calendar.closed_dates` are.
LEAP_DAY = 229

# A weekly date may be off by this many days and still be on time, as happens around a holiday.
_WEEK_SLACK = 2
# The longest period that is inferred from dates finer than a day: a day of 5-minute steps.
_MOST_ROWS_IN_A_CLOCK_CYCLE = 288
# The natural period for steps of so many days: a week of days, or a year of weeks.
_PERIODS_BY_DAYS = {1: 7, 7: 52, 14: 26, 28: 13}


@dataclass(frozen=True)
class Calendar:
    """The times at which rows are expected. It holds only built-in types, so it pickles safely.

    The methods take timestamps of shape (n,), and return arrays of the same shape.

    Attributes
    ----------
    unit : {"month", "part", "day", "clock", "instant", "count"}
        What time is measured in. Months, `parts` of a mean month, days and "clock" microseconds
        follow the local clock. "instant" is elapsed time, and "count" is for integer times.
    step, phase : int
        Rows are expected at `phase` units, and every `step` units from there.
    regular : bool
        Whether the rows keep to those steps.
    stride : int
        The typical number of positions between the rows of an irregular calendar.
    zone : str or None
        The time zone.
    fine : bool
        Whether the timestamps are nanoseconds rather than microseconds.
    day_start : int
        The microseconds from midnight to the boundary between two days. Moving the boundary keeps
        dates near midnight on their own day when the clocks change. For the unit "part", this is
        the offset of the boundary between two parts.
    parts : int
        The number of rows in a month, for the unit "part".
    open_steps : str
        A "1" (open) or "0" (closed) for each step of a day, week or year. Closed steps take no
        position. The string is empty if none is closed.
    closed_dates : tuple of int
        The dates that are closed every year, as 100 * month + day. They take no position either.
    shifting_day : int
        The number of rows in a day, if the opening hours keep their length but move on this clock,
        as local hours do in UTC when summer time begins. Otherwise 0. `Axis.night` cannot replace
        it: that says only how long a night is, also for hours that were shortened for good, and
        those keep their seasons by the clock.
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

    @property
    def is_open(self) -> Bools:
        """`open_steps` as a boolean array."""
        return np.frombuffer(self.open_steps.encode(), np.uint8) == ord("1")

    def timestamps_of(self, dates: Dates) -> Ints:
        """Return the timestamps of later dates, or raise an error if they are of another kind."""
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
        """Return timestamps as dates; this is the inverse of `timestamps_of`."""
        return Dates(timestamps, self.zone, counted=self.unit == "count", fine=self.fine)

    def measure(self, timestamps: Ints) -> Ints:
        """Count the calendar's units from 1970 to each timestamp."""
        if self.unit in ("instant", "count"):
            return timestamps
        local = wall_clock(timestamps, self.zone)
        if self.unit == "clock":
            return local
        if self.unit == "part":
            return (local - self.day_start) // (MEAN_MONTH // self.parts)
        days = (local - self.day_start) // DAY
        return days if self.unit == "day" else months_of(days)

    def nearest(self, timestamps: Ints) -> tuple[Ints, Ints]:
        """Return the nearest step, open or closed, and how many units each timestamp is late."""
        half_step = self.step // 2
        steps, rest = np.divmod(self.measure(timestamps) - self.phase + half_step, self.step)
        return steps, rest - half_step

    def locate(self, timestamps: Ints) -> tuple[Ints, Ints, Bools]:
        """Find timestamps on the calendar.

        Returns
        -------
        positions : ndarray of shape (n,)
            The nearest position. A timestamp on a closed step gets the position before it.
        lateness : ndarray of shape (n,)
            The units by which each timestamp is late, or negative if it is early.
        is_closed : ndarray of shape (n,)
            Whether each timestamp falls on a closed step.
        """
        steps, lateness = self.nearest(timestamps)
        if self.unit == "day" and self.step % 7 == 0:
            lateness[np.abs(lateness) <= _WEEK_SLACK] = 0
        positions, is_closed = steps, np.zeros(len(timestamps), bool)
        if self.open_steps:
            is_open = self.is_open
            whole_cycles, place = np.divmod(steps, len(is_open))
            open_so_far = is_open.cumsum()
            positions = whole_cycles * open_so_far[-1] + open_so_far[place] - 1
            is_closed = ~is_open[place]
        if self.closed_dates and len(timestamps):
            days = steps + self.phase
            # Closed days are counted from 1970, so that a position does not depend on other rows.
            closed_days = self._closed_days(min(days.min(), 0), max(days.max(), 0))
            n_closed = np.searchsorted(closed_days, days, "right") - np.searchsorted(closed_days, 0)
            positions = positions - n_closed
            is_closed |= np.isin(days, closed_days)
        return positions, lateness, is_closed

    def positions(self, timestamps: Ints) -> Ints:
        """Return the position of each timestamp."""
        return self.locate(timestamps)[0]

    def units_after(self, timestamp: int, count: int) -> Ints:
        """Return the times, in the calendar's unit, of the `count` rows after a timestamp."""
        last_step = self.nearest(np.array([timestamp]))[0][0]
        n_wanted = self.stride * count
        if not (self.open_steps or self.closed_dates):
            return self.phase + self.step * (last_step + self.stride * np.arange(1, count + 1))
        # Search ever further ahead, until enough open steps are found.
        steps, n_searched = np.zeros(0, np.int64), n_wanted
        while len(steps) < n_wanted:
            n_searched = 2 * n_searched + len(self.open_steps)
            steps = last_step + np.arange(1, n_searched + 1)
            if self.open_steps:
                steps = steps[self.is_open[steps % len(self.open_steps)]]
            if self.closed_dates:
                steps = steps[~np.isin(month_and_day(steps + self.phase), self.closed_dates)]
        return self.phase + self.step * steps[self.stride - 1 : n_wanted : self.stride]

    def period(self) -> int | None:
        """Return the number of rows in the natural seasonal cycle, or None if there is none."""
        if not self.regular or self.unit == "count" or self.fine:
            return None
        if self.shifting_day:
            return self.shifting_day
        if self.unit in ("month", "part"):
            n_steps, rest = divmod(12 * self.parts, self.step)
            return 1 if rest else self.rows_in(n_steps)
        if self.unit == "day":
            return self.rows_in(_PERIODS_BY_DAYS.get(self.step, 0)) or None
        cycle = DAY
        if self.step < 5 * MINUTE:
            cycle = MINUTE if 2 * self.step < MINUTE else HOUR
        n_steps, rest = divmod(cycle, self.step)
        return None if rest or n_steps > _MOST_ROWS_IN_A_CLOCK_CYCLE else self.rows_in(n_steps)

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
        closed_days = sum(leap_day_share if date == LEAP_DAY else 1 for date in self.closed_dates)
        open_share = float(self.is_open.mean()) if self.open_steps else 1.0
        return (DAYS_PER_YEAR - closed_days) * open_share / days_per_step

    def week(self) -> int | None:
        """Return the number of rows in a week if the natural cycle is a day, and otherwise None."""
        has_daily_cycle = self.unit in ("clock", "instant") and self.step >= 5 * MINUTE
        if has_daily_cycle and self.period() and not self.shifting_day:
            return self.rows_in(WEEK // self.step)
        return None

    def rows_in(self, period: int) -> int:
        """Return the number of positions in a period.

        A period that is a whole day, week or year of steps remains that span of time, and loses its
        closed steps: 7 becomes 5 for business days. Any other period is returned as it is.
        """
        if self._is_year_with_closed_dates(period):
            return self._open_days_in_a_year
        if not self.open_steps:
            return period
        if self.unit == "clock":
            return self._rows_in_opening_hours(period)
        cycle = len(self.open_steps)
        is_52_weeks = self.unit == "day" and period * self.step == 364
        if period == cycle or is_52_weeks:
            return int(self.is_open.sum()) * (period // cycle)
        return period

    def _rows_in_opening_hours(self, period: int) -> int:
        """Apply `rows_in` to a clock calendar, whose `open_steps` cover a day or a week."""
        cycle, steps_per_day = len(self.open_steps), DAY // self.step
        open_times = np.flatnonzero(self.is_open) % steps_per_day
        n_days, rest = divmod(period, steps_per_day)
        rows_per_week = len(open_times) * (WEEK // self.step // cycle)
        # Five days of 24 hours, for example, are already the rows of a business week.
        if rest or (n_days > 1 and period == rows_per_week):
            return period
        if period % cycle == 0:
            return len(open_times) * (period // cycle)
        rows_per_day = len(np.unique(open_times))
        has_same_hours_daily = np.array_equal(open_times, np.roll(open_times, rows_per_day))
        if has_same_hours_daily:
            return n_days * rows_per_day
        # A day then has no fixed number of rows, so the week takes its place.
        return len(open_times) if n_days == 1 else period

    def for_seasons(self, period: int) -> "Calendar":
        """Return the calendar on which the seasons of a period are counted."""
        is_in_shifting_days = self.shifting_day and period % self.shifting_day == 0
        if is_in_shifting_days and period * self.step % DAY:
            # The clock does not show the season, so the rows are counted as they come.
            return replace(self, regular=False)
        if not self.closed_dates or self._is_year_with_closed_dates(period):
            return self
        # The weekdays go on through a yearly closure, so for them it is a gap.
        return replace(self, closed_dates=())

    def closes_between(self, earlier: Ints, later: Ints) -> Bools:
        """Mark the pairs of timestamps that have a night or another closure between them."""
        n_open_steps = self.positions(later) - self.positions(earlier)
        n_steps = self.nearest(later)[0] - self.nearest(earlier)[0]
        return n_steps > n_open_steps

    def opens_a_day(self, timestamps: Ints) -> Bools:
        """Mark the timestamps that are the first of a day, and so may follow a holiday."""
        if self.unit != "clock" or not self.open_steps:
            return np.ones(len(timestamps), bool)
        steps = self.nearest(timestamps)[0]
        is_midnight = steps % (DAY // self.step) == 0
        follows_a_closed_step = ~self.is_open[(steps - 1) % len(self.open_steps)]
        return is_midnight | follows_a_closed_step

    def describe(self) -> str:
        """Name the frequency for a message, such as "monthly" or "15-minute"."""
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
    def _open_days_in_a_year(self) -> int:
        return 365 - len(set(self.closed_dates) - {LEAP_DAY})

    def _is_year_with_closed_dates(self, period: int) -> bool:
        """Return whether a period is the year of a daily calendar that closes on some dates."""
        has_only_closed_dates = bool(self.closed_dates) and not self.open_steps
        return has_only_closed_dates and period in (365, self._open_days_in_a_year)

    def _closed_days(self, first_day: int, last_day: int) -> Ints:
        """List the closed dates in the years from one day to another, all in days since 1970."""
        first_year = months_of(np.array([first_day]))[0] // 12
        years = np.arange(first_year, last_day // 365 + 1)[:, None]
        month, day = np.divmod(np.array(self.closed_dates), 100)
        days = first_days(12 * years + month - 1) + day - 1
        days = days[month_and_day(days) == self.closed_dates]  # Most years have no 29 February.
        if self.open_steps:  # A closed weekday has no position to lose.
            days = days[self.is_open[(days - self.phase) % 7]]
        return days


def month_and_day(days: Ints) -> Ints:
    """Convert days since 1970 to 100 * month + day, so that 25 December is 1225."""
    months = months_of(days)
    return 100 * (months % 12 + 1) + days - first_days(months) + 1
