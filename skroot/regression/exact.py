"""Scale series safely, and recognise those without noise: constants and exact polynomials.

No test is defined for such a series. "Exact" always allows for the rounding error of the values as
the caller stored them, which `standardize` returns.
"""

import numpy as np

from skroot._blocks import CACHE_VALUES, column_blocks
from skroot._types import Block, Bools, Floats, Ints
from skroot.regression.series import count_observed, difference, extremes, pick

NOT_POLYNOMIAL = -1
# The length of the stretches that are checked first. It only needs to exceed the highest degree.
_SAMPLE_ROWS = 12
# 2**1020 is still a finite float, so the scale of the tiniest values is too.
_LOWEST_EXPONENT = -1020


def standardize(block: Block, precision: Floats, *, centre: bool) -> tuple[Floats, Floats]:
    """Scale each series in place so that its values lie within 1 of zero.

    The scale is a power of two, which changes no digit.

    Parameters
    ----------
    block : ndarray of shape (n_series, n_rows)
    precision : ndarray of shape (n_series,)
        The relative rounding error of each series as the caller stored it.
    centre : bool
        Whether to subtract the midpoint of each series' range first.

    Returns
    -------
    scale, rounding : ndarray of shape (n_series,)
        The factor by which each series was multiplied, and the rounding error of one of its values
        after that.
    """
    scale, magnitude = np.empty((2, len(block)))
    # A part stays in the cache for all four passes over it.
    for part in column_blocks(block.shape[1], len(block), CACHE_VALUES // 2):
        values = block[part]
        low, high = extremes(values)
        magnitude[part] = np.fmax(np.maximum(-low, high), 0)  # An empty series gets 0.
        _, exponent = np.frexp(magnitude[part])
        scale[part] = np.ldexp(1.0, -np.maximum(exponent, _LOWEST_EXPONENT))
        if centre:
            values -= (low / 2 + high / 2)[:, None]  # Halving first avoids an overflow.
        values *= scale[part, None]
    return scale, precision * (magnitude * scale)


def is_flat(block: Block, rounding: Floats) -> Bools:
    """Return a mask of the series with two or more values, all equal to within `rounding`."""
    low, high = extremes(block)
    return (high - low <= rounding) & (count_observed(block) >= 2)


def polynomial_degree(block: Block, rounding: Floats, highest: int) -> Ints:
    """Return the degree of each series that is an exact polynomial in time, up to `highest`.

    The others get NOT_POLYNOMIAL. A polynomial of degree k has constant k-th differences, and each
    difference at most doubles the rounding error.
    """
    degree = np.full(len(block), NOT_POLYNOMIAL)
    candidates = _possible_polynomials(block, rounding, highest)
    if not len(candidates):
        return degree
    differences = block[candidates]
    for order in range(highest + 1):
        flat = is_flat(differences, 2**order * rounding[candidates])
        # If gaps leave few differences, their being equal says nothing about the other values.
        has_few = 2 * count_observed(differences) < count_observed(block[candidates]) - order
        for place in np.flatnonzero(flat & has_few):
            series = candidates[place]
            flat[place] = _lies_on_a_polynomial(block[series], order, rounding[series])
        degree[candidates[flat]] = order
        candidates, differences = candidates[~flat], difference(differences[~flat])
    return degree


def _possible_polynomials(block: Block, rounding: Floats, highest: int) -> Ints:
    """Return the series that look like polynomials at their start, their middle and their end.

    A few values rule out nearly every real series, which saves several passes over the block.
    """
    candidates, n_rows = np.arange(len(block)), block.shape[1]
    for start in (0, n_rows // 2, max(n_rows - _SAMPLE_ROWS, 0)):
        # With time in rows, each step is one operation on all series.
        sample = pick(block[:, start : start + _SAMPLE_ROWS], candidates).T.copy()
        for _ in range(highest + 1):
            sample = sample[1:] - sample[:-1]
        has_noise = (np.abs(sample) > 2 ** (highest + 1) * rounding[candidates]).any(axis=0)
        candidates = candidates[~has_noise]
        if not len(candidates):
            break
    return candidates


def _lies_on_a_polynomial(series: Floats, degree: int, rounding: float) -> bool:
    """Return whether a polynomial fits one series; the fit may add a few rounding errors."""
    times = np.flatnonzero(~np.isnan(series))
    fitted = np.polynomial.Polynomial.fit(times, series[times], degree)(times)
    return bool(np.abs(series[times] - fitted).max() <= 2 ** (degree + 3) * rounding)
