"""Measure how far apart the rows of the training data usually are, in positions.

A later row counts as the next one if it is no further away than that, because a holiday or a night
may lie in between. The thresholds were chosen by judgement. `timestamps` always has the shape
(n_rows,), and follows the rows of `table`.
"""

import numpy as np
import pandas as pd

from skroot._types import Bools, Ints
from skroot.calendars.calendar import DAY, Calendar
from skroot.frames.table import Table

# A step that is longer than any real one.
_ANY_STEP = 2**62
# A closure of up to this many open days is a holiday.
_SHORT_HOLIDAY_DAYS = 3
# A closure of up to this many open days is a holiday if it has happened twice.
_LONG_HOLIDAY_DAYS = 10
# Among irregular dates, a step of more than this many times the third longest is an outage.
_OUTAGE_FACTOR = 5
# An id skips rows routinely if more than this share of its steps are long.
_SKIPPING_SHARE = 0.05
# The current opening hours are judged by this many nights.
_RECENT_NIGHTS = 3
# From this many rows on, finding the distinct timestamps first is faster.
_MANY_ROWS = 10_000


def locate_rows(calendar: Calendar, timestamps: Ints) -> tuple[Ints, Ints, Bools]:
    """Return `calendar.locate(timestamps)`, working only once on the dates that ids share."""
    if calendar.unit in ("count", "instant") or len(timestamps) < _MANY_ROWS:
        return calendar.locate(timestamps)
    codes, distinct = pd.factorize(timestamps)
    positions, lateness, is_closed = calendar.locate(distinct)
    return positions[codes], lateness[codes], is_closed[codes]


def usual_steps(calendar: Calendar, timestamps: Ints, table: Table) -> tuple[Ints, float]:
    """Return each id's longest step that is not a gap, of shape (n_ids,), and the mean step."""
    n_ids, same_id = len(table.starts), table.same_id
    steps = np.diff(locate_rows(calendar, timestamps)[0])
    own_steps = steps[same_id]
    if not len(own_steps):  # A single date shows no frequency, so any later date may be the next.
        return np.full(n_ids, _ANY_STEP), 1.0
    if own_steps.min() == own_steps.max():
        return np.full(n_ids, own_steps[0]), float(max(own_steps[0], 1))

    if not calendar.regular:
        third_longest = np.sort(own_steps)[-min(3, len(own_steps))]
        outage = _OUTAGE_FACTOR * third_longest
        is_usual = same_id & (steps <= outage)
        longest = np.maximum.reduceat(_for_each_row(steps, is_usual, 0), table.starts)
        return longest.clip(calendar.stride), float(steps[is_usual].mean())

    holiday = _longest_holiday(calendar, timestamps[1:][same_id], own_steps)
    # An id may be observed less often than the table's step.
    shortest = np.minimum.reduceat(_for_each_row(steps, same_id, _ANY_STEP), table.starts)
    longest = np.maximum(np.where(table.counts > 1, shortest, 1), holiday)
    if table.ids is not None:
        routine_skip = _longest_routine_skip(_for_each_row(steps, same_id, 0), table, longest)
        longest = np.maximum(longest, routine_skip)
    if holiday == 1:
        return longest, 1.0
    return longest, float(np.maximum(own_steps[own_steps <= holiday], 1).mean())


def usual_night(calendar: Calendar, timestamps: Ints, table: Table) -> int:
    """Return the positions from one day's last row to the next day's first, in the latest days."""
    if calendar.unit != "clock" or not calendar.open_steps:
        return 1
    longest_id = table.counts.argmax()
    own = timestamps[table.starts[longest_id] : table.ends[longest_id] + 1]
    nights = np.diff(calendar.positions(own))[calendar.closes_between(own[:-1], own[1:])]
    return max(int(np.median(nights[-_RECENT_NIGHTS:])), 1) if len(nights) else 1


def _for_each_row(steps: Ints, is_counted: Bools, otherwise: int) -> Ints:
    """Return the step after each row, of shape (n_rows,), or a filler where it does not count."""
    return np.append(np.where(is_counted, steps, otherwise), otherwise)


def _longest_routine_skip(steps: Ints, table: Table, usual: Ints) -> Ints:
    """Return the longest step of each id that often skips rows, as rare sales do, and 0 for others.

    `steps` has the shape (n_rows,), and `usual`, each id's usual step, the shape (n_ids,).
    """
    n_skips = np.add.reduceat(steps > table.each_row(usual), table.starts)
    skips_routinely = n_skips > np.maximum(_SKIPPING_SHARE * table.counts, 2)
    outage = 2 * _OUTAGE_FACTOR * np.add.reduceat(steps, table.starts) / table.counts
    without_outages = np.where(steps <= table.each_row(outage), steps, 0)
    return np.where(skips_routinely, np.maximum.reduceat(without_outages, table.starts), 0)


def _longest_holiday(calendar: Calendar, arrivals: Ints, steps: Ints) -> int:
    """Return the longest step over a holiday, given steps and the timestamps at which they end."""
    # Only a calendar that closes at night or on some weekdays has holidays.
    if not calendar.open_steps or (calendar.unit != "clock" and len(calendar.open_steps) != 7):
        return 1
    rows_per_day = 1
    if calendar.unit == "clock":
        rows_per_day = int(calendar.is_open.reshape(-1, DAY // calendar.step).sum(axis=1).max())
    gaps = np.flatnonzero(steps > 1 + rows_per_day // 2)
    gaps = gaps[calendar.opens_a_day(arrivals[gaps])]
    # Count each closure once, by the shortest step that any id took over it.
    closures = pd.Series(steps[gaps]).groupby(arrivals[gaps]).min().to_numpy()
    short = closures[closures <= _SHORT_HOLIDAY_DAYS * rows_per_day + 1]
    long = closures[closures <= _LONG_HOLIDAY_DAYS * rows_per_day + 1]
    second_longest = np.sort(long)[-2] if len(long) > 1 else 1
    return int(max(short.max(initial=1), second_longest))
