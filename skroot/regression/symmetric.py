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

from skroot._types import Block, Bools, Count, Floats, Ints
from skroot.regression.factor import (
    Factor,
    drop_variables,
    factorize,
    factorize_if_accurate,
    piece_slices,
)
from skroot.regression.lag_products import LagProducts
from skroot.regression.lagged import complete_windows, lag_windows
from skroot.regression.selection import best_lags
from skroot.regression.series import (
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
    products = LagProducts.of(block, lags + 1, centre=False)
    if weighted:
        levels, nobs = products.weighted_symmetric_gram(np.full(len(block), lags + 1))
    else:
        levels, nobs = products.symmetric_gram(lags + 1)
    gram = _to_differences(levels)
    # These are differences of sums of levels, so their rounding errors are relative to those.
    squares = np.broadcast_to(products.squares, gram.shape[1:])
    factor = factorize(gram, squares, lambda redo: _dense_rows(pick(block, redo), lags, weighted))
    return factor, nobs


def choose_and_fit_weighted(block: Block, max_lags: Count, criterion: str) -> ChosenFit:
    """Choose each series' lags, and fit the weighted regression around its mean.

    The lags are chosen on the Dickey-Fuller regression with a constant, up to one `max_lags` for
    all series or one for each. The results are those of `selection.choose_lags` followed by
    `fit_both_ways`, but the series are read only once, and need not be grouped by their
    lags. Those that are too ill-conditioned for this method are not fitted.
    """
    most_orders = np.full(len(block), max_lags + 1)
    products = LagProducts.of(block, int(most_orders.max()), centre=True)
    levels, nobs = products.forward_gram(most_orders)
    lags, is_accurate = _choose_lags(levels, nobs, most_orders, products.squares, criterion)

    levels, nobs = products.weighted_symmetric_gram(lags + 1)
    gram = _to_differences(levels)
    _drop_longer_lags(gram, lags, products.squares)
    factor = factorize_if_accurate(gram, products.squares)
    factor.rank[~is_accurate] = 0
    return ChosenFit(factor, nobs, lags)


def _choose_lags(
    levels: Floats, nobs: Ints, most_orders: Ints, squares: Floats, criterion: str
) -> tuple[Ints, Bools]:
    """Return the lags, and a mask of the series whose result can be trusted.

    `levels` is laid out like `LagProducts.forward_gram`. The lags of the level span the same space
    as one level and the lags of the difference, so the residuals are those of Dickey and Fuller.
    """
    # A dropped lag explains nothing, so no criterion chooses it.
    _drop_longer_lags(levels, most_orders, squares)
    factor = factorize_if_accurate(levels, squares)
    lags = best_lags(factor.nested_rss()[1:], nobs, nobs - len(levels), criterion)
    return lags, factor.rank > 0


def _drop_longer_lags(gram: Floats, counts: Ints, squares: Floats) -> None:
    """Of the lags that lead the variables, keep only the first `counts` of each series."""
    if not is_constant(counts):
        fewest = int(counts.min())
        drop_variables(gram, fewest, np.arange(fewest, counts.max())[:, None] >= counts, squares)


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
