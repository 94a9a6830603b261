"""The seasonal unit-root test of Osborn, Chui, Smith and Birchenhall (1988)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skroot._types import Block, Columns, Count
from skroot.distributions.simulate import NO_LAGS
from skroot.regression.lagged import LagRegression, whiten
from skroot.regression.series import difference
from skroot.stats._result import UnitRootResult
from skroot.stats.engine.base import MIN_DOF, SHIPPED_PERIODS, SeasonalTest
from skroot.stats.engine.run import run_test


@dataclass(frozen=True)
class OCSB(SeasonalTest):
    """The t ratio of the seasonal term in the multiplicative Hasza-Fuller regression."""

    name = "ocsb"
    title = "OCSB test"

    def compute(self, block: Block, lags: int) -> Columns:
        both, terms = self._variables(block)
        controls = self._controls(both, lags)
        if lags:
            dynamics = self._regress(both, controls, lags).fit().coefficients()[:lags]
            terms = [whiten(term, dynamics) for term in terms]
        regression = self._regress(both, controls + terms, lags)
        return {"tau": regression.fit().last_t(regression.dof), "nobs": regression.nobs}

    def regression(self, block: Block, lags: int) -> LagRegression:
        return self._regress(*self._variables(block), lags)

    def _controls(self, both: Block, lags: int) -> list[Block]:
        return []

    def _variables(self, block: Block) -> tuple[Block, list[Block]]:
        seasonal = difference(block, self.period)
        return difference(seasonal), [seasonal[:, :-1], difference(block)[:, : -self.period]]

    def _regress(self, both: Block, terms: list[Block], lags: int) -> LagRegression:
        trend = "c" if self.deterministic else "n"
        return LagRegression(both, terms, lags=lags, trend=trend, seasons=self.period)

    def draw(self, noise: Block) -> Block:
        return super().draw(noise).cumsum(axis=1)

    def startup(self, lags: Count) -> Count:
        return self.period + 1 + lags

    def shortest(self, lags: Count) -> Count:
        return self.startup(lags) + lags + 2 + self.period * self.deterministic + MIN_DOF

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        for period in SHIPPED_PERIODS:
            for deterministic in (False, True):
                yield cls(period, deterministic), (NO_LAGS, "aic")

    @classmethod
    def root_steps(
        cls, block: Block, period: int, *, long: bool
    ) -> list[tuple[SeasonalTest, Block]]:
        kind = SeasonalLagOCSB if long else OCSB
        return [(kind(period, True), block), (OCSB(period, False), block)]


@dataclass(frozen=True)
class SeasonalLagOCSB(OCSB):
    """OCSB with a lag at the period too, against the excess rejections of a seasonal MA term."""

    name = "ocsb_seasonal_lag"
    selectable = False

    def _controls(self, both: Block, lags: int) -> list[Block]:
        return [both[:, : -self.period]] if lags < self.period else []

    def startup(self, lags: Count) -> Count:
        return self.period + 1 + np.maximum(lags, self.period)

    def shortest(self, lags: Count) -> Count:
        return OCSB(self.period, self.deterministic).shortest(lags) + self.period + 1

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        return [(cls(period, True), ("aic",)) for period in SHIPPED_PERIODS]


def ocsb(
    y: Any,
    period: int,
    *,
    deterministic: bool = False,
    lags: int | str = "auto",
    max_lags: int | None = None,
) -> UnitRootResult:
    """Test for a seasonal unit root in a series that may also have an ordinary one.

    With `deterministic=False` and fixed lags, the statistic is that of `ocsb.test` in R's
    forecast package.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        Time in rows. Regression rows that touch a NaN are left out.
    period : int
        Rows in a cycle, 2 or more.
    deterministic : bool, default=False
        Fit a mean for each season, so that a fixed pattern is not taken for a root.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
        Lagged differences, or the rule that chooses them. The p-value allows for the choice.
    max_lags : int, optional
        The most lags that a rule may choose.

    Returns
    -------
    UnitRootResult

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> stats.ocsb(datasets.load_electrical_equipment(), 12).pvalue < 0.05
    False
    """
    return run_test(OCSB(period, deterministic), y, lags, max_lags)
