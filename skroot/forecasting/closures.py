"""Recognise the zeros that mean "closed" in a series, such as sales, that is never near zero.

A forecast that started from such zeros could stay at zero for good. They are treated as missing
instead, so that the forecast starts from the rows before them. Whether a row is a closure depends
only on the training data and earlier rows, so updating row by row equals one batch.
"""

import numpy as np

from skroot._types import Bools, Floats

# The thresholds below were chosen by judgement.
# If runs of zeros begin in a larger share of the rows, they are a normal part of the series.
_LARGEST_SHARE_OF_RUNS = 0.03
# The drop to zero must be this many typical changes, each of which is about one standard deviation
# of the noise.
_SMALLEST_DROP = 4


def find_closures(levels: Floats, may_close: Bools, period: int, n_fitted: int) -> Bools:
    """Return a mask of the closed rows, in the shape (n_rows, n_series) of `levels`.

    The first `n_fitted` rows are the training data, and `may_close` marks the series to look at.
    As in the screening before the tests, a closure is shorter than a cycle, or than the square root
    of the number of training rows if that is more. Any further zeros are taken as they are.
    """
    closed = (levels == 0) & may_close
    suspects = np.flatnonzero(closed.any(axis=0))
    if len(suspects):
        values, rows = levels[:, suspects], np.arange(len(levels))[:, None]
        last_open = np.maximum.accumulate(np.where(values > 0, rows, -1), axis=0)
        drop = np.where(last_open >= 0, np.take_along_axis(values, last_open, axis=0), 0)
        is_abrupt = drop > _smallest_drops(values[:n_fitted], period)
        is_short = rows - last_open < max(period, np.sqrt(n_fitted))
        closed[:, suspects] &= is_abrupt & is_short
    return closed


def _smallest_drops(levels: Floats, period: int) -> Floats:
    """Return for each series the level from which a drop to zero is a closure.

    The result is infinite for a series that has negative values, frequent zeros, or zeros that
    recur with the seasons.
    """
    is_zero = levels == 0
    starts_run = is_zero[1:] & ~is_zero[:-1]
    most_runs = np.maximum(_LARGEST_SHARE_OF_RUNS * np.count_nonzero(levels > 0, axis=0), 1)
    can_close = ~(levels < 0).any(axis=0) & (starts_run.sum(axis=0) <= most_runs)
    open_levels = np.where(is_zero, np.nan, levels)
    change = _median_change(open_levels, 1)
    if period > 1:
        can_close &= ~(starts_run[period:] & starts_run[:-period]).any(axis=0)
        change = np.fmin(change, _median_change(open_levels, period))
    return np.where(can_close & (change > 0), _SMALLEST_DROP * change, np.inf)


def _median_change(levels: Floats, lag: int) -> Floats:
    """Return each series' median absolute change over `lag` rows, or NaN if it has none."""
    if len(levels) <= lag:
        return np.full(levels.shape[1], np.nan)
    changes = np.sort(np.abs(levels[lag:] - levels[:-lag]), axis=0)  # NaN is sorted to the end.
    middle = np.count_nonzero(~np.isnan(changes), axis=0) // 2
    return changes[middle, np.arange(levels.shape[1])]
