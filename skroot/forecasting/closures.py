"""Recognise the zeros that mean "closed" in a series, such as sales, that is never near zero.

A forecast that started from such zeros could stay at zero for good. They are treated as missing
instead, so that the forecast starts from the rows before them. Whether a row is a closure depends
only on earlier rows, so that updating row by row gives the same result as one batch.
"""

import numpy as np

from skroot._types import Bools, Floats

# The thresholds below were chosen by judgement.
# Zeros in a larger share of the rows are a normal part of the series.
_LARGEST_SHARE_OF_ZEROS = 0.05
# The drop to zero must be this many typical changes, each of which is about one standard deviation
# of the noise.
_SMALLEST_DROP = 4


def smallest_drops(levels: Floats, period: int) -> Floats:
    """Return for each series the level from which a drop to zero is a closure.

    `levels` has the training rows, in shape (n_rows, n_series). The result is infinite for a series
    that has negative values, frequent zeros, or zeros that recur with the seasons.
    """
    is_zero = levels == 0
    n_zeros, n_known = is_zero.sum(axis=0), np.count_nonzero(~np.isnan(levels), axis=0)
    can_close = ~(levels < 0).any(axis=0) & (n_zeros < _LARGEST_SHARE_OF_ZEROS * n_known)
    change = _median_change(levels, 1)
    if period > 1:
        starts_run = is_zero[1:] & ~is_zero[:-1]
        can_close &= ~(starts_run[period:] & starts_run[:-period]).any(axis=0)
        change = np.fmin(change, _median_change(levels, period))
    return np.where(can_close & (change > 0), _SMALLEST_DROP * change, np.inf)


def find_closures(levels: Floats, smallest_drop: Floats, period: int, n_fitted: int) -> Bools:
    """Return a mask of the closed rows, in the shape (n_rows, n_series) of `levels`.

    As in the screening before the tests, a closure lasts at most one cycle, or the square root of
    the number of training rows if that is more. Any further zeros are taken as they are.
    """
    longest = max(period, np.sqrt(n_fitted))
    closed = (levels == 0) & np.isfinite(smallest_drop)
    rows = np.arange(len(levels))
    for series in np.flatnonzero(closed.any(axis=0)):
        values = levels[:, series]
        last_open = np.maximum.accumulate(np.where(values > 0, rows, -1))
        is_abrupt = (last_open >= 0) & (values[last_open] > smallest_drop[series])
        closed[:, series] &= is_abrupt & (rows - last_open <= longest)
    return closed


def _median_change(levels: Floats, lag: int) -> Floats:
    """Return each series' median absolute change over `lag` rows, or NaN if it has none."""
    if len(levels) <= lag:
        return np.full(levels.shape[1], np.nan)
    changes = np.sort(np.abs(levels[lag:] - levels[:-lag]), axis=0)  # NaN is sorted to the end.
    middle = np.count_nonzero(~np.isnan(changes), axis=0) // 2
    return changes[middle, np.arange(levels.shape[1])]
