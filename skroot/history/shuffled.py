"""Warn of rows that were shuffled, as `train_test_split` does by default."""

import numpy as np

from skroot._types import Bools, Floats, Numbers
from skroot.calendars.axis import Axis
from skroot.exceptions import warn_fallback
from skroot.frames.table import Table

# These four values are judgements. Fewer rows than this can be out of order by chance.
_FEWEST_ROWS = 10
# In a random order, half of the steps go backward. Sorted or reversed pieces have nearly none or
# nearly all.
_BACKWARD_SHARE = (0.25, 0.75)
# Holidays leave out fewer rows than this, and a random split leaves out more.
_SKIPPING_SHARE = 0.08
# This many rows and columns are enough to tell in which order a table is smoother.
_SAMPLE_SHAPE = (2000, 32)

_REMEDY = (
    "Split time series in order, with train_test_split(shuffle=False) or TimeSeriesSplit, or "
    "difference the whole table before splitting it."
)


def warn_if_shuffled(table: Table, axis: Axis | None) -> None:
    """Warn if a table looks like a random sample of rows, whose differences would mean nothing."""
    if len(table.values) < _FEWEST_ROWS:
        return
    if table.dates is None and _index_is_shuffled(table):
        warn_fallback(
            "The index shows that the rows were shuffled, but without dates they are differenced "
            f"in the order given. {_REMEDY} If that order is right, use reset_index(drop=True)."
        )
    elif axis and _is_a_random_sample(table, axis):
        warn_fallback(
            "The rows are shuffled and many dates are missing, as after a random split, so their "
            f"differences span uneven gaps. {_REMEDY} If the gaps are real, sort the rows by time."
        )


def _index_is_shuffled(table: Table) -> bool:
    """Tell whether an undated table has row numbers in random order, which its values confirm."""
    if table.frame is None or table.labels is not None or table.frame.index.dtype.kind not in "iu":
        return False
    n_rows, n_columns = _SAMPLE_SHAPE
    numbers = table.frame.index.to_numpy(float, na_value=np.nan)[:n_rows]
    if not _looks_random(numbers[1:] < numbers[:-1]):
        return False
    # Sorting by a date column and then dropping it also scrambles the index, but leaves the rows
    # in time order. Series are smoother in time order than in any other.
    values = table.values[:n_rows, :n_columns].astype(float)
    in_index_order = values[np.argsort(numbers)]
    return bool(np.mean(_distance_travelled(in_index_order) < _distance_travelled(values)) >= 0.5)


def _is_a_random_sample(table: Table, axis: Axis) -> bool:
    """Tell whether dated rows came in random order, and leave out many dates of the calendar."""
    if table.order is None or table.dates is None or not axis.calendar.regular:
        return False
    same_id = table.same_id
    if not _looks_random((np.diff(table.order) < 0)[same_id]):
        return False
    positions = axis.calendar.positions(axis.calendar.timestamps_of(table.dates))
    return bool(np.mean(np.diff(positions)[same_id] > 1) > _SKIPPING_SHARE)


def _looks_random(goes_backward: Bools) -> bool:
    low, high = _BACKWARD_SHARE
    return len(goes_backward) >= _FEWEST_ROWS - 1 and bool(low < goes_backward.mean() < high)


def _distance_travelled(values: Numbers) -> Floats:
    """Add up the absolute changes from row to row, for each column."""
    return np.nansum(np.abs(np.diff(values, axis=0)), axis=0)
