"""Hasza and Fuller's (1982) tests for an ordinary and a seasonal unit root together."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from skroot._parameters import check_flags, refuse
from skroot._types import Block, Columns, Count, TableLike
from skroot.distributions.simulate import NO_LAGS
from skroot.regression.lagged import LagRegression
from skroot.regression.selection import choose_and_fit
from skroot.regression.series import difference
from skroot.stats._ocsb import OCSB
from skroot.stats._result import UnitRootResult
from skroot.stats.engine.base import MIN_DOF, SHIPPED_PERIODS, SeasonalTest
from skroot.stats.engine.run import run_test


@dataclass(frozen=True)
class HaszaFuller(SeasonalTest):
    """The F ratios of the paper's table 5.1. The options are those of `hasza_fuller`."""

    multiplicative: bool = False
    joint: bool = False

    name = "hasza_fuller"
    title = "Hasza-Fuller test"
    statistics = upper_tail = ("phi",)

    def compute(self, block: Block, lags: int) -> Columns:
        regression = self.regression(block, lags)
        factor = regression.fit()
        if not self.joint:
            return {"phi": factor.last_f(self._n_tested, regression.dof), "nobs": regression.nobs}
        # The joint null hypothesis leaves nothing in the regression but the lags.
        differenced_twice = difference(difference(block, self.period))
        restricted_rss = LagRegression(differenced_twice, lags=lags).fit().rss()
        n_restrictions = regression.nobs - regression.dof - lags
        variance = factor.rss() / regression.dof
        phi = (restricted_rss - factor.rss()) / n_restrictions / variance
        return {"phi": phi, "nobs": regression.nobs}

    def compute_with_best_lags(self, block: Block, ceiling: int, criterion: str) -> Columns:
        """Refit from the same cross-products, which saves a tenth of the tester's time."""
        if self.joint:
            return super().compute_with_best_lags(block, ceiling, criterion)
        fit, lags = choose_and_fit(self.regression(block, ceiling), criterion)
        results = {"phi": fit.factor.last_f(self._n_tested, fit.dof), "nobs": fit.nobs}
        return self.with_failures_redone(results | {"lags": lags}, block, ceiling, criterion)

    def regression(self, block: Block, lags: int) -> LagRegression:
        seasonal = difference(block, self.period)
        terms = [seasonal[:, :-1], difference(block)[:, : -self.period]]
        if not self.multiplicative:
            terms.insert(0, block[:, :-1])
        trend = "ct" if self.deterministic else "n"
        return LagRegression(
            difference(seasonal), terms, lags=lags, trend=trend, seasons=self.period
        )

    def hypotheses(self) -> tuple[str, str]:
        null = f"the series needs both an ordinary and a seasonal difference (lag {self.period})"
        alternative = "the series does not need both differences"
        if self.joint:
            null += ", and then has mean zero"
            alternative += ", or has a fixed pattern or a trend"
        return null, alternative

    def draw(self, noise: Block) -> Block:
        """Return series with both roots that start with period + 1 zeros, as in the paper."""
        has_started = np.arange(noise.shape[1]) > self.period
        return super().draw(noise * has_started).cumsum(axis=1)

    def startup(self, lags: Count) -> Count:
        return self.period + 1 + lags

    def shortest(self, lags: Count) -> Count:
        # The period + 1 further rows pay for the deterministic terms. They are needed without those
        # too, since after a start at zero the seasonal term is zero for a whole cycle.
        return self.startup(lags) + lags + self._n_tested + self.period + 1 + MIN_DOF

    @property
    def needs_origin(self) -> bool:
        return not (self.multiplicative or self.deterministic)

    @property
    def _n_tested(self) -> int:
        """The number of lagged levels and differences whose coefficients are tested."""
        return 2 if self.multiplicative else 3

    @classmethod
    def root_steps(
        cls, block: Block, period: int, *, long: bool
    ) -> list[tuple[SeasonalTest, Block]]:
        """Return the OCSB tests, since the joint test cannot tell which root is absent."""
        return OCSB.root_steps(block, period, long=long)

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        for period in SHIPPED_PERIODS:
            for deterministic, joint in ((False, False), (True, False), (True, True)):
                yield cls(period, deterministic, False, joint), (NO_LAGS,)
                rules = (NO_LAGS,) if joint else (NO_LAGS, "aic")
                yield cls(period, deterministic, True, joint), rules


def hasza_fuller(
    y: TableLike,
    period: int,
    *,
    multiplicative: bool = False,
    deterministic: bool = False,
    joint: bool = False,
    lags: int | str = 0,
    max_lags: int | None = None,
) -> UnitRootResult:
    r"""Test for an ordinary and a seasonal unit root together with the Hasza-Fuller test.

    The null hypothesis is that the series needs both an ordinary and a seasonal difference. The
    alternative is that it does not need both; `ocsb` can then tell whether it needs the seasonal
    one.

    With all three options false, the statistic depends on the level of the series, and its p-value
    assumes a start at zero. For data at any other level, set `multiplicative` or `deterministic`.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows. Regression rows that involve a missing value are
        left out.
    period : int
        The number of rows in a cycle, such as 12 for monthly data. It must be at least 2.
    multiplicative : bool, default=False
        Whether to leave out :math:`y_{t-1}`, so that two coefficients are tested instead of three.
    deterministic : bool, default=False
        Whether to fit a mean for each season and a linear trend.
    joint : bool, default=False
        Whether the null hypothesis also says that those means and the trend are zero. It needs
        ``deterministic=True``.
    lags : int or {"auto", "aic", "bic", "hqic"}, default=0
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
    ocsb : A test of the seasonal root alone, in the same regression.

    Notes
    -----
    With the period :math:`s` and :math:`z_t = \Delta \Delta_s y_t`, the regression is

    .. math::

        z_t = \beta_1 y_{t-1} + \beta_2 \Delta_s y_{t-1} + \beta_3 \Delta y_{t-s}
        + \sum_{j=1}^k \gamma_j z_{t-j} + e_t.

    The statistic is the F ratio for :math:`\beta_1 = \beta_2 = \beta_3 = 0`. The options give the
    six statistics in table 5.1 of the paper.

    References
    ----------
    Hasza, D. P. and Fuller, W. A. (1982). Testing for nonstationary parameter specifications in
    seasonal time series models. *The Annals of Statistics*, 10, 1209-1216.

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> orders = datasets.load_electrical_equipment()
    >>> stats.hasza_fuller(orders, 12, multiplicative=True, lags="auto").pvalue < 0.05
    True
    """
    check_flags(multiplicative=multiplicative, joint=joint)
    if joint and not deterministic:
        refuse("joint", "False unless deterministic=True, whose terms it tests", joint)
    return run_test(HaszaFuller(period, deterministic, multiplicative, joint), y, lags, max_lags)
