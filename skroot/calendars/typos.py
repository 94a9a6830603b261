"""Dates that look mistyped: far from all others, or a year out of their place."""

import numpy as np
import pandas as pd

from skroot._types import Bools, Ints
from skroot.calendars.calendar import DAY, MEAN_MONTH, Calendar
from skroot.frames.table import Table

# A date is far if it is about a year, many steps, and the span of the others away from them.
_FAR_TIME, _FAR_STEPS, _MOST_FAR_DATES = 330 * DAY, 20, 3
_YEAR = 12 * MEAN_MONTH


def far_rows(
    calendar: Calendar, timestamps: Ints, table: Table, *, late_only: bool = False
) -> Bools:
    """Mark the few dates that lie far from all others, as a mistyped year does."""
    if calendar.unit == "count" or calendar.fine or np.ptp(timestamps) < _FAR_TIME:
        return np.zeros(len(timestamps), bool)
    distinct = np.sort(pd.unique(timestamps))
    gaps, low, high = np.diff(distinct), distinct[0], distinct[-1]
    if (most := min(_MOST_FAR_DATES, len(distinct) // 5)) > 0:
        step, core = np.median(gaps), distinct[-1 - most] - distinct[most]
        far = gaps > max(_FAR_TIME, _FAR_STEPS * step, core)
        for end in (0, -1):  # a nearer one must miss its place by whole years
            far[end] |= step < _YEAR / 10 and _is_whole_years(gaps[end] - step)
        for count in range(1, most + 1):
            # Dates that keep step with one another are real rows, beyond a pause.
            if far[-count] and (gaps[len(gaps) - count + 1 :] > 3 * step).all():
                high = distinct[-1 - count]
            if far[count - 1] and (gaps[: count - 1] > 3 * step).all() and not late_only:
                low = distinct[count]
    marks = (timestamps < low) | (timestamps > high)
    if marks.any():  # an id that lies there with all of its rows has a time of its own
        marks &= table.each_row(np.add.reduceat(marks, table.starts) < table.counts)
    return marks


def misplaced_rows(calendar: Calendar, timestamps: Ints, table: Table) -> Ints:
    """Return the rows that stand in a hole among sorted rows, but are dated far from it."""
    if table.order is None or table.blank_rows or len(timestamps) < 5:
        return np.zeros(0, np.int64)
    rows = np.empty_like(table.order)
    rows[table.order] = np.arange(len(rows))
    before, own, after = rows[:-2], rows[1:-1], rows[2:]
    strays = np.flatnonzero((np.abs(after - before) == 1) & (np.abs(own - before) > 2))
    if not len(strays) or np.mean(np.abs(np.diff(rows)) == 1) < 0.7:
        return np.zeros(0, np.int64)
    before, own, after = before[strays], own[strays], after[strays]
    ids = np.searchsorted(table.ends, [before, own, after])
    step, hole = (
        np.median(np.diff(timestamps)[table.same_id]),
        np.abs(timestamps[after] - timestamps[before]),
    )
    is_far = calendar.unit == "count" or np.abs(timestamps[own] - timestamps[before]) > _FAR_TIME
    return np.sort(own[(ids == ids[0]).all(axis=0) & (hole > 1.5 * step) & is_far])


def _is_whole_years(span: float) -> bool:
    years = round(span / _YEAR)
    return years > 0 and abs(span - years * _YEAR) < 3 * DAY
