"""The dates that come next. A calendar knows their months; the recent dates show their days."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries import offsets

from skroot._types import Ints
from skroot.calendars.calendar import DAY, HOUR, Calendar, first_days, months_of
from skroot.frames.dates import from_wall_clock, wall_clock

# A rule must give this share of the recent dates; holidays may have moved the others.
_SURE_SHARE = 0.85
_MOST_GAPS = 0.06
_MONTHS_COMPARED = 24
_FISCAL_WEEKS = ((4, 4, 5), (4, 5, 4), (5, 4, 4))

# Gives the day that a date has in each month.
DayRule = Callable[[Ints], Ints]


class Future(NamedTuple):
    """Ticks, and whether the recent dates leave no doubt of them."""

    timestamps: Ints
    is_sure: bool


def following(calendar: Calendar, recent: Ints, count: int) -> Future:
    """Return the `count` dates after the last of some recent timestamps."""
    units = calendar.units_after(int(recent[-1]), count)
    is_sure = calendar.regular
    if is_sure and calendar.step > 1 and calendar.unit != "part":
        # The dates go on from where they now lie within the step; one odd stamp does not move that.
        misses = calendar.nearest(recent)[1]
        kept = misses[1:][misses[1:] == misses[:-1]]
        units = units + (kept[-1] if len(kept) else 0)
        is_sure = not len(kept) or bool((kept == kept[-1]).all())
    if calendar.unit == "clock" and is_sure:  # opening hours may have changed
        is_sure = bool(np.mean(np.diff(calendar.positions(recent)) > 1) < _MOST_GAPS)
    if calendar.unit in ("instant", "count"):
        return Future(units, is_sure)
    if calendar.unit == "clock":
        return Future(from_wall_clock(units, calendar.zone), is_sure)
    day_start = 0 if calendar.unit == "part" else calendar.day_start
    days, times = np.divmod(wall_clock(recent, calendar.zone) - day_start, DAY)
    future = Future(units, True)
    if calendar.unit != "day":
        future = _days_in_months(calendar, days, calendar.measure(recent), units)
    # An hour's move is a change of clocks, in dates that have lost their zone.
    last_is_odd = len(times) > 2 and times[-3] == times[-2] and abs(times[-1] - times[-2]) != HOUR
    wall = future.timestamps * DAY + times[-2 if last_is_odd else -1] + day_start
    return Future(from_wall_clock(wall, calendar.zone), is_sure and future.is_sure)


def _days_in_months(calendar: Calendar, days: Ints, past: Ints, ahead: Ints) -> Future:
    """Continue each part of the month by its own rule; `past` and `ahead` are in units."""
    parts, future, fit = calendar.parts, np.empty_like(ahead), 1.0
    for part in np.unique(ahead % parts):
        known, wanted = past % parts == part, ahead % parts == part
        own = np.flatnonzero(known if known.any() else ~known)[-_MONTHS_COMPARED:]
        months = months_of(days[own])
        rules = list(_day_rules(days[own], months))
        shares = [np.mean(rule(months) == days[own]) for rule in rules]
        fit = min(fit, float(max(shares)) if known.any() else 0.0)
        later = months[-1] + (ahead[wanted] - past[own[-1]]) // parts
        future[wanted] = rules[np.argmax(shares)](later)
    by_rule = Future(future, fit >= _SURE_SHARE)
    if fit < 1 and parts == 1 and len(days) > 3 and not (np.diff(days) % 7).any():
        return _fiscal_days(days, past, ahead) or by_rule
    return by_rule


def _day_rules(days: Ints, months: Ints) -> Iterator[DayRule]:
    """Yield the ways in which dates keep their place in the month, the plainest first."""
    into = days - first_days(months)
    weekday: Any = int(days[-1] + 3) % 7

    def rolled(
        offset: offsets.BaseOffset, start: DayRule = first_days, *, back: bool = False
    ) -> DayRule:
        roll = offset.rollback if back else offset.rollforward

        def rule(wanted: Ints) -> Ints:
            dates = pd.DatetimeIndex(start(wanted).astype("datetime64[D]"))
            return np.array([roll(date) for date in dates], "datetime64[D]").astype(np.int64)

        return rule

    def on_day(number: int) -> DayRule:
        return lambda wanted: np.minimum(first_days(wanted) + number, first_days(wanted + 1) - 1)

    usual = on_day(int(np.bincount(into).argmax()))
    yield from (on_day(30), on_day(int(into.max())), usual)
    if (usual(months) == days).all() or (on_day(30)(months) == days).all():
        return
    yield from (rolled(offsets.BMonthBegin()), rolled(offsets.BMonthEnd()))
    yield from (rolled(offsets.BDay(), usual), rolled(offsets.BDay(), usual, back=True))
    yield rolled(offsets.LastWeekOfMonth(weekday=weekday))
    yield rolled(offsets.WeekOfMonth(week=min(int(into[-1]) // 7, 3), weekday=weekday))


def _fiscal_days(days: Ints, past: Ints, ahead: Ints) -> Future | None:
    """Continue months of four and five weeks. They are sure if all years that fit agree."""
    futures = []
    for ends in _fiscal_month_ends(int(days[0]), int(days[-1]), int(ahead[-1] - past[0])):
        last = np.searchsorted(ends, days[-1])
        if last >= past[-1] - past[0] and np.array_equal(ends[last + past - past[-1]], days):
            futures.append(ends[last + ahead - past[-1]])
    if not futures:
        return None
    return Future(futures[0], all(np.array_equal(futures[0], other) for other in futures))


def _fiscal_month_ends(first: int, last: int, months: int) -> Iterator[Ints]:
    """Yield the months of each year of 52 weeks, and then of each that sometimes has 53."""
    years = months // 12 + 5
    for weeks in _FISCAL_WEEKS:
        yield last + 7 * (np.tile(weeks, 8 * years).cumsum() - 52 * years)
    start = pd.Timestamp(first - 800, unit="D")
    for shift in (0, 1):  # a month may be dated by its first day
        for variation in ("nearest", "last"):
            for month in range(1, 13):
                year = offsets.FY5253(1, False, (last - shift + 3) % 7, month, variation)
                year_ends = pd.date_range(start, periods=years + 1, freq=year).to_numpy(
                    "datetime64[D]"
                )
                bounds = year_ends.astype(np.int64) + shift
                for weeks in _FISCAL_WEEKS:
                    ends = bounds[:-1, None] + 7 * np.tile(weeks, 4).cumsum()
                    ends[:, -1] = bounds[1:]
                    yield ends.ravel()
