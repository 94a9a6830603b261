"""Series that hold no noise: constants, polynomials and cycles, up to rounding error."""

import numpy as np

from skroot._blocks import CACHE_VALUES, column_blocks
from skroot._types import Block, Bools, Floats, Ints
from skroot.regression.series import count_observed, difference, extremes

NOT_POLYNOMIAL = -1
_GLANCE = 12


def standardize(block: Block, precision: Floats, *, centre: bool) -> tuple[Floats, Floats]:
    """Scale each series in place; return the scale, and a value's rounding error after it.

    `precision` is the relative rounding error of each series as the caller stored it. The scale
    is a power of two, which changes no digit.
    """
    scale, size = np.empty((2, len(block)))
    for part in column_blocks(block.shape[1], len(block), CACHE_VALUES // 2):
        values = block[part]
        low, high = extremes(values)
        size[part] = np.fmax(np.maximum(-low, high), 0)
        scale[part] = np.ldexp(1.0, -np.maximum(np.frexp(size[part])[1], -1020))
        if centre:
            values -= (low / 2 + high / 2)[:, None]
        values *= scale[part, None]
    return scale, precision * (size * scale)


def is_flat(block: Block, rounding: Floats) -> Bools:
    """Mark the series with two or more values, all equal to within `rounding`."""
    low, high = extremes(block)
    return (high - low <= rounding) & (count_observed(block) >= 2)


def polynomial_degree(block: Block, rounding: Floats, highest: int) -> Ints:
    """Return the degree of each series that is an exact polynomial in time, else -1."""
    degree = np.full(len(block), NOT_POLYNOMIAL)
    # A few values rule out nearly every real series, which spares a pass over all of them.
    suspects = np.arange(len(block))
    for start in (0, block.shape[1] // 2, max(block.shape[1] - _GLANCE, 0)):
        glance = np.abs(np.diff(block[suspects, start : start + _GLANCE], highest + 1))
        suspects = suspects[~(glance > 2 ** (highest + 1) * rounding[suspects, None]).any(axis=1)]
        if not len(suspects):
            return degree
    steps = block[suspects]
    for order in range(highest + 1):
        flat = is_flat(steps, 2**order * rounding[suspects])
        # Beside many gaps, a few equal differences say nothing of the values between them.
        few = 2 * count_observed(steps) < count_observed(block[suspects]) - order
        for place in np.flatnonzero(flat & few):
            flat[place] = _lies_on_a_polynomial(
                block[suspects[place]], order, rounding[suspects[place]]
            )
        degree[suspects[flat]] = order
        suspects, steps = suspects[~flat], difference(steps[~flat])
    return degree


def _lies_on_a_polynomial(series: Floats, degree: int, rounding: float) -> bool:
    times = np.flatnonzero(~np.isnan(series))
    fitted = np.polynomial.Polynomial.fit(times, series[times], degree)(times)
    return bool(np.abs(series[times] - fitted).max() <= 2 ** (degree + 3) * rounding)
