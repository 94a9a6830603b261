"""What is absent as a routine: nights, weekends, closed months, and dates closed every year."""

from dataclasses import replace

import numpy as np

from skroot._types import Bools, Ints
from skroot.calendars.calendar import DAY, FIRST_MONDAY, WEEK, Calendar, month_and_day

# A step that has rows this seldom, against the others, is closed; those rows are odd.
_SELDOM = 0.15
_FEWEST_CYCLES = 3
# Of the steps found closed, chance may explain this share at most.
_CHANCE = 0.05
_LONGEST_CYCLE = 100_000
_MOST_DAYS = 20_000


def with_closures(calendar: Calendar, timestamps: Ints, same_id: Bools) -> Calendar:
    """Add the routine closures of sorted timestamps to a calendar that has none."""
    unit, step = calendar.unit, calendar.step
    if unit == "month" and 12 % step == 0:
        steps = calendar.positions(timestamps)
        return _closing(calendar, _closed_steps(steps, same_id, 12 // step))
    if unit == "day" and step == 1:
        weekly = _weekly(replace(calendar, phase=FIRST_MONDAY), timestamps, same_id, 1)
        is_daily = np.median(np.diff(weekly.positions(timestamps))[same_id]) == 1
        return (
            _with_closed_dates(weekly, np.unique(weekly.measure(timestamps)))
            if is_daily
            else weekly
        )
    # Fiscal quarters of 13 weeks; only after so long is it sure that no year has a 53rd.
    if unit == "day" and step == 7 and np.ptp(timestamps) > 7 * 366 * DAY:
        return _closing(calendar, _closed_steps(calendar.positions(timestamps), same_id, 13))
    if unit == "clock" and DAY % step == 0 and DAY // step <= _LONGEST_CYCLE:
        from_monday = replace(calendar, phase=FIRST_MONDAY * DAY + calendar.phase % step)
        weekly = _weekly(from_monday, timestamps, same_id, DAY // step)
        if (
            not weekly.open_steps
            or np.mean(np.diff(weekly.positions(timestamps))[same_id] > 1) < 0.002
        ):
            return weekly
        return replace(weekly, shifting_day=_shifting_day(weekly, timestamps, same_id))
    return calendar


def _weekly(calendar: Calendar, timestamps: Ints, same_id: Bools, daily: int) -> Calendar:
    steps, fits = (
        calendar.positions(timestamps),
        WEEK // calendar.step <= _LONGEST_CYCLE or daily == 1,
    )
    closed = _closed_steps(steps, same_id, 7 * daily) if fits else None
    if closed is None:  # too few weeks to judge each step: whole weekdays, and hours of any day
        hours = _closed_steps(steps, same_id, daily) if daily > 1 else None
        closed = np.zeros(daily, bool) if hours is None else hours
        if fits:
            closed = (_unseen_weekdays(steps // daily)[:, None] | closed).ravel()
    if daily > 1 and (closed.reshape(-1, daily) == closed[:daily]).all():
        closed = closed[:daily]
    return _closing(calendar, closed)


def _closed_steps(steps: Ints, same_id: Bools, cycle: int) -> Bools | None:
    """Mark the steps of a cycle that have hardly any rows; None if the cycles cannot tell."""
    rows = np.bincount(steps % cycle, minlength=cycle)
    closed = rows <= _SELDOM * np.quantile(rows[rows > 0], 0.75)
    closed &= ~_in_recent_use(steps, same_id, cycle)
    seen = np.median(np.bincount(np.unique(steps) % cycle, minlength=cycle)[~closed])
    positions = steps // cycle * (~closed).sum() + (~closed).cumsum()[steps % cycle]
    gaps = np.diff(positions)[same_id].clip(1, (~closed).sum())
    by_chance = cycle * (1 - 1 / gaps.mean()) ** seen
    if seen < _FEWEST_CYCLES or by_chance > _CHANCE * max(closed.sum(), 1) or by_chance > 0.5:
        return None
    return closed


def _in_recent_use(steps: Ints, same_id: Bools, cycle: int) -> Bools:
    """Mark the steps that some id has kept to lately, as one that now opens on Sundays does."""
    owners = np.append(0, np.cumsum(~same_id))
    last = steps[np.append(~same_id, True)][owners]
    lately = np.flatnonzero(steps > last - (_FEWEST_CYCLES + 1) * cycle)
    lately = lately[np.append(True, (np.diff(steps[lately]) > 0) | (np.diff(owners[lately]) > 0))]
    pairs, rows = np.unique(owners[lately] * cycle + steps[lately] % cycle, return_counts=True)
    return np.bincount(pairs[rows >= _FEWEST_CYCLES] % cycle, minlength=cycle) > 0


def _shifting_day(calendar: Calendar, timestamps: Ints, same_id: Bools) -> int:
    """Return the rows in a day whose hours keep their length but move, as they do in UTC."""
    steps = calendar.nearest(timestamps)[0]
    starts = np.flatnonzero(np.append(True, (np.diff(steps) > 1) | ~same_id))
    lengths, daily = np.diff(starts, append=len(steps)), DAY // calendar.step
    usual = int(np.median(lengths))
    openings = np.unique(steps[starts[lengths == usual]] % daily, return_counts=True)[1]
    moves = np.count_nonzero(openings >= _FEWEST_CYCLES) > 1 and np.mean(lengths == usual) >= 0.9
    return usual if moves and 1 < usual < daily else 0


def _unseen_weekdays(days: Ints) -> Bools:
    unseen = np.bincount(days % 7, minlength=7) == 0
    if np.ptp(days) >= 7 * _FEWEST_CYCLES:
        return unseen
    spans_a_weekend = days.max() // 7 > days.min() // 7
    return (np.arange(7) >= 5) & unseen[5:].all() & spans_a_weekend


def _closing(calendar: Calendar, closed: Bools | None) -> Calendar:
    if closed is None or not closed.any() or (~closed).sum() < 2:
        return calendar
    return replace(calendar, open_steps="".join(np.where(closed, "0", "1")))


def _with_closed_dates(calendar: Calendar, days: Ints) -> Calendar:
    """Close the dates that never have a row, where chance does not explain that."""
    middle = int(np.median(days))
    span = np.arange(max(days[0], middle - _MOST_DAYS), min(days[-1], middle + _MOST_DAYS) + 1)
    if calendar.open_steps:
        span = span[calendar.is_open[(span - FIRST_MONDAY) % 7]]
    dates, present = month_and_day(span), np.isin(span, days)
    if present.all():
        return calendar
    chances, seen = np.bincount(dates, minlength=1300), np.bincount(dates, present, 1300)
    never = (chances > 0) & (seen == 0)
    # One outage that reaches across a month is no routine; two of the same month are.
    months_shut = (chances.reshape(13, 100).sum(axis=1) > 31) & ~seen.reshape(13, 100).any(axis=1)
    closed = np.repeat(months_shut, 100)
    repeated = never & ((chances > 1) | (np.arange(1300) == 229))
    missing = 1 - present[~(closed | repeated)[dates]].mean()
    closed |= repeated & (366 * missing**chances < _CHANCE)
    every_date = np.unique(month_and_day(np.arange(730, 1096)))  # 1972 was a leap year
    return replace(calendar, closed_dates=tuple(every_date[closed[every_date]].tolist()))
