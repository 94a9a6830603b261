"""An autoregression fitted forward and backward in time at once.

Each window of `lags + 2` values gives a forward and a backward row. They have half weight each,
or, if `weighted`, the weights of Pantula, Gonzalez-Farias and Fuller (1994), which move linearly
from backward to forward over the span.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from skroot._types import Block, Floats, Ints
from skroot.regression.factor import PIECE_VALUES, Factor, factorize, piece_slices
from skroot.regression.lagged import complete_windows, lag_windows
from skroot.regression.series import count_true, difference, ends, has_missing, pick, running_sum


def fit_both_ways(block: Block, lags: int, *, weighted: bool) -> tuple[Factor, Ints]:
    """Regress differences on their lags and then the level; return the factor and the rows."""
    count, length = block.shape
    filled, holed = block, np.zeros(0, np.int64)
    first, last = np.zeros(1, np.int64), np.full(1, length - 1)
    nobs = np.full(count, length - lags - 1)
    if has_missing(block):
        observed = ~np.isnan(block)
        filled, (first, last) = np.where(observed, block, 0.0), ends(observed)
        nobs = count_true(complete_windows(observed, lags + 1))
        holed = np.flatnonzero(nobs != last - first - lags)
    gram = _unbroken_gram(filled, first, last, lags + 1, weighted)
    # That form takes differences of sums of levels, so its rounding error is relative to those.
    squares = np.repeat(gram[-2:-1, -2], lags + 2, axis=0)
    batch = max(PIECE_VALUES // (2 * (lags + 2) * length), 1)  # so that dense rows stay in cache
    for start in range(0, len(holed), batch):
        series = holed[start : start + batch]
        gram[:, :, series] = 0
        for piece in _dense_rows(block[series], lags, weighted):
            gram[:, :, series] += (piece @ piece.mT).transpose(1, 2, 0)
    squares[:, holed] = np.diagonal(gram)[holed].T
    factor = factorize(gram, squares, lambda redo: _dense_rows(pick(block, redo), lags, weighted))
    return factor, nobs


def _unbroken_gram(block: Block, first: Ints, last: Ints, order: int, weighted: bool) -> Floats:
    """Return the cross-products of series without gaps, from one dot product for each lag.

    The forward and backward weights of a product of two levels add up to a constant, except near
    the ends of the span. The two ends mirror each other.
    """
    windows = lag_windows(block, order)
    whole = np.ascontiguousarray(np.vecdot(windows, windows[:, :1]).T)
    # Products of each value near an end with those after it, counted inward from that end.
    reach, length = np.arange(3 * order)[:, None], block.shape[1]
    places = np.stack([np.minimum(first + reach, length - 1), np.maximum(last - reach, 0)])
    near = block.T[places[..., 0]] if len(first) == 1 else block[np.arange(len(block)), places]
    edge = np.zeros((2 * order, order + 1, len(block)))
    inward = _shifts(near, 2 * order - 1, order + 1)
    np.einsum("eshm,esm->shm", inward, near[:, : 2 * order - 1], out=edge[1:])
    opening = np.zeros((1, 2 * order, len(block)))  # the values that have no full window
    opening[0, :order] = block[:, :order].T
    whole += np.einsum("shm,sm->hm", _shifts(opening, order, order + 1)[0], opening[0, :order])
    once = running_sum(edge)
    i, j = _lag_pairs(order)
    gap = j - i
    if weighted:
        twice, ramp = running_sum(once.copy()), np.maximum(last - first + 3 - 2 * order, 1)
        sloping = (
            twice[np.maximum(order - j - 1, 0), gap] - twice[np.maximum(order + i - 2, 0), gap]
        )
        sloping += (i + j - 1)[:, :, None] * whole[gap]
        levels = whole[gap] - once[i, gap] + sloping / ramp
    else:
        levels = whole[gap] - (once[i, gap] + once[order - j, gap]) / 2
    return _to_differences(_to_differences(levels).swapaxes(0, 1))


def _shifts(values: Floats, starts: int, shifts: int) -> Floats:
    """View `values[e, s + h, m]` at `[e, s, h, m]`."""
    outer, along, across = values.strides
    shape = (len(values), starts, shifts, values.shape[2])
    return as_strided(values, shape, (outer, along, along, across), writeable=False)


@lru_cache(maxsize=64)
def _lag_pairs(order: int) -> tuple[Ints, Ints]:
    """Return the smaller and the larger lag of each entry of the cross-products."""
    lags = np.arange(order + 1)
    return np.minimum.outer(lags, lags), np.maximum.outer(lags, lags)


def _to_differences(levels: Floats) -> Floats:
    """Turn lags 0 to p of the level into: lagged differences, the last level, the difference."""
    return np.concatenate([levels[1:-1] - levels[2:], levels[1:2], levels[:1] - levels[1:2]])


def _dense_rows(block: Block, lags: int, weighted: bool) -> Iterator[Floats]:
    """Yield the weighted rows themselves, with zeros for those that touch a gap."""
    observed = ~np.isnan(block)
    used, (first, last) = complete_windows(observed, lags + 1), ends(observed)
    ramp = np.maximum(last - first + 1 - 2 * lags, 1)[:, None]
    for part in piece_slices(used.shape[1], len(block) * (lags + 2)):
        forward = backward = used[:, part] * 0.5
        if weighted:
            window = np.arange(part.start + 1.0, part.stop + 1) - first[:, None]
            forward = (window / ramp).clip(0, 1) * used[:, part]
            backward = (1 - (window - lags) / ramp).clip(0, 1) * used[:, part]
        span = slice(part.start, part.stop + lags + 1)
        levels = np.where(observed[:, span], block[:, span], 0.0)
        changes = lag_windows(difference(levels), lags)
        for weights, level, steps, sign in (
            (np.sqrt(forward), levels[:, lags:-1], changes, 1),
            (np.sqrt(backward), levels[:, 1 : levels.shape[1] - lags], changes[:, ::-1], -1),
        ):
            piece = np.empty((len(block), lags + 2, weights.shape[1]))
            np.multiply(steps[:, 1:], weights[:, None], out=piece[:, :-2])
            np.multiply(level, sign * weights, out=piece[:, -2])
            np.multiply(steps[:, 0], weights, out=piece[:, -1])
            yield piece
