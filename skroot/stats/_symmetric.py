"""The simple and the weighted symmetric tests, which fit forward and backward in time."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from skroot._types import Block, Columns
from skroot.regression.series import TREND_TERMS, detrend, ends
from skroot.regression.symmetric import fit_both_ways
from skroot.stats._result import UnitRootResult
from skroot.stats.engine.base import UnitRootTest, normalised_bias
from skroot.stats.engine.run import run_test


@dataclass(frozen=True)
class Symmetric(UnitRootTest):
    """Equal weights forward and backward, so each end point counts half."""

    name = "symmetric"
    title = "Symmetric test"
    statistics = ("tau", "rho")

    def compute(self, block: Block, lags: int) -> Columns:
        observed = ~np.isnan(block)
        weights = observed.astype(float)
        for end in ends(observed):
            weights[np.arange(len(block)), end] /= 2
        centred = detrend(block, self.trend, weights)
        return _statistics(centred, lags, TREND_TERMS[self.trend], self.statistics, weighted=False)


@dataclass(frozen=True)
class WeightedSymmetric(UnitRootTest):
    """Weights that move from backward to forward over the span."""

    name = "weighted_symmetric"
    title = "Weighted symmetric test"
    statistics: ClassVar[tuple[str, ...]] = ("tau", "rho")

    def compute(self, block: Block, lags: int) -> Columns:
        centred = detrend(block, self.trend)
        return _statistics(centred, lags, 0, self.statistics, weighted=True)

    @classmethod
    def step(cls, block: Block, roots: int, trend: str) -> tuple[Any, Block]:
        test, series = super().step(block, roots, trend)
        return _RatioAlone(test.trend), series


class _RatioAlone(WeightedSymmetric):
    """Spares a step of Pantula's procedure the coefficients, which it does not use."""

    statistics = ("tau",)


def _statistics(
    centred: Block, lags: int, trend_dof: int, wanted: tuple[str, ...], *, weighted: bool
) -> Columns:
    factor, nobs = fit_both_ways(centred, lags, weighted=weighted)
    results = {"tau": factor.last_t(nobs - lags - 1 - trend_dof), "nobs": nobs}
    if "rho" in wanted:
        results["rho"] = normalised_bias(factor.coefficients(), nobs + 1)
    return results


def symmetric(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
    statistic: str = "tau",
) -> UnitRootResult:
    """Test for a unit root with the simple symmetric estimator.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        Time in rows. Regression rows that touch a NaN are left out.
    trend : {"n", "c", "ct"}, default="c"
        No deterministic terms, a constant, or a constant and a linear trend.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
        Lagged differences, or the rule that chooses them. The p-value allows for the choice.
    max_lags : int, optional
        The most lags that a rule may choose.
    statistic : {"tau", "rho"}, default="tau"
        The t ratio, or the normalised bias n(rho - 1).

    Returns
    -------
    UnitRootResult

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> stats.symmetric(datasets.load_nile()).pvalue < 0.05
    True
    """
    return run_test(Symmetric(trend), y, lags, max_lags, statistic)


def weighted_symmetric(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
    statistic: str = "tau",
) -> UnitRootResult:
    """Test for a unit root with the weighted symmetric estimator.

    This test of Pantula, Gonzalez-Farias and Fuller (1994) has nearly the power of maximum
    likelihood at the cost of least squares.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        Time in rows. Regression rows that touch a NaN are left out.
    trend : {"n", "c", "ct"}, default="c"
        No deterministic terms, a constant, or a constant and a linear trend.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
        Lagged differences, or the rule that chooses them. The p-value allows for the choice.
    max_lags : int, optional
        The most lags that a rule may choose.
    statistic : {"tau", "rho"}, default="tau"
        The t ratio, or the normalised bias n(rho - 1).

    Returns
    -------
    UnitRootResult

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> stats.weighted_symmetric(datasets.load_nile()).pvalue < 0.05
    True
    """
    return run_test(WeightedSymmetric(trend), y, lags, max_lags, statistic)
