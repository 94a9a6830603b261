"""Store what is needed of the training rows (`learn`), and add later rows to it (`extend`)."""

from dataclasses import replace

import numpy as np

from skroot._types import Floats, Ints
from skroot.calendars.axis import Axis
from skroot.calendars.typos import far_rows
from skroot.dated_table import DatedTable
from skroot.differencing import Rows
from skroot.frames.batches import series_of, stack_all, take_last_rows
from skroot.frames.dates import NO_DATE
from skroot.frames.table import Table
from skroot.history.alignment import (
    Location,
    extra_rows_needed,
    last_rows_of,
    place,
    place_at_start,
)
from skroot.history.fingerprints import Fingerprint, Fingerprints
from skroot.history.initial_values import InitialValues, difference_and_fill
from skroot.history.revisions import apply_revisions
from skroot.history.training import Training
from skroot.plan import Plan


def learn(
    dated: DatedTable, plan: Plan, fill_value: float, n_jobs: int | None, *, transform: bool
) -> tuple[Training, Floats]:
    """Return the state to store for a training table, and its differences.

    Finding the initial values takes differencing the table, so `fit_transform` gets the result
    for free. It is complete only with `transform`.
    """
    table = dated.table
    training = Training.before(table, plan, dated.axis, dated.numbering)
    if dated.axis and table.dates:
        dated.axis.check(table.dates.timestamps, table, seasonal=plan.is_seasonal, strict=False)
    located = place_at_start(training, table)
    return _add_rows(training, located, fill_value, n_jobs, transform=transform)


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
    may_be_repeats = compare_values or bool(new_rows.dates or new_rows.labels)
    located = place(training, new_rows, warn=may_be_repeats)
    if located.timestamps is not None:
        # After a gap, a seasonal difference can still use the last values of the other seasons.
        skips_positions = (
            located.positions[new_rows.starts] > training.next_position[located.numbers]
        )
        past = last_rows_of(training, located.numbers)
        located = located.with_past(located.unaligned & skips_positions, past)
    else:
        # A shorter table that begins like the training data does so by chance.
        is_whole = (
            may_be_repeats and located.at_start[0] and len(new_rows.values) >= training.count[0]
        )
        if not is_whole:
            located = _as_following(training, located)
        elif training.axis:
            return _resent_without_dates(training, located, fill_value, n_jobs)
    extended, _ = _add_rows(training, located, fill_value, n_jobs, transform=False)
    return extended


def _as_following(training: Training, located: Location) -> Location:
    """Put undated rows after the training data, and give them the dates that come next."""
    n_rows = len(located.positions)
    positions = located.positions if located.has_past[0] else training.positions_after(n_rows)
    timestamps = training.axis.following(n_rows).timestamps if training.axis else None
    located = replace(located, positions=positions, timestamps=timestamps)
    return located.with_past(np.ones(1, bool), training.last_rows)


def _resent_without_dates(
    training: Training, located: Location, fill_value: float, n_jobs: int | None
) -> Training:
    """Take in a dated table that is sent again whole, but as an array. The known dates stay."""
    table, n_seen = located.table, int(training.count[0])
    if len(table.values) > n_seen:
        new_rows = replace(table, values=table.values[n_seen:])
        rest = replace(located, table=new_rows, positions=located.positions[n_seen:])
        rest = _as_following(training, rest)
        training, _ = _add_rows(training, rest, fill_value, n_jobs, transform=False)
    no_past = located.past.padded_to(len(training.last_rows.values))
    last_rows = take_last_rows(table, located.positions, table.counts, no_past)
    return replace(training, last_rows=last_rows)


def _add_rows(
    training: Training, located: Location, fill_value: float, n_jobs: int | None, *, transform: bool
) -> tuple[Training, Floats]:
    """Return the state after the located rows, and their differences.

    An id that starts where its training data started replaces what was stored of it.
    """
    differences, initial_values = _difference(training, located, fill_value, n_jobs, transform)
    table, numbers, is_wide = located.table, located.numbers, training.ids is None

    counts = _rows_before_far_dates(training, located)
    final_rows = table.starts + counts - 1
    count, next_position = training.count.copy(), training.next_position.copy()
    count[numbers] = np.where(located.at_start, 0, count[numbers]) + counts
    next_position[numbers] = located.positions[final_rows] + 1
    axis = training.axis
    if axis and located.timestamps is not None:
        # Only a wide table is forecast, so only that needs its recent dates.
        recent = located.timestamps[: counts[0] if is_wide else 0]
        axis = axis.extended(numbers, located.timestamps[final_rows], recent)
    last_rows = _new_last_rows(training, located, counts)
    extended = replace(
        training,
        axis=axis,
        count=count,
        next_position=next_position,
        last_rows=last_rows,
        last_timestamps=_new_last_timestamps(training, located, counts, len(last_rows.values)),
        initial_values=initial_values,
    )
    if is_wide:
        starts_again = bool(located.at_start[0])
        extended = replace(
            extended,
            jumps=_new_jumps(training, located.positions[: counts[0]], starts_again),
            numbering=_new_numbering(training, table, starts_again),
            fingerprints=_new_fingerprints(training, located, differences),
        )
    return extended, differences


def _difference(
    training: Training, located: Location, fill_value: float, n_jobs: int | None, transform: bool
) -> tuple[Floats, InitialValues]:
    """Return the differences, and all initial values including those of the new rows.

    Without `transform`, only the first rows of the differences are kept, for the fingerprint.
    """
    plan, n_rows_wanted = training.plan, None
    if not transform:
        is_wide = training.ids is None
        n_rows_wanted = Fingerprint.rows_needed(plan.max_lookback, plan.n_series) * is_wide
    results, new_values = [], []
    still_valid = np.arange(plan.n_series)
    for part in located.in_batches(plan):
        differences, filled = difference_and_fill(
            part.plan, part.past, part.rows, fill_value, n_jobs, part.timestamps, n_rows_wanted
        )
        results.append((part.batch, differences))
        new_values.append(filled.renumbered(part.series))
        still_valid[part.series[part.at_start]] = -1
    old_values = training.initial_values.renumbered(still_valid)
    differences = stack_all(located.table, results) if transform else differences
    return differences, InitialValues.join([old_values, *new_values])


def _rows_before_far_dates(training: Training, located: Location) -> Ints:
    """Count each id's rows, except those with a mistyped year that would move its end."""
    table = located.table
    if training.axis is None or located.timestamps is None:
        return table.counts
    is_far = far_rows(training.axis.calendar, located.timestamps, table, late_only=True)
    if not is_far.any():
        return table.counts
    return np.maximum(table.counts - np.add.reduceat(is_far, table.starts), 1)


def _new_last_rows(training: Training, located: Location, counts: Ints) -> Rows:
    """Return the last rows of every id, after `counts` rows of each id of the table."""
    table, plan, stored = located.table, training.plan, training.last_rows
    n_shared = int((np.diff(stored.positions, axis=0) == 0).sum(axis=0).max(initial=0))
    n_needed = plan.max_lookback + n_shared + extra_rows_needed(plan, table, located.positions)
    depth = max(n_needed, len(stored.values))
    new = take_last_rows(table, located.positions, counts, located.past.padded_to(depth))
    if len(located.numbers) == len(training.count):
        return new
    values, positions = (array.copy() for array in stored.padded_to(depth))
    values[:, series_of(located.numbers, training.width)] = new.values
    positions[:, located.numbers] = new.positions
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
    before = np.where(located.has_past, timestamps[rows.clip(max=-1), located.numbers], NO_DATE)
    new = located.timestamps[located.table.starts + rows.clip(0)]
    timestamps[:, located.numbers] = np.where(rows < 0, before, new)
    return timestamps


def _new_jumps(training: Training, positions: Ints, starts_again: bool) -> Ints:
    """Return `Training.jumps` after rows with these positions."""
    n_seen, expected = (0, 0) if starts_again else (training.count[0], training.next_position[0])
    rows = np.flatnonzero(np.diff(positions, prepend=expected - 1) != 1)
    jumps = np.column_stack([n_seen + rows, positions[rows]])
    return jumps if starts_again else np.vstack([training.jumps, jumps])


def _new_numbering(training: Training, table: Table, starts_again: bool) -> Axis | None:
    """Return the axis of row numbers after a table. Rows without usable numbers count on."""
    numbering, labels = training.numbering, table.labels
    if numbering is None:
        return None
    if labels and (starts_again or labels.timestamps[0] > numbering.last[0]):
        row_numbers = labels.timestamps
    elif starts_again:
        return None
    else:
        row_numbers = numbering.following(len(table.values)).timestamps
    return numbering.extended(np.zeros(1, np.int64), row_numbers[-1:], row_numbers)


def _new_fingerprints(training: Training, located: Location, differences: Floats) -> Fingerprints:
    levels, fingerprints = located.table.values, training.fingerprints
    if fingerprints is None or located.at_start[0]:
        fingerprints = Fingerprints(
            levels=Fingerprint.of(levels, 0, len(levels)),
            differences=Fingerprint.of(differences, training.plan.max_lookback, len(levels)),
            last_levels=np.zeros((0, 0)),
            last_differences=np.zeros((0, 0)),
        )
    rows = Rows(levels, located.positions[:, None])
    return fingerprints.ending_with(training.plan, located.past, rows)
