"""Difference and invert the rows of a table, once they are placed."""

import numpy as np

from skroot._blocks import for_blocks
from skroot._types import Bools, Floats
from skroot.differencing import carry, invert
from skroot.frames.table import Table
from skroot.timeline.batches import stack_all
from skroot.timeline.memory import difference_all
from skroot.timeline.placement import Location, Placed, name_ids, place
from skroot.timeline.training import Training


def to_differences(
    training: Training, table: Table, history: Table | None, fill_value: float, n_jobs: int | None
) -> Floats:
    """Difference a table; a row whose predecessors are unknown gets `fill_value`."""
    results = (
        (own.batch, difference_all(own.plan, own.past, own.rows, fill_value, n_jobs)[0])
        for own in place(training, table, history).in_batches(training.plan)
    )
    return stack_all(table, results)


def to_carried(training: Training, table: Table, history: Table | None) -> Floats:
    """Return the level that each row of a table would have if its difference were zero."""
    placed = place(training, table, history).in_batches(training.plan)
    return stack_all(table, ((own.batch, carry(own.plan, own.past, own.rows)) for own in placed))


def to_levels(
    training: Training, table: Table, history: Table | None, n_jobs: int | None
) -> tuple[Floats, Bools]:
    """Invert a table of differences; also mark the series in which some levels stay unknown."""
    located = place(training, table, history, differenced=True)
    _require_predecessors(training, located, history)
    results, lost = [], np.zeros(len(training.plan.order), bool)
    for placed in located.in_batches(training.plan):
        levels = _invert(training, placed, n_jobs)
        results.append((placed.batch, levels))
        lost[placed.series] = placed.rows.lost_in(levels).any(axis=0)
    return stack_all(table, results), lost


def _invert(training: Training, placed: Placed, n_jobs: int | None) -> Floats:
    levels = np.empty(placed.rows.values.shape)

    def work(part: slice) -> None:
        rows, anchors = placed.rows.take(part), None
        if (at_start := placed.at_start[part]).any():
            numbers = np.full(len(training.plan.order), -1)
            numbers[placed.series[part][at_start]] = np.flatnonzero(at_start)
            ticks = placed.ticks
            ticks = ticks if ticks is None or ticks.shape[1] == 1 else ticks[:, part]
            anchors = training.anchors.renumbered(numbers).spread_over(rows, ticks)
        levels[:, part] = invert(placed.plan.take(part), placed.past.take(part), rows, anchors)

    for_blocks(work, levels.shape, n_jobs)
    return levels


def _require_predecessors(training: Training, located: Location, history: Table | None) -> None:
    table, needs = located.table, training.plan.needs.reshape(len(training.count), -1).max(axis=1)
    if history is not None:
        wanted = needs[training.numbers_of(history)]
        if (short := history.counts < wanted).any():
            if history.ids is None:
                raise ValueError(f"history needs {wanted[0]} rows; got {len(history.values)}.")
            raise ValueError(
                f"history needs up to {wanted[short].max()} rows of id "
                f"{name_ids(history, short)}, and has fewer."
            )
    if (adrift := located.adrift & (needs[located.numbers] > 0)).any():
        if table.ids is None and table.dates and training.axis:
            raise ValueError(
                f"X begins at {table.dates.show(0)}, which is neither where training began nor "
                f"next after its end at {training.axis.show(training.axis.last[0])}. "
                "Pass the levels just before X as history=."
            )
        raise ValueError(
            f"The rows of id {name_ids(table, adrift)} neither begin where training began nor "
            "follow its end. Pass the levels just before them as history=."
        )
