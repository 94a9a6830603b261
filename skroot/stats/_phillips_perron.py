"""The Phillips-Perron test."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skroot._types import Block, Columns, Count
from skroot.regression.long_run import long_run_squares
from skroot.regression.series import detrend, difference, zero_filled
from skroot.stats._result import UnitRootResult
from skroot.stats.engine.base import UnitRootTest
from skroot.stats.engine.run import run_test


@dataclass(frozen=True)
class PhillipsPerron(UnitRootTest):
    """The Dickey-Fuller statistics without lags, corrected by a long-run variance."""

    name = "phillips_perron"
    title = "Phillips-Perron test"
    statistics = ("tau", "rho")
    has_bandwidth = True

    def compute(self, block: Block, lags: int) -> Columns:
        regression = self.regression(block, 0)
        factor, rows = regression.fit(), regression.nobs
        slope, level_norm = factor.coefficients()[-1], factor.upper[-2, -2]
        residuals = detrend(difference(block) - slope[:, None] * block[:, :-1], self.trend)
        short_run = factor.rss() / rows
        long_run = long_run_squares(zero_filled(residuals), lags) / rows
        excess = (long_run - short_run) * rows / (2 * level_norm)
        tau = (np.sqrt(short_run) * factor.last_t(regression.dof) - excess) / np.sqrt(long_run)
        return {"tau": tau, "rho": rows * (slope - excess / level_norm), "nobs": rows}

    def startup(self, lags: Count) -> Count:
        return 1


def phillips_perron(
    y: Any,
    *,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
    statistic: str = "tau",
) -> UnitRootResult:
    """Test for a unit root, with serial correlation allowed for by a long-run variance.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        Time in rows. Regression rows that touch a NaN are left out.
    trend : {"n", "c", "ct"}, default="c"
        No deterministic terms, a constant, or a constant and a linear trend.
    lags : int or "auto", default="auto"
        Bandwidth of the long-run variance; "auto" is the whole part of 4 (n / 100) ** 0.25.
    max_lags : int, optional
        A cap on the automatic bandwidth.
    statistic : {"tau", "rho"}, default="tau"
        The t ratio, or the normalised bias n(rho - 1).

    Returns
    -------
    UnitRootResult

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> stats.phillips_perron(datasets.load_nile()).pvalue < 0.05
    True
    """
    return run_test(PhillipsPerron(trend), y, lags, max_lags, statistic)
