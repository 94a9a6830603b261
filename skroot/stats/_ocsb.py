"""The seasonal unit-root test of Osborn, Chui, Smith and Birchenhall (1988)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from skroot._types import Block, Columns, Count, TableLike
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
        target, terms = self._variables(block)
        controls = self._controls(target, lags)
        if lags:
            # As in R's forecast package, the terms are filtered by the target's autoregression.
            ar_coefficients = self._regress(target, controls, lags).fit().coefficients()[:lags]
            terms = [whiten(term, ar_coefficients) for term in terms]
        regression = self._regress(target, controls + terms, lags)
        return {"tau": regression.fit().last_t(regression.dof), "nobs": regression.nobs}

    def regression(self, block: Block, lags: int) -> LagRegression:
        target, terms = self._variables(block)
        return self._regress(target, terms, lags)

    def _variables(self, block: Block) -> tuple[Block, list[Block]]:
        """Return the doubly differenced series, and the terms of the ordinary and seasonal root."""
        seasonal = difference(block, self.period)
        ordinary_term, seasonal_term = seasonal[:, :-1], difference(block)[:, : -self.period]
        return difference(seasonal), [ordinary_term, seasonal_term]

    def _controls(self, target: Block, lags: int) -> list[Block]:
        """Return any further regressors that are neither filtered nor tested."""
        return []

    def _regress(self, target: Block, terms: list[Block], lags: int) -> LagRegression:
        trend = "c" if self.deterministic else "n"
        return LagRegression(target, terms, lags=lags, trend=trend, seasons=self.period)

    def draw(self, noise: Block) -> Block:
        """Return series with an ordinary and a seasonal unit root."""
        return super().draw(noise).cumsum(axis=1)

    def startup(self, lags: Count) -> Count:
        return self.period + 1 + lags

    def shortest(self, lags: Count) -> Count:
        n_coefficients = lags + 2 + (self.period if self.deterministic else 0)
        return self.startup(lags) + n_coefficients + MIN_DOF

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        for period in SHIPPED_PERIODS:
            for deterministic in (False, True):
                yield cls(period, deterministic), (NO_LAGS, "aic")

    @classmethod
    def root_steps(
        cls, block: Block, period: int, *, long: bool
    ) -> list[tuple[SeasonalTest, Block]]:
        """Return the tests with and without seasonal means. OCSB does its own differencing."""
        kind = SeasonalLagOCSB if long else OCSB
        return [(kind(period, True), block), (OCSB(period, False), block)]


@dataclass(frozen=True)
class SeasonalLagOCSB(OCSB):
    """OCSB with one more lag of the target, at the period. Only the tester uses it.

    A seasonal moving-average term makes the plain test reject too often, and this lag absorbs part
    of it.
    """

    name = "ocsb_seasonal_lag"
    selectable = False

    def _controls(self, target: Block, lags: int) -> list[Block]:
        return [target[:, : -self.period]] if lags < self.period else []

    def startup(self, lags: Count) -> Count:
        return self.period + 1 + np.maximum(lags, self.period)

    def shortest(self, lags: Count) -> Count:
        # The seasonal lag costs a cycle of rows and one coefficient.
        return OCSB(self.period, self.deterministic).shortest(lags) + self.period + 1

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        return [(cls(period, True), ("aic",)) for period in SHIPPED_PERIODS]


def ocsb(
    y: TableLike,
    period: int,
    *,
    deterministic: bool = False,
    lags: int | str = "auto",
    max_lags: int | None = None,
) -> UnitRootResult:
    r"""Test for a seasonal unit root with the OCSB test.

    The null hypothesis is that the series needs a seasonal difference, and the alternative is that
    it does not. The series may have an ordinary unit root under either.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows. Regression rows that involve a missing value are
        left out.
    period : int
        The number of rows in a cycle, such as 12 for monthly data. It must be at least 2.
    deterministic : bool, default=False
        Whether to fit a mean for each season, so that a fixed pattern is not taken for a unit root.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
        The number of lags of the doubly differenced series, or the criterion that chooses it.
        "auto" is AIC among a few candidates. The p-value allows for the choice.
    max_lags : int, optional
        The most lags that a criterion may choose. By default it grows with the length.

    Returns
    -------
    UnitRootResult
        The statistic, its p-value and its critical values, for each series.

    See Also
    --------
    hasza_fuller : A joint test of the ordinary and the seasonal root.
    hegy : A test of each seasonal frequency.

    Notes
    -----
    With the period :math:`s` and :math:`z_t = \Delta \Delta_s y_t`, the regression is

    .. math::

        z_t = \beta_1 \Delta_s y_{t-1} + \beta_2 \Delta y_{t-s}
        + \sum_{j=1}^k \gamma_j z_{t-j} + e_t,

    and the statistic is the t ratio of :math:`\beta_2`. With lags, the first two regressors are
    filtered by an autoregression fitted to :math:`z_t`. With ``deterministic=False`` and fixed
    lags, the statistic equals that of ``ocsb.test`` in R's forecast package.

    References
    ----------
    Osborn, D. R., Chui, A. P. L., Smith, J. P. and Birchenhall, C. R. (1988). Seasonality and the
    order of integration for consumption. *Oxford Bulletin of Economics and Statistics*, 50,
    361-377.

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> stats.ocsb(datasets.load_electrical_equipment(), 12).pvalue < 0.05
    False
    """
    return run_test(OCSB(period, deterministic), y, lags, max_lags)
