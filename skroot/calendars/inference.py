"""Infer the frequency of some dates, as a `Calendar`.

The units in which the dates might be regular are tried in turn, such as months and then days. For
each, the step is the commonest difference between neighbouring rows, and routine closures are
added by `closures.py`. The first calendar that most rows keep to is the result. If there is none,
the calendar is irregular. The thresholds were chosen by judgement.

Throughout, `timestamps` has the shape (n_rows,), and is sorted within each id. `same_id` has the
shape (n_rows - 1,), and marks the neighbouring rows that belong to one id. Timestamps are in
microseconds, unless they are marked as `fine`, which means that they need nanoseconds.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from skroot._types import Bools, Ints
from skroot.calendars.calendar import (
    DAY,
    FIRST_MONDAY,
    HOUR,
    MEAN_MONTH,
    MINUTE,
    Calendar,
)
from skroot.calendars.closures import with_closures
from skroot.frames.dates import Dates, wall_clock
from skroot.frames.spellings import YEARS, first_days, months_of

# The frequency of a long table is inferred from at most this many ids.
_SAMPLED_IDS = 200
# The table has the finest frequency that at least this share of its ids have.
_SHARE_OF_IDS = 0.2
# This share of the steps may be off the calendar. One odd timestamp puts two steps off.
_OFF_CALENDAR_SHARE = 0.1
# The days by which a monthly date may vary, as the last business day does.
_MONTH_SLACK = 4
# This is more than any change of the clocks.
_CLOCK_SLACK = 90 * MINUTE
# The highest number of a quarter, month, four-week period, half-month, fortnight, week or day
# within a year.
_PARTS_OF_A_YEAR = (4, 12, 13, 24, 26, 52, 53, 365, 366)
# A pattern in the holes of an integer index needs this many holes, and as many cycles.
_FEWEST_HOLES = 3
_CYCLES_TRIED = 6


def infer_calendar(dates: Dates, counts: Ints) -> Calendar:
    """Return the calendar of dates that are sorted by id. `counts` has the rows of each id."""
    unit = "count" if dates.counted else "instant"
    base = Calendar(unit, regular=False, zone=dates.zone, fine=dates.fine)
    if counts.max() < 2:
        return base
    if dates.weekmask:  # The index itself says that these are business days.
        return replace(
            base,
            unit="day",
            phase=FIRST_MONDAY,
            regular=True,
            day_start=_day_start(dates.timestamps, dates.zone),
            open_steps=dates.weekmask,
        )
    timestamps, same_id = _sample_of_ids(dates.timestamps, counts)
    if not (dates.counted or dates.fine):
        base = replace(base, day_start=_day_start(timestamps, dates.zone))
    for candidate in _candidate_units(base, timestamps, same_id):
        calendar = _with_regular_step(candidate, timestamps, same_id)
        if calendar is None:
            continue
        if dates.counted and _has_periodic_holes(calendar, timestamps, same_id):
            break  # A filter has left these rows, so they are consecutive in spite of the holes.
        # An index with a frequency has no gaps, so a calendar that sees some is the wrong one.
        if dates.has_freq and _sees_gaps(calendar, timestamps):
            continue
        return calendar
    return _irregular(base, timestamps, same_id)


def _sees_gaps(calendar: Calendar, timestamps: Ints) -> bool:
    steps = np.diff(calendar.positions(timestamps))
    return bool(steps.min() != steps.max())


def infer_numbering(labels: Dates) -> Calendar:
    """Return the calendar of an index of row numbers, whose scattered holes are gaps."""
    numbers = labels.timestamps
    steps = np.diff(numbers)
    if len(steps) > 1 and (steps == 1).all():
        # This is the default index. The general route takes ten times as long to the same result.
        return Calendar("count", fine=labels.fine)
    calendar = infer_calendar(labels, np.array([len(numbers)]))
    if calendar.regular and (steps % calendar.step).any():
        return Calendar("count", regular=False, stride=int(np.median(steps)), fine=labels.fine)
    return calendar


def _sample_of_ids(timestamps: Ints, counts: Ints) -> tuple[Ints, Bools]:
    """Return the timestamps of some ids that have the table's frequency, and their `same_id`."""
    starts, usable = np.cumsum(counts) - counts, np.flatnonzero(counts > 1)
    stride = math.ceil(len(usable) / _SAMPLED_IDS)
    chosen = usable[::stride]
    parts = [timestamps[starts[i] : starts[i] + counts[i]] for i in chosen]
    if len(parts) == 1:
        return parts[0], np.ones(len(parts[0]) - 1, bool)
    steps = np.array([np.median(np.diff(part)) for part in parts])
    table_step = np.quantile(steps, _SHARE_OF_IDS, method="lower")
    # An id with many gaps has a longer typical step, and still fits. A much finer id does not.
    fits = (steps / table_step > 0.5) & (steps / table_step < 2.5)
    parts = [parts[i] for i in np.flatnonzero(fits)]
    ends = np.cumsum([len(part) for part in parts])
    same_id = np.ones(ends[-1] - 1, bool)
    same_id[ends[:-1] - 1] = False
    return np.concatenate(parts), same_id


def _day_start(timestamps: Ints, zone: str | None) -> int:
    """Return `Calendar.day_start`, so that the usual time of day is not near the boundary."""
    time_of_day = _commonest(wall_clock(timestamps[:100], zone) % DAY)
    # A change of the clocks can carry a time just after midnight back into the day before, and a
    # time in the last hour forward into the next day.
    if time_of_day < _CLOCK_SLACK:
        return -_CLOCK_SLACK
    return _CLOCK_SLACK if time_of_day >= DAY - HOUR else 0


def _candidate_units(base: Calendar, timestamps: Ints, same_id: Bools) -> Iterable[Calendar]:
    """Return calendars without a step, one for each unit that is worth trying, the best first."""
    if base.unit == "count":
        return [] if _are_years_with_ordinals(timestamps, same_id) else [base]
    if base.fine:
        return [base]
    elapsed = np.diff(timestamps)[same_id]
    typical = np.median(elapsed)
    # An even step such as 36 hours is no whole number of days, however long it is.
    is_even_in_hours = len(timestamps) > 2 and typical % DAY and not np.ptp(elapsed)
    if typical >= 20 * HOUR and not is_even_in_hours:
        return _units_of_days_or_more(base, timestamps, same_id)
    return _units_within_a_day(base, timestamps, same_id)


def _units_within_a_day(base: Calendar, timestamps: Ints, same_id: Bools) -> Iterator[Calendar]:
    """Yield the local clock if it fits better, as for opening hours, and then elapsed time."""
    by_clock = replace(base, unit="clock")
    clock_steps = np.diff(by_clock.measure(timestamps))[same_id]
    elapsed_steps = np.diff(timestamps)[same_id]
    if clock_steps.min() > 0 and np.ptp(elapsed_steps):
        calendar = _with_regular_step(by_clock, timestamps, same_id)
        if calendar is not None:
            n_off_the_clock = np.count_nonzero(clock_steps % calendar.step)
            n_off_elapsed_time = np.count_nonzero(elapsed_steps % calendar.step)
            if calendar.open_steps or n_off_the_clock < n_off_elapsed_time:
                yield by_clock
    yield base


def _units_of_days_or_more(base: Calendar, timestamps: Ints, same_id: Bools) -> Iterator[Calendar]:
    """Yield months, days and parts of months, in the order of how strictly they fit."""
    by_day, by_month = replace(base, unit="day"), replace(base, unit="month")
    days = by_day.measure(timestamps)
    steps, months = np.diff(days)[same_id], months_of(days)
    typical = np.median(steps)
    may_be_monthly = typical >= 28 - _MONTH_SLACK
    # A short run of four-week steps also stays within a few days of one place in the month.
    is_four_weekly = len(steps) > 1 and (steps == 28).all()
    if may_be_monthly and not is_four_weekly and _keep_their_day_of_month(days, months):
        yield by_month  # The dates keep to one day of the month.
    yield by_day

    # Each id may have its own day of the month, or a weekday such as the first Monday.
    expected_steps = np.diff(months)[same_id] * (MEAN_MONTH / DAY)
    is_unlike_months = np.abs(steps - expected_steps) > 2 * _MONTH_SLACK
    if may_be_monthly and not is_unlike_months.any():
        yield by_month  # All steps are about a whole number of months.
    if typical >= 8 and (by_part := _by_parts_of_a_month(base, days, typical)):
        yield by_part
    if may_be_monthly and _are_few(is_unlike_months):
        yield by_month  # Most steps are.


def _keep_their_day_of_month(days: Ints, months: Ints) -> bool:
    """Return whether most dates are about equally far from the start, or the end, of the month."""
    for distance in (days - first_days(months), first_days(months + 1) - days):
        if _are_few(np.abs(distance - np.median(distance)) > _MONTH_SLACK - 1):
            return True
    return False


def _by_parts_of_a_month(base: Calendar, days: Ints, typical_step: float) -> Calendar | None:
    """Return a calendar in parts of a mean month, if the dates cluster once in each part.

    Fiscal months of whole weeks do so, and so do dates that come two or three times a month.
    """
    parts = max(round(MEAN_MONTH / DAY / typical_step), 1)
    length = MEAN_MONTH // parts
    # The circular mean has a length near 1 if the dates cluster, and its angle says where.
    centre = np.exp(2j * np.pi * (days * DAY % length) / length).mean()
    if parts > 3 or abs(centre) <= 0.6:
        return None
    boundary = round(length * (np.angle(centre) / (2 * np.pi) - 0.5))
    return replace(base, unit="part", parts=parts, day_start=boundary)


def _with_regular_step(candidate: Calendar, timestamps: Ints, same_id: Bools) -> Calendar | None:
    """Return the candidate with the step that the timestamps keep to, or None if there is none."""
    times = candidate.measure(timestamps)
    gaps = np.diff(times)[same_id]
    if not gaps.any():
        return None
    if gaps.min() == gaps.max():
        return replace(candidate, step=int(gaps[0]), phase=int(times[0] % gaps[0]), regular=True)
    for step in _candidate_steps(gaps):
        if not _are_few((gaps % step != 0) | (gaps == 0)):
            continue
        calendar = replace(candidate, step=step, phase=_commonest(times % step), regular=True)
        calendar = with_closures(calendar, timestamps, same_id)
        if _dates_drift(calendar, timestamps, gaps, same_id):
            return None
        if _has_enough_rows(calendar.positions(timestamps), same_id):
            return calendar
    return None


def _candidate_steps(gaps: Ints) -> list[int]:
    """Return the common divisor of the frequent gaps, the commonest gap and the shortest gap."""
    sizes, counts = np.unique(gaps[gaps > 0], return_counts=True)
    commonest = int(sizes[counts.argmax()])
    frequent = sizes[counts >= max(3, 0.03 * len(gaps))]
    divisor = int(np.gcd.reduce([commonest, *frequent]))
    return list(dict.fromkeys([divisor, commonest, int(sizes[0])]))


def _has_enough_rows(positions: Ints, same_id: Bools) -> bool:
    """Return whether the rows fill enough of their positions for the calendar to be credible."""
    steps = np.diff(positions)[same_id]
    consecutive_share = np.mean(steps == 1)
    # Up to half of the rows may be missing anywhere, or any number of them in a few long gaps.
    if steps.mean() <= 2 or consecutive_share >= 0.75:
        return True
    # Records of rare sales have more gaps, but their ids together still fill the calendar.
    steps_of_all_ids = np.diff(np.unique(positions))
    return bool(consecutive_share >= 0.1 and np.mean(steps_of_all_ids == 1) >= 0.75)


def _dates_drift(calendar: Calendar, timestamps: Ints, gaps: Ints, same_id: Bools) -> bool:
    """Return whether dates drift across the steps, as weeks that restart on 1 January do."""
    lateness = calendar.nearest(timestamps)[1]
    # A drifting date goes from very late to very early, although its gap is about one step.
    wraps_around = np.abs(np.diff(lateness)[same_id]) > 0.6 * calendar.step
    is_about_one_step = np.abs(gaps - calendar.step) < 0.3 * calendar.step
    # Most ids must drift, since a single id may just have a phase of its own.
    ids = np.cumsum(~same_id)[same_id]
    return 2 * len(np.unique(ids[wraps_around & is_about_one_step])) > len(np.unique(ids))


def _irregular(base: Calendar, timestamps: Ints, same_id: Bools) -> Calendar:
    """Return the irregular calendar of timestamps, in days if they are never closer than that."""
    calendar = base
    if base.unit == "instant" and not base.fine and np.diff(timestamps)[same_id].min() >= DAY:
        calendar = replace(base, unit="day")
    stride = np.median(np.diff(calendar.positions(timestamps))[same_id])
    return replace(calendar, stride=max(int(stride), 1))


def _are_years_with_ordinals(numbers: Ints, same_id: Bools) -> bool:
    """Return whether integers run like 202452, 202501 or 2412, 2501, and so jump without a gap."""
    for scale in (10, 100, 1000):
        years, ordinals = np.divmod(numbers, scale)
        is_new_year = (np.diff(years) == 1) & same_id
        # A plain counter would use the whole range of its last digits.
        if not is_new_year.any() or ordinals.max() >= 0.6 * scale:
            continue
        has_full_years = YEARS[0] <= years.min() and years.max() <= YEARS[1]
        restarts_at_one = ordinals[1:][is_new_year].min() == 1
        if has_full_years or (restarts_at_one and ordinals.max() in _PARTS_OF_A_YEAR):
            return True
    return False


def _has_periodic_holes(calendar: Calendar, numbers: Ints, same_id: Bools) -> bool:
    """Return whether integers have holes that recur in a cycle, as a filter for weekdays leaves."""
    positions = calendar.positions(numbers)
    steps = np.diff(positions)
    holes = np.flatnonzero((steps > 1) & same_id)
    if len(holes) < _FEWEST_HOLES:
        return False
    holes_by_spacing = np.unique(np.diff(holes), return_counts=True)[1]
    if holes_by_spacing.max() >= max(len(holes) / 2, _FEWEST_HOLES):
        return True

    # Otherwise, try the commonest distances between holes as the length of a cycle.
    missing_share = 1 - 1 / steps[same_id].mean()
    distances, counts = np.unique(np.diff(positions[holes + 1]), return_counts=True)
    for cycle in distances[np.argsort(-counts)[:_CYCLES_TRIED]].tolist():
        n_cycles = np.ptp(positions) // cycle if cycle > 1 else 0
        if n_cycles < _FEWEST_HOLES:
            continue
        n_always_empty = cycle - len(np.unique(positions % cycle))
        # This bounds the probability that random holes leave so many places empty in every cycle.
        chance_of_one = cycle * missing_share**n_cycles
        if n_always_empty and chance_of_one**n_always_empty < 0.01:
            return True
    return False


def _are_few(is_off: Bools) -> bool:
    """Return whether few entries are marked. From ten entries on, two always count as few."""
    at_least = 2 if len(is_off) >= 10 else 0
    return bool(is_off.sum() <= max(_OFF_CALENDAR_SHARE * len(is_off), at_least))


def _commonest(values: Ints) -> int:
    if (values == values[0]).all():
        return int(values[0])
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])
