"""The augmented Dickey-Fuller test."""

from dataclasses import dataclass

from skroot._types import Block, Columns, TableLike
from skroot.regression.lagged import Fit
from skroot.regression.selection import choose_and_fit
from skroot.stats._result import UnitRootResult
from skroot.stats.engine.base import UnitRootTest, normalised_bias
from skroot.stats.engine.run import run_test


@dataclass(frozen=True)
class DickeyFuller(UnitRootTest):
    """The least-squares regression of the difference on its lags and the previous level."""

    name = "dickey_fuller"
    title = "Dickey-Fuller test"
    statistics = ("tau", "rho")

    def compute(self, block: Block, lags: int) -> Columns:
        regression = self.regression(block, lags)
        return self._statistics(Fit(regression.fit(), regression.nobs, regression.dof))

    def compute_with_best_lags(self, block: Block, ceiling: int, criterion: str) -> Columns:
        """Refit from the same cross-products, which saves a third of the time on 1,000 series."""
        fit, lags = choose_and_fit(self.regression(block, ceiling), criterion)
        results = self._statistics(fit) | {"lags": lags}
        return self.with_failures_redone(results, block, ceiling, criterion)

    def _statistics(self, fit: Fit) -> Columns:
        # The slice leaves out the coefficient of the trend, which comes first if there is one.
        of_lags_and_level = fit.factor.coefficients()[int(self.trend == "ct") :]
        return {
            "tau": fit.factor.last_t(fit.dof),
            "rho": normalised_bias(of_lags_and_level, fit.nobs + 1),
            "nobs": fit.nobs,
        }


def dickey_fuller(
    y: TableLike,
    *,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
    statistic: str = "tau",
) -> UnitRootResult:
    r"""Test for a unit root with the augmented Dickey-Fuller test.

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
    weighted_symmetric : A test of the same hypotheses that usually has more power.
    kpss : A test whose null hypothesis is stationarity.

    Notes
    -----
    With :math:`k` lags and the deterministic terms :math:`d_t`, the regression is

    .. math::

        \Delta y_t = d_t + (\rho - 1) y_{t-1} + \sum_{j=1}^k \gamma_j \Delta y_{t-j} + e_t.

    "tau" is the t ratio of :math:`y_{t-1}`. With lags, "rho" is divided by
    :math:`|1 - \sum_j \hat\gamma_j|`. Its :math:`n` is the number of regression rows plus one, as
    in Fuller's tables.

    References
    ----------
    Dickey, D. A. and Fuller, W. A. (1979). Distribution of the estimators for autoregressive time
    series with a unit root. *Journal of the American Statistical Association*, 74, 427-431.

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> result = stats.dickey_fuller(datasets.load_nile(), lags=1)
    >>> round(result.statistic, 3), round(result.pvalue, 3)
    (-4.049, 0.002)
    """
    return run_test(DickeyFuller(trend), y, lags, max_lags, statistic)
