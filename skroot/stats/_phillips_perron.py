"""The unit-root test of Phillips and Perron (1988)."""

from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Columns, Count, TableLike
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
        """Compute the statistics; `lags` is the bandwidth of the long-run variance."""
        regression = self.regression(block, 0)
        factor, nobs = regression.fit(), regression.nobs
        slope = factor.coefficients()[-1]  # This is rho - 1.
        t_ratio = factor.last_t(regression.dof)
        # The root of the sum of squares of the detrended level, which is the last regressor.
        level_norm = factor.upper[-2, -2]

        residuals = detrend(difference(block) - slope[:, None] * block[:, :-1], self.trend)
        variance = factor.rss() / nobs
        long_run_variance = long_run_squares(zero_filled(residuals), lags) / nobs
        correction = (long_run_variance - variance) * nobs / (2 * level_norm)
        return {
            "tau": (np.sqrt(variance) * t_ratio - correction) / np.sqrt(long_run_variance),
            "rho": nobs * (slope - correction / level_norm),
            "nobs": nobs,
        }

    def startup(self, lags: Count) -> Count:
        return 1


def phillips_perron(
    y: TableLike,
    *,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
    statistic: str = "tau",
) -> UnitRootResult:
    r"""Test for a unit root with the Phillips-Perron test.

    The null hypothesis is that the series has a unit root. The alternative is that it is stationary
    around the terms of `trend`, so a small p-value says that no difference is needed.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows. Regression rows that involve a missing value are
        left out.
    trend : {"n", "c", "ct"}, default="c"
        The deterministic terms: none, a constant, or a constant and a linear trend.
    lags : int or "auto", default="auto"
        The bandwidth of the long-run variance. "auto" is :math:`4 (n / 100)^{1/4}`, rounded down.
    max_lags : int, optional
        An upper limit for the automatic bandwidth.
    statistic : {"tau", "rho"}, default="tau"
        The t ratio, or the normalised bias :math:`n(\hat\rho - 1)`.

    Returns
    -------
    UnitRootResult
        The statistic, its p-value and its critical values, for each series.

    See Also
    --------
    dickey_fuller : A test that allows for serial correlation by lagged differences instead.

    Notes
    -----
    The Dickey-Fuller regression is run without lags, on :math:`m` rows. Let :math:`t` be the t
    ratio, :math:`se` the standard error of :math:`\hat\rho`, and :math:`s^2` the usual residual
    variance. The residuals have the mean square :math:`\gamma_0`, and the long-run variance
    :math:`\omega^2` with Bartlett's weights. Then "tau" is

    .. math::

        Z_t = \frac{\sqrt{\gamma_0}}{\omega} t
        - \frac{\omega^2 - \gamma_0}{2 \omega} \frac{m \cdot se}{s}.

    References
    ----------
    Phillips, P. C. B. and Perron, P. (1988). Testing for a unit root in time series regression.
    *Biometrika*, 75, 335-346.

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> stats.phillips_perron(datasets.load_nile()).pvalue < 0.05
    True
    """
    return run_test(PhillipsPerron(trend), y, lags, max_lags, statistic)
