"""Smooth surfaces that give each quantile as a function of the length and the lags."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skroot._types import Bools, Floats, Ints
from skroot.distributions.simulate import FIXED_LAGS, NO_LAGS, PROBABILITIES, Null

MAX_LAG_SHARE = 0.25
_LEVEL_TOLERANCE = 0.0075


class Cell(NamedTuple):
    """One simulation of the grid that a surface is fitted to."""

    length: int
    lags: int
    draws: int


def spare_rows(null: Null, lengths: Ints, lags: Ints) -> Ints:
    """Count the rows beyond the fewest at which the statistic exists."""
    return lengths - null.shortest(lags)


def covers(null: Null, lengths: Ints, lags: Ints) -> Bools:
    """Mark where a surface holds. With fewer rows the tails change too fast for a polynomial."""
    return (spare_rows(null, lengths, lags) >= null.unit) & (lags <= MAX_LAG_SHARE * lengths)


def grid(null: Null) -> list[Cell]:
    """Return the simulations that a surface needs."""
    if null.rule == NO_LAGS:
        multiples: Sequence[float] = (1, 1.5, 2.2, 3.2, 4.5, 7, 10, 15, 25, 40, 80, 160)
        lag_counts: Sequence[int] = (0,)
        most_draws, most_values = 200_000, 2 * 10**9 // (4 * null.unit + 1)
    else:
        multiples, lag_counts = (1, 2, 3.5, 6, 10, 17, 35, 80, 160), (1, 2, 3, 4, 6, 9, 14, 23)
        most_draws, most_values = 20_000, 4 * 10**6
    cells = []
    for multiple in multiples:
        for lags in lag_counts:
            length = null.shortest(lags) + round(multiple * null.unit)
            # Long periods are rarely seen for many cycles, and cost the most to simulate.
            if lags <= MAX_LAG_SHARE * length + 1 and (multiple <= 40 or length < 2000):
                draws = np.clip(most_values // length, most_draws // 8, most_draws)
                cells.append(Cell(length, lags, int(draws)))
    return cells


def _basis(null: Null, lengths: Ints, lags: Ints) -> Floats:
    """Return the regressors of the surface, one row for each length."""
    small = 2 * null.unit / (spare_rows(null, lengths, lags) + null.unit)  # 1/n, on (0, 1]
    terms = [np.ones(len(lengths)), small, small**2, small**3]
    share = lags / lengths / MAX_LAG_SHARE
    if null.rule == FIXED_LAGS:
        parity = lags % 2 - 0.5
        terms += [share, share**2, share**3, share * small, share**2 * small, share * small**2]
        terms += [parity * small]
    elif null.rule != NO_LAGS:
        # A criterion seldom reaches its last candidates, so more of them matter less and less.
        reach = lags / (lags + 2)
        terms += [reach * small, reach * small**2, share * small, share**2 * small]
    return np.column_stack(terms)


def fit_surface(null: Null, cells: Sequence[Cell], quantiles: Floats) -> Floats:
    """Return the coefficients of each quantile, by least squares weighted for precision."""
    lengths, lags, draws = np.array(cells).T
    # Short series have heavy tails, which must not bend the rest of the surface: the inverse
    # hyperbolic sine tames them, and their noisy cells get less weight.
    tamed = np.arcsinh(quantiles)
    weights = (np.sqrt(draws) / (tamed[:, -1] - tamed[:, 0]))[:, None]
    design = _basis(null, lengths, lags) * weights
    return np.linalg.lstsq(design, tamed * weights, rcond=None)[0].astype(float)


def holds_level(null: Null, cells: Sequence[Cell], quantiles: Floats, surface: Floats) -> bool:
    """Tell whether the surface's 5% points have that level in nearly all simulated cells."""
    lengths, lags, draws = np.array(cells).T
    fitted = np.sort(surface_quantiles(null, surface, lengths, lags), axis=1)
    tails = np.searchsorted(PROBABILITIES, [0.045, 0.945])
    levels = [np.interp(a[tails], b, PROBABILITIES) for a, b in zip(fitted, quantiles, strict=True)]
    chance = 2 * np.sqrt(0.05 * 0.95 / draws)
    misses = np.abs(levels - PROBABILITIES[tails]).max(axis=1) - chance
    return bool(np.count_nonzero(misses > _LEVEL_TOLERANCE) < 3)


def surface_quantiles(null: Null, surface: Floats, lengths: Ints, lags: Ints) -> Floats:
    """Evaluate the coefficients of `fit_surface`, one row for each length."""
    return np.sinh(np.einsum("nk,kq->nq", _basis(null, lengths, lags), surface))
