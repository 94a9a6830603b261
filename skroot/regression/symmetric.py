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

from skroot._types import Block, Bools, Floats, Ints
from skroot.regression.factor import (
    PIECE_VALUES,
    Factor,
    factorize,
    factorize_if_accurate,
    piece_slices,
)
from skroot.regression.lag_products import LagProducts
from skroot.regression.lagged import complete_windows, lag_windows
from skroot.regression.selection import best_lags
from skroot.regression.series import count_true, difference, ends, has_inner_gap, pick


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
    n_series = len(block)
    nobs, has_gap = np.empty(n_series, np.int64), has_inner_gap(block)
    gram, squares = np.zeros((lags + 2, lags + 2, n_series)), np.zeros((lags + 2, n_series))
    if len(unbroken := np.flatnonzero(~has_gap)):
        products = LagProducts.of(pick(block, unbroken), lags + 1, centre=False)
        nobs[unbroken] = np.maximum(products.length - lags - 1, 0)
        in_levels = products.weighted_symmetric_gram if weighted else products.symmetric_gram
        levels = in_levels(int(lags) + 1)
        gram[:, :, unbroken] = _to_differences(levels)
        # These are differences of sums of levels, so their rounding error is relative to those.
        squares[:, unbroken] = levels[1, 1]
    if len(broken := np.flatnonzero(has_gap)):
        series = pick(block, broken)
        nobs[broken] = count_true(complete_windows(~np.isnan(series), lags + 1))
        gram[:, :, broken] = _gram_row_by_row(series, lags, weighted)
        squares[:, broken] = np.diagonal(gram)[broken].T
    factor = factorize(gram, squares, lambda redo: _dense_rows(pick(block, redo), lags, weighted))
    return factor, nobs


def choose_and_fit_weighted(block: Block, max_lags: int, criterion: str) -> ChosenFit:
    """Choose each series' lags, and fit the weighted regression around its mean.

    The lags are chosen on the Dickey-Fuller regression with a constant. The results are those of
    `selection.choose_lags` followed by `fit_both_ways`, but the data are read only once, and the
    series need not be grouped by their lags. The series must have no gaps inside. Those that are
    too ill-conditioned for this method are not fitted.
    """
    products = LagProducts.of(block, max_lags + 1, centre=True)
    # The lags of the level span the same space as one level and the lags of the difference, so the
    # residuals are those of the Dickey-Fuller regression.
    forward = factorize_if_accurate(products.forward_gram(), products.sums[0])
    n_common_rows = products.length - (max_lags + 1)
    dof = n_common_rows - (max_lags + 2)
    lags = best_lags(forward.nested_rss()[1:], n_common_rows, dof, criterion)
    is_accurate = forward.rank > 0
    del forward  # Its memory is better used for the next step.

    most = int(lags.max())
    is_uniform = lags.min() == most
    gram = _to_differences(products.weighted_symmetric_gram(most + 1 if is_uniform else lags + 1))
    if not is_uniform:
        _drop_lags(gram, np.arange(most)[:, None] >= lags)
    factor = factorize_if_accurate(gram, gram[-2, -2])
    factor.rank[~is_accurate] = 0
    return ChosenFit(factor, np.maximum(products.length - lags - 1, 0), lags)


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


def _drop_lags(gram: Floats, is_unused: Bools) -> None:
    """Make the unused lags orthogonal to all other variables, so that they explain nothing.

    `is_unused` has shape (n_lags, n_series), and the lags are the first variables of `gram`.
    """
    n_lags, is_used = len(is_unused), 1.0 - is_unused
    gram[:n_lags] *= is_used[:, None]
    gram[:, :n_lags] *= is_used
    diagonal = np.arange(n_lags)
    gram[diagonal, diagonal] += is_unused * gram[-2, -2]


def _gram_row_by_row(block: Block, lags: int, weighted: bool) -> Floats:
    """Return the cross-products of series with gaps, of shape (lags + 2, lags + 2, n_series)."""
    n_series, n_rows = block.shape
    gram = np.zeros((n_series, lags + 2, lags + 2))
    # A few series at a time, so that their rows stay in the cache.
    batch = max(PIECE_VALUES // (2 * (lags + 2) * n_rows), 1)
    for start in range(0, n_series, batch):
        for piece in _dense_rows(block[start : start + batch], lags, weighted):
            gram[start : start + batch] += piece @ piece.mT
    return gram.transpose(1, 2, 0)


def _dense_rows(block: Block, lags: int, weighted: bool) -> Iterator[Floats]:
    """Yield the rows of the regression, each multiplied by the square root of its weight.

    The pieces have shape (n_series, lags + 2, n_windows), and are forward and backward in turn. A
    window with a missing value gives rows of zeros.
    """
    observed = ~np.isnan(block)
    is_complete, (first, last) = complete_windows(observed, lags + 1), ends(observed)
    # The number of windows over which a weight moves between 0 and 1.
    ramp = np.maximum(last - first + 1 - 2 * lags, 1)[:, None]
    for windows in piece_slices(is_complete.shape[1], len(block) * (lags + 2)):
        used = is_complete[:, windows]
        forward_weight: Floats = np.where(used, 0.5, 0.0)
        backward_weight = forward_weight
        if weighted:
            number = np.arange(windows.start + 1.0, windows.stop + 1) - first[:, None]
            forward_weight = (number / ramp).clip(0, 1) * used
            backward_weight = (1 - (number - lags) / ramp).clip(0, 1) * used

        rows = slice(windows.start, windows.stop + lags + 1)
        levels = np.where(observed[:, rows], block[:, rows], 0.0)
        differences = lag_windows(difference(levels), lags)
        yield _weighted_piece(differences, levels[:, lags:-1], forward_weight)
        # Reversing time changes the sign of the differences. Changing that of the level instead
        # gives the same cross-products.
        second_levels = levels[:, 1 : levels.shape[1] - lags]
        yield _weighted_piece(differences[:, ::-1], -second_levels, backward_weight)


def _weighted_piece(differences: Floats, level: Block, weight: Floats) -> Floats:
    """Stack the lagged differences, the level and the current difference, and weight them.

    `differences` has lags 0 to p in shape (n_series, p + 1, n_windows), and the others have shape
    (n_series, n_windows).
    """
    n_series, n_differences, n_windows = differences.shape
    piece, root = np.empty((n_series, n_differences + 1, n_windows)), np.sqrt(weight)
    np.multiply(differences[:, 1:], root[:, None], out=piece[:, :-2])
    np.multiply(level, root, out=piece[:, -2])
    np.multiply(differences[:, 0], root, out=piece[:, -1])
    return piece
