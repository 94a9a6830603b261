"""What values and row numbers tell about rows that have no dates."""

from traceback import walk_stack

import numpy as np

from skroot._types import Ints
from skroot.calendars.axis import Axis
from skroot.dated_table import positions_by_labels
from skroot.exceptions import warn_fallback
from skroot.frames.dates import Dates
from skroot.frames.table import Table
from skroot.history.memory import Fingerprints
from skroot.history.training import Training

_FRAMEWORKS = (
    "If a forecasting framework passed it, do not use a differencer as its transformer: in "
    "skforecast, set differentiation=ndiffs(y) or None. See docs/frameworks.md."
)
_TARGET_REGRESSOR = (
    "TransformedTargetRegressor does not say which rows it predicts, so its predictions are added "
    "up from the end of the training data. These look like predictions of the training rows, for "
    "which that is wrong. Use DifferencedForecaster to difference a target."
)


def counted_positions(training: Training, table: Table, first: Ints) -> Ints:
    """Count on from each id's `first` position; holes in an index of row numbers are gaps."""
    if training.axis is None and training.plan.is_seasonal:
        own = positions_by_labels(training.numbering, table)
        if own is not None:
            return first[0] + own
    return np.arange(len(table.values)) + table.each_row(first - table.starts)


def undated_positions(training: Training, table: Table, *, at_start: bool, is_window: bool) -> Ints:
    """Return the positions of rows at the start of training, at its end, or else after it."""
    count = len(table.values)
    if is_window:
        known = training.positions_from_start(int(training.count[0]))[-count:]
        return np.concatenate([known[0] + np.arange(len(known) - count, 0), known])
    usual = training.positions_from_start(count) if at_start else training.positions_after(count)
    own = counted_positions(training, table, usual[:1])
    return own if own[-1] - own[0] >= count else usual


def window_positions(training: Training, table: Table) -> Ints | None:
    """Place a serving window of `lookback_ + 1` rows by its index; None if the table is no window.

    A window that lies right after the training data is placed like any other table.
    """
    numbering, labels = training.numbering, table.labels
    if not (numbering and labels) or len(table.values) != training.plan.max_lookback + 1:
        return None
    if is_fresh(labels) or _continues(numbering, labels) or not numbering.calendar.regular:
        return None
    if labels.fine != numbering.calendar.fine or labels.timestamps[0] <= numbering.first[0]:
        return None
    steps, remainder = np.divmod(labels.timestamps - numbering.last[0], numbering.calendar.step)
    return None if remainder.any() else training.next_position[0] - 1 + steps


def count_repeated_rows(training: Training, table: Table, *, compare_values: bool) -> int:
    """Count the first rows of an undated table that repeat the last rows seen.

    An index of row numbers tells this if it counts on from that of the training data. Otherwise,
    with `compare_values`, the values do if enough of them are repeated to rule out a coincidence.
    """
    fingerprints, numbering, labels = training.fingerprints, training.numbering, table.labels
    if fingerprints is None:
        return 0
    if len(table.values) >= training.count[0] and fingerprints.levels.opens(table.values):
        return 0  # The table is sent whole, and replaces everything.
    if numbering and labels and not is_fresh(labels):
        last_seen = np.flatnonzero(labels.timestamps == numbering.last[0])
        return int(last_seen[0]) + 1 if len(last_seen) else 0
    if not (compare_values and len(fingerprints.last_levels)):
        return 0
    last_row = fingerprints.last_levels[-1]
    same = np.isclose(table.values[:, : len(last_row)], last_row, 1e-6, 0, equal_nan=True)
    for row in np.flatnonzero(same.all(axis=1)):
        if fingerprints.closes(table.values[: row + 1], differenced=False):
            return int(row) + 1
    return 0


def recognise(
    training: Training, table: Table, *, differenced: bool, doubting: bool
) -> tuple[bool, bool]:
    """Tell whether undated rows start as training started, and whether they end as it ended."""
    if training.fingerprints is None:
        return False, False
    fingerprints, plan = training.fingerprints, training.plan
    if fingerprints.opening(differenced=differenced).opens(table.values):
        return True, False
    if not (doubting and (plan.max_lookback or plan.is_seasonal)):
        return False, False
    numbering, labels = training.numbering, table.labels
    counts_on = bool(numbering and labels and _continues(numbering, labels))
    sign = _sign_of_doubt(training, table, fingerprints, differenced=differenced)
    is_window = not counts_on and fingerprints.closes(table.values, differenced=differenced)
    if is_window and not differenced:
        warn_fallback(
            "X has no dates and ends as the training data ended, so it is a window of those data, "
            "and its first rows have no predecessors. Pass the levels before it as history=. "
            + _FRAMEWORKS
        )
        return False, True
    may_be_served = plan.has_fixed_part and len(table.values) == plan.max_lookback + 1 > 1
    if may_be_served and not (sign or counts_on or differenced):
        sign = (
            "it has lookback_ + 1 rows, like a window for serving, whose seasons only dates, "
            "an index of row numbers or `update` can tell"
        )
    if differenced and not counts_on and _are_fitted_values_of_a_target(training, table):
        warn_fallback(_TARGET_REGRESSOR)
        return False, False
    if is_window and not sign:
        sign = "it ends as their differences ended, like a window of them"
    if sign:
        warn_fallback(
            f"X has no dates and is taken to follow the training data, but {sign}. "
            "If it lies elsewhere, pass the levels just before it as history=."
        )
    return False, False


def _are_fitted_values_of_a_target(training: Training, table: Table) -> bool:
    """Tell whether `TransformedTargetRegressor` is inverting its predictions of the training rows.

    It passes a bare array, so the only signs are the number of rows and who is calling.
    """
    if len(table.values) != training.count[0] or not training.plan.max_lookback:
        return False
    callers = (frame.f_locals.get("self") for frame, _ in walk_stack(None))
    names = (kind.__name__ for caller in callers for kind in type(caller).__mro__)
    return "TransformedTargetRegressor" in names


def _sign_of_doubt(
    training: Training, table: Table, fingerprints: Fingerprints, *, differenced: bool
) -> str:
    """Return any sign that rows which are taken to follow the training data do not."""
    numbering, labels, max_lookback = training.numbering, table.labels, training.plan.max_lookback
    if fingerprints.opening(differenced=differenced).opens_without(max_lookback, table.values):
        return f"it begins like the training data without their first {max_lookback} rows"
    if numbering and labels and not (is_fresh(labels) or _continues(numbering, labels)):
        ends_at = numbering.show(numbering.last[0])
        return f"its index begins at {labels.show(0)}, and theirs ends at {ends_at}"
    return ""


def _continues(numbering: Axis, labels: Dates) -> bool:
    return bool(numbering.follows(np.zeros(1, np.int64), labels.timestamps[:1])[0])


def is_fresh(labels: Dates) -> bool:
    """Tell whether row numbers start anew, as those of any new table do, and so place nothing."""
    return bool(labels.timestamps[0] in (0, 1))
