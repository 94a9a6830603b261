"""Place the rows of a wide table that has no dates, by its values and its row numbers.

Such rows start where the training data started if they begin with the same values. Otherwise they
are taken to follow the training data, with a warning if there is any sign that they do not.
"""

from traceback import walk_stack
from typing import NamedTuple

import numpy as np

from skroot._types import Ints
from skroot.dated_table import positions_by_labels
from skroot.exceptions import warn_fallback
from skroot.frames.dates import Dates
from skroot.frames.table import Table
from skroot.history.fingerprints import Fingerprints
from skroot.history.training import Training

_ENDS_LIKE_TRAINING = (
    "X has no dates and ends as the training data ended, so it is a window of those data, and its "
    "first rows have no predecessors. Pass the levels before it as history=. If a forecasting "
    "framework passed it, do not use a differencer as its transformer: in skforecast, set "
    "differentiation=ndiffs(y) or None. See docs/frameworks.md."
)
_TARGET_REGRESSOR = (
    "TransformedTargetRegressor does not say which rows it predicts, so its predictions are added "
    "up from the end of the training data. These look like predictions of the training rows, for "
    "which that is wrong. Use DifferencedForecaster to difference a target."
)


class UndatedPlace(NamedTuple):
    """The rows' positions, and whether they start with the training data or follow them."""

    positions: Ints
    at_start: bool = False
    follows: bool = False


def place_undated(
    training: Training, table: Table, *, differenced: bool, warn: bool
) -> UndatedPlace:
    """Find where an undated table of levels, or of differences, lies."""
    if not differenced and (window := _window_positions(training, table)) is not None:
        return UndatedPlace(window)
    fingerprints, plan, n_rows = training.fingerprints, training.plan, len(table.values)
    if fingerprints and fingerprints.start(differenced=differenced).matches_start(table.values):
        positions = _with_holes(training, table, training.positions_from_start(n_rows))
        return UndatedPlace(positions, at_start=True)

    place_matters = plan.max_lookback > 0 or plan.is_seasonal
    if warn and fingerprints and place_matters:
        ends_like_training = not _index_counts_on(training, table) and fingerprints.matches_end(
            table.values, differenced=differenced
        )
        if ends_like_training and not differenced:
            warn_fallback(_ENDS_LIKE_TRAINING)
            return UndatedPlace(_last_positions(training, n_rows))
        if differenced and _are_fitted_values_of_a_target(training, table):
            warn_fallback(_TARGET_REGRESSOR)
        elif doubt := _doubt(training, table, fingerprints, differenced, ends_like_training):
            warn_fallback(
                f"X has no dates and is taken to follow the training data, but {doubt}. "
                "If it lies elsewhere, pass the levels just before it as history=."
            )
    positions = _with_holes(training, table, training.positions_after(n_rows))
    return UndatedPlace(positions, follows=True)


def counted_positions(training: Training, table: Table, first: Ints) -> Ints:
    """Count the rows on from each id's `first` position. Holes in the row numbers are gaps."""
    if training.axis is None and training.plan.is_seasonal:
        from_labels = positions_by_labels(training.numbering, table)
        if from_labels is not None:
            return first[0] + from_labels
    return np.arange(len(table.values)) + table.each_row(first - table.starts)


def rows_before_the_end(training: Training, table: Table, *, compare_values: bool) -> Ints:
    """Find the rows at the start of an undated table that repeat rows seen before.

    Return how far each of them lies before the end of the known data: 0 for the last known row, 1
    for the one before it, and so on. The result is empty if all rows are new.
    """
    numbering, labels = training.numbering, table.labels
    if numbering and labels and not is_fresh(labels) and labels.fine == numbering.calendar.fine:
        first, last, step = numbering.first[0], numbering.last[0], numbering.calendar.step
        # Row numbers without holes show how far back an old row lies.
        has_no_holes = last - first == step * (training.count[0] - 1)
        old_numbers = labels.timestamps[labels.timestamps <= last]
        rows_back, remainder = np.divmod(last - old_numbers, step)
        if has_no_holes and labels.timestamps[0] > first and not remainder.any():
            return rows_back
    return np.arange(_count_repeated_rows(training, table, compare_values=compare_values))[::-1]


def _count_repeated_rows(training: Training, table: Table, *, compare_values: bool) -> int:
    """Count the first rows of an undated table that repeat the last rows seen.

    An index of row numbers tells this if it includes the last number seen. Otherwise, with
    `compare_values`, the values do, if enough of them are repeated to rule out a coincidence.
    """
    fingerprints, numbering, labels = training.fingerprints, training.numbering, table.labels
    if fingerprints is None:
        return 0
    if len(table.values) >= training.count[0] and fingerprints.levels.matches_start(table.values):
        return 0  # The table is sent whole, and replaces everything.
    if numbering and labels and not is_fresh(labels):
        last_seen = np.flatnonzero(labels.timestamps == numbering.last[0])
        return int(last_seen[0]) + 1 if len(last_seen) else 0
    if not (compare_values and len(fingerprints.last_levels)):
        return 0
    last_row = fingerprints.last_levels[-1]
    compared = table.values[:, : len(last_row)]
    is_like_last_row = np.isclose(compared, last_row, atol=0, equal_nan=True).all(axis=1)
    for row in np.flatnonzero(is_like_last_row):
        if fingerprints.matches_end(table.values[: row + 1], differenced=False):
            return int(row) + 1
    return 0


def is_fresh(labels: Dates) -> bool:
    """Tell whether row numbers start at 0 or 1. Those of any new table do, so they say nothing."""
    return bool(labels.timestamps[0] in (0, 1))


def _index_counts_on(training: Training, table: Table) -> bool:
    """Tell whether the table's row numbers continue those of the training data."""
    numbering, labels = training.numbering, table.labels
    if not (numbering and labels):
        return False
    return bool(numbering.follows(np.zeros(1, np.int64), labels.timestamps[:1])[0])


def _window_positions(training: Training, table: Table) -> Ints | None:
    """Place a serving window of `lookback_ + 1` rows by its index; None if the table is no window.

    A window that lies right after the training data is placed like any other table.
    """
    numbering, labels = training.numbering, table.labels
    if not (numbering and labels) or len(table.values) != training.plan.max_lookback + 1:
        return None
    if is_fresh(labels) or _index_counts_on(training, table) or not numbering.calendar.regular:
        return None
    if labels.fine != numbering.calendar.fine or labels.timestamps[0] <= numbering.first[0]:
        return None
    steps, remainder = np.divmod(labels.timestamps - numbering.last[0], numbering.calendar.step)
    return None if remainder.any() else training.next_position[0] - 1 + steps


def _with_holes(training: Training, table: Table, positions: Ints) -> Ints:
    """Return `positions`, unless the table's row numbers show gaps that they lack."""
    counted = counted_positions(training, table, positions[:1])
    has_holes = counted[-1] - counted[0] >= len(counted)
    return counted if has_holes else positions


def _last_positions(training: Training, n_rows: int) -> Ints:
    """Return the positions of rows that end where the training data end, and may begin earlier."""
    seen = training.positions_from_start(int(training.count[0]))[-n_rows:]
    return np.concatenate([seen[0] + np.arange(len(seen) - n_rows, 0), seen])


def _doubt(
    training: Training,
    table: Table,
    fingerprints: Fingerprints,
    differenced: bool,
    ends_like_training: bool,
) -> str | None:
    """Describe a sign that a table does not follow the training data, if there is one."""
    numbering, labels, lookback = training.numbering, table.labels, training.plan.max_lookback
    if fingerprints.start(differenced=differenced).matches_start_without(lookback, table.values):
        return f"it begins like the training data without their first {lookback} rows"
    if _index_counts_on(training, table):
        return None
    if numbering and labels and not is_fresh(labels):
        last_seen = numbering.show(numbering.last[0])
        return f"its index begins at {labels.show(0)}, and theirs ends at {last_seen}"
    if ends_like_training:
        return "it ends as their differences ended, like a window of them"
    if training.plan.has_fixed_part and not differenced and len(table.values) == lookback + 1 > 1:
        return (
            "it has lookback_ + 1 rows, like a window for serving, whose seasons only dates, an "
            "index of row numbers or `update` can tell"
        )
    return None


def _are_fitted_values_of_a_target(training: Training, table: Table) -> bool:
    """Tell whether `TransformedTargetRegressor` is inverting its predictions of the training rows.

    It passes a bare array, so the only signs are the number of rows and who is calling.
    """
    if len(table.values) != training.count[0]:
        return False
    callers = (frame.f_locals.get("self") for frame, _ in walk_stack(None))
    class_names = (kind.__name__ for caller in callers for kind in type(caller).__mro__)
    return "TransformedTargetRegressor" in class_names
