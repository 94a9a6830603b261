"""Continue the dates of the training data, to label a forecast.

The calendar gives the next steps, such as the next months. The most recent dates show where in each
step a row falls: on the last business day of the month, say, or at 9 in the morning.

Days and months are counted from 1970 throughout. The thresholds were chosen by judgement.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries import offsets

from skroot._types import Ints
from skroot.calendars.calendar import DAY, HOUR, Calendar
from skroot.frames.dates import from_wall_clock, wall_clock
from skroot.frames.spellings import first_days, months_of

# A rule is certain if it gives this share of the recent dates. Holidays may have moved the others.
_SURE_SHARE = 0.85
# With gaps at this share of the recent steps, the opening hours may have changed.
_GAP_SHARE = 0.06
_MONTHS_COMPARED = 24
# The weeks in the three months of a fiscal quarter.
_FISCAL_WEEKS = ((4, 4, 5), (4, 5, 4), (5, 4, 4))

# A function from months to the day on which the row of each month falls.
DayRule = Callable[[Ints], Ints]


class Future(NamedTuple):
    """Future timestamps, and whether the recent dates leave no doubt about them."""

    timestamps: Ints
    is_sure: bool


def following(calendar: Calendar, recent: Ints, count: int) -> Future:
    """Return the `count` dates that follow some recent, sorted timestamps."""
    times = calendar.units_after(int(recent[-1]), count)
    is_sure = calendar.regular
    if is_sure and calendar.step > 1 and calendar.unit != "part":
        lateness, is_sure = _current_lateness(calendar, recent)
        times = times + lateness
    if calendar.unit in ("instant", "count"):
        return Future(times, is_sure)
    if calendar.unit == "clock":
        if is_sure:
            is_sure = bool(np.mean(np.diff(calendar.positions(recent)) > 1) < _GAP_SHARE)
        return Future(from_wall_clock(times, calendar.zone), is_sure)

    day_start = 0 if calendar.unit == "part" else calendar.day_start
    recent_days, times_of_day = np.divmod(wall_clock(recent, calendar.zone) - day_start, DAY)
    days, are_days_sure = times, True
    if calendar.unit != "day":
        days, are_days_sure = _days_in_months(
            calendar, recent_days, calendar.measure(recent), times
        )
    local = days * DAY + day_start + _current_time_of_day(times_of_day)
    return Future(from_wall_clock(local, calendar.zone), is_sure and are_days_sure)


def _current_lateness(calendar: Calendar, recent: Ints) -> tuple[int, bool]:
    """Return how many units after their steps the rows now fall, and whether that never changed."""
    lateness = calendar.nearest(recent)[1]
    # A value counts only if two rows in succession have it, so one odd timestamp changes nothing.
    confirmed = lateness[1:][lateness[1:] == lateness[:-1]]
    if not len(confirmed):
        return 0, True
    return int(confirmed[-1]), bool((confirmed == confirmed[-1]).all())


def _current_time_of_day(times: Ints) -> int:
    """Return the last of some times of day, or the one before it if the last looks like a slip."""
    # A move by exactly one hour is a change of the clocks, in dates that have lost their zone.
    if len(times) > 2 and times[-3] == times[-2] and abs(times[-1] - times[-2]) != HOUR:
        return int(times[-2])
    return int(times[-1])


def _days_in_months(calendar: Calendar, days: Ints, past: Ints, ahead: Ints) -> tuple[Ints, bool]:
    """Return the day of each future row of a monthly calendar, and whether those days are certain.

    `days` and `past` give the recent rows, in days and in the calendar's unit. `ahead` gives the
    future rows in that unit. If a month has several rows, each of them follows its own rule.
    """
    parts = calendar.parts
    future_days, worst_fit = np.empty_like(ahead), 1.0
    for part in np.unique(ahead % parts):
        is_example, is_wanted = past % parts == part, ahead % parts == part
        if not is_example.any():  # This part has not been seen, so its days are a guess.
            is_example, worst_fit = ~is_example, 0.0
        examples = np.flatnonzero(is_example)[-_MONTHS_COMPARED:]
        months = months_of(days[examples])
        rules = list(_day_rules(days[examples], months))
        fits = [float(np.mean(rule(months) == days[examples])) for rule in rules]
        worst_fit = min(worst_fit, max(fits))
        future_months = months[-1] + (ahead[is_wanted] - past[examples[-1]]) // parts
        future_days[is_wanted] = rules[np.argmax(fits)](future_months)
    by_rule = future_days, worst_fit >= _SURE_SHARE
    has_whole_weeks = parts == 1 and len(days) > 3 and not (np.diff(days) % 7).any()
    if worst_fit < 1 and has_whole_weeks:
        return _fiscal_days(days, past, ahead) or by_rule
    return by_rule


def _day_rules(days: Ints, months: Ints) -> Iterator[DayRule]:
    """Yield the rules that might give these days in these months, the simplest first."""
    days_into_month = days - first_days(months)
    month_end = _fixed_day(30)
    usual_day = _fixed_day(int(np.bincount(days_into_month).argmax()))
    yield month_end
    yield _fixed_day(int(days_into_month.max()))  # The 30th, say, which February cuts short.
    yield usual_day
    if (usual_day(months) == days).all() or (month_end(months) == days).all():
        return
    yield _moved(first_days, offsets.BMonthBegin().rollforward)
    yield _moved(first_days, offsets.BMonthEnd().rollforward)
    yield _moved(usual_day, offsets.BDay().rollforward)
    yield _moved(usual_day, offsets.BDay().rollback)
    weekday, week = _weekday(int(days[-1])), min(int(days_into_month[-1]) // 7, 3)
    last_week = offsets.LastWeekOfMonth(weekday=weekday)  # type: ignore[arg-type]
    yield _moved(first_days, last_week.rollforward)
    yield _moved(first_days, offsets.WeekOfMonth(week=week, weekday=weekday).rollforward)


def _fixed_day(days_into_month: int) -> DayRule:
    """Return the rule of a fixed day of the month, or of the last day in a shorter month."""
    return lambda months: np.minimum(
        first_days(months) + days_into_month, first_days(months + 1) - 1
    )


def _moved(rule: DayRule, move: Callable[[pd.Timestamp], pd.Timestamp]) -> DayRule:
    """Return the rule that applies another rule and then moves each date."""

    def moved_rule(months: Ints) -> Ints:
        dates = pd.DatetimeIndex(rule(months).astype("datetime64[D]"))
        return np.array([move(date) for date in dates], "datetime64[D]").astype(np.int64)

    return moved_rule


def _weekday(day: int) -> int:
    """Return 0 for a Monday and 6 for a Sunday. 1970 began on a Thursday."""
    return (day + 3) % 7


def _fiscal_days(days: Ints, past: Ints, ahead: Ints) -> tuple[Ints, bool] | None:
    """Continue months of four and five weeks, or return None if no fiscal calendar fits.

    The arguments are those of `_days_in_months`. The days are certain if all calendars that fit
    give the same ones.
    """
    futures = []
    n_months = int(ahead[-1] - past[0])
    for dates in _fiscal_calendars(int(days[0]), int(days[-1]), n_months):
        last = np.searchsorted(dates, days[-1])
        covers_the_past = last >= past[-1] - past[0]
        if covers_the_past and np.array_equal(dates[last + past - past[-1]], days):
            futures.append(dates[last + ahead - past[-1]])
    if not futures:
        return None
    return futures[0], all(np.array_equal(futures[0], other) for other in futures)


def _fiscal_calendars(first_day: int, last_day: int, n_months: int) -> Iterator[Ints]:
    """Yield the monthly dates of each fiscal calendar that has the weekday of `last_day`.

    They cover at least `n_months` from `first_day`. Calendars whose years always have 52 weeks come
    first, and then those that add a 53rd week to stay near the end of some month.
    """
    n_years = n_months // 12 + 5
    for weeks in _FISCAL_WEEKS:
        yield last_day + 7 * (np.tile(weeks, 8 * n_years).cumsum() - 52 * n_years)
    start = pd.Timestamp(first_day - 800, unit="D")
    # A shift of 1 is for months that are dated by their first day, not by their last.
    for shift, variation, month in product((0, 1), ("nearest", "last"), range(1, 13)):
        year = offsets.FY5253(1, False, _weekday(last_day - shift), month, variation)
        year_ends = pd.date_range(start, periods=n_years + 1, freq=year)
        boundaries = year_ends.to_numpy("datetime64[D]").astype(np.int64) + shift
        for weeks in _FISCAL_WEEKS:
            dates = boundaries[:-1, None] + 7 * np.tile(weeks, 4).cumsum()
            dates[:, -1] = boundaries[1:]  # A 53rd week goes to the last month.
            yield dates.ravel()
