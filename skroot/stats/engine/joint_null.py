"""The seasonal tester's first step: the multiplicative Hasza-Fuller test, at any period.

This is not machinery but a test that only `skroot.decide` uses. It differs from
`stats.hasza_fuller` in where its p-values come from: one response surface covers all periods and
lengths, so that the default tester never has to simulate.

With seasonal means, the statistic grows with the period, by a bias that can be worked out. What is
left after that, on the scale of the root of the likelihood ratio, is a smooth function of the
period and the length.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from skroot._types import Block, Floats, Ints
from skroot.distributions.build import simulate_cells, write_table
from skroot.distributions.distribution import Distribution
from skroot.distributions.lookup import increasing, shipped_surface
from skroot.distributions.surface import Cell, effect_of_choice
from skroot.stats._hasza_fuller import HaszaFuller
from skroot.stats.engine.evaluate import CalibratedNull, Evidence, LagRule, evaluate, evidence

TABLE = "joint"

# The grid of simulations to which the surfaces are fitted, and the budget of each simulation.
_PERIODS = (2, 3, 4, 5, 7, 9, 12, 18, 28, 48, 100, 200, 365)
_CYCLES = (3, 3.3, 3.6, 4, 4.5, 5.5, 7, 10, 16, 30, 60, 150, 400)
_LONGEST = 6000
_MOST_VALUES = 3 * 10**7
_MOST_DRAWS = 40_000


class _Model(NamedTuple):
    """The parts of a surface that need no fitting. Each has one row for each length."""

    regressors: Floats
    dof: Floats
    bias: Floats

    def to_smooth_scale(self, f_ratios: Floats) -> Floats:
        """Turn F ratios of two restrictions into roots of likelihood ratios, without the bias."""
        return np.sqrt(self.dof * np.log1p(2 * f_ratios / self.dof)) - self.bias

    def to_f_ratios(self, smooth: Floats) -> Floats:
        """Undo `to_smooth_scale`."""
        likelihood_ratio = np.maximum(smooth + self.bias, 0) ** 2
        return self.dof / 2 * np.expm1(likelihood_ratio / self.dof)


def joint_evidence(block: Block, period: int, rule: LagRule, *, means: bool) -> Evidence:
    """Test each series of a block for both roots, with or without seasonal means."""
    test = HaszaFuller(period, means, multiplicative=True)
    surface = shipped_surface(TABLE, f"means={means}")
    # The surface was simulated with the default rule for the lags, and holds for no other.
    if rule != LagRule() or surface is None:
        return evidence(test, block, rule)
    results = evaluate(test, block, rule)
    max_lags = results["ceiling"]
    lengths = np.maximum(results["length"], test.shortest(max_lags))

    # The surface is evaluated once for each distinct pair of a length and a number of lags.
    n_lag_counts = max_lags.max() + 1
    pairs, rows = np.unique(lengths * n_lag_counts + max_lags, return_inverse=True)
    model = _model(test, *np.divmod(pairs, n_lag_counts))
    quantiles = increasing(model.to_f_ratios(model.regressors @ surface))
    pvalue = Distribution(quantiles, rows, upper_tail=True).pvalue(results["phi"])
    return Evidence.of(results, "phi", pvalue)


def build_joint_table(path: Path, cache: Path, n_jobs: int = 1) -> None:
    """Fit the surfaces with and without seasonal means, and write them to `path`."""
    surfaces = {}
    for means in (True, False):
        tests = [HaszaFuller(period, means, multiplicative=True) for period in _PERIODS]
        simulated = Parallel(n_jobs)(
            delayed(simulate_cells)(CalibratedNull(test, "aic"), _cells(test), cache)
            for test in tests
        )
        design, targets = [], []
        for test, quantiles in zip(tests, simulated, strict=True):
            lengths, lags, draws = np.array(_cells(test)).T
            model, weights = _model(test, lengths, lags), np.sqrt(draws)[:, None]
            design.append(model.regressors * weights)
            targets.append(model.to_smooth_scale(quantiles["phi"]) * weights)
        surfaces[f"means={means}"] = np.linalg.lstsq(np.vstack(design), np.vstack(targets))[0]
    write_table(path, surfaces)


def _cells(test: HaszaFuller) -> list[Cell]:
    """Return the simulations for one period, each with the default limit on the lags."""
    period = test.period
    lengths = np.unique([max(round(cycles * period) + 1, 2 * period + 8) for cycles in _CYCLES])
    lengths = lengths[lengths <= _LONGEST]
    return [
        Cell(int(length), int(lags), int(min(_MOST_VALUES // length, _MOST_DRAWS)))
        for length, lags in zip(lengths, LagRule().ceiling(test, lengths), strict=True)
    ]


def _model(test: HaszaFuller, lengths: Ints, max_lags: Ints) -> _Model:
    """Set up the surface for some lengths, each with the most lags that AIC may choose."""
    period = test.period
    rows = lengths - period - 1
    n_deterministic = period + 1 if test.deterministic else 0
    dof = rows - 2.0 - n_deterministic
    bias = _bias_of_seasonal_means(period, rows, dof) if test.deterministic else np.zeros(len(rows))

    by_period, by_cycles, by_dof = period**-0.5, period / rows, 1 / dof
    choice = effect_of_choice(max_lags)
    terms = [by_period**i * by_cycles**j for i in range(3) for j in range(3)]
    terms += [by_dof, by_dof**2, by_dof * choice, by_dof**2 * choice]
    terms += [by_dof * by_period, by_dof**0.5 * choice]
    return _Model(np.column_stack(terms), dof[:, None], bias[:, None])


def _bias_of_seasonal_means(period: int, rows: Ints, dof: Floats) -> Floats:
    """Return the root of the likelihood ratio that fitting the seasonal means alone produces.

    Under the null hypothesis each season is a random walk. Once its mean is subtracted, a walk of m
    steps has an expected sum of squares of (m**2 - 1) / 6, and an expected product with its steps
    of -(m - 1) / 2. The steps themselves then have an expected sum of squares of m - 1.
    """
    cycles, n_longer = np.divmod(rows, period)
    sum_of_m_squared = n_longer * (cycles + 1) ** 2 + (period - n_longer) * cycles**2
    squares = (sum_of_m_squared - period) / 6
    product = (rows - period) / 2
    r_squared = product / (2 * squares)
    return np.sqrt(-dof * np.log1p(-r_squared))
