"""Find the times that are routinely absent: nights, weekends, closed months and yearly holidays.

Such times take no position on the calendar, unlike a gap. The thresholds were chosen by judgement.

Throughout, `timestamps` and `steps` have the shape (n_rows,), and are sorted within each id.
`same_id` has the shape (n_rows - 1,), and marks the neighbouring rows that belong to one id.
"""

from dataclasses import replace

import numpy as np

from skroot._types import Bools, Ints
from skroot.calendars.calendar import DAY, FIRST_MONDAY, LEAP_DAY, WEEK, Calendar, month_and_day

# A step is closed if it has at most this share of the rows that a typical open step has.
_RARE_SHARE = 0.15
# A closure must be seen in this many cycles.
_FEWEST_CYCLES = 3
# Random gaps may be expected to explain at most this share of the steps that are found closed.
_CHANCE = 0.05
# Opening hours are examined for a shift if at least this share of the steps are gaps.
_GAP_SHARE = 0.002
# These two limit the work: the steps in a cycle, and the days to either side of the middle date.
_LONGEST_CYCLE = 100_000
_MOST_DAYS = 20_000
# The length of an array that is indexed by 100 * month + day.
_DATE_CODES = 1300


def with_closures(calendar: Calendar, timestamps: Ints, same_id: Bools) -> Calendar:
    """Add the routine closures that the timestamps show to a calendar that has none."""
    unit, step = calendar.unit, calendar.step
    if unit == "month" and 12 % step == 0:
        closed_months = _closed_steps(calendar.positions(timestamps), same_id, 12 // step)
        return _with_closed_steps(calendar, closed_months)

    if unit == "day" and step == 1:
        weekly = _with_weekly_closures(
            replace(calendar, phase=FIRST_MONDAY), timestamps, same_id, 1
        )
        if np.median(_steps_between_rows(weekly, timestamps, same_id)) != 1:
            return weekly
        return _with_closed_dates(weekly, np.unique(weekly.measure(timestamps)))

    # Fiscal months of 4, 4 and 5 weeks are three open weeks in each 13. It takes seven years to be
    # sure that no year has a 53rd week, which would shift the pattern.
    if unit == "day" and step == 7 and np.ptp(timestamps) > 7 * 366 * DAY:
        closed_weeks = _closed_steps(calendar.positions(timestamps), same_id, 13)
        return _with_closed_steps(calendar, closed_weeks)

    if unit == "clock" and DAY % step == 0 and DAY // step <= _LONGEST_CYCLE:
        from_monday = replace(calendar, phase=FIRST_MONDAY * DAY + calendar.phase % step)
        weekly = _with_weekly_closures(from_monday, timestamps, same_id, DAY // step)
        gap_share = np.mean(_steps_between_rows(weekly, timestamps, same_id) > 1)
        if not weekly.open_steps or gap_share < _GAP_SHARE:
            return weekly
        return replace(weekly, shifting_day=_rows_in_shifting_day(weekly, timestamps, same_id))
    return calendar


def _steps_between_rows(calendar: Calendar, timestamps: Ints, same_id: Bools) -> Ints:
    return np.diff(calendar.positions(timestamps))[same_id]


def _with_closed_steps(calendar: Calendar, is_closed: Bools | None) -> Calendar:
    """Return the calendar with some steps of a cycle closed, if at least two stay open."""
    if is_closed is None or not is_closed.any() or (~is_closed).sum() < 2:
        return calendar
    return replace(calendar, open_steps="".join(np.where(is_closed, "0", "1")))


def _with_weekly_closures(
    calendar: Calendar, timestamps: Ints, same_id: Bools, steps_per_day: int
) -> Calendar:
    """Close the weekdays and hours that have no rows. Step 0 of the calendar starts a Monday."""
    steps = calendar.positions(timestamps)
    week_is_short_enough = steps_per_day == 1 or WEEK // calendar.step <= _LONGEST_CYCLE
    is_closed = _closed_steps(steps, same_id, 7 * steps_per_day) if week_is_short_enough else None
    if is_closed is None:
        # There are too few weeks to judge each step, so judge hours and weekdays separately.
        closed_hours = _closed_steps(steps, same_id, steps_per_day) if steps_per_day > 1 else None
        is_closed = np.zeros(steps_per_day, bool) if closed_hours is None else closed_hours
        if week_is_short_enough:
            is_closed = (_closed_weekdays(steps // steps_per_day)[:, None] | is_closed).ravel()
    first_day = is_closed[:steps_per_day]
    if steps_per_day > 1 and (is_closed.reshape(-1, steps_per_day) == first_day).all():
        is_closed = first_day  # All days are alike, so the cycle is a day.
    return _with_closed_steps(calendar, is_closed)


def _closed_steps(steps: Ints, same_id: Bools, cycle: int) -> Bools | None:
    """Mark the places in a cycle that have hardly any rows, in an array of shape (cycle,).

    The result is None if there are too few cycles, or too many random gaps, to judge.
    """
    places = steps % cycle
    n_rows = np.bincount(places, minlength=cycle)
    is_closed = n_rows <= _RARE_SHARE * np.quantile(n_rows[n_rows > 0], 0.75)
    is_closed &= ~_recently_open(steps, same_id, cycle)
    is_open = ~is_closed
    n_cycles = np.median(np.bincount(np.unique(steps) % cycle, minlength=cycle)[is_open])

    # Estimate how many places would be empty in every cycle if rows were missing at random.
    positions = steps // cycle * is_open.sum() + is_open.cumsum()[places]
    mean_step = np.diff(positions)[same_id].clip(1, is_open.sum()).mean()
    missing_share = 1 - 1 / mean_step
    n_by_chance = cycle * missing_share**n_cycles
    if n_cycles < _FEWEST_CYCLES or n_by_chance > min(_CHANCE * max(is_closed.sum(), 1), 0.5):
        return None
    return is_closed


def _recently_open(steps: Ints, same_id: Bools, cycle: int) -> Bools:
    """Mark the places in a cycle at which some id has rows in three of its last four cycles.

    This keeps Sundays open for a shop that has only lately begun to open on them.
    """
    ids = np.append(0, np.cumsum(~same_id))
    last_step = steps[np.append(~same_id, True)][ids]
    recent = np.flatnonzero(steps > last_step - (_FEWEST_CYCLES + 1) * cycle)
    is_distinct = (np.diff(steps[recent]) > 0) | (np.diff(ids[recent]) > 0)
    recent = recent[np.append(True, is_distinct)]
    id_and_place, n_rows = np.unique(
        ids[recent] * cycle + steps[recent] % cycle, return_counts=True
    )
    return np.bincount(id_and_place[n_rows >= _FEWEST_CYCLES] % cycle, minlength=cycle) > 0


def _rows_in_shifting_day(calendar: Calendar, timestamps: Ints, same_id: Bools) -> int:
    """Return the rows in a day if the opening hours keep their length but move, and otherwise 0."""
    steps, steps_per_day = calendar.nearest(timestamps)[0], DAY // calendar.step
    # A session is a run of rows without a gap, which is normally one day's opening hours.
    session_starts = np.flatnonzero(np.append(True, (np.diff(steps) > 1) | ~same_id))
    lengths = np.diff(session_starts, append=len(steps))
    usual_length = int(np.median(lengths))
    is_usual = lengths == usual_length
    opening_times = steps[session_starts[is_usual]] % steps_per_day
    days_at_each_time = np.unique(opening_times, return_counts=True)[1]
    has_moved = np.count_nonzero(days_at_each_time >= _FEWEST_CYCLES) > 1
    if has_moved and is_usual.mean() >= 0.9 and 1 < usual_length < steps_per_day:
        return usual_length
    return 0


def _closed_weekdays(days: Ints) -> Bools:
    """Mark the weekdays without rows, in an array of shape (7,). `days` count from a Monday."""
    has_no_rows = np.bincount(days % 7, minlength=7) == 0
    if np.ptp(days) >= 7 * _FEWEST_CYCLES:
        return has_no_rows
    # So few weeks are evidence only for the commonest closure, which is the weekend.
    is_weekend = np.arange(7) >= 5
    spans_a_weekend = days.max() // 7 > days.min() // 7
    return is_weekend & has_no_rows[is_weekend].all() & spans_a_weekend


def _with_closed_dates(calendar: Calendar, days: Ints) -> Calendar:
    """Close the dates of the year that never have a row, unless chance explains that.

    `days` are the distinct, sorted days since 1970 that have rows.
    """
    middle = int(np.median(days))
    expected = np.arange(max(days[0], middle - _MOST_DAYS), min(days[-1], middle + _MOST_DAYS) + 1)
    if calendar.open_steps:
        expected = expected[calendar.is_open[(expected - FIRST_MONDAY) % 7]]
    is_present = np.isin(expected, days)
    if is_present.all():
        return calendar
    dates = month_and_day(expected)
    n_expected = np.bincount(dates, minlength=_DATE_CODES)
    n_present = np.bincount(dates, is_present, minlength=_DATE_CODES)

    # A month is closed if it is wholly absent in more than one year. Once may be an outage.
    is_month_repeated = n_expected.reshape(-1, 100).sum(axis=1) > 31
    is_month_absent = ~n_present.reshape(-1, 100).any(axis=1)
    is_closed = np.repeat(is_month_repeated & is_month_absent, 100)

    # A single date must be absent twice too, except for the leap day, which is often just dropped.
    is_leap_day = np.arange(_DATE_CODES) == LEAP_DAY
    is_candidate = (n_present == 0) & (n_expected > np.where(is_leap_day, 0, 1))
    missing_share = 1 - is_present[~(is_closed | is_candidate)[dates]].mean()
    is_closed |= is_candidate & (366 * missing_share**n_expected < _CHANCE)

    every_date = month_and_day(np.arange(730, 1096))  # These are the days of 1972, a leap year.
    return replace(calendar, closed_dates=tuple(every_date[is_closed[every_date]].tolist()))
