"""Hasza and Fuller's (1982) tests for an ordinary and a seasonal unit root together."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skroot._parameters import check_flags, refuse
from skroot._types import Block, Columns, Count
from skroot.distributions.simulate import NO_LAGS
from skroot.regression.lagged import LagRegression
from skroot.regression.series import difference
from skroot.stats._ocsb import OCSB
from skroot.stats._result import UnitRootResult
from skroot.stats.engine.base import MIN_DOF, SHIPPED_PERIODS, SeasonalTest
from skroot.stats.engine.run import run_test


@dataclass(frozen=True)
class HaszaFuller(SeasonalTest):
    """The F ratios of the paper's table 5.1."""

    multiplicative: bool = False
    joint: bool = False

    name = "hasza_fuller"
    title = "Hasza-Fuller test"
    statistics = upper_tail = ("phi",)

    def compute(self, block: Block, lags: int) -> Columns:
        regression = self.regression(block, lags)
        factor = regression.fit()
        if not self.joint:
            return {"phi": factor.last_f(self._roots, regression.dof), "nobs": regression.nobs}
        both = difference(difference(block, self.period))
        explained = LagRegression(both, lags=lags).fit().rss() - factor.rss()
        restrictions = regression.nobs - regression.dof - lags
        phi = explained / restrictions / (factor.rss() / regression.dof)
        return {"phi": phi, "nobs": regression.nobs}

    def regression(self, block: Block, lags: int) -> LagRegression:
        seasonal = difference(block, self.period)
        terms = [block[:, :-1], seasonal[:, :-1], difference(block)[:, : -self.period]]
        return LagRegression(
            difference(seasonal),
            terms[-self._roots :],
            lags=lags,
            trend="ct" if self.deterministic else "n",
            seasons=self.period,
        )

    def hypotheses(self) -> tuple[str, str]:
        null = f"the series needs both an ordinary and a seasonal difference (lag {self.period})"
        alternative = "the series does not need both differences"
        if self.joint:
            alternative += ", or has a fixed pattern or a trend"
        return null + (", and then has mean zero" if self.joint else ""), alternative

    def draw(self, noise: Block) -> Block:
        """Start from zeros, as the paper does."""
        started = np.arange(noise.shape[1]) > self.period
        return super().draw(noise * started).cumsum(axis=1)

    def startup(self, lags: Count) -> Count:
        return self.period + 1 + lags

    def shortest(self, lags: Count) -> Count:
        # From a zero start, the seasonal term is zero for a whole cycle of rows.
        return self.startup(lags) + lags + self._roots + self.period + 1 + MIN_DOF

    @property
    def needs_origin(self) -> bool:
        return not (self.multiplicative or self.deterministic)

    @property
    def _roots(self) -> int:
        return 2 if self.multiplicative else 3

    @classmethod
    def root_steps(
        cls, block: Block, period: int, *, long: bool
    ) -> list[tuple[SeasonalTest, Block]]:
        """Use the t ratio of the seasonal term, as the joint test cannot tell the roots apart."""
        return OCSB.root_steps(block, period, long=long)

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        for period in SHIPPED_PERIODS:
            for deterministic, joint in ((False, False), (True, False), (True, True)):
                yield cls(period, deterministic, False, joint), (NO_LAGS,)
                rules = (NO_LAGS,) if joint else (NO_LAGS, "aic")
                yield cls(period, deterministic, True, joint), rules


def hasza_fuller(
    y: Any,
    period: int,
    *,
    multiplicative: bool = False,
    deterministic: bool = False,
    joint: bool = False,
    lags: int | str = 0,
    max_lags: int | None = None,
) -> UnitRootResult:
    """Test that a series needs both an ordinary and a seasonal difference.

    Rejecting says only that the two are not both needed; `ocsb` tells which one is.

    With all three options false, the statistic depends on the level of the series, and its
    p-value assumes a start at zero. For data at any other level, set `multiplicative` or
    `deterministic`.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        Time in rows. Regression rows that touch a NaN are left out.
    period : int
        Rows in a cycle, 2 or more.
    multiplicative : bool, default=False
        Leave out the last level, so that two coefficients are tested and not three.
    deterministic : bool, default=False
        Fit a mean for each season and a linear trend.
    joint : bool, default=False
        Test those terms too. Needs `deterministic`.
    lags : int or {"auto", "aic", "bic", "hqic"}, default=0
        Lagged differences, or the rule that chooses them. The p-value allows for the choice.
    max_lags : int, optional
        The most lags that a rule may choose.

    Returns
    -------
    UnitRootResult

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> orders = datasets.load_electrical_equipment()
    >>> stats.hasza_fuller(orders, 12, multiplicative=True).nobs
    244
    """
    check_flags(multiplicative=multiplicative, joint=joint)
    if joint and not deterministic:
        refuse("joint", "False unless deterministic=True, whose terms it tests", joint)
    return run_test(HaszaFuller(period, deterministic, multiplicative, joint), y, lags, max_lags)
