"""The seasonal unit-root test of Dickey, Hasza and Fuller (1984)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

from skroot._types import Block, Columns, Count
from skroot.distributions.simulate import NO_LAGS
from skroot.regression.lagged import LagRegression, whiten
from skroot.regression.series import difference
from skroot.stats._result import UnitRootResult
from skroot.stats.engine.base import MIN_DOF, SHIPPED_PERIODS, SeasonalTestInLevels
from skroot.stats.engine.run import run_test


@dataclass(frozen=True)
class DickeyHaszaFuller(SeasonalTestInLevels):
    """The t ratio of the level one cycle back, in a regression of the seasonal difference."""

    name = "dickey_hasza_fuller"
    title = "Dickey-Hasza-Fuller test"

    def compute(self, block: Block, lags: int) -> Columns:
        seasonal, level = difference(block, self.period), block[:, : -self.period]
        if lags:
            # Without this filter the seasons' walks are correlated, and the limit depends on how.
            dynamics = self.regress(seasonal, [], lags).fit().coefficients()[-lags:]
            level = whiten(level, dynamics)
        regression = self.regress(seasonal, [level], lags)
        return {"tau": regression.fit().last_t(regression.dof), "nobs": regression.nobs}

    def regression(self, block: Block, lags: int) -> LagRegression:
        return self.regress(difference(block, self.period), [block[:, : -self.period]], lags)

    def shortest(self, lags: Count) -> Count:
        return self.startup(lags) + lags + 1 + self.deterministic_terms + MIN_DOF

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        for period in SHIPPED_PERIODS:
            for deterministic in (False, True):
                yield cls(period, deterministic), (NO_LAGS, "aic")


def dickey_hasza_fuller(
    y: Any,
    period: int,
    *,
    deterministic: bool = True,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
) -> UnitRootResult:
    """Test that a seasonal difference, and no other, makes a series stationary.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        Time in rows. Regression rows that touch a NaN are left out.
    period : int
        Rows in a cycle, 2 or more.
    deterministic : bool, default=True
        Fit a mean for each season, so that a fixed pattern is not taken for a root.
    trend : {"n", "c", "ct"}, default="c"
        No terms (which needs `deterministic=False`), a constant, or a linear trend too.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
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
    >>> stats.dickey_hasza_fuller(orders, 12, lags=2).nobs
    243
    """
    return run_test(DickeyHaszaFuller(period, deterministic, trend), y, lags, max_lags)
