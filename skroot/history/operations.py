"""Difference and invert a whole table, given what was stored of the training data.

Each operation aligns the table with the training data, hands its series to `skroot.differencing`
in batches, and returns an array in the shape of `table.values`. Masks of series have one entry for
each series of the training data.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from skroot._blocks import for_blocks
from skroot._types import Bools, Floats, Ints, Label
from skroot.differencing import carry, invert
from skroot.exceptions import warn_by_cause
from skroot.frames.batches import stack_all
from skroot.frames.table import Table
from skroot.history.alignment import Location, PlacedBatch, name_ids, place
from skroot.history.initial_values import difference_and_fill
from skroot.history.training import Training
from skroot.plan import Plan


class Inverted(NamedTuple):
    """Levels, with masks of the series in which something went wrong.

    Attributes
    ----------
    levels : ndarray
    lost : ndarray of shape (n_series,)
        Whether some levels are NaN, because a value that they depend on is missing.
    beyond : ndarray of shape (n_series,)
        Whether some values lie outside the range of the Box-Cox power.
    """

    levels: Floats
    lost: Bools
    beyond: Bools


class Differenced(NamedTuple):
    """Differences in the shape of the table, and a mask of the series that are mostly filled."""

    values: Floats
    mostly_filled: Bools


def to_differences(
    training: Training, table: Table, history: Table | None, fill_value: float, n_jobs: int | None
) -> Differenced:
    """Difference a table. A row whose predecessors are unknown gets `fill_value`."""
    located = place(training, table, history)
    results, n_filled = [], np.zeros(training.plan.n_series, np.int64)
    for placed in located.in_batches(training.plan):
        values, filled = difference_and_fill(
            placed.plan, placed.past, placed.rows, fill_value, n_jobs
        )
        results.append((placed.batch, values))
        n_filled[placed.series] = np.bincount(filled.series, minlength=len(placed.series))
    return Differenced(stack_all(table, results), _mostly_filled(training, located, n_filled))


def _mostly_filled(training: Training, located: Location, n_filled: Ints) -> Bools:
    """Return a mask of the series in which missing earlier rows cost most of the result."""
    marks = np.zeros(len(n_filled), bool)
    if not n_filled.any():
        return marks
    n_rows = located.table.counts[:, None]
    n_filled = n_filled.reshape(-1, training.width)[located.numbers]
    lookback = training.plan.lookback.reshape(-1, training.width)[located.numbers]
    # Two cases deserve no warning. Rows that start with the training data have no predecessors. And
    # a caller who sends lookback + 1 rows wants only the difference of the last one.
    opens_training = located.at_start & (training.count[located.numbers] > 0)
    is_window = (n_rows == training.plan.max_lookback + 1) & (n_filled <= lookback)
    is_mostly_filled = (2 * n_filled > n_rows) & ~is_window & ~opens_training[:, None]
    marks.reshape(-1, training.width)[located.numbers] = is_mostly_filled
    return marks


def one_step_levels(
    training: Training, table: Table, history: Table | None, predicted: Floats
) -> Inverted:
    """Turn a predicted difference for each row into a level, using the actual rows before it."""
    located = place(training, table, history)

    def add_prediction(placed: PlacedBatch) -> Floats:
        without_change = carry(placed.plan, placed.past, placed.rows)
        return without_change + placed.batch.values(predicted)

    return _in_levels(training, located, add_prediction)


def to_levels(
    training: Training, table: Table, history: Table | None, n_jobs: int | None
) -> Inverted:
    """Invert a table of differences."""
    located = place(training, table, history, differenced=True)
    if history is not None:
        _require_enough_history(training, history)
    _require_starting_levels(training, located)
    return _in_levels(training, located, lambda placed: _invert(training, placed, n_jobs))


def check_levels(training: Training, *tables: Table | None) -> None:
    """Refuse levels that are not positive, in the series that get a Box-Cox power."""
    has_power = training.plan.power != 1
    if not has_power.any():
        return
    for table in tables:
        if table is not None:
            by_id = has_power.reshape(-1, training.width)[training.numbers_of(table)]
            require_positive(table, table.each_row(by_id))


def require_positive(table: Table, has_power: Bools | bool) -> None:
    """Refuse a value of zero or less in the cells that get a Box-Cox power."""
    is_refused = (table.values <= 0) & has_power
    if is_refused.any():
        row, column = np.argwhere(is_refused)[0].tolist()
        raise ValueError(
            f"Column {table.names[column]!r} holds {table.values[row, column]:g} at "
            f"{table.name_row(row)}, but a Box-Cox power needs positive values. Correct it, make "
            "it NaN, or fit with box_cox=None."
        )


def warn_of_filled_rows(marked: Bools, plan: Plan, labels: Sequence[Label], noun: str) -> None:
    """Name the series whose differences are mostly `fill_value`, and give both remedies."""
    if marked.any():
        cause = (
            "most of the result is fill_value, because the rows before X are unknown or missing. "
            f"Send each row with the {plan.max_lookback} before it (lookback_ + 1 rows in all), or "
            "call update with every new row after transforming it. If you did, fill in the missing "
            "values among those rows"
        )
        warn_by_cause({cause: np.flatnonzero(marked)}, labels, noun)


def warn_of_range(marked: Bools, labels: Sequence[Label], noun: str) -> None:
    """Name the series in which the inverse of the power gave 0 or infinity."""
    cause = (
        "some values are beyond what the Box-Cox power can undo, so their levels are 0 or "
        "infinity. Use a shorter horizon, or box_cox=None"
    )
    warn_by_cause({cause: np.flatnonzero(marked)}, labels, noun)


def _in_levels(
    training: Training, located: Location, invert_batch: Callable[[PlacedBatch], Floats]
) -> Inverted:
    """Invert the differences of each batch with `invert_batch`, and then undo the Box-Cox power."""
    results = []
    lost, beyond = np.zeros((2, training.plan.n_series), bool)
    for placed in located.in_batches(training.plan):
        levels, out_of_range = placed.plan.without_power(invert_batch(placed))
        results.append((placed.batch, levels))
        lost[placed.series] = placed.rows.lost_in(levels).any(axis=0)
        beyond[placed.series] = out_of_range.any(axis=0)
    return Inverted(stack_all(located.table, results), lost, beyond)


def _invert(training: Training, placed: PlacedBatch, n_jobs: int | None) -> Floats:
    """Add up the differences of a batch, a block of columns at a time."""
    levels = np.empty(placed.rows.values.shape)

    def invert_block(columns: slice) -> None:
        past, rows = placed.past.take(columns), placed.rows.take(columns)
        known = _initial_values(training, placed, columns)
        levels[:, columns] = invert(placed.plan.take(columns), past, rows, known)

    for_blocks(invert_block, levels.shape, n_jobs)
    return levels


def _initial_values(training: Training, placed: PlacedBatch, columns: slice) -> Floats | None:
    """Lay out the stored levels for those columns that start where the training data started."""
    at_start = placed.at_start[columns]
    if not at_start.any():
        return None
    column_of_series = np.full(training.plan.n_series, -1)
    column_of_series[placed.series[columns][at_start]] = np.flatnonzero(at_start)
    timestamps = placed.timestamps
    if timestamps is not None and timestamps.shape[1] > 1:
        timestamps = timestamps[:, columns]
    stored = training.initial_values.renumbered(column_of_series)
    return stored.spread_over(placed.rows.take(columns), timestamps)


def _require_enough_history(training: Training, history: Table) -> None:
    """Refuse a history that has fewer rows than the lookback."""
    n_needed = training.lookback_by_id[training.numbers_of(history)]
    is_short = history.counts < n_needed
    if not is_short.any():
        return
    if history.ids is None:
        raise ValueError(f"history needs {n_needed[0]} rows; got {len(history.values)}.")
    raise ValueError(
        f"history needs up to {n_needed[is_short].max()} rows of id "
        f"{name_ids(history, is_short)}, and has fewer."
    )


def _require_starting_levels(training: Training, located: Location) -> None:
    """Refuse differences that have no known levels to be added to."""
    table = located.table
    is_unknown = located.unaligned & (training.lookback_by_id[located.numbers] > 0)
    if not is_unknown.any():
        return
    if table.ids is None and table.dates and training.axis:
        raise ValueError(
            f"X begins at {table.dates.show(0)}, which is neither where training began nor "
            f"next after its end at {training.axis.show(training.axis.last[0])}. "
            "Pass the levels just before X as history=."
        )
    raise ValueError(
        f"The rows of id {name_ids(table, is_unknown)} neither begin where training began nor "
        "follow its end. Pass the levels just before them as history=."
    )
