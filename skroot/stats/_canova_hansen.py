"""Canova and Hansen's (1995) test that a seasonal pattern is stable."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skroot._types import Block, Columns, Count, Floats, Ints
from skroot.distributions.simulate import NO_LAGS
from skroot.regression.factor import solve_each
from skroot.regression.lagged import LagRegression
from skroot.regression.series import (
    count_observed,
    in_batches,
    without_season_means,
    zero_filled,
)
from skroot.stats._result import FrequencyResult
from skroot.stats.engine.base import MIN_DOF, SeasonalTest
from skroot.stats.engine.frequencies import frequency_result, harmonics, pair_blocks
from skroot.stats.engine.run import run


@dataclass(frozen=True)
class CanovaHansen(SeasonalTest):
    """The KPSS statistic at the seasonal frequencies, in its trigonometric form."""

    name = "canova_hansen"
    title = "Canova-Hansen test"
    statistics = upper_tail = ("seasonal", "pair", "nyquist")
    has_bandwidth = by_frequency = True
    assumes_root = False

    def compute(self, block: Block, lags: int) -> Columns:
        return in_batches(lambda part: self._compute(part, lags), block, self.period)

    def _compute(self, block: Block, lags: int) -> Columns:
        length, rows = block.shape[1], count_observed(block)
        residuals = without_season_means(block, self.period)
        scores = zero_filled(residuals)[:, None] * harmonics(self.period, np.arange(length))
        sums = scores.cumsum(axis=2)
        # Bartlett's weights come from squaring sums over a moving window of lags + 1 rows.
        moving = np.zeros((*sums.shape[:2], length + lags + 1))
        moving[:, :, :length] = sums
        moving[:, :, lags + 1 :] -= sums
        long_run = moving @ moving.mT * (rows / (lags + 1))[:, None, None]
        sums *= ~np.isnan(block)[:, None]
        drift, pairs = sums @ sums.mT, (self.period - 1) // 2
        single = np.arange(2 * pairs, self.period - 1)
        return {
            "seasonal": _trace_ratio(drift, long_run),
            "pair": _trace_ratio(pair_blocks(drift, pairs), pair_blocks(long_run, pairs)),
            "nyquist": drift[:, single, single] / long_run[:, single, single],
            "nobs": rows,
        }

    def regression(self, block: Block, lags: int) -> LagRegression:
        return LagRegression(block, lags=lags, trend="c", seasons=self.period)

    def hypotheses(self) -> tuple[str, str]:
        return f"the seasonal pattern (period {self.period}) is stable", "it has a unit root"

    def draw(self, noise: Block) -> Block:
        return noise

    def startup(self, lags: Count) -> Count:
        return 0

    def shortest(self, lags: Count) -> Count:
        return 2 * self.period + lags + MIN_DOF

    def bandwidth(self, lengths: Ints) -> Ints:
        return np.rint(self.period * (lengths / 100) ** 0.25).astype(np.int64)

    @classmethod
    def root_steps(
        cls, block: Block, period: int, *, long: bool
    ) -> list[tuple[SeasonalTest, Block]]:
        return super().root_steps(block, period, long=long)[:1]  # it always has seasonal means

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        # With a bandwidth the distribution jumps at each multiple of the period: no surface fits.
        return [(cls(period, True), (NO_LAGS,)) for period in (4, 7, 12)]


def _trace_ratio(numerator: Floats, denominator: Floats) -> Floats:
    return np.trace(solve_each(denominator, numerator), axis1=-2, axis2=-1)


def canova_hansen(y: Any, period: int, *, lags: int | str = "auto") -> FrequencyResult:
    """Test that a seasonal pattern is stable; a small p-value points to a seasonal root.

    The series must have no ordinary unit root, so difference it first if it has. `statistic`
    joins all seasonal frequencies, and `parts` holds a test for each.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        Time in rows. Regression rows that touch a NaN are left out.
    period : int
        Rows in a cycle, 2 or more.
    lags : int or "auto", default="auto"
        Bandwidth of the long-run variance; "auto" is period * (n / 100) ** 0.25, rounded.

    Returns
    -------
    FrequencyResult

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> list(stats.canova_hansen(datasets.load_macro()["infl"], 4, lags=0).parts)
    ['1/4', '1/2']
    """
    done = run(CanovaHansen(period, True), y, lags)
    return frequency_result(done, "a stable pattern at {}", "a unit root there")
