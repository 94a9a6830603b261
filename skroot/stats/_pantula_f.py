"""The step of Pantula's F procedure, which tests several unit roots at once.

It has no public function of its own. Users select it with `test="f"`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from skroot._parameters import MAX_ORDER
from skroot._types import Block, Columns, Count
from skroot.distributions.simulate import FIXED_LAGS, NO_LAGS
from skroot.regression.lagged import LagRegression
from skroot.stats.engine.base import UnitRootTest


@dataclass(frozen=True)
class PantulaF(UnitRootTest):
    """The F ratio for `roots` unit roots, as in regression (2.1) of Pantula (1987).

    The series after `roots` differences is regressed on its own lags, and on the previous level
    and its lower differences. The F ratio tests that those last `roots` terms are all zero. The
    lags span the same space as the paper's remaining regressors, so the F ratio is the same.
    """

    roots: int = 1

    name = "f"
    title = "F test"
    statistics = ("f",)
    upper_tail = ("f",)  # the statistics that reject when they are large

    def compute(self, block: Block, lags: int) -> Columns:
        regression = self.regression(block, lags)
        return {"f": regression.fit().last_f(self.roots, regression.dof), "nobs": regression.nobs}

    def regression(self, block: Block, lags: int) -> LagRegression:
        # The tested terms are the previous level and its differences up to order roots - 1.
        terms = [np.diff(block[:, :-1], order) for order in reversed(range(self.roots))]
        return LagRegression(np.diff(block, self.roots), terms, lags=lags, trend=self.trend)

    def draw(self, noise: Block) -> Block:
        """Return series with `roots` unit roots."""
        for _ in range(self.roots):
            noise = noise.cumsum(axis=1)
        return noise

    def startup(self, lags: Count) -> Count:
        """Return the number of rows that the regression loses at the start."""
        return lags + self.roots

    def shortest(self, lags: Count) -> Count:
        return super().shortest(lags) + self.roots - 1

    @classmethod
    def step(cls, block: Block, roots: int, trend: str) -> tuple[Self, Block]:
        """Return the test of `roots` unit roots, which runs on the undifferenced block."""
        return cls(trend, roots), block

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        """Yield the variants that have stored tables, each with its lag rules."""
        for trend in cls.trends:
            for roots in range(1, MAX_ORDER + 1):
                yield cls(trend, roots), (NO_LAGS, FIXED_LAGS, "aic")
