"""The seasonal unit-root test of Dickey, Hasza and Fuller (1984)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from skroot._types import Block, Columns, Count, TableLike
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
            # Serial correlation links the random walks of the seasons, which would change the null
            # distribution. Filtering the level by the autoregression removes that link.
            ar_coefficients = self.regress(seasonal, [], lags).fit().coefficients()[-lags:]
            level = whiten(level, ar_coefficients)
        regression = self.regress(seasonal, [level], lags)
        return {"tau": regression.fit().last_t(regression.dof), "nobs": regression.nobs}

    def regression(self, block: Block, lags: int) -> LagRegression:
        return self.regress(difference(block, self.period), [block[:, : -self.period]], lags)

    def shortest(self, lags: Count) -> Count:
        n_coefficients = lags + 1 + self.deterministic_terms
        return self.startup(lags) + n_coefficients + MIN_DOF

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        for period in SHIPPED_PERIODS:
            for deterministic in (False, True):
                yield cls(period, deterministic), (NO_LAGS, "aic")


def dickey_hasza_fuller(
    y: TableLike,
    period: int,
    *,
    deterministic: bool = True,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
) -> UnitRootResult:
    r"""Test for a seasonal unit root with the Dickey-Hasza-Fuller test.

    The null hypothesis is that a seasonal difference, and no other, makes the series stationary.
    The alternative is that it is stationary around its deterministic terms already.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows. Regression rows that involve a missing value are
        left out.
    period : int
        The number of rows in a cycle, such as 12 for monthly data. It must be at least 2.
    deterministic : bool, default=True
        Whether to fit a mean for each season, so that a fixed pattern is not taken for a unit root.
    trend : {"n", "c", "ct"}, default="c"
        The deterministic terms: none, a constant, or a constant and a linear trend. "n" needs
        ``deterministic=False``.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
        The number of lagged seasonal differences, or the criterion that chooses it.
        "auto" is AIC among a few candidates. The p-value allows for the choice.
    max_lags : int, optional
        The most lags that a criterion may choose. By default it grows with the length.

    Returns
    -------
    UnitRootResult
        The statistic, its p-value and its critical values, for each series.

    See Also
    --------
    ocsb : A test that also allows for an ordinary unit root.

    Notes
    -----
    With the period :math:`s` and the deterministic terms :math:`d_t`, the regression is

    .. math::

        \Delta_s y_t = d_t + \beta y_{t-s} + \sum_{j=1}^k \gamma_j \Delta_s y_{t-j} + e_t,

    and the statistic is the t ratio of :math:`\beta`. With lags, :math:`y_{t-s}` is filtered by an
    autoregression fitted to the seasonal differences.

    References
    ----------
    Dickey, D. A., Hasza, D. P. and Fuller, W. A. (1984). Testing for unit roots in seasonal time
    series. *Journal of the American Statistical Association*, 79, 355-367.

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> inflation = datasets.load_macro()["infl"]
    >>> stats.dickey_hasza_fuller(inflation, 4, lags=0).pvalue < 0.05
    True
    """
    return run_test(DickeyHaszaFuller(period, deterministic, trend), y, lags, max_lags)
