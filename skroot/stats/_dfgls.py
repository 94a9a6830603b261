"""The Dickey-Fuller test after GLS detrending (Elliott, Rothenberg and Stock 1996)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skroot._types import Block, Columns, Floats
from skroot.regression.series import ends, zero_filled
from skroot.stats._dickey_fuller import DickeyFuller
from skroot.stats._result import UnitRootResult
from skroot.stats.engine.base import UnitRootTest
from skroot.stats.engine.run import run_test

# The local alternatives 1 + c / n at which the power envelope reaches one half.
_LOCAL_ALTERNATIVE = {"c": -7.0, "ct": -13.5}


@dataclass(frozen=True)
class DFGLS(UnitRootTest):
    """The trend is fitted to quasi-differences, with the first value left in levels."""

    name = "dfgls"
    title = "DF-GLS test"
    statistics = ("tau", "rho")
    trends = ("c", "ct")

    def compute(self, block: Block, lags: int) -> Columns:
        return DickeyFuller("n").compute(self._detrend(block), lags)

    def _detrend(self, block: Block) -> Block:
        first, last = ends(~np.isnan(block))
        root = (1 + _LOCAL_ALTERNATIVE[self.trend] / (last - first + 1))[:, None]
        usable = ~np.isnan(block[:, 1:] + block[:, :-1])

        def quasi_difference(values: Block) -> Block:
            start = np.take_along_axis(values, first[:, None], axis=1)
            return zero_filled(np.hstack([start, (values[:, 1:] - root * values[:, :-1]) * usable]))

        def slope(target: Block, regressor: Block) -> Floats:
            return (np.vecdot(target, regressor) / np.vecdot(regressor, regressor))[:, None]

        constant = quasi_difference(np.ones(block.shape))
        block = block - slope(quasi_difference(block), constant)
        if self.trend == "ct":
            time = np.broadcast_to(np.arange(block.shape[1], dtype=float), block.shape)
            time = time - slope(quasi_difference(time), constant)
            block = block - slope(quasi_difference(block), quasi_difference(time)) * time
        return block


def dfgls(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
    statistic: str = "tau",
) -> UnitRootResult:
    """Test for a unit root after detrending by generalised least squares.

    It loses its power when the first value lies far from the trend.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        Time in rows. Regression rows that touch a NaN are left out.
    trend : {"c", "ct"}, default="c"
        A constant, or a constant and a linear trend.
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
    >>> stats.dfgls(datasets.load_nile(), lags=0).pvalue < 0.05
    True
    """
    return run_test(DFGLS(trend), y, lags, max_lags, statistic)
