"""Recognise calendar features: columns such as the hour, the month or their sines.

A calendar feature is an exact function of the date, or of the row's place in a cycle. A price
that changes monthly is also a function of the month as long as the table covers only one year, so
being a function is not enough. Each rule asks for something that a real series would not show by
chance:

- The values repeat exactly in later cycles.
- The values are the numbers of a part of the date, such as the month.
- The values count up in equal steps at an even pace.
- The values lie exactly on a sine wave.

Only the second rule needs dates. Throughout, `values` has the shape (n_rows, n_columns), with the
oldest row first and NaN for a missing value. The thresholds were chosen by judgement, and checked
on simulated counts, prices and interest rates.
"""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from skroot._types import Bools, Floats, Ints, Label, Numbers
from skroot.frames.dates import Dates

# The lengths, in rows, of the cycles that are tried. Their divisors are found too.
_CYCLES = (*range(3, 32), 48, 52, 60, 96, 120, 144, 168, 288, 336, 365, 672, 1440)
# The periods that are commonly put into sin(2 pi k / period). Some people divide by the largest
# value (11, 23, 59), and 1461 quarter days make a year of 365.25 days.
_SINE_PERIODS = (
    5,
    7,
    11,
    12,
    23,
    24,
    30,
    31,
    52,
    53,
    59,
    60,
    168,
    365,
    366,
    1440,
    1461,
    8760,
    8766,
)
# Values count as equal within this share of the column's range, which allows for float32.
_TOLERANCE = 1e-6
# A pattern must have so small a probability of arising by chance.
_CHANCE = 1e-8
# The changes of value that must recur in a later cycle.
_FEWEST_REPEATED_CHANGES = 8
# The share of a counter's steps and runs that must be regular. Missing rows disturb the others.
_REGULAR_SHARE = 0.7
_FIRST_ROWS = 12
_YEARS = (1900, 2100)
_CALENDAR_NAME = re.compile(
    r"(?<![a-z])(minute|hour|hr|day|weekday|wday|dow|doy|week|month|mnth|quarter|qtr|year|yr)"
    r"(of[a-z]+)?(?![a-z])"
)


def may_be_calendar_features(values: Numbers) -> Bools:
    """Rule out most real series by looking at a few rows; return a mask of the other columns.

    A calendar feature soon repeats a value, repeats a step, or follows a sine wave.
    """
    if len(values) < 4:
        return np.zeros(values.shape[1], bool)
    head = np.array(values[:_FIRST_ROWS], float, order="C")
    with np.errstate(all="ignore"):
        steps = np.diff(head, axis=0)
        sizes = np.abs(steps)
        tolerance = 100 * _TOLERANCE * sizes.max(axis=0)
        # The comparisons are negated so that a column with missing values stays a candidate.
        repeats = ~(sizes.min(axis=0) > 0)
        repeats |= ~(np.abs(np.diff(steps, axis=0)).min(axis=0) > tolerance)
        ratios = (steps[2:] + steps[:-2]) / steps[1:-1]
        is_smooth = np.count_nonzero(np.abs(np.diff(ratios, axis=0)) < 1e-3, axis=0) >= 2
        one_cycle_on = [rows for rows in (5, 7, 12, 24, 48, 52, 96, 168) if rows < len(values)]
        repeats |= (np.abs(values[one_cycle_on] - head[0]) <= tolerance / 100).any(axis=0)
    return repeats | is_smooth | _start_with_sines(head[1:4])


def _start_with_sines(head: Floats) -> Bools:
    """Mark the columns whose few rows `head` are near sines of whole numbers, for some period."""
    largest = np.abs(head).max(axis=0)
    columns = np.flatnonzero((largest <= 1) & (largest > 0.01))
    found = np.zeros(head.shape[1], bool)
    if len(columns):
        turns = np.arccos(head[:, columns]) / (2 * np.pi)
        for period in _SINE_PERIODS:
            multiples = turns * math.lcm(period, 4)
            found[columns] |= (np.abs(multiples - np.rint(multiples)) < 0.02).all(axis=0)
    return found


def are_calendar_features(values: Numbers, names: Sequence[Label], dates: Dates | None) -> Bools:
    """Return a mask of the columns that are calendar features."""
    values = np.ascontiguousarray(values, float)
    with np.errstate(all="ignore"):
        lowest = np.fmin.reduce(values)
        spread = np.fmax.reduce(values) - lowest
        scaled = (values - lowest) / spread  # from 0 to 1, and NaN for a constant column
        steps = np.diff(scaled, axis=0)
        is_change = np.abs(steps) > _TOLERANCE

        found = _are_counters(values, steps, is_change, names)
        found |= _are_sines_of_whole_numbers(values) | _are_sine_waves(steps)
        date_parts = {} if dates is None else _date_parts(dates)
        for template in _usual_features(date_parts):
            found |= _are_multiples_of(template, values)
        for later, earlier in _rows_a_cycle_apart(len(values), date_parts):
            found |= _repeat_exactly(scaled, is_change, later, earlier)
    return found & (spread > 0)


def _date_parts(dates: Dates) -> dict[str, Ints]:
    """Return the parts of each date on the local clock, each of shape (n_rows,)."""
    index = pd.DatetimeIndex(dates.to_index()).tz_localize(None)
    iso = index.isocalendar()
    minute_of_day = 60 * index.hour + index.minute
    parts = {
        "minute of day": minute_of_day,
        "minute of week": 1440 * index.day_of_week + minute_of_day,
        "hour": index.hour,
        "weekday": index.day_of_week + 1,
        "day of month": index.day,
        "day of year": index.day_of_year,
        "week": iso["week"],
        "month": index.month,
        "quarter": index.quarter,
        "year": index.year,
        "ISO year": iso["year"],
        "year and month": 100 * index.year + index.month,
        "whole date": 10_000 * index.year + 100 * index.month + index.day,
    }
    arrays = {name: part.to_numpy(np.int64) for name, part in parts.items()}
    return {name: part for name, part in arrays.items() if np.ptp(part)}


def _usual_features(date_parts: dict[str, Ints]) -> Iterator[Numbers]:
    """Yield the features that are commonly made of the parts of a date, each of shape (n_rows,)."""
    for name, part in date_parts.items():
        yield part
        if not _is_line(part):
            yield part - 1
        # Sines of longer cycles have enough distinct values to be recognised without dates.
        if period := {"weekday": 7, "month": 12, "quarter": 4}.get(name):
            for angle in (2 * np.pi * part / period, 2 * np.pi * (part - 1) / period):
                yield np.sin(angle)
                yield np.cos(angle)


def _is_line(feature: Numbers) -> bool:
    return bool((np.diff(feature) > 0).all())


def _are_multiples_of(feature: Numbers, values: Floats) -> Bools:
    """Mark the columns that equal a feature of shape (n_rows,), in any unit."""
    size = np.abs(feature)
    # A linear trend is a multiple of a feature that rises in every row, so that must match exactly.
    unit = values[size.argmax()] / feature[size.argmax()]
    unit = np.where(np.isnan(unit) | _is_line(feature), 1.0, unit)
    tolerance = np.abs(unit) * min(_TOLERANCE * size.max(), 0.01)
    columns = np.arange(values.shape[1])
    for rows in (slice(None, None, max(len(values) // _FIRST_ROWS, 1)), slice(None)):
        misses = np.abs(values[rows, columns] - unit[columns] * feature[rows, None])
        columns = columns[~(misses > tolerance[columns]).any(axis=0)]
    found = np.zeros(values.shape[1], bool)
    found[columns] = True
    return found


def _rows_a_cycle_apart(n_rows: int, date_parts: dict[str, Ints]) -> Iterator[tuple[Ints, Ints]]:
    """For each cycle, yield the rows that repeat a place in it and the first rows at that place."""
    for cycle in _CYCLES:
        if 2 * cycle <= n_rows:
            later = np.arange(cycle, n_rows)
            yield later, later % cycle
    for part in date_parts.values():
        _, first_rows, places = np.unique(part, return_index=True, return_inverse=True)
        later = np.flatnonzero(first_rows[places] < np.arange(n_rows))
        yield later, first_rows[places[later]]


def _repeat_exactly(scaled: Floats, is_change: Bools, later: Ints, earlier: Ints) -> Bools:
    """Mark the columns whose rows `later` equal their rows `earlier`, over enough changes."""
    found = np.zeros(scaled.shape[1], bool)
    columns = np.arange(scaled.shape[1])
    for n_pairs in (4, 32, len(later)):  # Few columns survive the first pairs.
        pairs = slice(None, None, max(len(later) // max(n_pairs, 1), 1))
        gaps = scaled[np.ix_(later[pairs], columns)] - scaled[np.ix_(earlier[pairs], columns)]
        columns = columns[~(np.abs(gaps) > _TOLERANCE).any(axis=0)]
        if not len(columns):
            return found
    # Only a change that was seen before is evidence. Long runs of zeros, for one, are not.
    is_repeated = is_change[np.ix_(later - 1, columns)] & ~np.isnan(
        scaled[np.ix_(earlier, columns)]
    )
    n_repeated = np.count_nonzero(is_repeated, axis=0)
    n_changes = np.count_nonzero(is_change[:, columns], axis=0)
    found[columns] = (n_repeated >= _FEWEST_REPEATED_CHANGES) & (3 * n_repeated >= n_changes)
    return found


def _are_counters(values: Floats, steps: Floats, is_change: Bools, names: Sequence[Label]) -> Bools:
    """Mark the columns that count up like the hour or the month, even if rows are missing."""
    rises = np.count_nonzero(steps > _TOLERANCE, axis=0)
    smallest = np.where(is_change, np.abs(steps), np.inf).min(axis=0)
    smallest_rises = np.count_nonzero(np.abs(steps - smallest) < 10 * _TOLERANCE, axis=0)
    falls = np.count_nonzero(is_change, axis=0) - rises
    found = (smallest_rises >= _REGULAR_SHARE * rises) & (rises > 1.5 * falls)
    for column in np.flatnonzero(found).tolist():
        own = values[:, column]
        found[column] = _is_counter(own[~np.isnan(own)], names[column])
    return found


def _is_counter(column: Floats, name: Label) -> bool:
    """Tell whether a column without missing values counts up by one, and perhaps starts anew."""
    distinct = np.unique(column)
    unit = np.diff(distinct).min()
    counts = (column - distinct[0]) / unit
    if np.abs(counts - np.rint(counts)).max() > 0.01:
        return False
    counts = np.rint(counts)
    run_starts = np.flatnonzero(np.diff(counts)) + 1
    before, after = counts[run_starts - 1], counts[run_starts]
    # The shortest month has 28 of 31 days.
    restarts = (after == 0) & (before >= 0.85 * counts.max())
    n_forward = np.count_nonzero((after == before + 1) | restarts)
    if n_forward < _REGULAR_SHARE * len(run_starts):
        return False

    is_whole = unit == 1 and distinct[0] % 1 == 0
    are_years = is_whole and _YEARS[0] <= distinct[0] and distinct[-1] <= _YEARS[1]
    are_calendar_numbers = are_years or (is_whole and distinct[0] >= 0 and distinct[-1] <= 366)
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(name)).lower()
    if are_calendar_numbers and _CALENDAR_NAME.search(words):
        return True

    # Without such a name, the pace must be even: each value lasts for about as many rows.
    run_lengths = np.diff(run_starts)
    if len(run_lengths) < 2:
        return False
    usual = np.median(run_lengths)
    is_even = np.abs(run_lengths - usual) <= 0.25 * usual
    if (
        is_even.mean() < _REGULAR_SHARE
        or max(run_starts[0], len(column) - run_starts[-1]) > 1.25 * usual
    ):
        return False
    # A real series that moves by one unit goes forward at no more than half of its changes.
    if restarts.any() and bdtrc(n_forward - 1, len(run_starts), 0.5) < 100 * _CHANCE:
        return True
    # With so few cycles, only the calendar's own numbers count, and no step may be out of line.
    if not are_calendar_numbers or n_forward < len(run_starts):
        return False
    if are_years:
        return bool(is_even.all())
    if usual == 1:  # Without a restart, this is a straight line.
        return bool(restarts.any() and len(run_starts) >= 10)
    are_quarters = distinct.tolist() == [1, 2, 3, 4] and usual >= 12
    # The chance that a run of random length comes as near to the usual length as most of these do.
    nearness = (np.quantile(np.abs(run_lengths - usual), 0.8) + 0.5) / usual
    return bool(nearness ** (len(run_lengths) - 1) < (0.05 if are_quarters else 1e-5))


def _are_sines_of_whole_numbers(values: Floats) -> Bools:
    """Mark the columns that hold sin(2 pi k / period) or its cosine, for whole k in any order."""
    found = np.zeros(values.shape[1], bool)
    columns = np.flatnonzero(np.fmax.reduce(np.abs(values)) <= 1)
    if not len(columns):
        return found
    some_rows = np.linspace(0, len(values) - 1, 37).astype(int)
    angles = np.arccos(values[np.ix_(some_rows, columns)])
    for period in _SINE_PERIODS:
        for column in columns[_chance_of_angles(angles, period) < 1e-3]:
            distinct = np.arccos(np.unique(values[:, column]))[:, None]
            found[column] |= _chance_of_angles(distinct, period, is_sorted=True)[0] < _CHANCE
    return found


def _chance_of_angles(angles: Floats, period: int, *, is_sorted: bool = False) -> Floats:
    """Return the probability that arbitrary values come as near to the sines of a period.

    `angles`, of shape (n_values, n_columns), are the arccosines of the values. If they are
    sorted, values that are nearest to the same sine count only once.
    """
    # A sine is a cosine that is shifted by a quarter of the period.
    spacing = 2 * np.pi / math.lcm(period, 4)
    nearest = np.rint(angles / spacing) * spacing
    largest_miss = np.fmax.reduce(np.abs(np.cos(nearest) - np.cos(angles))) + 1e-15
    chances = np.minimum(2 * largest_miss / (spacing * np.abs(np.sin(nearest))), 1)
    # The values 0, 1/2 and 1 are common in real data, so they are no evidence.
    doubled = 2 * np.cos(nearest)
    is_evidence = np.abs(doubled - np.rint(doubled)) > 1e-9
    if is_sorted:
        is_evidence[1:] &= np.diff(nearest, axis=0) != 0
    return np.where(largest_miss < 1e-3, np.prod(chances, axis=0, where=is_evidence), 1.0)


def _are_sine_waves(steps: Floats) -> Bools:
    """Mark the columns that follow one sine wave of any period, given their steps from row to row.

    The steps d of such a wave satisfy d[t - 1] + d[t + 1] = c d[t], with c = 2 cos(2 pi / period).
    """
    if len(steps) < _FIRST_ROWS:
        return np.zeros(steps.shape[1], bool)
    middle, neighbours = steps[1:-1], steps[2:] + steps[:-2]
    factor = np.einsum("ij,ij->j", middle, neighbours) / np.einsum("ij,ij->j", middle, middle)
    largest_miss = np.abs(neighbours - factor * middle).max(axis=0)
    # A straight line has c = 2, so the curvature must be far larger than the misses.
    curvature = (2 - np.abs(factor)) * np.abs(middle).max(axis=0)
    return (largest_miss < 1e-3 * curvature) & (curvature > 1e-10)
