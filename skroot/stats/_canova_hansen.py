"""Canova and Hansen's (1995) test that a seasonal pattern is stable.

The paper multiplies the residuals by a cosine and a sine for each frequency. Here they are kept
apart by season instead, which gives the same statistics after a change of basis. A row then adds to
only one season, so that the matrices cost far less at long periods.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import lapack

from skroot._types import Block, Bools, Columns, Count, Floats, Ints, TableLike
from skroot.distributions.long_periods import LONGEST_SHORT_PERIOD
from skroot.distributions.simulate import NO_LAGS
from skroot.regression.factor import solve_each
from skroot.regression.lagged import LagRegression
from skroot.regression.series import (
    count_observed,
    in_batches,
    in_cycles,
    without_season_means,
)
from skroot.stats._result import FrequencyResult
from skroot.stats.engine.base import MIN_DOF, SeasonalTest
from skroot.stats.engine.frequencies import frequency_result
from skroot.stats.engine.run import run

# From this size on, matrices are inverted one at a time by Cholesky's method. By timing, that is
# 25% faster than NumPy's general solver on the whole stack at this size, and twice as fast at 365.
_LARGE_MATRIX = 32


@dataclass(frozen=True)
class CanovaHansen(SeasonalTest):
    """The KPSS statistic at each seasonal frequency, and at all of them together."""

    name = "canova_hansen"
    title = "Canova-Hansen test"
    statistics = upper_tail = ("seasonal", "pair", "nyquist")
    has_bandwidth = by_frequency = True
    assumes_root = False
    slowness = 2

    def compute(self, block: Block, lags: int) -> Columns:
        # About eight arrays are alive at once, each as large as a series or as its matrices.
        memory_factor = 8 * (1 + self.period**2 // block.shape[1])
        return in_batches(lambda batch: self._compute_batch(batch, lags), block, memory_factor)

    def _compute_batch(self, block: Block, lags: int) -> Columns:
        period, nobs = self.period, count_observed(block)
        residuals = in_cycles(without_season_means(block, period), period)
        observed = ~np.isnan(residuals)
        residuals = np.where(observed, residuals, 0.0)
        partial_sums = _partial_sum_products(residuals, observed)
        long_run = _long_run_products(residuals, lags)

        # The joint statistic is the same in any basis of the patterns that sum to zero.
        joint = _trace_ratio(_between_seasons(partial_sums), _between_seasons(long_run))
        numerators, denominators = _by_frequency(partial_sums), _by_frequency(long_run)
        n_pairs = (period - 1) // 2
        pair = _trace_ratio(numerators[:, :n_pairs], denominators[:, :n_pairs])
        nyquist = numerators[:, n_pairs:, 0, 0] / denominators[:, n_pairs:, 0, 0]
        return {
            "seasonal": joint / nobs,
            "pair": pair / nobs[:, None],
            "nyquist": nyquist / nobs[:, None],
            "nobs": nobs,
        }

    def regression(self, block: Block, lags: int) -> LagRegression:
        return LagRegression(block, lags=lags, trend="c", seasons=self.period)

    def hypotheses(self) -> tuple[str, str]:
        null = f"the seasonal pattern (period {self.period}) is stable"
        return null, "the series has a seasonal unit root"

    def draw(self, noise: Block) -> Block:
        return noise

    def startup(self, lags: Count) -> Count:
        return 0

    def shortest(self, lags: Count) -> Count:
        return 2 * self.period + lags + MIN_DOF

    def bandwidth(self, lengths: Ints) -> Ints:
        """Return the automatic bandwidth, which is one cycle at 100 rows and grows slowly."""
        return np.rint(self.period * (lengths / 100) ** 0.25).astype(np.int64)

    @classmethod
    def root_steps(
        cls, block: Block, period: int, *, long: bool
    ) -> list[tuple[SeasonalTest, Block]]:
        """Return only the test with seasonal means, as Canova-Hansen has no form without them."""
        return super().root_steps(block, period, long=long)[:1]

    @property
    def fewest_draws(self) -> int:
        # At long periods a draw is so costly that the minimum always applies. With this many, the
        # level of a 5% test has a standard error of about 0.3 percentage points.
        return 4000 if self.period > LONGEST_SHORT_PERIOD else super().fewest_draws

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        # With a bandwidth, the distribution depends irregularly on where the bandwidth and the
        # length fall within a cycle. No surface fits that, so it is always simulated.
        return [(cls(period, True), (NO_LAGS,)) for period in (4, 7, 12)]


def _partial_sum_products(residuals: Floats, observed: Bools) -> Floats:
    """Return the sum of S_t S_t' over the observed rows; S_t holds each season's partial sum.

    The arguments have shape (n_series, n_cycles, period), with zeros for missing residuals. The
    result has shape (n_series, period, period).
    """
    n_series, _, period = residuals.shape
    # The product of two residuals counts once for each observed row from the later one onward.
    rows_left = observed.reshape(n_series, -1)[:, ::-1].cumsum(axis=1)[:, ::-1]
    weighted = residuals * rows_left.reshape(residuals.shape)
    earlier_cycles = residuals.cumsum(axis=1) - residuals
    later_first = weighted.mT @ earlier_cycles
    # Within one cycle, the later residual is that of the later season.
    later_first += (weighted.mT @ residuals) * _toeplitz(np.heaviside(_season_gaps(period), 0.5))
    return later_first + later_first.mT


def _long_run_products(residuals: Floats, bandwidth: int) -> Floats:
    """Return the products of the residuals of each two seasons, summed with Bartlett's weights.

    `residuals` has shape (n_series, n_cycles, period), with zeros for missing values. The result
    has shape (n_series, period, period).
    """
    n_series, n_cycles, period = residuals.shape
    later_first = np.zeros((n_series, period, period))
    for cycles_apart in range(min(math.ceil(bandwidth / period) + 1, n_cycles)):
        rows_apart = cycles_apart * period + _season_gaps(period)
        weights = np.maximum(1 - rows_apart / (bandwidth + 1), 0) * np.heaviside(rows_apart, 0.5)
        products = residuals[:, cycles_apart:].mT @ residuals[:, : n_cycles - cycles_apart]
        products *= _toeplitz(weights)
        later_first += products
    return later_first + later_first.mT


def _season_gaps(period: int) -> Ints:
    """Return the values that i - j can take for two seasons i and j, from the largest down."""
    return np.arange(period - 1, -period, -1)


def _toeplitz(by_gap: Floats) -> Floats:
    """View one value for each of `_season_gaps` as the matrix whose entry (i, j) has gap i - j."""
    return sliding_window_view(by_gap, (len(by_gap) + 1) // 2)[::-1]


def _between_seasons(products: Floats) -> Floats:
    """Turn the products of the seasons into those of the differences of neighbouring seasons."""
    return np.diff(np.diff(products, axis=1), axis=2)


def _by_frequency(products: Floats) -> Floats:
    """Turn the products of the seasons into those of the cosine and the sine at each frequency.

    The shape goes from (n_series, period, period) to (n_series, period // 2, 2, 2). A product of
    two waves at seasons i and j is a sum of waves in i - j and in i + j, so it is enough to add up
    the diagonals and the antidiagonals of each matrix, and to take their Fourier transforms.
    """
    period = products.shape[1]
    # Entry (i, j, k) of `shifted` is the product of season i and season j + k, around the cycle.
    wrapped = np.concatenate([products, products[:, :, :-1]], axis=2)
    shifted = sliding_window_view(wrapped, period, axis=2)
    diagonals = np.einsum("miik->mk", shifted)
    antidiagonals = np.roll(np.einsum("miik->mk", shifted[:, :, ::-1]), -1, axis=1)
    of_gap, of_sum = np.fft.rfft(diagonals)[:, 1:].real, np.fft.rfft(antidiagonals)[:, 1:]
    entries = [of_gap + of_sum.real, -of_sum.imag, -of_sum.imag, of_gap - of_sum.real]
    return np.stack(entries, axis=2).reshape(len(products), -1, 2, 2) / 2


def _trace_ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Return trace(inverse(denominator) @ numerator) for the matrices in the last two axes."""
    if denominator.shape[-1] >= _LARGE_MATRIX:
        return np.array(list(map(_large_trace_ratio, numerator, denominator)))
    return np.trace(solve_each(denominator, numerator), axis1=-2, axis2=-1)


def _large_trace_ratio(numerator: Floats, denominator: Floats) -> float:
    """Return trace(inverse(denominator) @ numerator) for two symmetric matrices."""
    factor, has_failed = lapack.dpotrf(denominator.T, lower=True)
    if has_failed:
        return float(np.trace(solve_each(denominator, numerator)))
    # LAPACK fills in only one triangle of the inverse, so the other is counted by symmetry.
    triangle = lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
    return float(2 * np.vdot(triangle, numerator) - triangle.diagonal() @ numerator.diagonal())


def canova_hansen(y: TableLike, period: int, *, lags: int | str = "auto") -> FrequencyResult:
    r"""Test that a seasonal pattern is stable with the Canova-Hansen test.

    The null hypothesis is that the seasonal pattern is fixed. The alternative is a seasonal unit
    root, so a small p-value says that a seasonal difference is needed. The series must have no
    ordinary unit root; if it has one, difference it first.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows. Missing values are left out of the sums.
    period : int
        The number of rows in a cycle, such as 12 for monthly data. From 2 to 400.
    lags : int or "auto", default="auto"
        The bandwidth of the long-run covariance matrix. "auto" is :math:`s (n / 100)^{1/4}` for the
        period :math:`s`, rounded.

    Returns
    -------
    FrequencyResult
        The joint test of the seasonal frequencies, with a test for each in `parts`.

    See Also
    --------
    hegy : A test by frequency whose null hypothesis is a unit root.
    kpss : The same idea at frequency zero.

    Notes
    -----
    The residuals from the seasonal means are multiplied by a cosine and a sine at each frequency
    that is tested. With the partial sums :math:`F_t` of these products, and their long-run
    covariance matrix :math:`\hat\Omega` with Bartlett's weights, the statistic is

    .. math::

        L = \frac{1}{n^2} \sum_{t=1}^n F_t' \hat\Omega^{-1} F_t.

    The null distribution is usually simulated at the first call, and then kept. That takes a second
    or two at short periods, and about half a minute at a period of 365.

    References
    ----------
    Canova, F. and Hansen, B. E. (1995). Are seasonal patterns constant over time? A test for
    seasonal stability. *Journal of Business & Economic Statistics*, 13, 237-252.

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> result = stats.canova_hansen(datasets.load_macro()["infl"], 4, lags=0)
    >>> result.pvalue < 0.05, list(result.parts)
    (False, ['1/4', '1/2'])
    """
    done = run(CanovaHansen(period, True), y, lags)
    return frequency_result(done, "the pattern is stable at {}", "the series has a unit root at {}")
