"""The Dickey-Fuller test after GLS detrending (Elliott, Rothenberg and Stock 1996)."""

from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Columns, Floats, TableLike
from skroot.regression.series import difference, ends, zero_filled
from skroot.stats._dickey_fuller import DickeyFuller
from skroot.stats._result import UnitRootResult
from skroot.stats.engine.base import UnitRootTest
from skroot.stats.engine.run import run_test

# The paper's values of c in the local alternative 1 + c / n. At these, the most powerful test
# rejects half of the time.
_LOCAL_ALTERNATIVE = {"c": -7.0, "ct": -13.5}


@dataclass(frozen=True)
class DFGLS(UnitRootTest):
    """The Dickey-Fuller statistics of a series that was detrended by generalised least squares."""

    name = "dfgls"
    title = "DF-GLS test"
    statistics = ("tau", "rho")
    trends = ("c", "ct")

    def compute(self, block: Block, lags: int) -> Columns:
        return DickeyFuller("n").compute(self._detrend(block), lags)

    def _detrend(self, block: Block) -> Block:
        """Subtract the deterministic terms, as fitted to the quasi-differences of each series."""
        first, last = ends(~np.isnan(block))
        root = 1 + _LOCAL_ALTERNATIVE[self.trend] / (last - first + 1)
        has_both_values = ~np.isnan(difference(block))

        def quasi_difference(values: Block) -> Block:
            """Return the first value and then each y[t] - root * y[t - 1], with zeros for gaps."""
            start = np.take_along_axis(values, first[:, None], axis=1)
            later = (values[:, 1:] - root[:, None] * values[:, :-1]) * has_both_values
            return zero_filled(np.hstack([start, later]))

        def coefficient(target: Block, regressor: Block) -> Floats:
            """Regress one quasi-difference on another. The shape is (n_series, 1)."""
            target, regressor = quasi_difference(target), quasi_difference(regressor)
            return (np.vecdot(target, regressor) / np.vecdot(regressor, regressor))[:, None]

        constant = np.ones(block.shape)
        detrended = block - coefficient(block, constant)
        if self.trend == "ct":
            # Once time is orthogonal to the constant, its coefficient can be fitted on its own.
            time = np.broadcast_to(np.arange(block.shape[1], dtype=float), block.shape)
            time = time - coefficient(time, constant)
            detrended -= coefficient(detrended, time) * time
        return detrended


def dfgls(
    y: TableLike,
    *,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
    statistic: str = "tau",
) -> UnitRootResult:
    r"""Test for a unit root with the DF-GLS test.

    The null hypothesis is that the series has a unit root. The alternative is that it is stationary
    around the terms of `trend`, so a small p-value says that no difference is needed.

    The test has more power than Dickey-Fuller, unless the first value lies far from the trend.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows. Regression rows that involve a missing value are
        left out.
    trend : {"c", "ct"}, default="c"
        The deterministic terms: a constant, or a constant and a linear trend.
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
    dickey_fuller : The same regression without the detrending step.

    Notes
    -----
    The deterministic terms are estimated by least squares on the quasi-differences

    .. math::

        y_1, \quad y_2 - a y_1, \quad \dots, \quad y_n - a y_{n-1},

    where :math:`a = 1 - 7/n` for a constant and :math:`a = 1 - 13.5/n` for a trend. They are
    subtracted, and the Dickey-Fuller regression without deterministic terms is run on the rest. A
    criterion chooses the lags in the ordinary Dickey-Fuller regression.

    References
    ----------
    Elliott, G., Rothenberg, T. J. and Stock, J. H. (1996). Efficient tests for an autoregressive
    unit root. *Econometrica*, 64, 813-836.

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> stats.dfgls(datasets.load_nile(), lags=0).pvalue < 0.05
    True
    """
    return run_test(DFGLS(trend), y, lags, max_lags, statistic)
