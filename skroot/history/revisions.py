"""Rows that `update` is sent again: the newer values replace the stored ones.

A job that runs twice, or that sends a window of recent rows, repeats rows that the estimator has
seen. Only the last rows and the initial values are stored, so a revision of any other row has
nothing to change.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from skroot._types import Bools, Floats, Ints, Numbers
from skroot.calendars.axis import Axis
from skroot.calendars.typos import far_later_rows, far_rows
from skroot.differencing import Rows
from skroot.exceptions import warn_fallback
from skroot.frames.batches import select_rows, series_of
from skroot.frames.dates import NO_DATE
from skroot.frames.table import Table
from skroot.history.alignment import calendar_positions, checked_timestamps
from skroot.history.initial_values import InitialValues
from skroot.history.training import Training
from skroot.history.undated import rows_before_the_end


def apply_revisions(
    training: Training, table: Table, *, compare_values: bool
) -> tuple[Training, Table | None]:
    """Take over the values of the rows that were seen before.

    Return the revised state, and the rows of the table that are new, or None if there are none.
    An id that is sent whole, from its first row on, counts as new, since it replaces everything.
    """
    if training.axis and table.dates:
        is_repeated = _repeated_dates(training, training.axis, table)
        if is_repeated.any():
            training = _revise_dated(training, training.axis, select_rows(table, is_repeated))
    else:
        rows_back = rows_before_the_end(training, table, compare_values=compare_values)
        is_repeated = np.arange(len(table.values)) < len(rows_back)
        training = _revise_undated(training, table.values[is_repeated], rows_back)
    if not is_repeated.any():
        return training, table
    return training, None if is_repeated.all() else select_rows(table, ~is_repeated)


def without_mistyped_dates(training: Training, table: Table) -> Table | None:
    """Leave out the rows of an update that lie far after all others, with a warning.

    One such row would move the end of the data into the future, and every later row would then
    count as an old one. The result is None if no row remains.
    """
    axis = training.axis
    if axis is None or table.dates is None:
        return table
    timestamps = axis.calendar.timestamps_of(table.dates)
    latest = axis.last.argmax()
    known = axis.first[latest], axis.last[latest], training.count[latest]
    is_far = far_later_rows(axis.calendar, timestamps, *known)
    if is_far.any():
        # A table that is long enough to show the typo by itself is dealt with as in `fit`.
        is_far &= ~far_rows(axis.calendar, timestamps, table, late_only=True)
    if not is_far.any():
        return table
    warn_fallback(
        f"The date {table.name_row(int(is_far.argmax()))} is far from all other dates, which ended "
        f"at {axis.show(axis.last[latest])}, so update leaves it out. Correct it if it is a typo. "
        "If the data resume there, send two or more consecutive rows at once."
    )
    return None if is_far.all() else select_rows(table, ~is_far)


def _repeated_dates(training: Training, axis: Axis, table: Table) -> Bools:
    """Return a mask of the rows that are dated no later than the last row seen of their id."""
    assert table.dates is not None
    numbers, timestamps = training.numbers_of(table), axis.calendar.timestamps_of(table.dates)
    first, last = axis.first[numbers], axis.last[numbers]
    is_whole = (timestamps[table.starts] == first) & (timestamps[table.ends] >= last)
    return (timestamps <= table.each_row(last)) & ~table.each_row(is_whole)


def _revise_undated(training: Training, sent: Numbers, rows_back: Ints) -> Training:
    """Overwrite the last rows with the rows `sent`, which lie `rows_back` rows before the end."""
    is_stored = rows_back < len(training.last_rows.values)
    if not is_stored.any():
        return training
    values, rows = training.last_rows.values.copy(), -1 - rows_back[is_stored]
    values[rows] = _newer(values[rows], sent[is_stored])
    return replace(training, last_rows=Rows(values, training.last_rows.positions))


def _revise_dated(training: Training, axis: Axis, table: Table) -> Training:
    """Merge rows into the last rows by their dates. A row that comes late may fill a gap."""
    timestamps = checked_timestamps(training, table)
    assert timestamps is not None
    numbers, width = training.numbers_of(table), training.width
    training = replace(
        training, initial_values=_revised_initial_values(training, table, timestamps)
    )
    depth = len(training.last_rows.values)
    if not depth:
        return training

    # List the stored rows and then the new ones, with one entry for each id and date.
    series = series_of(numbers, width)
    stored_values = training.last_rows.values[:, series].reshape(-1, width)
    stored_timestamps = training.last_timestamps[:, numbers]
    stored_positions = training.last_rows.positions[:, numbers]
    stored_steps = _calendar_steps(axis, stored_timestamps, stored_positions)
    own = np.arange(len(numbers))
    kept, replaced, replacing = _latest_entries(
        owners=np.concatenate([np.tile(own, depth), table.each_row(own)]),
        steps=np.concatenate([stored_steps.ravel(), axis.calendar.positions(timestamps)]),
        n_stored=len(stored_values),
        depth=depth,
    )

    values, positions = (array.copy() for array in training.last_rows)
    last_timestamps = training.last_timestamps.copy()
    entries = np.vstack([stored_values, table.values])
    entries[replacing] = _newer(entries[replaced], entries[replacing])
    values[:, series] = entries[kept].reshape(depth, -1)
    last_timestamps[:, numbers] = np.append(stored_timestamps, timestamps)[kept]
    # Where seasons do not matter, positions count rows, and so they stay as they are.
    if (new_positions := calendar_positions(training, table, timestamps, numbers)) is not None:
        positions[:, numbers] = np.append(stored_positions, new_positions)[kept]
    return replace(training, last_rows=Rows(values, positions), last_timestamps=last_timestamps)


def _calendar_steps(axis: Axis, timestamps: Ints, positions: Ints) -> Ints:
    """Return where the stored rows lie in the calendar. All arrays have shape (depth, n_ids).

    Some rows have no date: the padding of a short series, and rows from an earlier pickle format.
    Each is put as far before the next row as their positions say.
    """
    is_dated = timestamps != NO_DATE
    steps = np.zeros(timestamps.shape, np.int64)
    steps[is_dated] = axis.calendar.positions(timestamps[is_dated])
    for row in reversed(np.flatnonzero(~is_dated[:-1].all(axis=1))):
        counted_back = steps[row + 1] - (positions[row + 1] - positions[row])
        steps[row] = np.where(is_dated[row], steps[row], counted_back)
    return steps


def _latest_entries(
    owners: Ints, steps: Ints, n_stored: int, depth: int
) -> tuple[Ints, Ints, Ints]:
    """Pick the last `depth` entries of each id, in shape (depth, n_ids).

    The first `n_stored` entries are stored rows, which give way to a new row of the same date.
    The entries that give way, and those that replace them, are returned too.
    """
    order = np.lexsort((steps, owners))  # The sort is stable, so stored rows come first.
    same_as_next = (np.diff(owners[order]) == 0) & (np.diff(steps[order]) == 0)
    is_replaced = same_as_next & (order[:-1] < n_stored) & (order[1:] >= n_stored)
    replaced, replacing = order[:-1][is_replaced], order[1:][is_replaced]
    order = order[~np.append(is_replaced, False)]
    ends = np.bincount(owners[order]).cumsum()
    return order[ends + np.arange(-depth, 0)[:, None]], replaced, replacing


def _revised_initial_values(training: Training, table: Table, timestamps: Ints) -> InitialValues:
    """Replace the initial values that the table has newer values for."""
    initial = training.initial_values
    candidates = np.flatnonzero(initial.timestamps >= timestamps.min())
    if not len(candidates):
        return initial
    id_numbers, columns = np.divmod(initial.series[candidates], training.width)
    sent = pd.MultiIndex.from_arrays([table.each_row(training.numbers_of(table)), timestamps])
    rows = sent.get_indexer(pd.MultiIndex.from_arrays([id_numbers, initial.timestamps[candidates]]))
    found = rows >= 0
    levels = initial.levels.copy()
    revised = candidates[found]
    levels[revised] = _newer(levels[revised], table.values[rows[found], columns[found]])
    return replace(initial, levels=levels)


def _newer(stored: Floats, sent: Numbers) -> Floats:
    """Return the values that were sent again. A missing one does not erase a known one."""
    return np.where(np.isnan(sent), stored, sent)
