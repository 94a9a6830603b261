"""Fingerprints: a few training values by which rows without dates are recognised.

A NumPy array does not say where it lies in time. If it begins with the values that the training
data began with, it is taken from the start, and otherwise it is taken to follow them. The same
goes for differences, so that the inverse returns the training data. Only wide tables need this.

Arrays here have shape (n_rows, n_series). The thresholds are judgements.
"""

import sys
from dataclasses import dataclass, replace

import numpy as np

from skroot._types import Bools, Floats, Ints, Numbers
from skroot.differencing import Rows, apply, join
from skroot.plan import Plan

# This many rows are compared, not counting the first rows that hold `fill_value`.
_FINGERPRINT_ROWS = 8
# The end of the table is recognised by its first few series, which keeps the state small.
_SERIES_AT_THE_END = 32
# Counts repeat by chance far more often than measurements, so more of them have to match.
_CHANGES_IN_COUNTS = 4
# A flat opening or an exact cycle is searched through no further than this.
_SEARCHED_ROWS, _SEARCHED_VALUES = 4096, 2**20
# A share of a column's range. It allows for a round trip through a scaler or through float32.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Fingerprint:
    """Some of the first rows of a table.

    Attributes
    ----------
    rows : ndarray of shape (n_stored,)
        The row numbers of the stored values.
    values : ndarray of shape (n_stored, n_series)
    length : int
        The number of rows in the whole table.
    """

    rows: Ints
    values: Floats
    length: int

    @staticmethod
    def rows_needed(lookback: int, n_series: int) -> int:
        """Return how many of a table's first rows `of` may look at."""
        return lookback + 2 * _FINGERPRINT_ROWS + min(_SEARCHED_ROWS, _SEARCHED_VALUES // n_series)

    @classmethod
    def of(cls, values: Numbers, lookback: int, length: int) -> "Fingerprint":
        """Take the first rows of a table and, if they are all equal, the first that differ."""
        values = values[: cls.rows_needed(lookback, values.shape[1])]
        first_change = lookback + 1
        while first_change < len(values):
            if not np.array_equal(values[first_change], values[lookback], equal_nan=True):
                break
            first_change += 1
        n_first = min(lookback + _FINGERPRINT_ROWS, len(values))
        stop = min(first_change + _FINGERPRINT_ROWS, len(values))
        rows = np.array([*range(n_first), *range(max(first_change, n_first), stop)])
        return cls(rows, values[rows].astype(float, copy=False), length)

    def matches_start(self, values: Numbers) -> bool:
        """Tell whether `values` begin as the table did, and not by coincidence."""
        is_reached = self.rows < len(values)
        stored, given = self.values[is_reached], values[self.rows[is_reached]]
        low, high = np.fmin.reduce(self.values), np.fmax.reduce(self.values)
        size = np.fmax(np.abs(low), np.abs(high))
        if not _are_close(stored, given, high - low, size).all():
            return False

        # A flat run, such as a forecast of zeros or of a constant drift, could lie anywhere. So
        # some series must have a feature that a forecast would hardly repeat.
        is_nearly_zero = size < 1e-9
        noise = np.maximum(_rounding_error(values, size), _TOLERANCE * size * is_nearly_zero)
        varies = np.fmax.reduce(stored) - np.fmin.reduce(stored) > noise
        has_same_gaps = np.isnan(stored).any(axis=0) & ~np.isnan(low)
        has_same_decimals = (high - low > noise) & (np.abs(stored - np.rint(stored)) > 0).any(
            axis=0
        )
        if (varies | has_same_gaps | has_same_decimals).any():
            return True
        return len(values) == self.length or (len(values) > self.length and bool(np.any(stored)))

    def matches_start_without(self, n_dropped: int, values: Numbers) -> bool:
        """Tell whether `values` clearly begin as the table did after its first rows."""
        kept = self.rows >= n_dropped
        if not n_dropped or min(len(values), kept.sum()) < _FINGERPRINT_ROWS:
            return False
        shifted = Fingerprint(self.rows[kept] - n_dropped, self.values[kept], sys.maxsize)
        return shifted.matches_start(values)


@dataclass(frozen=True)
class Fingerprints:
    """How the training data and their differences begin and end.

    Attributes
    ----------
    levels, differences : Fingerprint
        The first rows.
    last_levels, last_differences : ndarray
        The last rows of the first few series. They are empty if the same rows occur earlier too.
    """

    levels: Fingerprint
    differences: Fingerprint
    last_levels: Floats
    last_differences: Floats

    def start(self, *, differenced: bool) -> Fingerprint:
        """Return the first rows of the levels or of the differences."""
        return self.differences if differenced else self.levels

    def ending_with(self, plan: Plan, past: Rows, rows: Rows) -> "Fingerprints":
        """Return the fingerprints of data that now end with `rows`, which follow `past`."""
        series = slice(_SERIES_AT_THE_END)
        newest = Rows(rows.values[-_SEARCHED_ROWS:, series], rows.positions[-_SEARCHED_ROWS:])
        recent = join(past.take(series), newest)
        levels = recent.values[len(past.values) :][-_FINGERPRINT_ROWS:].copy()
        # In an exact cycle, later rows would end in the same way, so the ending proves nothing.
        if _occurs_earlier(levels, recent.values):
            levels = levels[:0]
        n_needed = _FINGERPRINT_ROWS + plan.max_lookback
        last = Rows(recent.values[-n_needed:], recent.positions[-n_needed:])
        differences = apply(plan.take(series), Rows(last.values[:0], last.positions[:0]), last)
        differences = differences[len(differences) - len(levels) :].copy()
        return replace(self, last_levels=levels, last_differences=differences)

    def matches_end(self, values: Numbers, *, differenced: bool) -> bool:
        """Tell whether `values` end as the training data did, and not by coincidence."""
        known = self.last_differences if differenced else self.last_levels
        n_compared = min(len(known), len(values))
        if n_compared < 2:
            return False
        stored, given = known[-n_compared:], values[-n_compared:, : known.shape[1]]
        spread = np.fmax.reduce(stored) - np.fmin.reduce(stored)
        if not _are_close(stored, given, spread, np.fmax.reduce(np.abs(stored))).all():
            return False
        n_changes = (np.abs(np.diff(stored, axis=0)) > _TOLERANCE * np.abs(stored[1:])).sum()
        # A value that occurs twice may be a count or a list price, and may well occur again.
        is_discrete = not (stored % 1 > 0).any() or len(np.unique(known)) < known.size
        return bool(n_changes >= (_CHANGES_IN_COUNTS if is_discrete else 1))


def _occurs_earlier(ending: Floats, values: Floats) -> bool:
    """Tell whether the last rows of `values`, given as `ending`, also occur before its end."""
    stops = np.flatnonzero((values[:-1] == ending[-1]).all(axis=1)) + 1
    windows = stops[stops >= len(ending)][:, None] + np.arange(-len(ending), 0)
    if not len(windows):
        return False
    return bool(np.isclose(values[windows], ending, rtol=1e-12, atol=0).all(axis=(1, 2)).any())


def _rounding_error(values: Numbers, size: Floats) -> Floats:
    """Return the rounding error that numbers of the given size have in the dtype of `values`."""
    return 4 * np.finfo(values.dtype if values.dtype.kind == "f" else float).eps * size


def _are_close(stored: Floats, given: Numbers, spread: Floats, size: Floats) -> Bools:
    """Compare cell by cell. `spread` and `size` are each column's range and largest magnitude."""
    is_near = np.abs(stored - given) <= _TOLERANCE * spread + _rounding_error(given, size)
    return is_near | (np.isnan(stored) & np.isnan(given))
