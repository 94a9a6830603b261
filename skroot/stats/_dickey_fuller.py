"""The augmented Dickey-Fuller test."""

from dataclasses import dataclass
from typing import Any

from skroot._types import Block, Columns
from skroot.stats._result import UnitRootResult
from skroot.stats.engine.base import UnitRootTest, normalised_bias
from skroot.stats.engine.run import run_test


@dataclass(frozen=True)
class DickeyFuller(UnitRootTest):
    """Least squares of the difference on its lags and the last level."""

    name = "dickey_fuller"
    title = "Dickey-Fuller test"
    statistics = ("tau", "rho")

    def compute(self, block: Block, lags: int) -> Columns:
        regression = self.regression(block, lags)
        factor = regression.fit()
        return {
            "tau": factor.last_t(regression.dof),
            "rho": normalised_bias(factor.coefficients()[-lags - 1 :], regression.nobs + 1),
            "nobs": regression.nobs,
        }


def dickey_fuller(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
    statistic: str = "tau",
) -> UnitRootResult:
    """Test for a unit root by the augmented Dickey-Fuller regression.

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
    >>> result = stats.dickey_fuller(datasets.load_nile(), lags=1)
    >>> round(result.statistic, 3), result.nobs
    (-4.049, 98)
    """
    return run_test(DickeyFuller(trend), y, lags, max_lags, statistic)
