"""Find dates that look mistyped, usually in their year.

The thresholds were chosen by judgement. `timestamps` always has the shape (n_rows,), and follows
the rows of `table`.
"""

import numpy as np
import pandas as pd

from skroot._types import Bools, Ints
from skroot.calendars.calendar import DAY, MEAN_MONTH, Calendar
from skroot.frames.table import Table

_YEAR = 12 * MEAN_MONTH
# A date is far from the others if the gap is longer than nearly a year, longer than this many
# usual steps, and longer than the span of the others.
_FAR_TIME = 330 * DAY
_FAR_STEPS = 20
# No more dates than this at either end are taken for typos.
_MOST_FAR_DATES = 3
# The share of neighbouring rows that must be in order for a table to count as sorted.
_SORTED_SHARE = 0.7


def far_rows(
    calendar: Calendar, timestamps: Ints, table: Table, *, late_only: bool = False
) -> Bools:
    """Mark the few rows whose dates lie far before or, if `late_only`, only far after the rest."""
    if calendar.unit == "count" or calendar.fine or np.ptp(timestamps) < _FAR_TIME:
        return np.zeros(len(timestamps), bool)
    distinct = np.sort(pd.unique(timestamps))
    n_early, n_late = _count_far_dates(distinct)
    is_far = timestamps > distinct[-1 - n_late]
    if not late_only:
        is_far |= timestamps < distinct[n_early]
    if is_far.any():
        # An id that has all of its rows there simply covers another time.
        has_other_rows = np.add.reduceat(is_far, table.starts) < table.counts
        is_far &= table.each_row(has_other_rows)
    return is_far


def far_later_rows(
    calendar: Calendar, timestamps: Ints, first: int, last: int, n_rows: int
) -> Bools:
    """Mark the new rows whose dates are so late that they look mistyped.

    The new rows are compared with the `n_rows` known ones, which run from the timestamp `first` to
    `last`. So unlike `far_rows`, this can judge a table of a single row.
    """
    is_comparable = calendar.unit != "count" and not calendar.fine and n_rows > 1
    if not is_comparable or timestamps.max() - last < _FAR_TIME:
        return np.zeros(len(timestamps), bool)
    distinct = np.unique(np.append(timestamps[timestamps > last], last))
    gaps_inward = np.diff(distinct)[::-1][:_MOST_FAR_DATES]
    n_far = _count_from_the_end(gaps_inward, (last - first) / (n_rows - 1), last - first)
    return timestamps > distinct[-1 - n_far]


def _count_far_dates(distinct: Ints) -> tuple[int, int]:
    """Return how many of the sorted distinct dates are far at the start, and at the end."""
    most = min(_MOST_FAR_DATES, len(distinct) // 5)
    if not most:
        return 0, 0
    gaps = np.diff(distinct)
    step, span_of_the_rest = float(np.median(gaps)), distinct[-1 - most] - distinct[most]
    n_early = _count_from_the_end(gaps[:most], step, span_of_the_rest)
    n_late = _count_from_the_end(gaps[::-1][:most], step, span_of_the_rest)
    return n_early, n_late


def _count_from_the_end(gaps_inward: Ints, step: float, span_of_the_rest: float) -> int:
    """Count the far dates at one end, given the gaps between the outermost few, from that end."""
    is_far = gaps_inward > max(_FAR_TIME, _FAR_STEPS * step, span_of_the_rest)
    # The outermost date may be nearer, if it misses its place by a whole number of years.
    is_far[0] |= step < _YEAR / 10 and _is_whole_years(gaps_inward[0] - step)
    # Dates that keep step with one another are real rows beyond a pause.
    is_isolated = gaps_inward > 3 * step
    counts = [n + 1 for n in range(len(gaps_inward)) if is_far[n] and is_isolated[:n].all()]
    return max(counts, default=0)


def _is_whole_years(span: float) -> bool:
    years = round(span / _YEAR)
    return years > 0 and abs(span - years * _YEAR) < 3 * DAY


def misplaced_rows(calendar: Calendar, timestamps: Ints, table: Table) -> Ints:
    """Return the rows that fill a gap in an otherwise sorted table, but have a distant date."""
    nothing = np.zeros(0, np.int64)
    if table.order is None or table.blank_rows or len(timestamps) < 5:
        return nothing
    # For each of the caller's rows, its row in the sorted table.
    ranks = np.empty_like(table.order)
    ranks[table.order] = np.arange(len(ranks))
    above, own, below = ranks[:-2], ranks[1:-1], ranks[2:]
    is_suspect = (np.abs(below - above) == 1) & (np.abs(own - above) > 2)
    if not is_suspect.any() or np.mean(np.abs(np.diff(ranks)) == 1) < _SORTED_SHARE:
        return nothing
    above, own, below = above[is_suspect], own[is_suspect], below[is_suspect]

    ids = np.searchsorted(table.ends, [above, own, below])
    has_one_id = (ids == ids[0]).all(axis=0)
    step = np.median(np.diff(timestamps)[table.same_id])
    fills_a_gap = np.abs(timestamps[below] - timestamps[above]) > 1.5 * step
    is_far = calendar.unit == "count" or np.abs(timestamps[own] - timestamps[above]) > _FAR_TIME
    return np.sort(own[has_one_id & fills_a_gap & is_far])
