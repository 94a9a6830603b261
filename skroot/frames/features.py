"""Find the numeric columns that are features of a model rather than time series.

`columns="auto"` passes these columns through unchanged: categorical, boolean and two-valued
columns, and calendar features, which `calendar_features.py` recognises.
"""

import numpy as np

from skroot._types import Bools, Ints, Numbers
from skroot.frames.calendar_features import are_calendar_features, may_be_calendar_features
from skroot.frames.containers import categorical_positions
from skroot.frames.table import Table

# The rows that are enough to see a third value in nearly every real series.
_FIRST_ROWS = 8
# The most values that are copied at once, to bound the memory that a large table needs.
_VALUES_AT_ONCE = 2**20
_COLUMNS_AT_ONCE = 2048
# The most ids of a long table in which a calendar feature is verified.
_IDS_CHECKED = 5


def find_features(table: Table) -> dict[int, str]:
    """Return the value columns that are not time series, each with the reason.

    The keys count the columns of `table.values`, in rising order. The reasons are "categorical",
    "boolean", "two-valued" and "calendar feature". The result is empty if no time series would
    remain, because the caller then evidently wants these columns tested.
    """
    n_columns = table.values.shape[1]
    if n_columns < 2:
        return {}
    reasons = {}
    two_valued = _find_two_valued(table.values)
    for column in _find_calendar_features(table, exclude=two_valued).tolist():
        reasons[column] = "calendar feature"
    for column in two_valued.tolist():
        reasons[column] = "two-valued"
    reasons |= _find_by_dtype(table)
    return dict(sorted(reasons.items())) if len(reasons) < n_columns else {}


def _find_by_dtype(table: Table) -> dict[int, str]:
    """Return the value columns whose type is categorical or boolean."""
    if table.frame is None:
        return {}
    by_position = dict.fromkeys(categorical_positions(table.source), "categorical")
    dtypes = table.frame.dtypes.to_numpy()
    if any(dtype.kind == "b" for dtype in set(dtypes)):
        by_position |= {i: "boolean" for i, dtype in enumerate(dtypes) if dtype.kind == "b"}
    if not by_position:
        return {}
    return {
        column: by_position[position]
        for column, position in enumerate(table.positions)
        if position in by_position
    }


def _find_two_valued(values: Numbers) -> Ints:
    """Return the columns of `values`, of shape (n_rows, n_columns), with two distinct values."""
    heads = (np.array(part[:_FIRST_ROWS], float, order="C") for part in _side_by_side(values))
    candidates = np.flatnonzero(np.concatenate([_has_only_extremes(head) for head in heads]))
    found = [candidates[:0]]
    for columns in _in_groups(candidates, len(values)):
        group = values[:, columns].astype(float, copy=False)
        varies = np.fmin.reduce(group) < np.fmax.reduce(group)
        # Any series with only two observations has two values.
        has_repeats = np.count_nonzero(~np.isnan(group), axis=0) > 2
        found.append(columns[varies & has_repeats & _has_only_extremes(group)])
    return np.concatenate(found)


def _has_only_extremes(values: Numbers) -> Bools:
    """Mark the columns that have no value strictly between their minimum and their maximum."""
    is_between = (values > np.fmin.reduce(values)) & (values < np.fmax.reduce(values))
    return ~is_between.any(axis=0)


def _find_calendar_features(table: Table, exclude: Ints) -> Ints:
    """Return the value columns that are calendar features in each of the ids that are checked."""
    columns = None
    for rows in _rows_of_some_ids(table):
        values = table.values[rows]
        dates = table.dates.take(rows) if table.dates and not table.dates.counted else None
        if columns is None:
            parts = _side_by_side(values)
            is_candidate = np.concatenate([may_be_calendar_features(p, dates) for p in parts])
            is_candidate[exclude] = False
            columns = np.flatnonzero(is_candidate)
        if not len(columns):
            break
        found = []
        for group in _in_groups(columns, len(values)):
            names = [table.names[column] for column in group]
            found.append(group[are_calendar_features(values[:, group], names, dates)])
        columns = np.concatenate(found)
    return exclude[:0] if columns is None else columns


def _rows_of_some_ids(table: Table) -> list[slice]:
    """Return the rows of a few ids, spread over those that are nearly as long as the longest."""
    counts, starts = table.counts, table.starts
    long_ids = np.flatnonzero(counts >= 0.9 * counts.max())
    chosen = long_ids[:: -(-len(long_ids) // _IDS_CHECKED)]
    return [slice(starts[i], starts[i] + counts[i]) for i in chosen]


def _side_by_side(values: Numbers) -> list[Numbers]:
    """Split a table into views whose first rows fit in the cache, which halves the time."""
    starts = range(0, values.shape[1], _COLUMNS_AT_ONCE)
    return [values[:, start : start + _COLUMNS_AT_ONCE] for start in starts]


def _in_groups(columns: Ints, n_rows: int) -> list[Ints]:
    """Split column numbers into groups that are small enough to copy."""
    size = max(_VALUES_AT_ONCE // n_rows, 1)
    return [columns[start : start + size] for start in range(0, len(columns), size)]
