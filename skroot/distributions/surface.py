"""Response surfaces, which give each quantile as a smooth function of the length and the lags.

A surface is a matrix of coefficients with shape (n_terms, n_scores). It is fitted by least squares
to simulations on a grid of lengths and lags, as MacKinnon did for the Dickey-Fuller test.

Lengths are measured in spare rows, which are the rows beyond the fewest at which the statistic
exists. A unit is the number of rows over which the distribution changes noticeably: often a cycle.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skroot._types import Bools, Count, Floats, Ints
from skroot.distributions.simulate import FIXED_LAGS, NO_LAGS, PROBABILITIES, Null

# A surface is used for lags up to this share of the length. Its grid goes one lag further.
MAX_LAG_SHARE = 0.25

# The grids, whose lengths are given as spare rows in multiples of `Null.unit`. They are denser at
# short lengths, where the distributions change fastest.
_SPARE_UNITS_WITHOUT_LAGS = (1, 1.5, 2.2, 3.2, 4.5, 7, 10, 15, 25, 40, 80, 160)
_SPARE_UNITS_WITH_LAGS = (1, 2, 3.5, 6, 10, 17, 35, 80, 160)
_LAG_COUNTS = (1, 2, 3, 4, 6, 9, 14, 23)
# Long periods are rarely seen for many cycles, and they cost the most to simulate. So a cell is
# left out if it has both this many units and this many rows. Both numbers were chosen by judgement.
_MANY_UNITS, _MANY_ROWS = 40, 2000

# A surface is not shipped if in this many cells its level misses 5% by more than the tolerance,
# on top of the simulation's own error. Both numbers were chosen by judgement.
_TOO_MANY_MISSES = 3
_LEVEL_TOLERANCE = 0.0075


class Cell(NamedTuple):
    """One simulation of the grid that a surface is fitted to."""

    length: int
    lags: int
    draws: int


def spare_rows(null: Null, lengths: Count, lags: Count) -> Count:
    """Count the rows beyond the fewest at which the statistic exists."""
    return lengths - null.shortest(lags)


def covers(null: Null, lengths: Ints, lags: Ints) -> Bools:
    """Return a mask of the lengths and lags at which a surface may be used.

    With less than one unit of spare rows, the tails change too fast for a polynomial.
    """
    return (spare_rows(null, lengths, lags) >= null.unit) & (lags <= MAX_LAG_SHARE * lengths)


def grid(null: Null) -> list[Cell]:
    """Return the simulations that a surface is fitted to."""
    # The budgets of draws and of random values keep a rebuild of all tables to a few hours.
    if null.rule == NO_LAGS:
        spare_units: Sequence[float] = _SPARE_UNITS_WITHOUT_LAGS
        lag_counts: Sequence[int] = (0,)
        # A value costs more at a long period, as the regression has more seasonal terms.
        cost_of_a_value = 4 * null.unit + 1
        most_draws, most_values = 200_000, 2 * 10**9 // cost_of_a_value
    else:
        spare_units, lag_counts = _SPARE_UNITS_WITH_LAGS, _LAG_COUNTS
        most_draws, most_values = 20_000, 4 * 10**6
    cells = []
    for units in spare_units:
        for lags in lag_counts:
            length = null.shortest(lags) + round(units * null.unit)
            has_too_many_lags = lags > MAX_LAG_SHARE * length + 1
            is_too_long = units > _MANY_UNITS and length >= _MANY_ROWS
            if not (has_too_many_lags or is_too_long):
                fewest_draws = most_draws // 8
                draws = np.clip(most_values // length, fewest_draws, most_draws)
                cells.append(Cell(length, lags, int(draws)))
    return cells


def fit_surface(null: Null, cells: Sequence[Cell], quantiles: Floats) -> Floats:
    """Fit a surface to simulated quantiles of shape (n_cells, n_scores)."""
    lengths, lags, draws = np.array(cells).T
    # Short series have heavy tails, which must not distort the rest of the surface. The inverse
    # hyperbolic sine shortens those tails, and each cell is weighted by its precision.
    targets = np.arcsinh(quantiles)
    spread = targets[:, -1] - targets[:, 0]
    weights = (np.sqrt(draws) / spread)[:, None]
    design = _regressors(null, lengths, lags)
    return np.linalg.lstsq(design * weights, targets * weights, rcond=None)[0].astype(float)


def surface_quantiles(null: Null, surface: Floats, lengths: Ints, lags: Ints) -> Floats:
    """Evaluate a surface. The result has shape (n_lengths, n_scores)."""
    return np.sinh(np.einsum("nk,kq->nq", _regressors(null, lengths, lags), surface))


def holds_level(null: Null, cells: Sequence[Cell], quantiles: Floats, surface: Floats) -> bool:
    """Tell whether the 5% and 95% points of a surface have that level in nearly all cells.

    `quantiles` are the simulated ones, with shape (n_cells, n_scores).
    """
    lengths, lags, draws = np.array(cells).T
    fitted = np.sort(surface_quantiles(null, surface, lengths, lags), axis=1)
    tails = np.searchsorted(PROBABILITIES, [0.045, 0.945])  # the grid points nearest 5% and 95%
    actual_levels = [
        np.interp(critical_values, simulated, PROBABILITIES)
        for critical_values, simulated in zip(fitted[:, tails], quantiles, strict=True)
    ]
    errors = np.abs(actual_levels - PROBABILITIES[tails]).max(axis=1)
    sampling_error = 2 * np.sqrt(0.05 * 0.95 / draws)
    return bool(np.count_nonzero(errors - sampling_error > _LEVEL_TOLERANCE) < _TOO_MANY_MISSES)


def _regressors(null: Null, lengths: Ints, lags: Ints) -> Floats:
    """Return the terms of a surface, with shape (n_lengths, n_terms)."""
    # This plays the part of 1 / n. It is scaled to run from 0 to 1 where the surface is used.
    shortness = 2 * null.unit / (spare_rows(null, lengths, lags) + null.unit)
    terms = [np.ones(len(lengths)), shortness, shortness**2, shortness**3]
    share = lags / lengths / MAX_LAG_SHARE
    if null.rule == FIXED_LAGS:
        terms += [share, share**2, share**3]
        terms += [share * shortness, share**2 * shortness, share * shortness**2]
        # In short series, odd and even numbers of lags differ a little.
        terms += [(lags % 2 - 0.5) * shortness]
    elif null.rule != NO_LAGS:
        choice = effect_of_choice(lags)
        terms += [choice * shortness, choice * shortness**2]
        terms += [share * shortness, share**2 * shortness]
    return np.column_stack(terms)


def effect_of_choice(max_lags: Ints) -> Floats:
    """Return a regressor, from 0 to 1, for the effect of letting a criterion choose the lags.

    A criterion seldom chooses its last candidates, so each further one matters less.
    """
    return max_lags / (max_lags + 2)
