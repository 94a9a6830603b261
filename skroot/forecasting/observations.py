"""The rows that a forecaster has seen, and where later rows lie among them.

Rows are identified by their dates, or else by an index of row numbers. Rows that have neither
follow the known ones, unless their values show that they repeat some of them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from pandas.tseries.offsets import BaseOffset

from skroot._types import Bools, Floats, Ints
from skroot.calendars.axis import Axis
from skroot.exceptions import warn_fallback
from skroot.forecasting.closures import find_closures
from skroot.forecasting.features import Sample
from skroot.forecasting.regressors import ROUNDING
from skroot.frames.table import Table
from skroot.history.ahead import Ahead, place_ahead
from skroot.history.alignment import place_at_start
from skroot.history.training import Training
from skroot.history.undated import is_fresh

# Rows without dates are taken for known ones only if this many different values match, which is
# very unlikely by chance. Chosen by judgement.
_VALUES_TO_RECOGNISE = 4
# Some of the repeated rows may have been revised, but this share must match. Chosen by judgement.
_SHARE_TO_RECOGNISE = 0.75


@dataclass(frozen=True)
class Observations:
    """The rows of fit and of all updates, in time order.

    Attributes
    ----------
    levels : ndarray of shape (n_rows, n_series)
    exogenous : ndarray of shape (n_rows, n_columns)
    times : ndarray of shape (n_rows,)
        What identifies a row: its timestamp, else its index label, else its number.
    labels : ndarray of shape (n_rows,) or None
        The index labels, if the training data had both dates and an index of row numbers.
    last_fitted : int
        The time of the last training row.
    may_close : ndarray of shape (n_series,)
        Whether a sudden drop to zero can be taken for a closure.
    """

    levels: Floats
    exogenous: Floats
    times: Ints
    labels: Ints | None
    last_fitted: int
    may_close: Bools

    @classmethod
    def of(
        cls, target: Table, exogenous: Floats, training: Training, may_close: Bools
    ) -> "Observations":
        """Copy the training rows, but for any last ones whose date is mistyped."""
        count = int(training.count[0])
        given = target.dates or target.labels
        times = given.timestamps[:count].copy() if given else np.arange(count)
        labels = target.labels.timestamps[:count].copy() if target.dates and target.labels else None
        levels = np.array(target.values[:count], float)
        return cls(levels, exogenous[:count].copy(), times, labels, int(times[-1]), may_close)

    def closed_at_end(self, training: Training) -> dict[str, Ints]:
        """Return the cause for a warning, with the series whose last row is a closure."""
        cause = (
            "the last values are zeros, unlike the others, so they are taken for a short closure "
            "and forecast through. To take them as they are, give the differencer robust=False"
        )
        return {cause: np.flatnonzero(self._closures(training)[-1])}

    def until_end_of(self, training: Training) -> "Observations":
        """Drop any last rows that the differencer has not accepted, as their date is mistyped."""
        if training.axis is None:
            return self
        kept = slice(int(np.searchsorted(self.times, training.axis.last[0], "right")))
        labels = None if self.labels is None else self.labels[kept]
        levels, exogenous = self.levels[kept], self.exogenous[kept]
        return replace(
            self, levels=levels, exogenous=exogenous, times=self.times[kept], labels=labels
        )

    def merged_with(self, where: "Located", levels: Floats, exogenous: Floats) -> "Observations":
        """Add rows in time order. Their values replace known ones, unless they are missing."""
        times = np.union1d(self.times, where.times)
        old, new = np.searchsorted(times, self.times), np.searchsorted(times, where.times)

        def merge(known: Floats, given: Floats) -> Floats:
            merged = np.full((len(times), known.shape[1]), np.nan)
            merged[old] = known
            merged[new] = np.where(np.isnan(given), merged[new], given)
            return merged

        labels = None
        if self.labels is not None:
            # A row that arrives late has no label of its own, and shares that of the next row.
            labels = self.labels[np.searchsorted(self.times, times).clip(max=len(self.times) - 1)]
            labels[len(labels) - len(where.new_labels) :] = where.new_labels
        levels, exogenous = merge(self.levels, levels), merge(self.exogenous, exogenous)
        return replace(self, levels=levels, exogenous=exogenous, times=times, labels=labels)

    def as_table(self, training: Training, first_row: int = 0) -> Table:
        """Return the levels from one row on, with their dates and row numbers."""
        levels, times = self.levels[first_row:], self.times[first_row:]
        dates = training.axis.calendar.as_dates(times) if training.axis else None
        labels = None
        if training.numbering:
            own = times if self.labels is None else self.labels[first_row:]
            labels = training.numbering.calendar.as_dates(own)
        names = range(levels.shape[1])
        return Table(levels, np.zeros(len(names)), names, names, levels, dates, labels)

    def as_sample(self, training: Training) -> Sample:
        """Return the rows with their positions in the calendar and their row numbers.

        Training rows count as consecutive. A gap among later rows is forecast through, as it is
        by `predict`, so the row numbers skip there. Closures are missing values.
        """
        numbers, n_fitted = np.arange(len(self.times)), self._n_fitted
        axis = training.axis or training.numbering
        if axis and n_fitted < len(numbers):
            end = self.times[n_fitted - 1 : n_fitted]
            as_fitted = axis.extended(np.zeros(1, np.int64), end, end)
            numbers[n_fitted:] = n_fitted + as_fitted.rows_ahead(self.times[n_fitted:])
        positions = place_at_start(training, self.as_table(training)).positions
        closed = self._closures(training)
        levels = np.where(closed, np.nan, self.levels) if closed.any() else self.levels
        return Sample(levels, self.exogenous, positions, numbers)

    def _closures(self, training: Training) -> Bools:
        return find_closures(self.levels, self.may_close, training.plan.period, self._n_fitted)

    @property
    def _n_fitted(self) -> int:
        return int(np.searchsorted(self.times, self.last_fitted, "right"))


class Located(NamedTuple):
    """Where the rows of a sorted table lie.

    Attributes
    ----------
    times : ndarray of shape (n_rows,)
        As in `Observations`.
    n_past : int
        How many of the rows lie at or before the forecast origin. They come first.
    future : Ahead or None
        The other rows.
    new_labels : ndarray
        The index labels of those other rows, if the observations keep labels.
    """

    times: Ints
    n_past: int
    future: Ahead | None
    new_labels: Ints


def locate(
    observed: Observations,
    training: Training,
    table: Table,
    offset: BaseOffset | None,
    first_row: int | None,
) -> Located:
    """Find the rows of a sorted table among the observations, and after them.

    `first_row` is the known row with which the table begins according to its values, if any. It
    counts only if neither dates nor labels place the table. `offset` is the pandas frequency of
    the training index.
    """
    if table.dates and table.dates.counted and not _is_counted(training.axis):
        table = replace(table, dates=None, labels=table.dates)
    given, by_labels = _own_times(training, table)
    if given is None:
        past = observed.times[:0] if first_row is None else observed.times[first_row:]
        past = past[: len(table.values)]
        table = replace(table, labels=None)
    elif by_labels and observed.labels is not None:
        past = observed.times[_find_labels(observed.labels, given[given <= observed.labels[-1]])]
    else:
        past = given[given <= observed.times[-1]]
    if len(past) == len(table.values):
        return Located(past, len(past), None, past[:0])

    future = place_ahead(training, _from_row(table, len(past)), offset, may_repeat=False)
    later = _later_times(training.axis or training.numbering, future, observed.times[-1])
    labels = past[:0]
    if observed.labels is not None:
        labels = _later_times(training.numbering, future, observed.labels[-1])
    return Located(np.concatenate([past, later]), len(past), future, labels)


def find_by_levels(observed: Observations, levels: Floats) -> int | None:
    """Return the known row with which some levels of shape (n_rows, n_series) begin, or None."""
    if _begins_with(levels, observed.levels):
        return 0 if len(np.unique(observed.levels)) > 1 else None
    return _find_run(observed.levels, levels)


def find_by_exogenous(observed: Observations, training: Training, table: Table) -> int | None:
    """Return the known row with which a sorted X begins, judging by its values, or None.

    Calendar features repeat in the future, so a match of values proves little. It counts if X
    begins with all known rows and these are no cycle, or if no two known rows are equal.
    """
    known, given = observed.exogenous, table.values
    if table.dates or _own_times(training, table)[0] is not None:
        return None
    numbering, labels = training.numbering, table.labels
    starts_alike = numbering and labels and labels.timestamps[0] == numbering.first[0]
    if starts_alike and len(given) == len(known):
        _require_a_known_column(known, given)
        return 0
    if not _begins_with(given, known):
        first_row = _find_run(known, given) if known.shape[1] else None
        is_sure = first_row is not None and len(np.unique(known, axis=0)) == len(known)
        return first_row if is_sure else None
    if not _is_cycle(known):
        return 0
    if len(given) == len(known) and table.source is not None:
        warn_fallback(
            "X has no dates and equals the training rows, but as it only repeats a cycle, it is "
            "taken to follow them. For fitted values, give X a time index. For a forecast, use "
            "forecast(horizon, X)."
        )
    return None


def _own_times(training: Training, table: Table) -> tuple[Ints | None, bool]:
    """Return the timestamps or labels that place a table, and whether they are labels."""
    if training.axis and table.dates:
        return training.axis.calendar.timestamps_of(table.dates), False
    # Any new data frame is indexed from 0, so such an index says nothing about time.
    if training.numbering and table.labels and not is_fresh(table.labels):
        return training.numbering.calendar.timestamps_of(table.labels), True
    return None, False


def _is_counted(axis: Axis | None) -> bool:
    return axis is not None and axis.calendar.unit == "count"


def _from_row(table: Table, row: int) -> Table:
    if not row:
        return table
    rows = slice(row, None)
    dates, labels = (times and times.take(rows) for times in (table.dates, table.labels))
    return replace(table, values=table.values[rows], dates=dates, labels=labels, order=None)


def _later_times(axis: Axis | None, future: Ahead, last_time: int) -> Ints:
    """Return the times of future rows on an axis: their own, or else those that come next."""
    if axis is None:
        return last_time + 1 + future.rows
    for own in (future.table.dates, future.table.labels):
        if own and own.counted == _is_counted(axis):
            times = axis.calendar.timestamps_of(own)
            if times[0] > last_time:
                return times
    return axis.following(int(future.rows[-1]) + 1).timestamps[future.rows]


def _find_labels(known: Ints, given: Ints) -> Ints:
    rows = np.searchsorted(known, given, "right") - 1
    unknown = given[known[rows] != given]
    if len(unknown):
        raise ValueError(
            f"The index has the label {unknown[0]}, which lies before the end of the known rows "
            "but is not one of them. Give the rows their dates."
        )
    return rows


def _find_run(known: Floats, given: Floats) -> int | None:
    """Return the last known row from which enough different rows match the first given ones."""
    tolerance = _tolerance(known)
    for start in np.flatnonzero(_equal_rows(known, given[:1], tolerance))[::-1].tolist():
        overlap = known[start : start + len(given)]
        matches = _equal_rows(overlap, given[: len(overlap)], tolerance)
        if matches.mean() < _SHARE_TO_RECOGNISE:
            continue
        if len(np.unique(overlap[matches], axis=0)) >= _VALUES_TO_RECOGNISE:
            return start
    return None


def _begins_with(given: Floats, known: Floats) -> bool:
    if len(given) < len(known):
        return False
    return bool(_equal_rows(known, given[: len(known)], _tolerance(known)).all())


def _equal_rows(left: Floats, right: Floats, tolerance: Floats) -> Bools:
    are_equal = (np.abs(left - right) <= tolerance) | (np.isnan(left) & np.isnan(right))
    return np.asarray(are_equal.all(axis=1))


def _tolerance(known: Floats) -> Floats:
    """Allow for the rounding by which a transformer's fit_transform and transform may differ."""
    return np.nan_to_num(ROUNDING * (np.fmax.reduce(known) - np.fmin.reduce(known)))


def _is_cycle(values: Floats) -> bool:
    """Tell whether the rows are whole repetitions of the same rows. A single row may be one too."""
    n_rows = len(values)
    periods = [period for period in range(1, n_rows // 2 + 1) if not n_rows % period]
    return n_rows == 1 or any(_begins_with(values[period:], values[:-period]) for period in periods)


def _require_a_known_column(known: Floats, given: Floats) -> None:
    """Refuse a table that has the index of the training data but none of their columns' values."""
    columns = range(known.shape[1])
    if columns and not any(_begins_with(given[:, [i]], known[:, [i]]) for i in columns):
        raise ValueError(
            "X has the index of the training data but other values, so it is unclear where it "
            "lies. For the rows after the training data, use forecast(horizon, X). Otherwise give "
            "X and y a time index."
        )
