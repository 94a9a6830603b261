"""The unconditional maximum likelihood test of Gonzalez-Farias and Dickey (1992)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from skroot._parameters import check_choice, check_flags
from skroot._types import Block, Columns, Count, Floats, TableLike
from skroot.distributions.simulate import NO_LAGS
from skroot.regression.likelihood import fit_autoregression
from skroot.regression.series import detrend
from skroot.stats._result import PerSeries, UnitRootResult
from skroot.stats.engine.base import ALL_RULES, UnitRootTest
from skroot.stats.engine.run import as_given, run


@dataclass(frozen=True, repr=False, eq=False)
class LikelihoodResult(UnitRootResult):
    """The result of the maximum likelihood test, with the estimated autoregression.

    Attributes
    ----------
    statistic : float or ndarray of shape (n_series,)
        The test statistic. It is NaN for a series that could not be tested.
    pvalue : float or ndarray of shape (n_series,)
        The probability of a statistic at least as small if the series has a unit root.
    lags : int or ndarray of shape (n_series,)
        The order of the autoregression, minus one.
    nobs : int or ndarray of shape (n_series,)
        The number of values that were used.
    name : str
        The name of the test and of its statistic.
    null_hypothesis : str
        The null hypothesis, in words.
    alternative : str
        The alternative hypothesis, in words.
    rho : float or ndarray of shape (n_series,)
        The largest real root of the autoregression. If a pair of complex roots lies closer to 1,
        it is 1 minus their distance from 1.
    coefficients : ndarray of shape (order,) or (order, n_series)
        The coefficients of the autoregression in levels. A series whose order is lower than that of
        others has zeros at the end.
    converged : bool or ndarray of shape (n_series,)
        Whether the maximum was found. If it was not, the estimates and the test are NaN.
    """

    rho: PerSeries
    coefficients: Floats
    converged: PerSeries

    def _frame_columns(self) -> dict[str, PerSeries]:
        return super()._frame_columns() | {"rho": self.rho, "converged": self.converged}


@dataclass(frozen=True)
class UnconditionalML(UnitRootTest):
    """The statistics from the exact likelihood of a stationary autoregression."""

    approximate: bool = False

    name = "unconditional_ml"
    title = "Unconditional maximum likelihood test"
    statistics = ("tau", "rho")
    trends = ("n", "c")
    failure = "the likelihood's maximum was not found"
    slowness = 6

    def compute(self, block: Block, lags: int) -> Columns:
        fit = fit_autoregression(
            detrend(block, self.trend),
            lags + 1,
            with_mean=self.trend == "c",
            approximate=self.approximate,
        )
        # The number of coefficients differs between series, so each entry is an array of its own.
        coefficients = np.empty(len(block), object)
        coefficients[:] = list(fit.coefficients)
        root = _root_nearest_one(fit.coefficients)
        return {
            # The t ratio tests the sum of the coefficients and not the root itself, whose standard
            # error grows without bound near a double root.
            "tau": (fit.coefficients.sum(axis=1) - 1) / fit.sum_error,
            "rho": fit.nobs * (root - 1),
            "nobs": fit.nobs,
            "root": root,
            "coefficients": coefficients,
        }

    def startup(self, lags: Count) -> Count:
        return 0

    def shortest(self, lags: Count) -> Count:
        # The likelihood loses no first values, but it needs as long a series as least squares.
        return super().shortest(lags) + super().startup(lags)

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        for trend in cls.trends:
            yield cls(trend), ALL_RULES
            yield cls(trend, approximate=True), (NO_LAGS, "aic")


def _root_nearest_one(coefficients: Floats) -> Floats:
    """Return 1 minus the distance from 1 of each autoregression's closest root.

    `coefficients` has shape (n_series, order), with NaN for a series that has no estimate.
    """
    n_series, order = coefficients.shape
    # The roots are the eigenvalues of the companion matrix.
    companion = np.tile(np.eye(order, k=-1), (n_series, 1, 1))
    companion[:, 0] = np.nan_to_num(coefficients)
    distance = np.abs(1 - np.linalg.eigvals(companion)).min(axis=1)
    return np.where(np.isnan(coefficients[:, 0]), np.nan, 1 - distance)


def _padded_coefficients(results: Columns) -> Floats:
    """Gather the coefficients in an array of shape (n_series, highest order), filled with zeros."""
    orders = results["lags"] + 1
    padded = np.zeros((len(orders), orders.max()))
    is_own = np.arange(orders.max()) < orders[:, None]
    padded[is_own] = np.concatenate(results["coefficients"].tolist())
    return padded


def unconditional_ml(
    y: TableLike,
    *,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
    statistic: str = "tau",
    approximate: bool = False,
) -> LikelihoodResult:
    r"""Test for a unit root with the unconditional maximum likelihood estimator.

    The null hypothesis is that the series has a unit root. The alternative is that it is stationary
    around the terms of `trend`, so a small p-value says that no difference is needed.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows. After a missing value, the likelihood is
        conditional on the first values that follow it.
    trend : {"n", "c"}, default="c"
        Whether the mean is known to be zero, or is estimated. For a series with a linear trend, use
        `weighted_symmetric`.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
        The number of lagged differences, or the criterion that chooses it.
        "auto" is AIC among a few candidates. The p-value allows for the choice.
    max_lags : int, optional
        The most lags that a criterion may choose. By default it grows with the length.
    statistic : {"tau", "rho"}, default="tau"
        The t ratio, or the normalised bias :math:`n(\hat\rho - 1)`.
    approximate : bool, default=False
        Whether to maximise the paper's :math:`L^*`, which lacks the term
        :math:`\log(1 + \rho) / 2`.

    Returns
    -------
    LikelihoodResult
        The test of each series, and the estimated autoregression.

    See Also
    --------
    weighted_symmetric : A much faster test with nearly the same power.

    Notes
    -----
    Least squares takes the first value as given. This estimator treats it as a draw from the
    stationary distribution. Without lags, it maximises

    .. math::

        \frac{1}{2} \log(1 - \rho^2) - \frac{n}{2} \log \sigma^2
        - \frac{(1 - \rho^2) x_1^2 + \sum_{t=2}^n (x_t - \rho x_{t-1})^2}{2 \sigma^2},

    where :math:`x_t = y_t - \mu`. With lags, it maximises the exact likelihood of an autoregression
    of order ``lags + 1``, and "tau" tests that the coefficients sum to one.

    References
    ----------
    Gonzalez-Farias, G. and Dickey, D. A. (1992). An unconditional maximum likelihood test for a
    unit root. Institute of Statistics, North Carolina State University.

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> result = stats.unconditional_ml(datasets.load_nile(), lags=0)
    >>> round(result.rho, 3), result.converged
    (0.506, True)
    """
    check_flags(approximate=approximate)
    check_choice("statistic", statistic, UnconditionalML.statistics)
    done = run(UnconditionalML(trend, approximate), y, lags, max_lags)
    coefficients = _padded_coefficients(done.results)
    converged = ~np.isnan(done.results["tau"])
    coefficients[~converged] = np.nan
    return LikelihoodResult(
        **done.fields(statistic),
        rho=as_given(done.table, np.where(converged, done.results["root"], np.nan)),
        coefficients=as_given(done.table, coefficients.T, axis=1),
        converged=as_given(done.table, converged),
    )
