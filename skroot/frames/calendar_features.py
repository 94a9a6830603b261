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
from scipy.special import bdtrc

from skroot._types import Bools, Floats, Ints, Label, Numbers
from skroot.frames.dates import Dates, wall_clock
from skroot.frames.spellings import first_days, months_of

# The lengths, in rows, of the cycles that are tried. Their divisors are found too.
_CYCLES = np.array([*range(4, 15), 24, 28, 30, 48, 52, 60, 96, 144, 168, 288, 336, 365, 672, 1440])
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
# A column is sparse, and so no calendar feature, if this share of its values is its minimum.
_SPARSE_SHARE = 0.7
_FIRST_ROWS = 12
_YEARS = (1900, 2100)
_CALENDAR_NAME = re.compile(
    r"(?<![a-z])(minute|hour|hr|day|weekday|wday|dow|doy|week|month|mnth|quarter|qtr|year|yr)"
    r"(of[a-z]+)?(?![a-z])"
)


def may_be_calendar_features(values: Numbers, dates: Dates | None) -> Bools:
    """Rule out most real series by looking at a few rows; return a mask of the other columns.

    From its first rows on, a calendar feature moves in regular steps, follows a sine wave,
    repeats itself one cycle later, or equals a part of the date.
    """
    if len(values) < 4:
        return np.zeros(values.shape[1], bool)
    head = _first_observations(values)
    with np.errstate(all="ignore"):
        steps = head[1:] - head[:-1]
        tolerance = 100 * _TOLERANCE * np.fmax.reduce(np.abs(steps))
        is_regular = (steps[1:] == 0) | (np.abs(steps[1:] - steps[:-1]) <= tolerance)
        found = 3 * is_regular.sum(axis=0) >= len(is_regular)
        # These ratios are constant for a sine wave; see `_are_sine_waves`.
        few = steps[:6]
        ratios = (few[2:] + few[:-2]) / few[1:-1]
        found |= (np.abs(ratios[1:] - ratios[:-1]) < 1e-3).sum(axis=0) >= 2
        found |= _start_with_sines(head[1:4]) | _start_again(values, tolerance)
    whole = np.flatnonzero(~found & (head[0] == np.rint(head[0])))
    if dates is not None and len(whole):  # Among irregular dates, nothing else gives these away.
        for part in _date_parts(dates.take(slice(len(head)))).values():
            offsets = head[:, whole] - part[:, None]
            found[whole] |= (offsets == offsets[0]).all(axis=0)
    return found


def _first_observations(values: Numbers) -> Floats:
    """Return a few rows of each column, beginning at its first value that is not missing."""
    head = np.array(values[:_FIRST_ROWS], float, order="C")
    late = np.flatnonzero(np.isnan(head[0]))
    if len(late):
        first_rows = np.isnan(values).argmin(axis=0)[late]
        rows = np.minimum(first_rows + np.arange(len(head))[:, None], len(values) - 1)
        head[:, late] = values[rows, late]
    return head


def _start_again(values: Numbers, tolerance: Floats) -> Bools:
    """Mark the columns whose first three values occur again one cycle later."""
    cycles = _CYCLES[len(values) >= 2 * _CYCLES]
    first = values[0].astype(float)
    matches = np.abs(values[cycles] - first) <= tolerance
    found = np.zeros(values.shape[1], bool)
    if matches.any():
        cycle_numbers, columns = np.nonzero(matches)
        for row in (1, 2):
            later = values[cycles[cycle_numbers] + row, columns].astype(float)
            is_equal = np.abs(later - values[row, columns]) <= tolerance[columns]
            cycle_numbers, columns = cycle_numbers[is_equal], columns[is_equal]
        found[columns] = True
    return found


def _start_with_sines(head: Floats) -> Bools:
    """Mark the columns whose few rows `head` are near sines of whole numbers, for some period."""
    largest = np.abs(head).max(axis=0)
    columns = np.flatnonzero((largest <= 1) & (largest > 0.01))
    found = np.zeros(head.shape[1], bool)
    if len(columns):
        turns = np.arccos(head[:, columns]) / (2 * np.pi)
        # Pairs of a period and a column, of which few are left after each row.
        multiples = np.lcm(_SINE_PERIODS, 4)
        periods, numbers = np.nonzero(_is_whole(multiples[:, None] * turns[0]))
        for row in turns[1:]:
            matches = _is_whole(multiples[periods] * row[numbers])
            periods, numbers = periods[matches], numbers[matches]
        found[columns[numbers]] = True
    return found


def _is_whole(numbers: Floats) -> Bools:
    return np.abs(numbers - np.rint(numbers)) < 0.02


def are_calendar_features(values: Numbers, names: Sequence[Label], dates: Dates | None) -> Bools:
    """Return a mask of the columns that are calendar features."""
    values = values.astype(float, copy=False)
    # Sparse counts are the commonest series to get this far, and are quick to rule out.
    is_lowest = values == np.fmin.reduce(values)
    is_candidate = is_lowest.sum(axis=0) < _SPARSE_SHARE * (~np.isnan(values)).sum(axis=0)
    columns = np.flatnonzero(is_candidate).tolist()
    if columns:
        candidates = np.ascontiguousarray(values[:, columns])
        with np.errstate(all="ignore"):
            is_candidate[columns] = _apply_rules(candidates, [names[i] for i in columns], dates)
    return is_candidate


def _apply_rules(values: Floats, names: Sequence[Label], dates: Dates | None) -> Bools:
    """Mark the columns that meet any of the rules. None of the columns is constant."""
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    scaled = (values - lowest) / (highest - lowest)
    steps = np.diff(scaled, axis=0)
    is_change = np.abs(steps) > _TOLERANCE

    found = _are_counters(values, steps, is_change, names)
    found |= _are_sines_of_whole_numbers(values) | _are_sine_waves(steps)
    if found.all():
        return found
    date_parts = {} if dates is None else _date_parts(dates)
    for feature in _usual_features(date_parts):
        found |= _are_multiples_of(feature, values)
    for later, earlier in _rows_a_cycle_apart(len(values), date_parts):
        found |= _repeat_exactly(scaled, is_change, later, earlier)
    return found


def _date_parts(dates: Dates) -> dict[str, Ints]:
    """Return the parts of the local dates that vary, each of shape (n_rows,)."""
    microseconds = dates.timestamps // 1000 if dates.fine else dates.timestamps
    days, minutes = np.divmod(wall_clock(microseconds, dates.zone) // (60 * 10**6), 1440)
    months = months_of(days)
    year, month, day = 1970 + months // 12, months % 12 + 1, days - first_days(months) + 1
    weekday = (days + 3) % 7  # Monday is 0, and 1970 began on a Thursday.
    # An ISO week belongs to the year of its Thursday.
    thursday = days - weekday + 3
    iso_years = months_of(thursday) // 12
    parts = {
        "minute": minutes % 60,
        "minute of day": minutes,
        "minute of week": 1440 * weekday + minutes,
        "hour": minutes // 60,
        "weekday": weekday + 1,
        "day of month": day,
        "day of year": days - first_days(months - months % 12) + 1,
        "week": (thursday - first_days(12 * iso_years)) // 7 + 1,
        "month": month,
        "quarter": (month + 2) // 3,
        "year": year,
        "ISO year": 1970 + iso_years,
        "year and month": 100 * year + month,
        "whole date": 10_000 * year + 100 * month + day,
    }
    return {name: part for name, part in parts.items() if (part != part[0]).any()}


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
    for cycle in _CYCLES.tolist():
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
    columns = np.flatnonzero(found)
    may_be_even = _have_similar_runs(is_change[:, columns])
    for column, is_worth_testing in zip(columns.tolist(), may_be_even, strict=True):
        is_named = _has_calendar_name(names[column])
        own = values[:, column]
        found[column] = (is_named or is_worth_testing) and _is_counter(
            own[~np.isnan(own)], is_named
        )
    return found


def _have_similar_runs(is_change: Bools) -> Bools:
    """Mark the columns in which most values last for about as many rows as the value before."""
    n_columns = is_change.shape[1]
    columns, rows = np.nonzero(is_change.T)
    lengths = np.diff(rows)
    is_one_column = columns[2:] == columns[:-2]
    is_similar = 3 * np.abs(np.diff(lengths)) <= lengths[1:]
    n_similar = np.bincount(columns[2:][is_one_column & is_similar], minlength=n_columns)
    return 2 * n_similar >= np.bincount(columns[2:][is_one_column], minlength=n_columns)


def _has_calendar_name(name: Label) -> bool:
    if not isinstance(name, str):
        return False
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()  # "saleMonth" becomes "sale_month".
    return bool(_CALENDAR_NAME.search(words))


def _is_counter(column: Floats, has_calendar_name: bool) -> bool:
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
    if are_calendar_numbers and has_calendar_name:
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
