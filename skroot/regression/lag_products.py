"""The cross-products of an autoregression, from a series' autocovariances and its two ends.

In a series without gaps, the sum of y[t - i] * y[t - j] over the rows of a regression is the sum of
all products |i - j| steps apart, less a few terms at each end. The data are therefore read once,
and the regressions of every order up to a limit follow from small arrays.

The series run along the last axis of all arrays here, so that each step is one operation on long,
contiguous rows.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from skroot._types import Block, Floats, Ints
from skroot.regression.lagged import lag_windows
from skroot.regression.series import count_true, is_constant, running_sum, totals


class _LagPairs(NamedTuple):
    """The pairs of lags i <= j up to some order, which are the upper triangle of a matrix.

    `first` is i, `second` is j and `distance` is j - i; each has shape (n_pairs,). `matrix` has
    shape (order + 1, order + 1), and holds the number of the pair at both [i, j] and [j, i].
    """

    first: Ints
    second: Ints
    distance: Ints
    matrix: Ints


@dataclass(frozen=True)
class LagProducts:
    """What the autoregressions of a block need of its data, up to some order.

    Attributes
    ----------
    sums : ndarray of shape (order + 1, n_series)
        Entry h is the sum of y[t] * y[t + h] over all t.
    ends : ndarray of shape (3 * order, 2, n_series)
        Entry [s, 0] is the value s steps after a series' first, and entry [s, 1] the value s steps
        before its last. Only the first 2 * order entries matter, and the others are zero.
    length : ndarray of shape (n_series,)
        The number of observed values.
    squares : ndarray of shape (n_series,)
        The sum of squares to which the rounding errors of `sums` are relative.
    gapped : ndarray of shape (n_gapped,)
        The positions of the series that lack a value between their first and their last one. All
        results are meaningless for them.
    """

    sums: Floats
    ends: Floats
    length: Ints
    squares: Floats
    gapped: Ints

    @classmethod
    def of(cls, block: Block, order: int, *, centre: bool) -> "LagProducts":
        """Read a block, and subtract each series' mean if `centre` is true.

        Series may start late or end early. The block needs more than `order` rows.
        """
        n_series, n_rows = block.shape
        series_sums, length = totals(block), np.full(n_series, n_rows)
        incomplete = gapped = np.isnan(series_sums).nonzero()[0]
        sums, end_values = np.empty((order + 1, n_series)), np.zeros((3 * order, 2, n_series))
        if len(incomplete) < n_series:
            sums[:] = _lagged_dot_products(block, order)
            end_values[: 2 * order] = block.T[_end_places(n_rows, order)]
        if len(incomplete):
            series = block[incomplete]
            missing = np.isnan(series)
            series[missing] = 0  # Zeros drop out of the sums.
            first, counts = missing.argmin(axis=1), n_rows - count_true(missing)
            steps = np.arange(2 * order)[:, None]
            places = np.stack([first + steps, first + counts - 1 - steps], axis=1)
            places = places.clip(0, n_rows - 1) + np.arange(len(series)) * n_rows
            end_values[: 2 * order, :, incomplete] = series.take(places)
            series_sums[incomplete], length[incomplete] = totals(series), counts
            sums[:, incomplete] = _lagged_dot_products(series, order)
            n_stretches = count_true(missing[:, :-1] > missing[:, 1:]) + ~missing[:, 0]
            gapped = incomplete[n_stretches > 1]

        squares = sums[0].copy()
        if centre:
            # Correcting the sums is much quicker than centring a copy of the data. With
            # x = y - mean, the sum of x[t] x[t + h] is that of y[t] y[t + h], less (n - h) mean**2,
            # plus the mean times the h values of x at each end.
            means = series_sums / np.maximum(length, 1)
            end_values[: 2 * order] -= means
            sums -= (length - np.arange(order + 1)[:, None]) * means**2
            sums[1:] += means * running_sum(end_values[:order, 0] + end_values[:order, 1])
        return cls(sums, end_values, length, squares, gapped)

    def forward_gram(self, orders: Ints) -> Floats:
        """Return the cross-products of y[t - 1], ..., y[t - highest] and y[t], net of their means.

        The series must have mean zero. The rows of each are all t that have its own number of
        `orders` values before them, and its entries for longer lags are meaningless. The result has
        shape (highest + 1, highest + 1, n_series).
        """
        highest, n_series = len(self.sums) - 1, len(self.length)
        # From one lag to the next, the rows gain a value at their start and lose one at their end.
        gained, lost = self._before_the_first_row(orders), self.ends[:, 1]
        # Entry [i, h] is the cross-product of lags i and i + h.
        products = np.empty((highest + 1, highest + 1, n_series))
        np.multiply(_shifted(gained, highest, highest), gained[:highest, None], out=products[1:])
        np.subtract(self.sums, products[1:].sum(axis=0), out=products[0])
        products[1:] -= _shifted(self.ends, highest, highest)[:, :, 1] * lost[:highest, None]
        gram = running_sum(products)[_target_last(highest)]

        # A whole series adds up to zero, so the values of a lag add up to minus those it omits.
        omitted = running_sum(lost[:highest] - gained[:highest])
        omitted = np.concatenate([omitted, np.zeros((1, n_series))]) + gained.sum(axis=0)
        gram -= omitted[:, None] * (omitted / (self.length - orders))
        return gram

    def _before_the_first_row(self, orders: Ints) -> Floats:
        """Return each series' first `orders` values, latest first and followed by zeros.

        The result has shape (2 * highest, n_series).
        """
        highest = len(self.sums) - 1
        values = np.zeros((2 * highest, len(orders)))
        values[:highest] = self.ends[highest - 1 :: -1, 0]
        if len(lower := np.flatnonzero(orders < highest)):
            steps = np.arange(highest)[:, None] + (highest - orders[lower])
            values[:highest, lower] = values[steps, lower]
        return values

    def symmetric_gram(self, order: int) -> Floats:
        """Return the cross-products of lags 0 to `order`, with half weight in each direction.

        The result has shape (order + 1, order + 1, n_series).
        """
        i, j, distance, matrix = _lag_pairs(order)
        near_ends = self._sums_near_both_ends(order)
        omitted = near_ends[i, distance] + near_ends[order - j, distance]
        return (self.sums[distance] - omitted / 2)[matrix]

    def weighted_symmetric_gram(self, orders: Ints) -> Floats:
        """Return the cross-products of lags 0 to `order`, with weights that are linear in time.

        The forward weight rises by 1 / ramp a row while the backward weight falls by as much, so
        each product of two values has the same total weight, except near the ends.

        `orders` has each series' own order. The result has shape (highest order + 1,
        highest order + 1, n_series), and its entries beyond a series' own order are meaningless.
        """
        highest, n_series = int(orders.max()), len(self.length)
        i, j, distance, matrix = _lag_pairs(highest)
        near_ends = self._sums_near_both_ends(highest)
        whole = self.sums[distance]
        products = whole - near_ends[i, distance]

        # Summing a second time gives each product a weight that falls linearly from the end.
        tapered = running_sum(near_ends).reshape(-1, n_series)
        if is_constant(orders):
            short_taper, long_taper = tapered[_tapered_rows(highest)[:, :, highest]]
        else:
            cells = (_tapered_rows(highest) * n_series).take(orders, axis=2)
            cells += np.arange(n_series)
            short_taper, long_taper = tapered.take(cells)
        sloping = short_taper - long_taper
        sloping += (i + j - 1)[:, None] * whole
        sloping /= np.maximum(self.length + 2 - 2 * orders, 1)
        products += sloping
        return products[matrix]

    def _sums_near_both_ends(self, order: int) -> Floats:
        """Add up the products h steps apart that start within k steps of either end, at [k, h].

        The result has shape (2 * order, order + 1, n_series).
        """
        n_starts = 2 * order - 1
        products = np.empty((n_starts + 1, order + 1, len(self.length)))
        products[0] = 0
        shifted = _shifted(self.ends, n_starts, order)
        np.einsum("shem,sem->shm", shifted, self.ends[:n_starts], out=products[1:])
        return running_sum(products)


def _lagged_dot_products(block: Block, order: int) -> Floats:
    """Return the sums of y[t] * y[t + h], of shape (order + 1, n_series)."""
    windows = lag_windows(block, order)
    sums = np.ascontiguousarray(np.vecdot(windows, windows[:, :1]).T)
    # The first `order` values end no full window, so the products among them are still missing.
    opening = np.zeros((2 * order, len(block)))
    opening[:order] = block[:, :order].T
    sums += np.einsum("shm,sm->hm", _shifted(opening, order, order), opening[:order])
    return sums


def _shifted(values: Floats, n_starts: int, order: int) -> Floats:
    """Return a view of a contiguous array that has `values[s + h]` at [s, h], for h to `order`."""
    shape = (n_starts, order + 1, *values.shape[1:])
    return np.ndarray(shape, float, values, 0, (values.strides[0], *values.strides))


@lru_cache(maxsize=256)
def _end_places(n_rows: int, order: int) -> Ints:
    """Return the rows that make up `LagProducts.ends` in a complete series."""
    steps = np.minimum(np.arange(2 * order), n_rows - 1)
    return np.column_stack([steps, n_rows - 1 - steps])


@lru_cache(maxsize=64)
def _lag_pairs(order: int) -> _LagPairs:
    first, second = np.triu_indices(order + 1)
    matrix = np.empty((order + 1, order + 1), np.int64)
    matrix[first, second] = matrix[second, first] = np.arange(len(first))
    return _LagPairs(first, second, second - first, matrix)


@lru_cache(maxsize=64)
def _target_last(order: int) -> tuple[Ints, Ints]:
    """Return the shorter lag and the distance of each two of the lags 1, 2, ..., `order`, 0."""
    lags = np.roll(np.arange(order + 1), -1)
    return np.minimum.outer(lags, lags), np.abs(np.subtract.outer(lags, lags))


@lru_cache(maxsize=64)
def _tapered_rows(highest: int) -> Ints:
    """Return the two rows of the flattened double sums that each pair of lags needs at each order.

    The result has shape (2, n_pairs, highest + 1), with the order along the last axis.
    """
    i, j, distance = (lags[:, None] for lags in _lag_pairs(highest)[:3])
    order = np.arange(highest + 1)
    reach = np.maximum([order - j - 1, order + i - 2], 0)
    return reach * (highest + 1) + distance
