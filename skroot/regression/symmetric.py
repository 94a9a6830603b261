"""An autoregression that is fitted forward and backward in time at once.

Each window of `lags + 2` values gives two rows. The forward row regresses the window's last
difference on the earlier differences and on the last level but one, as Dickey and Fuller do. The
backward row does the same with time reversed. The rows have half weight each or, if `weighted`, the
weights of Pantula, Gonzalez-Farias and Fuller (1994), which move linearly from the backward rows at
the start of a series to the forward rows at its end.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skroot._blocks import CACHE_VALUES
from skroot._types import Block, Bools, Count, Floats, Ints
from skroot.regression.factor import (
    Factor,
    drop_variables,
    factorize,
    factorize_if_accurate,
    piece_slices,
)
from skroot.regression.lag_products import LagProducts
from skroot.regression.lagged import LagRegression, complete_windows, lag_windows
from skroot.regression.selection import best_lags, choose_lags
from skroot.regression.series import (
    count_true,
    detrend,
    difference,
    ends,
    is_constant,
    pick,
    zero_filled,
)


class ChosenFit(NamedTuple):
    """A fit in which each series has its own number of lags.

    The factor has room for the most lags that any series chose, and a series' coefficients are zero
    beyond its own `lags`. It has rank 0 for a series that was not fitted.
    """

    factor: Factor
    nobs: Ints
    lags: Ints


def fit_both_ways(block: Block, lags: int, *, weighted: bool) -> tuple[Factor, Ints]:
    """Regress the differences of centred series on `lags` earlier ones and then on the level.

    Return the factor of the regression, and the number of complete windows in each series.
    """
    orders = np.full(len(block), lags + 1)
    products = LagProducts.of(block, lags + 1, centre=False)
    if weighted:
        levels = products.weighted_symmetric_gram(orders)
    else:
        levels = products.symmetric_gram(lags + 1)
    nobs = np.maximum(products.length - orders, 0)
    if len(gapped := products.gapped):
        series = pick(block, gapped)
        levels[:, :, gapped], nobs[gapped] = _gram_with_gaps(series, orders[gapped], weighted)
    gram = _to_differences(levels)
    # These are differences of sums of levels, so their rounding errors are relative to those.
    squares = np.broadcast_to(gram[-2, -2], gram.shape[1:])
    factor = factorize(gram, squares, lambda redo: _dense_rows(pick(block, redo), lags, weighted))
    return factor, nobs


def choose_and_fit_weighted(block: Block, max_lags: int, criterion: str) -> ChosenFit:
    """Choose each series' lags, and fit the weighted regression around its mean.

    The lags are chosen on the Dickey-Fuller regression with a constant. The results are those of
    `selection.choose_lags` followed by `fit_both_ways`, but series without gaps are read only once,
    and no series need be grouped by their lags. Those that are too ill-conditioned for this method
    are not fitted.
    """
    products = LagProducts.of(block, max_lags + 1, centre=True)
    lags, is_accurate = _choose_lags(products, criterion)
    if len(gapped := products.gapped):
        series = detrend(pick(block, gapped), "c")
        regression = LagRegression(series, lags=max_lags, trend="c", in_levels=True)
        lags[gapped], is_accurate[gapped] = choose_lags(regression, criterion), True
        del regression  # It holds several copies of the series.

    orders = lags + 1
    levels = products.weighted_symmetric_gram(orders)
    nobs = np.maximum(products.length - orders, 0)
    if len(gapped):
        own_levels, nobs[gapped] = _gram_with_gaps(series, orders[gapped], weighted=True)
        levels[: len(own_levels), : len(own_levels), gapped] = own_levels
    gram = _to_differences(levels)
    if not is_constant(lags):
        drop_variables(gram, 0, np.arange(lags.max())[:, None] >= lags, gram[-2, -2])
    factor = factorize_if_accurate(gram, gram[-2, -2])
    factor.rank[~is_accurate] = 0
    return ChosenFit(factor, nobs, lags)


def _choose_lags(products: LagProducts, criterion: str) -> tuple[Ints, Bools]:
    """Return the lags of series without gaps, and a mask of those whose result can be trusted."""
    # The lags of the level span the same space as one level and the lags of the difference, so the
    # residuals are those of the Dickey-Fuller regression.
    gram = products.forward_gram()
    n_variables = len(gram)
    if len(products.gapped):  # Their meaningless matrices might make LAPACK fail for all.
        gram[:, :, products.gapped] = np.eye(n_variables)[:, :, None]
    factor = factorize_if_accurate(gram, products.squares)
    nobs = products.length - (n_variables - 1)
    dof = nobs - n_variables
    return best_lags(factor.nested_rss()[1:], nobs, dof, criterion), factor.rank > 0


def _to_differences(levels: Floats) -> Floats:
    """Turn the cross-products of lags 0 to p + 1 of the level into those of the regression.

    Both have shape (p + 2, p + 2, n_series). The variables of the regression are lags 1 to p of the
    difference, lag 1 of the level, and the difference itself. `levels` is overwritten.
    """
    half_done = np.empty_like(levels)
    for source, target in ((levels, half_done), (half_done.swapaxes(0, 1), levels)):
        np.subtract(source[1:-1], source[2:], out=target[:-2])
        target[-2] = source[1]
        np.subtract(source[0], source[1], out=target[-1])
    return levels


def _gram_with_gaps(block: Block, orders: Ints, weighted: bool) -> tuple[Floats, Ints]:
    """Return the cross-products of the levels, from the rows written out, and the rows' number.

    The cross-products are laid out like those of `LagProducts.weighted_symmetric_gram`.
    """
    n_series, n_rows = block.shape
    size = orders.max() + 1
    gram, nobs = np.zeros((n_series, size, size)), np.empty(n_series, np.int64)
    # A few series at a time keep the rows small. Sorted, they need about the same number of lags.
    by_order, batch = orders.argsort(), max(CACHE_VALUES // (size * n_rows), 1)
    for start in range(0, n_series, batch):
        members = by_order[start : start + batch]
        series = block[members]
        # The backward rows are the forward rows of the reversed series.
        both_ways = np.concatenate([series, series[:, ::-1]])
        grams, counts = _forward_gram(both_ways, np.tile(orders[members], 2), weighted)
        n_members, own_size = len(members), grams.shape[1]
        gram[members, :own_size, :own_size] = grams[:n_members] + grams[n_members:]
        nobs[members] = counts[:n_members]
    return gram.transpose(1, 2, 0), nobs


def _forward_gram(block: Block, orders: Ints, weighted: bool) -> tuple[Floats, Ints]:
    """Return the weighted cross-products of the complete forward rows, and the rows' number.

    The cross-products have shape (n_series, highest order + 1, highest order + 1).
    """
    (n_series, n_rows), highest = block.shape, int(orders.max())
    padded = np.hstack([np.full((n_series, highest), np.nan), block])
    missing = np.isnan(padded)
    np.putmask(padded, missing, 0)
    first, last = ends(~missing[:, highest:])
    is_own_lag = np.arange(highest + 1) <= orders[:, None]
    values, gaps = lag_windows(padded, highest), lag_windows(missing, highest)

    gram, nobs = np.zeros((n_series, highest + 1, highest + 1)), np.zeros(n_series, np.int64)
    for rows in piece_slices(n_rows, n_series * (highest + 1)):
        used = ~(gaps[:, :, rows] & is_own_lag[:, :, None]).any(axis=1)
        weight = _forward_weights(rows, first, last, orders - 1) if weighted else 0.5
        piece = values[:, :, rows] * np.sqrt(weight * used)[:, None]
        gram += piece @ piece.mT
        nobs += count_true(used)
    return gram, nobs


def _forward_weights(rows: slice, first: Ints, last: Ints, lags: Count) -> Floats:
    """Return the weights of the forward rows that end at `rows`, of shape (n_series, n_rows).

    `first` and `last` are the positions of each series' first and last value. The weight rises
    linearly from the first window on, and is 1 for the last `lags` windows.
    """
    ramp = np.maximum(last - first + 1 - 2 * lags, 1)
    window_number = np.arange(rows.start, rows.stop, dtype=float) - (first + lags)[:, None]
    return (window_number / ramp[:, None]).clip(0, 1)


def _dense_rows(block: Block, lags: int, weighted: bool) -> Iterator[Floats]:
    """Yield the rows of the regression for QR, each multiplied by the square root of its weight.

    The pieces have shape (n_series, lags + 2, n_windows). The forward rows come first, and a window
    with a missing value gives a row of zeros.
    """
    for series in (block, block[:, ::-1]):
        observed = ~np.isnan(series)
        is_complete, (first, last) = complete_windows(observed, lags + 1), ends(observed)
        for windows in piece_slices(is_complete.shape[1], len(block) * (lags + 2)):
            last_rows = slice(windows.start + lags + 1, windows.stop + lags + 1)
            weight = _forward_weights(last_rows, first, last, lags) if weighted else 0.5
            levels = zero_filled(series[:, windows.start : last_rows.stop])
            differences = lag_windows(difference(levels), lags)
            variables = [differences[:, 1:], levels[:, None, lags:-1], differences[:, :1]]
            piece = np.concatenate(variables, axis=1)
            piece *= np.sqrt(weight * is_complete[:, windows])[:, None]
            yield piece
