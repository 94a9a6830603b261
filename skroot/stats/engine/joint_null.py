"""The null distribution of the multiplicative Hasza-Fuller test, at any period without simulating.

With seasonal means the statistic grows with the period, by a bias that can be worked out. What is
left, on the scale of a signed likelihood ratio, is a smooth function of the period and the length.
"""

from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from skroot._types import Block, Floats, Ints
from skroot.distributions.build import simulate_cells, write_table
from skroot.distributions.distribution import Distribution
from skroot.distributions.lookup import increasing, shipped_surface
from skroot.distributions.surface import Cell
from skroot.stats._hasza_fuller import HaszaFuller
from skroot.stats.engine.evaluate import CalibratedNull, Evidence, LagRule, evaluate, evidence

TABLE = "joint"
_PERIODS = (2, 3, 4, 5, 7, 9, 12, 18, 28, 48, 100, 200, 365)
_CYCLES = (3, 3.3, 3.6, 4, 4.5, 5.5, 7, 10, 16, 30, 60, 150, 400)
_LONGEST, _VALUES_A_CELL, _DRAWS = 6000, 3 * 10**7, 40_000


def joint_evidence(block: Block, period: int, rule: LagRule, *, means: bool) -> Evidence:
    """Test for both roots, with or without seasonal means."""
    test = HaszaFuller(period, means, multiplicative=True)
    surface = shipped_surface(TABLE, f"means={means}")
    if rule != LagRule() or surface is None:
        return evidence(test, block, rule)
    results = evaluate(test, block, rule)
    lengths = np.maximum(results["length"], test.shortest(results["ceiling"]))
    width = results["ceiling"].max() + 1
    codes, rows = np.unique(lengths * width + results["ceiling"], return_inverse=True)
    basis, dof, bias = _terms(test, *np.divmod(codes, width))
    signed = np.maximum(basis @ surface + bias, 0)
    quantiles = increasing(dof / 2 * np.expm1(signed**2 / dof))
    pvalue = Distribution(quantiles, rows, upper_tail=True).pvalue(results["phi"])
    return Evidence.of(results, "phi", pvalue)


def build_joint_table(path: Path, cache: Path, n_jobs: int = 1) -> None:
    """Simulate what `cache` lacks, fit both surfaces, and write them to `path`."""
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
            basis, dof, bias = _terms(test, lengths, lags)
            signed = np.sqrt(dof * np.log1p(2 * quantiles["phi"] / dof))
            design.append(basis * np.sqrt(draws)[:, None])
            targets.append((signed - bias) * np.sqrt(draws)[:, None])
        surfaces[f"means={means}"] = np.linalg.lstsq(np.vstack(design), np.vstack(targets))[0]
    write_table(path, surfaces)


def _cells(test: HaszaFuller) -> list[Cell]:
    period = test.period
    lengths = np.unique([max(round(cycles * period) + 1, 2 * period + 8) for cycles in _CYCLES])
    lengths = lengths[lengths <= _LONGEST]
    return [
        Cell(int(length), int(lags), int(min(_VALUES_A_CELL // length, _DRAWS)))
        for length, lags in zip(lengths, LagRule().ceiling(test, lengths), strict=True)
    ]


def _terms(test: HaszaFuller, lengths: Ints, lags: Ints) -> tuple[Floats, Floats, Floats]:
    """Return the surface's regressors, the degrees of freedom and the bias, a row a length."""
    period, rows = test.period, lengths - test.period - 1
    dof = rows - 2.0 - (period + 1) * test.deterministic
    # The moments of a regression on a random walk, less its mean, summed over the seasons.
    whole, longer = np.divmod(rows, period)
    product = (rows - period) / 2
    squares = (longer * (whole + 1) ** 2 + (period - longer) * whole**2 - period) / 6
    bias = np.sqrt(-dof * np.log1p(-product / (2 * squares))) * test.deterministic
    narrow, brief, few, reach = period**-0.5, period / rows, 1 / dof, lags / (lags + 2)
    terms = [narrow**i * brief**j for i in range(3) for j in range(3)]
    terms += [few, few**2, few * reach, few**2 * reach, few * narrow, few**0.5 * reach]
    return np.column_stack(terms), dof[:, None], bias[:, None]
