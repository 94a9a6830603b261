"""Remember the training rows, and move their end forward."""

from dataclasses import replace

import numpy as np

from skroot._types import Bools, Floats, Ints
from skroot.calendars.axis import Axis
from skroot.calendars.typos import far_rows
from skroot.dated_table import Survey
from skroot.differencing import Plan, Rows
from skroot.frames.batches import last_rows, series_of, stack_all
from skroot.frames.table import Table
from skroot.history.alignment import (
    Location,
    name_ids,
    place,
    place_at_start,
    spare_rows,
    tail_of,
)
from skroot.history.memory import Anchors, Signature, Signatures, difference_all
from skroot.history.training import Training


def learn(
    survey: Survey, plan: Plan, fill_value: float, n_jobs: int | None, *, transform: bool
) -> tuple[Training, Floats]:
    """Remember a table. Return its transform too, which is whole only if asked for."""
    table = survey.table
    training = Training.before(table, plan, survey.axis, survey.numbering)
    if survey.axis and table.dates:
        survey.axis.check(table.dates.ticks, table, seasonal=plan.is_seasonal, strict=False)
    located = place_at_start(training, table)
    return _absorb(training, located, fill_value, n_jobs, transform=transform)


def extend(training: Training, table: Table, fill_value: float, n_jobs: int | None) -> Training:
    """Move each id's end forward over new rows, or over all of its rows from the start."""
    located = place(training, table)
    if located.ticks is None:
        count = int(training.count[0])
        repeats = located.at_start[0] and len(table.values) >= count
        if repeats and training.axis:
            return _revised(training, located, fill_value, n_jobs)
        if not repeats:  # without dates, new rows may begin like the training data by chance
            located = _as_following(training, located)
    elif training.axis:
        _require_after_the_end(training.axis, located, located.ticks)
        # A season's last value outlives a gap.
        skips = located.slots[table.starts] > training.next_slot[located.numbers]
        located = located.after(located.adrift & skips, tail_of(training, located.numbers))
    return _absorb(training, located, fill_value, n_jobs, transform=False)[0]


def _require_after_the_end(axis: Axis, located: Location, ticks: Ints) -> None:
    table, end = located.table, axis.last[located.numbers]
    afresh = located.at_start & (ticks[table.ends] >= end)
    if not (early := (ticks[table.starts] <= end) & ~afresh).any():
        return
    if table.ids is None:
        raise ValueError(
            f"update needs the rows after {axis.show(end[0])}, or all rows from the start; "
            f"these begin at {axis.show(ticks[0])}."
        )
    raise ValueError(
        "update needs the rows after each id's last one, or all of them from its start; "
        f"those of id {name_ids(table, early)} are neither."
    )


def _as_following(training: Training, located: Location) -> Location:
    """Put undated rows after the training data, and give them the dates that come next."""
    count = len(located.slots)
    slots = located.slots if located.joined[0] else training.slots_after(count)
    ticks = training.axis.following(count).ticks if training.axis else None
    return replace(located, slots=slots, ticks=ticks).after(np.ones(1, bool), training.tail)


def _revised(
    training: Training, located: Location, fill_value: float, n_jobs: int | None
) -> Training:
    """Take all rows from the start without their dates: what is known by date must stay."""
    table, count = located.table, int(training.count[0])
    if len(table.values) > count:
        rest = replace(
            located, table=replace(table, values=table.values[count:]), slots=located.slots[count:]
        )
        training = _absorb(
            training, _as_following(training, rest), fill_value, n_jobs, transform=False
        )[0]
    past = located.past.deepened(len(training.tail.values))
    return replace(training, tail=last_rows(table, located.slots, table.counts, past))


def _absorb(
    training: Training, located: Location, fill_value: float, n_jobs: int | None, *, transform: bool
) -> tuple[Training, Floats]:
    table, plan, numbers = located.table, training.plan, located.numbers
    is_wide = training.ids is None
    opening = Signature.rows_read(plan.reach, len(plan.order)) if is_wide else 0
    results, anchors, kept = [], [], np.arange(len(plan.order))
    for placed in located.in_batches(plan):
        rows = None if transform else opening
        steps, new = difference_all(
            placed.plan, placed.past, placed.rows, fill_value, n_jobs, placed.ticks, rows
        )
        results.append((placed.batch, steps))
        anchors.append(new.renumbered(placed.series))
        kept[placed.series[placed.at_start]] = -1
    steps = stack_all(table, results) if transform else results[0][1]

    counts = _rows_before_far_dates(training, located)
    last = table.starts + counts - 1
    count, next_slot = training.count.copy(), training.next_slot.copy()
    count[numbers] = np.where(located.at_start, 0, count[numbers]) + counts
    next_slot[numbers] = located.slots[last] + 1
    axis = training.axis
    if axis and located.ticks is not None:
        axis = axis.extended(numbers, located.ticks[last], located.ticks[: counts[0] * is_wide])
    moved = replace(
        training,
        axis=axis,
        count=count,
        next_slot=next_slot,
        tail=_new_tail(training, located, counts),
        anchors=Anchors.join([training.anchors.renumbered(kept), *anchors]),
    )
    if is_wide:
        moved = replace(
            moved,
            jumps=_jumps(training, located.slots[: counts[0]], afresh=located.at_start[0]),
            numbering=_numbering_after(training, table, located.at_start),
            signatures=_signatures(training, located, steps),
        )
    return moved, steps


def _rows_before_far_dates(training: Training, located: Location) -> Ints:
    """Count each id's rows but for any with a mistyped year, which would move its end."""
    table = located.table
    if training.axis is None or located.ticks is None:
        return table.counts
    far = far_rows(training.axis.calendar, located.ticks, table, late_only=True)
    if not far.any():
        return table.counts
    return np.maximum(table.counts - np.add.reduceat(far, table.starts), 1)


def _new_tail(training: Training, located: Location, counts: Ints) -> Rows:
    table, old = located.table, training.tail
    shared = int((np.diff(old.slots, axis=0) == 0).sum(axis=0).max(initial=0))
    needed = training.plan.reach + shared + spare_rows(training.plan, table, located.slots)
    depth = max(needed, len(old.values))
    new = last_rows(table, located.slots, counts, located.past.deepened(depth))
    if len(located.numbers) == len(training.count):
        return new
    values, slots = (part.copy() for part in old.deepened(depth))
    values[:, series_of(located.numbers, training.width)], slots[:, located.numbers] = new
    return Rows(values, slots)


def _jumps(training: Training, slots: Ints, *, afresh: bool) -> Ints:
    rows_before, expected = (0, 0) if afresh else (training.count[0], training.next_slot[0])
    rows = np.flatnonzero(np.diff(slots, prepend=expected - 1) != 1)
    new = np.column_stack([rows_before + rows, slots[rows]])
    return new if afresh else np.vstack([training.jumps, new])


def _numbering_after(training: Training, table: Table, at_start: Bools) -> Axis | None:
    numbering, labels = training.numbering, table.labels
    if numbering is None:
        return None
    if labels and (at_start[0] or labels.ticks[0] > numbering.last[0]):
        ticks = labels.ticks
    elif at_start[0]:
        return None
    else:
        ticks = numbering.following(len(table.values)).ticks
    return numbering.extended(np.zeros(1, np.int64), ticks[-1:], ticks)


def _signatures(training: Training, located: Location, steps: Floats) -> Signatures:
    values, signatures = located.table.values, training.signatures
    if signatures is None or located.at_start[0]:
        levels = Signature.of(values, 0, len(values))
        differences = Signature.of(steps, training.plan.reach, len(values))
        signatures = Signatures(levels, differences, *np.zeros((2, 0, 0)))
    return signatures.ending_with(training.plan, located.past, Rows(values, located.slots[:, None]))
