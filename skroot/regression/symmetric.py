"""An autoregression fitted forward and backward in time at once."""

from collections.abc import Iterator

import numpy as np

from skroot._types import Block, Floats, Ints
from skroot.regression.factor import PIECE_VALUES, Factor, factorize, piece_slices
from skroot.regression.lagged import complete_windows, lag_windows
from skroot.regression.series import difference, ends, has_missing


def fit_both_ways(block: Block, lags: int, *, weighted: bool) -> tuple[Factor, Ints]:
    """Regress differences on their lags and then the level; return the factor and the rows.

    Each window of `lags + 2` values gives a forward and a backward row. They have half weight
    each, or, if `weighted`, weights that move linearly from backward to forward over the span.
    """
    count, rows, size = len(block), block.shape[1] - lags - 1, lags + 2
    steps = difference(block)
    used, first, last = None, np.zeros(1, int), np.full(1, rows - 1)
    nobs = np.full(count, rows)
    if has_missing(steps):
        observed = ~np.isnan(steps)
        used = complete_windows(observed, lags)
        first, last = ends(used)
        nobs = used.sum(axis=1, dtype=np.int32).astype(np.int64)
        block, steps = np.where(np.isnan(block), 0.0, block), np.where(observed, steps, 0.0)
    windows = lag_windows(steps, lags)

    def pieces(series: Ints | slice) -> Iterator[Floats]:
        own = slice(None) if used is None else series
        width = len(nobs[series])
        for part in piece_slices(rows, width * size):
            forward = backward = np.full((1, 1), np.sqrt(0.5))
            if weighted:
                forward, backward = _root_weights(part, first[own], last[own], lags)
            if used is not None:
                forward, backward = forward * used[series, part], backward * used[series, part]
            changes = windows[series, :, part]
            piece = np.empty((width, size, 2, part.stop - part.start))
            np.multiply(changes[:, 1:], forward[:, None], out=piece[:, :-2, 0])
            np.multiply(block[:, lags:][series, part], forward, out=piece[:, -2, 0])
            np.multiply(changes[:, 0], forward, out=piece[:, -1, 0])
            np.multiply(block[:, 1:][series, part], backward, out=piece[:, -2, 1])
            backward = -backward
            np.multiply(changes[:, ::-1][:, 1:], backward[:, None], out=piece[:, :-2, 1])
            np.multiply(changes[:, -1], backward, out=piece[:, -1, 1])
            yield piece.reshape(width, size, -1)

    gram = np.zeros((count, size, size))
    # A few series at a time, so that their dense rows stay in the processor's cache.
    batch = max(PIECE_VALUES // (2 * size * rows), 1)
    for start in range(0, count, batch):
        for piece in pieces(slice(start, start + batch)):
            gram[start : start + batch] += np.vecdot(piece[:, :, None], piece[:, None])
    products = gram.transpose(1, 2, 0)
    return factorize(products, np.diagonal(products).T, pieces), nobs


def _root_weights(part: slice, first: Ints, last: Ints, lags: int) -> tuple[Floats, Floats]:
    """Return square roots of the weights of Pantula, Gonzalez-Farias and Fuller (1994)."""
    ramp = np.maximum(last - first + 2 - lags, 1)[:, None]
    window = np.arange(part.start + 1.0, part.stop + 1) - first[:, None]
    forward, backward = window / ramp, 1 - (window - lags) / ramp
    return np.sqrt(forward.clip(0, 1)), np.sqrt(backward.clip(0, 1))
