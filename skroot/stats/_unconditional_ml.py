"""The unconditional maximum likelihood test of Gonzalez-Farias and Dickey (1992)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skroot._parameters import check_choice, check_flags
from skroot._types import Block, Columns, Count, Floats, TableLike
from skroot.distributions.simulate import NO_LAGS
from skroot.regression.likelihood import fit_autoregression
from skroot.regression.series import detrend
from skroot.stats._result import UnitRootResult
from skroot.stats.engine.base import ALL_RULES, UnitRootTest
from skroot.stats.engine.run import as_given, run


@dataclass(frozen=True, repr=False, eq=False)
class LikelihoodResult(UnitRootResult):
    """A unit-root test and the maximum likelihood estimate behind it.

    Attributes
    ----------
    rho : float or ndarray
        The largest real root. If a complex pair lies nearer to 1, then 1 less that distance.
    coefficients : ndarray of shape (order,) or (order, n_series)
        Of the autoregression in levels, of order `lags + 1`; zeros beyond a series' own order.
    converged : bool or ndarray
        Whether the maximum was found. If not, the other results are NaN.
    """

    rho: Any
    coefficients: Any
    converged: Any

    def _frame_columns(self) -> dict[str, Any]:
        return super()._frame_columns() | {"rho": self.rho, "converged": self.converged}


@dataclass(frozen=True)
class UnconditionalML(UnitRootTest):
    """The likelihood of a stationary autoregression, first values included."""

    approximate: bool = False

    name = "unconditional_ml"
    title = "Unconditional maximum likelihood test"
    statistics = ("tau", "rho")
    trends = ("n", "c")
    failure = "the likelihood's maximum was not found"
    slowness = 10

    def compute(self, block: Block, lags: int) -> Columns:
        fit = fit_autoregression(
            detrend(block, self.trend),
            lags + 1,
            with_mean=self.trend == "c",
            approximate=self.approximate,
        )
        coefficients = np.empty(len(block), object)  # their number differs between series
        coefficients[:] = list(fit.coefficients)
        root = _root_nearest_one(fit.coefficients)
        return {
            # On the sum of the coefficients: a root's own error is unbounded near a double root.
            "tau": (fit.coefficients.sum(axis=1) - 1) / fit.sum_error,
            "rho": fit.nobs * (root - 1),
            "nobs": fit.nobs,
            "root": root,
            "coefficients": coefficients,
        }

    def startup(self, lags: Count) -> Count:
        return 0

    def shortest(self, lags: Count) -> Count:
        return super().shortest(lags) + super().startup(lags)

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        for trend in cls.trends:
            yield cls(trend), ALL_RULES
            yield cls(trend, approximate=True), (NO_LAGS, "aic")


def _root_nearest_one(coefficients: Floats) -> Floats:
    count, order = coefficients.shape
    companion = np.tile(np.eye(order, k=-1), (count, 1, 1))
    companion[:, 0] = np.nan_to_num(coefficients)
    distance = np.abs(1 - np.linalg.eigvals(companion)).min(axis=1)
    return np.where(np.isnan(coefficients[:, 0]), np.nan, 1 - distance)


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
    orders = done.results["lags"] + 1
    coefficients = np.zeros((len(orders), orders.max()))
    own = np.arange(orders.max()) < orders[:, None]
    coefficients[own] = np.concatenate(done.results["coefficients"].tolist())
    converged = ~np.isnan(done.results["tau"])
    coefficients[~converged] = np.nan
    return LikelihoodResult(
        **done.fields(statistic),
        rho=as_given(done.table, np.where(converged, done.results["root"], np.nan)),
        coefficients=as_given(done.table, coefficients.T, axis=1),
        converged=as_given(done.table, converged),
    )
