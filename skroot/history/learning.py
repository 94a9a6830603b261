"""Remember the training rows, and move their end forward."""

from dataclasses import replace

import numpy as np

from skroot._types import Bools, Floats, Ints
from skroot.calendars.axis import Axis
from skroot.calendars.typos import far_rows
from skroot.dated_table import DatedTable
from skroot.differencing import Plan, Rows
from skroot.frames.batches import series_of, stack_all, take_last_rows
from skroot.frames.dates import NO_DATE
from skroot.frames.table import Table
from skroot.history.alignment import (
    Location,
    last_rows_of,
    place,
    place_at_start,
    spare_rows,
)
from skroot.history.memory import Fingerprint, Fingerprints, InitialValues, difference_all
from skroot.history.revisions import apply_revisions
from skroot.history.training import Training


def learn(
    dated: DatedTable, plan: Plan, fill_value: float, n_jobs: int | None, *, transform: bool
) -> tuple[Training, Floats]:
    """Remember a table. Return its transform too, which is whole only if asked for."""
    table = dated.table
    training = Training.before(table, plan, dated.axis, dated.numbering)
    if dated.axis and table.dates:
        dated.axis.check(table.dates.timestamps, table, seasonal=plan.is_seasonal, strict=False)
    located = place_at_start(training, table)
    return _absorb(training, located, fill_value, n_jobs, transform=transform)


def extend(
    training: Training,
    table: Table,
    fill_value: float,
    n_jobs: int | None,
    *,
    compare_values: bool = True,
) -> Training:
    """Move each id's end forward over new rows, and take over the values of repeated rows.

    With `compare_values`, rows that have neither dates nor row numbers may be recognised as
    repeats by their values.
    """
    training, new_rows = apply_revisions(training, table, compare_values=compare_values)
    if new_rows is None:
        return training
    table = new_rows
    is_unlabelled = table.dates is None and table.labels is None
    located = place(training, table, doubting=compare_values or not is_unlabelled)
    if located.timestamps is None:
        count = int(training.count[0])
        repeats = located.at_start[0] and len(table.values) >= count
        repeats &= compare_values or not is_unlabelled
        if repeats and training.axis:
            return _revised(training, located, fill_value, n_jobs)
        if not repeats:  # without dates, new rows may begin like the training data by chance
            located = _as_following(training, located)
    elif training.axis:
        # A season's last value outlives a gap.
        skips = located.positions[table.starts] > training.next_position[located.numbers]
        located = located.after(located.unaligned & skips, last_rows_of(training, located.numbers))
    return _absorb(training, located, fill_value, n_jobs, transform=False)[0]


def _as_following(training: Training, located: Location) -> Location:
    """Put undated rows after the training data, and give them the dates that come next."""
    count = len(located.positions)
    positions = located.positions if located.joined[0] else training.positions_after(count)
    timestamps = training.axis.following(count).timestamps if training.axis else None
    return replace(located, positions=positions, timestamps=timestamps).after(
        np.ones(1, bool), training.last_rows
    )


def _revised(
    training: Training, located: Location, fill_value: float, n_jobs: int | None
) -> Training:
    """Take all rows from the start without their dates: what is known by date must stay."""
    table, count = located.table, int(training.count[0])
    if len(table.values) > count:
        rest = replace(
            located,
            table=replace(table, values=table.values[count:]),
            positions=located.positions[count:],
        )
        training = _absorb(
            training, _as_following(training, rest), fill_value, n_jobs, transform=False
        )[0]
    past = located.past.deepened(len(training.last_rows.values))
    return replace(training, last_rows=take_last_rows(table, located.positions, table.counts, past))


def _absorb(
    training: Training, located: Location, fill_value: float, n_jobs: int | None, *, transform: bool
) -> tuple[Training, Floats]:
    table, plan, numbers = located.table, training.plan, located.numbers
    is_wide = training.ids is None
    opening = Fingerprint.rows_read(plan.max_lookback, len(plan.order)) if is_wide else 0
    results, initial_values, kept = [], [], np.arange(len(plan.order))
    for placed in located.in_batches(plan):
        rows = None if transform else opening
        steps, new = difference_all(
            placed.plan, placed.past, placed.rows, fill_value, n_jobs, placed.timestamps, rows
        )
        results.append((placed.batch, steps))
        initial_values.append(new.renumbered(placed.series))
        kept[placed.series[placed.at_start]] = -1
    steps = stack_all(table, results) if transform else results[0][1]

    counts = _rows_before_far_dates(training, located)
    last = table.starts + counts - 1
    count, next_position = training.count.copy(), training.next_position.copy()
    count[numbers] = np.where(located.at_start, 0, count[numbers]) + counts
    next_position[numbers] = located.positions[last] + 1
    axis = training.axis
    if axis and located.timestamps is not None:
        axis = axis.extended(
            numbers, located.timestamps[last], located.timestamps[: counts[0] * is_wide]
        )
    last_rows = _new_last_rows(training, located, counts)
    moved = replace(
        training,
        axis=axis,
        count=count,
        next_position=next_position,
        last_rows=last_rows,
        last_timestamps=_new_last_timestamps(training, located, counts, len(last_rows.values)),
        initial_values=InitialValues.join(
            [training.initial_values.renumbered(kept), *initial_values]
        ),
    )
    if is_wide:
        moved = replace(
            moved,
            jumps=_jumps(training, located.positions[: counts[0]], afresh=located.at_start[0]),
            numbering=_numbering_after(training, table, located.at_start),
            fingerprints=_fingerprints(training, located, steps),
        )
    return moved, steps


def _rows_before_far_dates(training: Training, located: Location) -> Ints:
    """Count each id's rows but for any with a mistyped year, which would move its end."""
    table = located.table
    if training.axis is None or located.timestamps is None:
        return table.counts
    far = far_rows(training.axis.calendar, located.timestamps, table, late_only=True)
    if not far.any():
        return table.counts
    return np.maximum(table.counts - np.add.reduceat(far, table.starts), 1)


def _new_last_rows(training: Training, located: Location, counts: Ints) -> Rows:
    table, old = located.table, training.last_rows
    shared = int((np.diff(old.positions, axis=0) == 0).sum(axis=0).max(initial=0))
    needed = (
        training.plan.max_lookback + shared + spare_rows(training.plan, table, located.positions)
    )
    depth = max(needed, len(old.values))
    new = take_last_rows(table, located.positions, counts, located.past.deepened(depth))
    if len(located.numbers) == len(training.count):
        return new
    values, positions = (part.copy() for part in old.deepened(depth))
    values[:, series_of(located.numbers, training.width)], positions[:, located.numbers] = new
    return Rows(values, positions)


def _new_last_timestamps(training: Training, located: Location, counts: Ints, depth: int) -> Ints:
    """Return the dates of the last `depth` rows of every id, in shape (depth, n_ids)."""
    stored = training.last_timestamps
    timestamps = np.full((depth, stored.shape[1]), NO_DATE)
    timestamps[depth - len(stored) :] = stored
    if located.timestamps is None:
        return timestamps
    # A negative row number reaches back into the rows that were stored before.
    rows = counts + np.arange(-depth, 0)[:, None]
    before = np.where(located.joined, timestamps[rows.clip(max=-1), located.numbers], NO_DATE)
    new = located.timestamps[located.table.starts + rows.clip(0)]
    timestamps[:, located.numbers] = np.where(rows < 0, before, new)
    return timestamps


def _jumps(training: Training, positions: Ints, *, afresh: bool) -> Ints:
    rows_before, expected = (0, 0) if afresh else (training.count[0], training.next_position[0])
    rows = np.flatnonzero(np.diff(positions, prepend=expected - 1) != 1)
    new = np.column_stack([rows_before + rows, positions[rows]])
    return new if afresh else np.vstack([training.jumps, new])


def _numbering_after(training: Training, table: Table, at_start: Bools) -> Axis | None:
    numbering, labels = training.numbering, table.labels
    if numbering is None:
        return None
    if labels and (at_start[0] or labels.timestamps[0] > numbering.last[0]):
        timestamps = labels.timestamps
    elif at_start[0]:
        return None
    else:
        timestamps = numbering.following(len(table.values)).timestamps
    return numbering.extended(np.zeros(1, np.int64), timestamps[-1:], timestamps)


def _fingerprints(training: Training, located: Location, steps: Floats) -> Fingerprints:
    values, fingerprints = located.table.values, training.fingerprints
    if fingerprints is None or located.at_start[0]:
        levels = Fingerprint.of(values, 0, len(values))
        differences = Fingerprint.of(steps, training.plan.max_lookback, len(values))
        fingerprints = Fingerprints(levels, differences, *np.zeros((2, 0, 0)))
    return fingerprints.ending_with(
        training.plan, located.past, Rows(values, located.positions[:, None])
    )
