"""The seasonal unit-root test of Hylleberg, Engle, Granger and Yoo (1990), for any period.

The paper regresses the seasonal difference on its lags and on one filtered level for each root.
Together, those regressors span the same space as the last period + lags values of the series. So
the test is computed here from a Dickey-Fuller regression with period - 1 + lags lagged differences,
whose cross-products are much cheaper, and each root becomes a restriction on its coefficients.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from skroot._types import Block, Columns, Count, Floats, Ints, TableLike
from skroot.distributions.long_periods import LONGEST_SHORT_PERIOD
from skroot.distributions.simulate import NO_LAGS
from skroot.regression.factor import Factor, divide_by_triangles, solve_each
from skroot.regression.lagged import LagRegression, lag_windows
from skroot.regression.selection import choose_lags
from skroot.regression.series import difference, in_batches
from skroot.stats._result import FrequencyResult
from skroot.stats.engine.base import MIN_DOF, SeasonalTestInLevels
from skroot.stats.engine.frequencies import frequency_result
from skroot.stats.engine.run import run

# The statistics that average over the frequencies, and the values of `deterministic` and `trend`
# for which `skroot.rebuild` fits surfaces that cover all long periods.
JOINT_STATISTICS = ("seasonal", "all")
LONG_PERIOD_OPTIONS = ((True, "c"), (False, "c"), (True, "ct"))


@dataclass(frozen=True)
class HEGY(SeasonalTestInLevels):
    """The t and F ratios for unit roots at single frequencies, and at several together."""

    name = "hegy"
    title = "HEGY test"
    statistics = ("seasonal", "zero", "pair", "nyquist", "all")
    upper_tail = ("seasonal", "pair", "all")
    by_frequency = True
    slowness = 3

    def compute(self, block: Block, lags: int) -> Columns:
        memory_factor = self._memory_factor(block, lags)
        return in_batches(lambda batch: self._compute_batch(batch, lags), block, memory_factor)

    def choose_lags(self, block: Block, ceiling: int, criterion: str) -> Ints:
        def choose(batch: Block) -> Ints:
            return choose_lags(self.regression(batch, ceiling), criterion, always=self.period - 1)

        return in_batches(choose, block, self._memory_factor(block, ceiling))

    def regression(self, block: Block, lags: int) -> LagRegression:
        """Return the Dickey-Fuller regression that has the same residuals as HEGY's."""
        n_differences = self.period - 1 + lags
        return LagRegression(
            block, lags=n_differences, trend=self.trend, seasons=self.seasons, in_levels=True
        )

    def _memory_factor(self, block: Block, lags: int) -> int:
        """Return how many times larger than a series its matrix of cross-products is."""
        return 1 + (self.period + lags) ** 2 // block.shape[1]

    def _compute_batch(self, block: Block, lags: int) -> Columns:
        regression = self.regression(block, lags)
        factor = regression.fit()
        rss = factor.rss()
        variance = rss / regression.dof

        # With a root at every seasonal frequency, only the sum of the last cycle is left of the
        # levels. With a root at frequency zero as well, that sum drops out too.
        last_cycle_sum = lag_windows(block[:, :-1], self.period - 1).sum(axis=1)
        restricted = self.regress(difference(block, self.period), [last_cycle_sum], lags).fit()
        explained_by_seasonal = restricted.rss() - rss
        explained_by_all = explained_by_seasonal + restricted.explained(1)

        pair, nyquist = _single_frequencies(factor, variance, self.period, regression.lags)
        return {
            "seasonal": explained_by_seasonal / (self.period - 1) / variance,
            "all": explained_by_all / self.period / variance,
            "zero": factor.last_t(regression.dof),
            "pair": pair,
            "nyquist": nyquist,
            "nobs": regression.nobs,
        }

    def hypotheses(self) -> tuple[str, str]:
        null = f"the series has a unit root at every seasonal frequency (period {self.period})"
        return null, "at least one seasonal frequency has no unit root"

    def shortest(self, lags: Count) -> Count:
        n_coefficients = lags + self.period + self.deterministic_terms
        return self.startup(lags) + n_coefficients + MIN_DOF

    @property
    def fewest_draws(self) -> int:
        # At long periods a draw is so costly that the minimum always applies. With this many, the
        # level of a 5% test has a standard error of 0.4 percentage points.
        return 3000 if self.period > LONGEST_SHORT_PERIOD else super().fewest_draws

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        for period in (4, 7, 12):
            for deterministic in (False, True):
                yield cls(period, deterministic), (NO_LAGS, "aic")


def _root_restrictions(period: int, lags: int) -> Floats:
    """Return the matrix R for which R b = r says that there is a root at each seasonal frequency.

    The coefficients b are those of the lagged differences, g_1 to g_lags, and then that of the
    level, h. The autoregression has a root at z if sum(g_j z**j) + h z / (1 - z) = 1. The real and
    the imaginary part of that equation each give a row, so r is 1, 0, 1, 0, ... The shape is
    (period - 1, lags + 1), as the root at -1 of an even period has no imaginary part.
    """
    circle, harmonics = (
        np.exp(2j * np.pi * np.arange(period) / period),
        np.arange(1, period // 2 + 1),
    )
    roots, powers = circle[harmonics, None], np.outer(harmonics, np.arange(1, lags + 1))
    weights = np.hstack([circle[powers % period], roots / (1 - roots)])
    return np.stack([weights.real, weights.imag], axis=1).reshape(-1, lags + 1)[: period - 1]


def _single_frequencies(
    factor: Factor, variance: Floats, period: int, lags: int
) -> tuple[Floats, Floats]:
    """Return the F ratio of each complex pair of roots, and the t ratio of the root at -1.

    `factor` is that of the Dickey-Fuller regression with `lags` lags, and `variance` its residual
    variance. The results have shapes (n_series, n_pairs) and (n_series, 1), or (n_series, 0) for
    an odd period.
    """
    n_series, n_pairs, n_slopes = len(variance), (period - 1) // 2, lags + 1
    upper = factor.upper[-n_slopes - 1 : -1, -n_slopes - 1 :].transpose(2, 0, 1)
    of_regressors, of_target = upper[:, :, :-1], upper[:, :, -1]
    # A singular series would stop the solver. Its variance is NaN, and so its results are too.
    is_regular = np.isfinite(variance)[:, None, None]
    of_regressors = np.where(is_regular, of_regressors, np.eye(n_slopes))

    # Row i of `loadings` writes restriction i in terms of orthonormal regressors, so the dot
    # product of two rows is the covariance of two restrictions, in units of `variance`.
    loadings = divide_by_triangles(_root_restrictions(period, lags), of_regressors)
    departures = np.vecdot(loadings, of_target[:, None])
    departures[:, ::2] -= 1
    departures /= np.sqrt(variance)[:, None]

    pair_loadings = loadings[:, : 2 * n_pairs].reshape(n_series, n_pairs, 2, n_slopes)
    pair_departures = departures[:, : 2 * n_pairs].reshape(n_series, n_pairs, 2)
    weighted = solve_each(pair_loadings @ pair_loadings.mT, pair_departures[..., None])
    pair = np.vecdot(pair_departures, weighted[..., 0]) / 2
    nyquist = departures[:, 2 * n_pairs :] / np.linalg.norm(loadings[:, 2 * n_pairs :], axis=2)
    return pair, nyquist


def hegy(
    y: TableLike,
    period: int,
    *,
    deterministic: bool = True,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
) -> FrequencyResult:
    r"""Test for a unit root at each seasonal frequency with the HEGY test.

    The null hypothesis of the joint test is a unit root at every seasonal frequency, and the
    alternative is that at least one frequency has none. The result also has a test for each single
    frequency, since a seasonal difference removes more than it should if only some have a root.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows. Regression rows that involve a missing value are
        left out.
    period : int
        The number of rows in a cycle, such as 12 for monthly data. From 2 to 400.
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
    FrequencyResult
        The joint F test of the seasonal frequencies, with the other tests in `parts`.

    See Also
    --------
    canova_hansen : A test by frequency whose null hypothesis is a stable pattern.

    Notes
    -----
    With the period :math:`s`, the deterministic terms :math:`d_t` and the frequencies
    :math:`\omega_i = 2 \pi i / s` for :math:`0 \le i \le s / 2`, the regression is

    .. math::

        \Delta_s y_t = d_t + \sum_i \sum_{j=1}^s (a_i \cos j \omega_i + b_i \sin j \omega_i) y_{t-j}
        + \sum_{j=1}^k \gamma_j \Delta_s y_{t-j} + e_t.

    There is a unit root at a frequency if :math:`a_i = b_i = 0`. At 0 and 1/2 cycles per row the
    sine vanishes, and the statistic is a t ratio. At the other frequencies it is an F ratio.

    References
    ----------
    Hylleberg, S., Engle, R. F., Granger, C. W. J. and Yoo, B. S. (1990). Seasonal integration and
    cointegration. *Journal of Econometrics*, 44, 215-238.

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> result = stats.hegy(datasets.load_macro()["unemp"], 4)
    >>> {frequency: part.pvalue < 0.05 for frequency, part in result.parts.items()}
    {'0': False, '1/4': True, '1/2': True, 'all': True}
    """
    done = run(HEGY(period, deterministic, trend), y, lags, max_lags)
    return frequency_result(
        done, "the series has a unit root at {}", "the series has no unit root at {}"
    )
