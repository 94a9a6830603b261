"""Response surfaces in the period, which spare a seasonal test any simulation at long periods.

An ordinary surface (see `surface`) belongs to one period. One of these covers every period above
24. It is fitted to simulations at a few moderate periods, which are cheap, and it extrapolates to
longer ones because the way in which a statistic depends on the period s is known:

- The statistic of a single frequency approaches a limit that depends only on the number of cycles,
  with an error of order 1/s.
- A joint statistic is an average over about s frequencies. Its mean also approaches a limit with an
  error of order 1/s, and its spread shrinks like 1/sqrt(s).
"""

from collections.abc import Sequence

import numpy as np

from skroot._types import Bools, Floats, Ints
from skroot.distributions.simulate import FIXED_LAGS, NO_LAGS, SCORES, Null
from skroot.distributions.surface import Cell, effect_of_choice, spare_rows

# Periods above this count as long. Up to it, a simulation on first use takes a second or two.
LONGEST_SHORT_PERIOD = 24
SIMULATED_PERIODS = (24, 48, 96)
LAG_RULES = (NO_LAGS, FIXED_LAGS, "aic")

# The range of the simulations. The numbers of cycles count the rows beyond the fewest at which the
# statistic exists. Longer series are extrapolated, but a surface is not used for shorter ones.
_FEWEST_SPARE_CYCLES, _MOST_SPARE_CYCLES = 0.5, 80
_MOST_LAGS_PER_PERIOD = 0.25
# Successive cells take these shares of the most lags, so that lags and length are not confounded.
_LAG_SHARES = (1, 1 / 6, 1 / 2)
_CELLS_PER_NULL, _DRAWS_PER_CELL = 9, 3000


def table_name(null: Null) -> str:
    """Return the name of the data file that has a test's surfaces for long periods."""
    return f"{null.table}_long_periods"


def entry_name(null: Null, statistic: str) -> str:
    """Return the name of a surface in that file. All periods and lag rules share one surface."""
    options = [word for word in null.key.split() if not word.startswith(("period=", "lags="))]
    return " ".join([*options, statistic])


def covers(null: Null, lengths: Ints, lags: Ints) -> Bools:
    """Return a mask of the lengths and lags at which a surface for long periods may be used."""
    period = null.unit
    if period <= LONGEST_SHORT_PERIOD or null.rule not in LAG_RULES:
        return np.zeros(len(lengths), bool)
    spare = spare_rows(null, lengths, lags)
    # Fixed lags are limited by the period. The lags that a criterion may choose from are limited
    # only by the length, since it seldom chooses many of them.
    scale = period if null.rule == FIXED_LAGS else np.maximum(spare, period)
    return (spare >= _FEWEST_SPARE_CYCLES * period) & (lags <= _MOST_LAGS_PER_PERIOD * scale)


def grid(null: Null) -> list[Cell]:
    """Return the simulations that one period and lag rule contribute to a surface."""
    period = null.unit
    # The cells are evenly spaced in 1 / cycles. Each period and rule is shifted a little against
    # the others, so that together they cover whole and fractional numbers of cycles.
    period_number, rule_number = SIMULATED_PERIODS.index(period), LAG_RULES.index(null.rule)
    null_number = period_number + len(SIMULATED_PERIODS) * rule_number
    shift = null_number / (len(SIMULATED_PERIODS) * len(LAG_RULES) - 1) - 0.5
    places = np.clip((np.arange(_CELLS_PER_NULL) + shift) / (_CELLS_PER_NULL - 1), 0, 1)
    # The shortest series has about three cycles, which is why 3 is added to the spare ones.
    inverse_cycles = np.interp(
        places, [0, 1], [1 / (_MOST_SPARE_CYCLES + 3), 1 / (_FEWEST_SPARE_CYCLES + 3)]
    )
    cells = []
    for index, spare_cycles in enumerate(1 / inverse_cycles - 3):
        lags = 0
        if null.rule != NO_LAGS:
            share_of_most = _LAG_SHARES[(index + null_number) % len(_LAG_SHARES)]
            lags = round(share_of_most * _MOST_LAGS_PER_PERIOD * period)
        length = null.shortest(lags) + round(spare_cycles * period)
        cells.append(Cell(length, lags, _DRAWS_PER_CELL))
    return cells


def surface_quantiles(null: Null, surface: Floats, lengths: Ints, lags: Ints) -> Floats:
    """Evaluate the coefficients of `fit_surface`. The result has shape (n_lengths, n_scores)."""
    terms = np.hstack(_regressors(null, lengths, lags))
    period = null.unit
    return np.sinh(np.hstack([terms, terms / np.sqrt(period)]) @ surface)


def fit_surface(nulls: Sequence[Null], quantiles: Floats, *, is_joint: bool) -> Floats:
    """Fit one surface to the simulations of several periods and lag rules.

    `quantiles` has shape (n_cells, n_scores), with the cells of `grid` for each null in turn.
    `is_joint` says that the statistic is an average over the frequencies. The result has shape
    (n_coefficients, n_scores). Its rows are the coefficients of the limit terms, of the
    corrections, and then of both again divided by the square root of the period.
    """
    regressors = [_regressors(null, *np.array(grid(null)).T[:2]) for null in nulls]
    limit_terms, corrections = (np.vstack(terms) for terms in zip(*regressors, strict=True))
    terms = np.hstack([limit_terms, corrections])
    # As for the ordinary surfaces, this transform and these weights tame the heavy tails.
    targets = np.arcsinh(quantiles)
    # This runs from the 0.3% point to the 99.7% point, as the outermost quantiles are too noisy.
    spread = targets[:, -5] - targets[:, 4]
    weights = 1 / spread[:, None]

    def fit(design: Floats, values: Floats) -> Floats:
        return np.linalg.lstsq(design * weights, values * weights)[0].astype(float)

    if not is_joint:
        coefficients = fit(terms, targets)
        return np.vstack([coefficients, np.zeros_like(coefficients)])

    # Opposite quantiles lie at a midpoint, plus or minus a half-width that shrinks with the period.
    midpoints = (targets + targets[:, ::-1]) / 2
    half_widths = targets - midpoints
    # All midpoints have the same limit, which the mean of the distribution estimates best.
    means = np.average(targets, axis=1, weights=np.exp(-(SCORES**2) / 2), keepdims=True)
    limit = fit(terms, means)[: limit_terms.shape[1]]
    root_periods = np.sqrt([[null.unit] for null in nulls for _ in grid(null)])
    return np.vstack(
        [
            np.tile(limit, len(SCORES)),
            fit(corrections, midpoints - limit_terms @ limit),
            fit(terms / root_periods, half_widths),
        ]
    )


def _regressors(null: Null, lengths: Ints, lags: Ints) -> tuple[Floats, Floats]:
    """Return the terms that remain as the period grows, and those of order 1 / period.

    Each has shape (n_lengths, n_terms). The terms were chosen by the fit to the simulations.
    """
    period = null.unit
    fixed_lags = lags * (null.rule == FIXED_LAGS)
    max_lags = lags - fixed_lags
    choice = effect_of_choice(max_lags)
    shortness = 2 * period / (spare_rows(null, lengths, fixed_lags) + 2 * period)
    lag_share = fixed_lags / period
    # In an incomplete cycle some seasons have one more row than the others.
    fraction = (lengths - fixed_lags) / period % 1
    imbalance = fraction * (1 - fraction)

    limit_terms = [shortness**power for power in range(5)]
    limit_terms += [imbalance * shortness**3]
    limit_terms += [lag_share, lag_share * shortness, lag_share * shortness**2, lag_share**2]
    # With few cycles the regression overfits, and then AIC does choose most of its candidates.
    limit_terms += [max_lags / period * shortness**5]
    corrections = [shortness**0, shortness, shortness**3, choice, choice * shortness**2]
    return np.column_stack(limit_terms), np.column_stack(corrections) / period
