"""Difference and invert the rows of a table, once they are placed."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skroot._blocks import for_blocks
from skroot._types import Bools, Floats
from skroot.differencing import carry, invert
from skroot.exceptions import warn_by_cause
from skroot.frames.batches import stack_all
from skroot.frames.table import Table
from skroot.history.alignment import Location, Placed, name_ids, place
from skroot.history.memory import difference_all
from skroot.history.training import Training


class Inverted(NamedTuple):
    """Levels, and the series in which some stay unknown, or are beyond the power's range."""

    levels: Floats
    lost: Bools
    beyond: Bools


def to_differences(
    training: Training, table: Table, history: Table | None, fill_value: float, n_jobs: int | None
) -> Floats:
    """Difference a table; a row whose predecessors are unknown gets `fill_value`."""
    results = (
        (own.batch, difference_all(own.plan, own.past, own.rows, fill_value, n_jobs)[0])
        for own in place(training, table, history).in_batches(training.plan)
    )
    return stack_all(table, results)


def one_step_levels(
    training: Training, table: Table, history: Table | None, steps: Floats
) -> Inverted:
    """Add predicted differences to what the actual levels of a table carry forward."""
    located = place(training, table, history)

    def under_power(own: Placed) -> Floats:
        return carry(own.plan, own.past, own.rows) + own.batch.values(steps)

    return _in_levels(training, located, under_power)


def to_levels(
    training: Training, table: Table, history: Table | None, n_jobs: int | None
) -> Inverted:
    """Invert a table of differences."""
    located = place(training, table, history, differenced=True)
    _require_predecessors(training, located, history)
    return _in_levels(training, located, lambda own: _invert(training, own, n_jobs))


def warn_of_range(marked: Bools, labels: Sequence[Any], noun: str) -> None:
    """Name the series in which the inverse of the power gave 0 or infinity."""
    cause = (
        "some values are beyond what the Box-Cox power can undo, so their levels are 0 or "
        "infinity. Use a shorter horizon, or box_cox=None"
    )
    warn_by_cause({cause: np.flatnonzero(marked)}, labels, noun)


def _in_levels(
    training: Training, located: Location, under_power: Callable[[Placed], Floats]
) -> Inverted:
    results = []
    lost, beyond = np.zeros((2, len(training.plan.order)), bool)
    for placed in located.in_batches(training.plan):
        levels, marks = placed.plan.without_power(under_power(placed))
        results.append((placed.batch, levels))
        lost[placed.series] = placed.rows.lost_in(levels).any(axis=0)
        beyond[placed.series] = marks.any(axis=0)
    return Inverted(stack_all(located.table, results), lost, beyond)


def _invert(training: Training, placed: Placed, n_jobs: int | None) -> Floats:
    levels = np.empty(placed.rows.values.shape)

    def work(part: slice) -> None:
        rows, initial_values = placed.rows.take(part), None
        if (at_start := placed.at_start[part]).any():
            numbers = np.full(len(training.plan.order), -1)
            numbers[placed.series[part][at_start]] = np.flatnonzero(at_start)
            timestamps = placed.timestamps
            timestamps = (
                timestamps
                if timestamps is None or timestamps.shape[1] == 1
                else timestamps[:, part]
            )
            initial_values = training.initial_values.renumbered(numbers).spread_over(
                rows, timestamps
            )
        levels[:, part] = invert(
            placed.plan.take(part), placed.past.take(part), rows, initial_values
        )

    for_blocks(work, levels.shape, n_jobs)
    return levels


def _require_predecessors(training: Training, located: Location, history: Table | None) -> None:
    table, lookback = located.table, training.lookback_by_id
    if history is not None:
        wanted = lookback[training.numbers_of(history)]
        if (short := history.counts < wanted).any():
            if history.ids is None:
                raise ValueError(f"history needs {wanted[0]} rows; got {len(history.values)}.")
            raise ValueError(
                f"history needs up to {wanted[short].max()} rows of id "
                f"{name_ids(history, short)}, and has fewer."
            )
    if (unaligned := located.unaligned & (lookback[located.numbers] > 0)).any():
        if table.ids is None and table.dates and training.axis:
            raise ValueError(
                f"X begins at {table.dates.show(0)}, which is neither where training began nor "
                f"next after its end at {training.axis.show(training.axis.last[0])}. "
                "Pass the levels just before X as history=."
            )
        raise ValueError(
            f"The rows of id {name_ids(table, unaligned)} neither begin where training began nor "
            "follow its end. Pass the levels just before them as history=."
        )
