"""Find the calendar of some dates, from their commonest step."""

from collections.abc import Iterator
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
    first_days,
    months_of,
)
from skroot.calendars.closures import with_closures
from skroot.frames.dates import Dates, wall_clock
from skroot.frames.spellings import YEARS

_SAMPLED_IDS = 200
# The finest rhythm that this share of the ids has is the table's.
_SHARE_OF_IDS = 0.2
# This share of the steps may miss the calendar. One odd stamp makes two miss.
_ODD_SHARE = 0.1
# Days by which a monthly date may wander, as the last working day does.
_MONTH_SLACK = 4
# More than any change of clocks.
_CLOCK_SLACK = 90 * MINUTE
_PARTS_OF_A_YEAR = (4, 12, 13, 24, 26, 52, 53, 365, 366)
_FEWEST_HOLES, _CYCLES_TRIED = 3, 6


def infer_calendar(dates: Dates, counts: Ints) -> Calendar:
    """Find the calendar of dates that are sorted within ids of `counts` rows each."""
    unit = "count" if dates.counted else "instant"
    plain = Calendar(unit, regular=False, zone=dates.zone, fine=dates.fine)
    if counts.max() < 2:
        return plain
    if dates.weekmask:
        day_start = _day_start(dates.timestamps, dates.zone)
        return replace(
            plain,
            unit="day",
            phase=FIRST_MONDAY,
            regular=True,
            day_start=day_start,
            open_steps=dates.weekmask,
        )
    timestamps, same_id = _fair_sample(dates.timestamps, counts)
    typical = np.median(np.diff(timestamps)[same_id])
    rulers = [] if dates.counted and _are_years_and_ordinals(timestamps, same_id) else [plain]
    if not (dates.counted or dates.fine):
        plain = replace(plain, day_start=_day_start(timestamps, dates.zone))
        is_coarse = typical >= 20 * HOUR
        # An even step such as 36 hours, which no count of days describes.
        if len(timestamps) > 2 and typical % DAY and not np.ptp(np.diff(timestamps)[same_id]):
            is_coarse = False
        rulers = list((_coarse_rulers if is_coarse else _fine_rulers)(plain, timestamps, same_id))
    for ruler in rulers:
        calendar = _regular(ruler, timestamps, same_id)
        if calendar and dates.counted and _is_filtered(calendar, timestamps, same_id):
            break  # the rows that a filter leaves are consecutive
        # An index with a frequency has no gaps, so a calendar that sees some is another one.
        if calendar and not (dates.has_freq and np.ptp(np.diff(calendar.positions(timestamps)))):
            return calendar
    return _irregular(plain, timestamps, same_id)


def infer_numbering(labels: Dates) -> Calendar:
    """Find the calendar of an index of row numbers, whose holes are gaps if they are scattered."""
    calendar = infer_calendar(labels, np.array([len(labels.timestamps)]))
    gaps = np.diff(labels.timestamps)
    if calendar.regular and (gaps % calendar.step).any():
        return Calendar("count", regular=False, stride=int(np.median(gaps)), fine=labels.fine)
    return calendar


def _are_years_and_ordinals(timestamps: Ints, same_id: Bools) -> bool:
    """Tell numbers such as 202452, 202501 or 2412, 2501, whose leap at the new year is no gap."""
    for scale in (10, 100, 1000):
        years, ordinals = np.divmod(timestamps, scale)
        turns = (np.diff(years) == 1) & same_id
        if turns.any() and ordinals.max() < 0.6 * scale:
            in_full = YEARS[0] <= years.min() and years.max() <= YEARS[1]
            if in_full or (ordinals[1:][turns].min() == 1 and ordinals.max() in _PARTS_OF_A_YEAR):
                return True
    return False


def _is_filtered(calendar: Calendar, timestamps: Ints, same_id: Bools) -> bool:
    """Tell whether counts have holes in a cycle, as a filter for weekdays leaves them."""
    steps = calendar.positions(timestamps)
    gaps = np.diff(steps)
    holes = np.flatnonzero((gaps > 1) & same_id)
    if len(holes) < _FEWEST_HOLES:
        return False
    spacings = np.unique(np.diff(holes), return_counts=True)[1]
    if spacings.max() >= max(len(holes) / 2, 3):
        return True
    missing = 1 - 1 / gaps[same_id].mean()
    distances, counts = np.unique(np.diff(steps[holes + 1]), return_counts=True)
    for cycle in distances[np.argsort(-counts)[:_CYCLES_TRIED]].tolist():
        if cycle > 1 and (cycles := np.ptp(steps) // cycle) >= _FEWEST_HOLES:
            never = cycle - len(np.unique(steps % cycle))
            # So many places, each lacking in every cycle, are no chance.
            if never and (cycle * missing**cycles) ** never < 0.01:
                return True
    return False


def _fair_sample(timestamps: Ints, counts: Ints) -> tuple[Ints, Bools]:
    """Return the timestamps of ids that have the table's rhythm, and which neighbours share an id."""
    starts, usable = np.cumsum(counts) - counts, np.flatnonzero(counts > 1)
    chosen = usable[:: -(-len(usable) // _SAMPLED_IDS)]
    parts = [timestamps[starts[i] : starts[i] + counts[i]] for i in chosen]
    if len(parts) > 1:
        steps = np.array([np.median(np.diff(part)) for part in parts])
        finest = np.quantile(steps, _SHARE_OF_IDS, method="lower")
        # A sparse id has a larger typical step, and still fits; a much finer one does not.
        parts = [part for part, step in zip(parts, steps, strict=True) if 0.5 < step / finest < 2.5]
    same_id = np.ones(sum(map(len, parts)) - 1, bool)
    same_id[np.cumsum([len(part) for part in parts])[:-1] - 1] = False
    return np.concatenate(parts), same_id


def _day_start(timestamps: Ints, zone: str | None) -> int:
    time = _commonest(wall_clock(timestamps[:100], zone) % DAY)
    return -_CLOCK_SLACK if time < _CLOCK_SLACK else _CLOCK_SLACK * (time >= DAY - HOUR)


def _fine_rulers(plain: Calendar, timestamps: Ints, same_id: Bools) -> Iterator[Calendar]:
    """Yield the local clock, which opening hours follow, if it fits better than elapsed time."""
    clock = replace(plain, unit="clock")
    gaps, elapsed = np.diff(clock.measure(timestamps))[same_id], np.diff(timestamps)[same_id]
    on_the_clock = (
        _regular(clock, timestamps, same_id) if gaps.min() > 0 and np.ptp(elapsed) else None
    )
    if on_the_clock:
        misses, elapsed_misses = (np.count_nonzero(g % on_the_clock.step) for g in (gaps, elapsed))
        if on_the_clock.open_steps or misses < elapsed_misses:
            yield clock
    yield plain


def _coarse_rulers(plain: Calendar, timestamps: Ints, same_id: Bools) -> Iterator[Calendar]:
    by_day, by_month = replace(plain, unit="day"), replace(plain, unit="month")
    days = by_day.measure(timestamps)
    gaps, months = np.diff(days)[same_id], months_of(days)
    typical = np.median(gaps)
    if typical >= 28 - _MONTH_SLACK:
        for place in (days - first_days(months), first_days(months + 1) - days):
            # A short run of four-week steps also stays within a few days of the month.
            spread = np.abs(place - np.median(place))
            if _are_few(spread > _MONTH_SLACK - 1) and not (len(gaps) > 1 and (gaps == 28).all()):
                yield by_month
    yield by_day
    if typical >= 28 - _MONTH_SLACK:
        # Each id may keep its own day of the month, or a weekday such as the first Monday.
        expected = np.diff(months)[same_id] * (MEAN_MONTH / DAY)
        if not (np.abs(gaps - expected) > 2 * _MONTH_SLACK).any():
            yield by_month
    if typical >= 8:
        # Fiscal months of whole weeks, and dates twice a month, gather around a mean rhythm.
        parts = max(round(MEAN_MONTH / DAY / typical), 1)
        length = MEAN_MONTH // parts
        centre = np.exp(2j * np.pi * (days * DAY % length) / length).mean()
        if parts <= 3 and abs(centre) > 0.6:
            cut = round(length * (np.angle(centre) / (2 * np.pi) - 0.5))
            yield replace(plain, unit="part", parts=parts, day_start=cut)
    if typical >= 28 - _MONTH_SLACK and _are_few(np.abs(gaps - expected) > 2 * _MONTH_SLACK):
        yield by_month


def _regular(ruler: Calendar, timestamps: Ints, same_id: Bools) -> Calendar | None:
    """Return the ruler with the step that the timestamps keep to, if there is one."""
    units = ruler.measure(timestamps)
    gaps = np.diff(units)[same_id]
    if not gaps.any():
        return None
    if gaps.min() == gaps.max():
        return replace(ruler, step=int(gaps[0]), phase=int(units[0] % gaps[0]), regular=True)
    sizes, counts = np.unique(gaps[gaps > 0], return_counts=True)
    commonest = int(sizes[counts.argmax()])
    recurring = sizes[counts >= max(3, 0.03 * len(gaps))]
    for step in dict.fromkeys(
        [int(np.gcd.reduce([commonest, *recurring])), commonest, int(sizes[0])]
    ):
        if not _are_few((gaps % step != 0) | (gaps == 0)):
            continue
        calendar = replace(ruler, step=step, phase=_commonest(units % step), regular=True)
        calendar = with_closures(calendar, timestamps, same_id)
        if _slips(calendar, timestamps, gaps, same_id):
            return None
        positions = calendar.positions(timestamps)
        apart = np.diff(positions)[same_id]
        # Half of the rows may be missing; or any number, in a few long gaps.
        if apart.mean() <= 2 or np.mean(apart == 1) >= 0.75:
            return calendar
        # Or as a routine, if the ids together fill the calendar, as records of rare sales do.
        together = np.diff(np.unique(positions))
        if np.mean(apart == 1) >= 0.1 and np.mean(together == 1) >= 0.75:
            return calendar
    return None


def _slips(calendar: Calendar, timestamps: Ints, gaps: Ints, same_id: Bools) -> bool:
    """Tell whether dates drift across the steps, as weeks that restart each 1 January do."""
    leaps = np.abs(np.diff(calendar.nearest(timestamps)[1])[same_id]) > 0.6 * calendar.step
    is_near = np.abs(gaps - calendar.step) < 0.3 * calendar.step
    # One id with a phase of its own does not speak for the table.
    owners = np.cumsum(~same_id)[same_id]
    return 2 * len(np.unique(owners[leaps & is_near])) > len(np.unique(owners))


def _irregular(plain: Calendar, timestamps: Ints, same_id: Bools) -> Calendar:
    calendar = plain
    if plain.unit == "instant" and not plain.fine and np.diff(timestamps)[same_id].min() >= DAY:
        calendar = replace(plain, unit="day")
    stride = np.median(np.diff(calendar.positions(timestamps))[same_id])
    return replace(calendar, stride=max(int(stride), 1))


def _are_few(odd: Bools) -> bool:
    return bool(odd.sum() <= max(_ODD_SHARE * len(odd), 2 * (len(odd) >= 10)))


def _commonest(values: Ints) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])
