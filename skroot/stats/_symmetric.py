"""The simple and the weighted symmetric unit-root tests.

Both fit an autoregression forward and backward in time at once, which is done in
`skroot.regression.symmetric`. The weighted test is the default step of the estimators.
"""

from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Columns, Count, Ints, TableLike
from skroot.regression.factor import Factor
from skroot.regression.series import TREND_TERMS, detrend, ends
from skroot.regression.symmetric import choose_and_fit_weighted, fit_both_ways
from skroot.stats._result import UnitRootResult
from skroot.stats.engine.base import UnitRootTest, normalised_bias
from skroot.stats.engine.run import run_test


@dataclass(frozen=True)
class Symmetric(UnitRootTest):
    """The estimator that gives the forward and the backward regression equal weight."""

    name = "symmetric"
    title = "Symmetric test"
    statistics = ("tau", "rho")

    def compute(self, block: Block, lags: int) -> Columns:
        # The first and the last value are each a target in only one direction, so they count half.
        observed = ~np.isnan(block)
        weights = observed.astype(float)
        for end in ends(observed):
            weights[np.arange(len(block)), end] /= 2
        centred = detrend(block, self.trend, weights)
        factor, nobs = fit_both_ways(centred, lags, weighted=False)
        return _statistics(factor, nobs, lags + TREND_TERMS[self.trend])


@dataclass(frozen=True)
class WeightedSymmetric(UnitRootTest):
    """The estimator whose weight moves from the backward to the forward regression over time."""

    name = "weighted_symmetric"
    title = "Weighted symmetric test"
    statistics = ("tau", "rho")

    def compute(self, block: Block, lags: int) -> Columns:
        factor, nobs = fit_both_ways(detrend(block, self.trend), lags, weighted=True)
        return _statistics(factor, nobs, lags)

    def choose_and_compute(self, block: Block, ceilings: Count, criterion: str) -> Columns:
        """Do both in one pass if possible, which saves 40% of the selector's time."""
        if self.trend != "c":
            return super().choose_and_compute(block, ceilings, criterion)
        factor, nobs, lags = choose_and_fit_weighted(block, ceilings, criterion)
        results = _statistics(factor, nobs, lags) | {"lags": lags}
        return self.with_failures_redone(results, block, ceilings, criterion)


def _statistics(factor: Factor, nobs: Ints, n_terms: Count) -> Columns:
    """Return the statistics of a regression with `n_terms` coefficients besides the level's."""
    return {
        "tau": factor.last_t(nobs - n_terms - 1),
        "rho": normalised_bias(factor.coefficients(), nobs + 1),
        "nobs": nobs,
    }


def symmetric(
    y: TableLike,
    *,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
    statistic: str = "tau",
) -> UnitRootResult:
    r"""Test for a unit root with the simple symmetric estimator.

    The null hypothesis is that the series has a unit root. The alternative is that it is stationary
    around the terms of `trend`, so a small p-value says that no difference is needed.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows. Regression rows that involve a missing value are
        left out.
    trend : {"n", "c", "ct"}, default="c"
        The deterministic terms: none, a constant, or a constant and a linear trend.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
        The number of lagged differences, or the criterion that chooses it.
        "auto" is AIC among a few candidates. The p-value allows for the choice.
    max_lags : int, optional
        The most lags that a criterion may choose. By default it grows with the length.
    statistic : {"tau", "rho"}, default="tau"
        The t ratio, or the normalised bias :math:`n(\hat\rho - 1)`.

    Returns
    -------
    UnitRootResult
        The statistic, its p-value and its critical values, for each series.

    See Also
    --------
    weighted_symmetric : A variant with slightly more power.

    Notes
    -----
    A stationary autoregression has the same coefficients forward and backward in time. For the
    detrended series and :math:`p` equal to ``lags + 1``, the estimator minimises

    .. math::

        \frac{1}{2} \sum_t \Big(y_t - \sum_{i=1}^p \alpha_i y_{t-i}\Big)^2
        + \frac{1}{2} \sum_t \Big(y_t - \sum_{i=1}^p \alpha_i y_{t+i}\Big)^2,

    and the test is of :math:`\sum_i \alpha_i = 1`. The first and the last value have half weight in
    the detrending.

    References
    ----------
    Gonzalez-Farias, G. and Dickey, D. A. (1992). An unconditional maximum likelihood test for a
    unit root. Institute of Statistics, North Carolina State University.

    Pantula, S. G., Gonzalez-Farias, G. and Fuller, W. A. (1994). A comparison of unit-root test
    criteria. *Journal of Business & Economic Statistics*, 12, 449-459.

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> stats.symmetric(datasets.load_nile()).pvalue < 0.05
    True
    """
    return run_test(Symmetric(trend), y, lags, max_lags, statistic)


def weighted_symmetric(
    y: TableLike,
    *,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
    statistic: str = "tau",
) -> UnitRootResult:
    r"""Test for a unit root with the weighted symmetric estimator.

    The null hypothesis is that the series has a unit root. The alternative is that it is stationary
    around the terms of `trend`, so a small p-value says that no difference is needed.

    The test has nearly the power of maximum likelihood, at the cost of least squares.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows. Regression rows that involve a missing value are
        left out.
    trend : {"n", "c", "ct"}, default="c"
        The deterministic terms: none, a constant, or a constant and a linear trend.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
        The number of lagged differences, or the criterion that chooses it.
        "auto" is AIC among a few candidates. The p-value allows for the choice.
    max_lags : int, optional
        The most lags that a criterion may choose. By default it grows with the length.
    statistic : {"tau", "rho"}, default="tau"
        The t ratio, or the normalised bias :math:`n(\hat\rho - 1)`.

    Returns
    -------
    UnitRootResult
        The statistic, its p-value and its critical values, for each series.

    See Also
    --------
    symmetric : The same estimator with equal weights.
    unconditional_ml : The maximum likelihood test.

    Notes
    -----
    A stationary autoregression has the same coefficients forward and backward in time. For the
    detrended series and :math:`p` equal to ``lags + 1``, the estimator minimises

    .. math::

        \sum_t w_t \Big(y_t - \sum_{i=1}^p \alpha_i y_{t-i}\Big)^2
        + \sum_t (1 - w_{t+1}) \Big(y_t - \sum_{i=1}^p \alpha_i y_{t+i}\Big)^2,

    where :math:`w_t = (t - p) / (n - 2p + 2)`, clipped to lie between 0 and 1. The test is of
    :math:`\sum_i \alpha_i = 1`.

    References
    ----------
    Pantula, S. G., Gonzalez-Farias, G. and Fuller, W. A. (1994). A comparison of unit-root test
    criteria. *Journal of Business & Economic Statistics*, 12, 449-459.

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> stats.weighted_symmetric(datasets.load_nile()).pvalue < 0.05
    True
    """
    return run_test(WeightedSymmetric(trend), y, lags, max_lags, statistic)
