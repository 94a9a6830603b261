"""Make room in the stored state for ids of a long table that `fit` did not see."""

from dataclasses import replace

import numpy as np

from skroot._types import Ints
from skroot.differencing import Rows
from skroot.frames.batches import select_rows, series_of
from skroot.frames.dates import NO_DATE
from skroot.frames.table import Table
from skroot.history.training import Training, unknown_last_rows
from skroot.plan import Plan


def rows_of_new_ids(training: Training, table: Table) -> Table | None:
    """Return the part of a table whose ids are unknown, or None if it has no such ids."""
    if table.ids is None or training.ids is None or table.ids == training.ids:
        return None
    known = set(training.ids)
    is_new = np.array([name not in known for name in table.ids])
    return select_rows(table, table.each_row(is_new)) if is_new.any() else None


def with_new_ids(training: Training, table: Table, plan: Plan) -> Training:
    """Add the ids of a table after the known ones, each about to start at its first row.

    `plan` is that of the new ids alone.
    """
    if not (training.ids and training.axis and table.ids and table.dates):
        raise TypeError("Only long tables have ids.")
    axis, zeros = training.axis, np.zeros(len(table.ids), np.int64)
    first = axis.calendar.timestamps_of(table.dates)[table.starts]
    # A new id may come with a single row, which shows no spacing, so it gets that of the others.
    usual_step = np.sort(axis.longest_step)[len(axis.longest_step) // 2]
    axis = replace(
        axis,
        first=np.append(axis.first, first),
        last=np.append(axis.last, first - 1),
        longest_step=np.append(axis.longest_step, zeros + usual_step),
    )
    depth = max(len(training.last_rows.values), plan.max_lookback)
    old_rows = training.last_rows.padded_to(depth)
    new_rows = unknown_last_rows(zeros, depth, training.width)
    timestamps = np.full((depth, len(axis.first)), NO_DATE)
    timestamps[depth - len(training.last_timestamps) :, : len(training.ids)] = (
        training.last_timestamps
    )
    return replace(
        training,
        plan=training.plan.followed_by(plan),
        ids=[*training.ids, *table.ids],
        axis=axis,
        count=np.append(training.count, zeros),
        next_position=np.append(training.next_position, zeros),
        last_rows=Rows(
            np.hstack([old_rows.values, new_rows.values]),
            np.hstack([old_rows.positions, new_rows.positions]),
        ),
        last_timestamps=timestamps,
    )


def with_ids_in_order(training: Training, order: Ints) -> Training:
    """Reorder the ids, so that the one that was at `order[i]` comes at position i."""
    if not (training.ids and training.axis):
        raise TypeError("Only long tables have ids.")
    axis, series = training.axis, series_of(order, training.width)
    return replace(
        training,
        plan=training.plan.take(series),
        ids=[training.ids[number] for number in order],
        axis=replace(
            axis,
            first=axis.first[order],
            last=axis.last[order],
            longest_step=axis.longest_step[order],
        ),
        count=training.count[order],
        next_position=training.next_position[order],
        last_rows=Rows(
            training.last_rows.values[:, series], training.last_rows.positions[:, order]
        ),
        last_timestamps=training.last_timestamps[:, order],
        initial_values=training.initial_values.renumbered(np.argsort(series)),
    )
