"""The stationarity test of Kwiatkowski, Phillips, Schmidt and Shin (1992)."""

from dataclasses import dataclass

import numpy as np

from skroot._blocks import CACHE_VALUES, column_blocks
from skroot._types import Block, Columns, Count, Floats, TableLike
from skroot.regression.long_run import long_run_squares
from skroot.regression.series import (
    TREND_TERMS,
    count_observed,
    detrend,
    pick,
    running_sum,
    zero_filled,
)
from skroot.stats._result import UnitRootResult
from skroot.stats.engine.base import MIN_DOF, TREND_WORDS, UnitRootTest
from skroot.stats.engine.run import run_test


@dataclass(frozen=True)
class KPSS(UnitRootTest):
    """The squared partial sums of the residuals, against their long-run variance."""

    name = "kpss"
    title = "KPSS test"
    statistics = upper_tail = ("eta",)
    trends = ("c", "ct")
    has_bandwidth = True
    assumes_root = False

    def compute(self, block: Block, lags: int) -> Columns:
        eta, rows = np.full(len(block), np.nan), np.full(len(block), block.shape[1])
        if self.trend == "c" and len(block):
            eta = _from_sums_alone(block, lags)
        if len(rest := np.flatnonzero(np.isnan(eta))):
            block = pick(block, rest)
            residuals, rows[rest] = zero_filled(detrend(block, self.trend)), count_observed(block)
            sums = residuals.cumsum(axis=1) * ~np.isnan(block)
            eta[rest] = np.vecdot(sums, sums) / (rows[rest] * long_run_squares(residuals, lags))
        return {"eta": eta, "nobs": rows}

    def hypotheses(self) -> tuple[str, str]:
        return f"the series is stationary {TREND_WORDS[self.trend]}", "the series has a unit root"

    def draw(self, noise: Block) -> Block:
        return noise

    def startup(self, lags: Count) -> Count:
        return 0

    def shortest(self, lags: Count) -> Count:
        return lags + TREND_TERMS[self.trend] + MIN_DOF

    @property
    def blind_degree(self) -> int:
        return TREND_TERMS[self.trend] - 1


def _from_sums_alone(block: Block, lags: int) -> Floats:
    """Return the statistic about a mean; NaN where a value is missing, or digits would be lost."""
    length, window = block.shape[1], lags + 1
    squares, products = np.empty((2, len(block)))
    for part in column_blocks(length, len(block), CACHE_VALUES):
        # With time in rows, a step of the sum is one addition for all series.
        sums = block[part].T.copy()
        sums -= np.vecdot(block[part], np.ones(length)) / length
        running_sum(sums)
        squares[part] = np.einsum("tm,tm->m", sums, sums)
        products[part] = np.einsum("tm,tm->m", sums[window:], sums[:-window])
    return eta_from_sums(squares, products, length, lags)


def eta_from_sums(squares: Floats, products: Floats, length: int, lags: int) -> Floats:
    """Return the statistic from the partial sums' squares, and their products `lags + 1` apart.

    Bartlett's weights come from squaring sums over a moving window, and each of those is the
    difference of two partial sums. The result is NaN where that would lose too many digits.
    """
    moving = 2 * (squares - products)
    return np.where(moving > 1e-5 * squares, (lags + 1) * squares / (length * moving), np.nan)


def kpss(y: TableLike, *, trend: str = "c", lags: int | str = "auto") -> UnitRootResult:
    r"""Test for stationarity with the KPSS test.

    The null hypothesis is that the series is stationary around a mean or a linear trend. The
    alternative is that it has a unit root, so a small p-value says that a difference is needed.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows. Missing values are left out of the sums.
    trend : {"c", "ct"}, default="c"
        Whether the null hypothesis is stationarity around a mean, or around a linear trend.
    lags : int or "auto", default="auto"
        The bandwidth of the long-run variance. "auto" is :math:`4 (n / 100)^{1/4}`, rounded down.

    Returns
    -------
    UnitRootResult
        The statistic, its p-value and its critical values, for each series.

    See Also
    --------
    dickey_fuller : A test whose null hypothesis is a unit root.
    canova_hansen : The same idea at the seasonal frequencies.

    Notes
    -----
    With the partial sums :math:`S_t` of the detrended series, and its long-run variance
    :math:`\hat\omega^2` with Bartlett's weights, the statistic is

    .. math::

        \eta = \frac{1}{n^2 \hat\omega^2} \sum_{t=1}^n S_t^2.

    References
    ----------
    Kwiatkowski, D., Phillips, P. C. B., Schmidt, P. and Shin, Y. (1992). Testing the null
    hypothesis of stationarity against the alternative of a unit root. *Journal of Econometrics*,
    54, 159-178.

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> stats.kpss(datasets.load_macro()["realgdp"]).pvalue < 0.05
    True
    """
    return run_test(KPSS(trend), y, lags)
