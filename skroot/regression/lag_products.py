"""The cross-products of an autoregression, from a series' autocovariances and its two ends.

In a series without gaps, the sum of y[t - i] * y[t - j] over the rows of a regression is the sum of
all products |i - j| steps apart, less a few terms at each end. The data are therefore read once,
and the regressions of every order up to a limit follow from small arrays.

Apart from a block, the arrays here have the series along their last axis, so that each step is one
operation on long, contiguous rows. The order of an autoregression is its number of lags, and a
window is a value with those lags.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from skroot._types import Block, Floats, Ints
from skroot.regression.gaps import Gaps
from skroot.regression.lagged import lag_windows
from skroot.regression.series import count_true, ends, is_constant, running_sum, totals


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
    """What the autoregressions of a block need of its data, up to some highest order.

    Each method returns cross-products and the number of complete windows in each series.

    Attributes
    ----------
    sums : ndarray of shape (highest + 1, n_series)
        Entry h is the sum of y[t] * y[t + h] over all t.
    ends : ndarray of shape (3 * highest, 2, n_series)
        Entry [s, 0] is the value s steps after a series' first, and entry [s, 1] the value s steps
        before its last. No formula needs s beyond 2 * highest. Zeros follow, so that those values
        can be shifted by any lag.
    length : ndarray of shape (n_series,)
        The number of positions from a series' first value to its last.
    squares : ndarray of shape (n_series,)
        The sum of squares to which the rounding errors of `sums` are relative.
    gaps : Gaps or None
        The values that are missing within series. They count as zeros in the attributes above.
    """

    sums: Floats
    ends: Floats
    length: Ints
    squares: Floats
    gaps: Gaps | None

    @classmethod
    def of(cls, block: Block, highest: int, *, centre: bool) -> "LagProducts":
        """Read a block, and subtract each series' mean if `centre` is true.

        The block needs more than `highest` positions.
        """
        n_series, n_positions = block.shape
        means, length = totals(block) / n_positions, np.full(n_series, n_positions)
        incomplete, gaps = np.isnan(means).nonzero()[0], None
        sums, end_values = np.empty((highest + 1, n_series)), np.zeros((3 * highest, 2, n_series))
        if len(incomplete) < n_series:
            sums[:] = _lagged_dot_products(block, highest)
            end_values[: 2 * highest] = block.T[_end_places(n_positions, highest)]
        squares = sums[0].copy()
        if centre and len(incomplete) < n_series:
            # Correcting the sums is much quicker than centring a copy of the data. With
            # x = y - mean, the sum of x[t] x[t + h] is that of y[t] y[t + h], less (n - h) mean**2,
            # plus the mean times the h values of x at each end.
            end_values[: 2 * highest] -= means
            sums -= (n_positions - np.arange(highest + 1)[:, None]) * means**2
            sums[1:] += means * running_sum(end_values[:highest, 0] + end_values[:highest, 1])

        if len(incomplete):
            series = block[incomplete]
            missing = np.isnan(series)
            series[missing] = 0  # Zeros drop out of the sums.
            counts, (first, last) = n_positions - count_true(missing), ends(~missing)
            if centre:
                series -= (totals(series) / np.maximum(counts, 1))[:, None]
                series[missing] = 0
            steps = np.arange(2 * highest)[:, None]
            places = np.stack([first + steps, last - steps], axis=1).clip(0, n_positions - 1)
            places += np.arange(len(series)) * n_positions
            end_values[: 2 * highest, :, incomplete] = series.take(places)
            sums[:, incomplete] = own_sums = _lagged_dot_products(series, highest)
            squares[incomplete] = own_sums[0]
            length[incomplete] = spans = np.where(counts > 0, last - first + 1, 0)
            if len(gapped := np.flatnonzero(counts < spans)):
                gaps = Gaps.of(incomplete, series, missing, gapped, (first, last))
        return cls(sums, end_values, length, squares, gaps)

    def forward_gram(self, orders: Ints) -> tuple[Floats, Ints]:
        """Return the cross-products of y[t - 1], ..., y[t - highest] and y[t], net of their means.

        The series must have mean zero. `orders` has each series' own order, which decides the rows
        that it can use, and its entries for longer lags are meaningless. The cross-products have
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
        nobs = self.length - orders
        if gaps := self.gaps:
            broken, broken_sums, counts = gaps.forward_products(orders[gaps.series], highest)
            lags = np.arange(1, highest + 2) % (highest + 1)
            gram[:, :, gaps.series] -= broken[lags[:, None], lags]
            omitted[:, gaps.series] += broken_sums[lags]
            nobs[gaps.series] -= counts
        gram -= omitted[:, None] * (omitted / nobs)
        return gram, np.maximum(nobs, 0)

    def _before_the_first_row(self, orders: Ints) -> Floats:
        """Return each series' first `orders` values, latest first and followed by zeros.

        The result has shape (2 * highest, n_series).
        """
        highest = len(self.sums) - 1
        values = np.zeros((2 * highest, len(orders)))
        values[:highest] = self.ends[:highest, 0][::-1]
        if len(lower := np.flatnonzero(orders < highest)):
            steps = np.arange(highest)[:, None] + (highest - orders[lower])
            values[:highest, lower] = values[steps, lower]
        return values

    def symmetric_gram(self, order: int) -> tuple[Floats, Ints]:
        """Return the cross-products of lags 0 to `order`, with half weight in each direction.

        They have shape (order + 1, order + 1, n_series).
        """
        i, j, distance, matrix = _lag_pairs(order)
        near_ends = self._sums_near_both_ends(order)
        omitted = near_ends[i, distance] + near_ends[order - j, distance]
        gram = (self.sums[distance] - omitted / 2)[matrix]
        return self._without_broken_windows(gram, np.full(len(self.length), order), weighted=False)

    def weighted_symmetric_gram(self, orders: Ints) -> tuple[Floats, Ints]:
        """Return the cross-products with the weights of Pantula, Gonzalez-Farias and Fuller (1994).

        In a series of length n and order p, let ramp = n + 2 - 2 p. The k-th window from the start
        has the forward weight min(k / ramp, 1), and the k-th from the end has that backward weight.
        One weight falls as the other rises, so all products of two values that are h = j - i steps
        apart have the same total weight, except near the ends. Entry (i, j) is therefore

            sums[h] - near[i, h]
            + ((i + j - 1) sums[h] + far[p - j - 1, h] - far[p + i - 2, h]) / ramp

        where `near` is `_sums_near_both_ends`, and `far` is its cumulative sum along axis 0.

        `orders` has each series' own order. With the highest of these, the cross-products have
        shape (highest + 1, highest + 1, n_series). Beyond a series' own order they are meaningless.
        """
        highest, n_series = int(orders.max()), len(self.length)
        i, j, distance, matrix = _lag_pairs(highest)
        near = self._sums_near_both_ends(highest)
        whole = self.sums[distance]  # This and the terms below have shape (n_pairs, n_series).
        products = whole - near[i, distance]

        far = running_sum(near).reshape(-1, n_series)
        if is_constant(orders):
            shorter, longer = far[_rows_of_far(highest)[:, :, highest]]
        else:
            # Each series has its own rows, so these are positions in the flattened array.
            cells = (_rows_of_far(highest) * n_series).take(orders, axis=2)
            cells += np.arange(n_series)
            shorter, longer = far.take(cells)
        sloping = shorter - longer
        sloping += (i + j - 1.0)[:, None] * whole
        sloping /= np.maximum(self.length + 2.0 - 2 * orders, 1)
        products += sloping
        return self._without_broken_windows(products[matrix], orders, weighted=True)

    def _without_broken_windows(
        self, gram: Floats, orders: Ints, *, weighted: bool
    ) -> tuple[Floats, Ints]:
        """Take the windows that touch a gap out of symmetric cross-products, and count the rest."""
        nobs = self.length - orders
        if gaps := self.gaps:
            own_orders, highest = orders[gaps.series], len(gram) - 1
            broken, counts = gaps.symmetric_products(own_orders, highest, weighted=weighted)
            gram[:, :, gaps.series] -= broken
            nobs[gaps.series] -= counts
        return gram, np.maximum(nobs, 0)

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
def _rows_of_far(highest: int) -> Ints:
    """Return the two entries of `far`, counted row by row, that each pair needs at each order.

    The result has shape (2, n_pairs, highest + 1), with the order along the last axis.
    """
    i, j, distance = (lags[:, None] for lags in _lag_pairs(highest)[:3])
    order = np.arange(highest + 1)
    reach = np.maximum([order - j - 1, order + i - 2], 0)
    return reach * (highest + 1) + distance
