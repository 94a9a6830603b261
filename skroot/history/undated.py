"""What values and row numbers tell about rows that have no dates."""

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
    if is_window and not sign:
        sign = "it ends as their differences ended, like a window of them"
    if sign:
        warn_fallback(
            f"X has no dates and is taken to follow the training data, but {sign}. "
            "If it lies elsewhere, pass the levels just before it as history=."
        )
    return False, False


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
