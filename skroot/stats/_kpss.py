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
    totals,
    zero_filled,
)
from skroot.stats._result import UnitRootResult
from skroot.stats.engine.base import MIN_DOF, TREND_WORDS, UnitRootTest
from skroot.stats.engine.run import run_test

# If a difference of two sums is a smaller share of them than this, it has lost five of its sixteen
# digits, and is computed directly instead. The limit was chosen by judgement.
_CANCELLATION = 1e-5
# From this many series on, adding up all of them a row at a time is quicker than `cumsum`.
_MANY_SERIES = 400


@dataclass(frozen=True)
class KPSS(UnitRootTest):
    """The squared partial sums of the residuals, divided by their long-run variance."""

    name = "kpss"
    title = "KPSS test"
    statistics = upper_tail = ("eta",)
    trends = ("c", "ct")
    has_bandwidth = True
    assumes_root = False

    def compute(self, block: Block, lags: int) -> Columns:
        """Compute the statistic; `lags` is the bandwidth of the long-run variance."""
        n_series, length = block.shape
        eta, nobs = np.full(n_series, np.nan), np.full(n_series, length)
        # This shortcut for complete series saves half of the time of `kpss` on a wide table.
        if self.trend == "c" and n_series:
            eta = _eta_around_a_mean(block, lags)
        remaining = np.flatnonzero(np.isnan(eta))
        if len(remaining):
            block = pick(block, remaining)
            nobs[remaining] = count_observed(block)
            eta[remaining] = _eta(block, self.trend, lags)
        return {"eta": eta, "nobs": nobs}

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


def _eta(block: Block, trend: str, bandwidth: int) -> Floats:
    """Return the statistic of each series in a block of shape (n_series, n_rows)."""
    residuals = zero_filled(detrend(block, trend))
    partial_sums = residuals.cumsum(axis=1) * ~np.isnan(block)
    scale = count_observed(block) * long_run_squares(residuals, bandwidth)
    return np.vecdot(partial_sums, partial_sums) / scale


def _eta_around_a_mean(block: Block, bandwidth: int) -> Floats:
    """Return what `_eta` does for a constant, or NaN where `eta_of_differences` gives NaN."""
    n_series, length = block.shape
    eta = np.empty(n_series)
    for part in column_blocks(length, n_series, 2 * CACHE_VALUES):
        eta[part] = eta_of_differences(_partial_sums(block[part]), bandwidth)
    return eta


def _partial_sums(block: Block) -> Block:
    """Return the sums of the first 0, 1, 2, ... values of each series, plus any straight line."""
    n_series, length = block.shape
    if n_series < _MANY_SERIES:
        # In long series, the sums of values that are not centred would cancel too many digits.
        sums = np.zeros((n_series, length + 1))
        detrend(block, "c").cumsum(axis=1, out=sums[:, 1:])
        return sums
    by_time = np.empty((length + 1, n_series))
    by_time[0] = 0
    for part in column_blocks(length, n_series, CACHE_VALUES // 8):
        by_time[1:, part] = block[part].T
    return running_sum(by_time).T


def eta_of_differences(block: Block, bandwidth: int) -> Floats:
    """Return the statistic of each series' first differences, around their mean.

    The partial sums S of the centred differences are the series less the line from its first value
    to its last. Bartlett's long-run variance is a sum of squared moving sums, each of which is
    S[t] - S[t - bandwidth - 1]. Multiplied out, the sums of squares of both need only four dot
    products and a few values at each end, and no copy of the block.

    The result is NaN for a series with a missing value, and where too many digits cancel.
    """
    length, window = block.shape[1] - 1, bandwidth + 1
    start, rise = block[:, 0], block[:, -1] - block[:, 0]
    share = np.arange(length + 1) / length  # The line is start + rise * share.
    raw_squares = _dot(block, block)
    with_line = rise * (block @ share)
    if start.any():
        with_line += start * totals(block)
    of_line = (length + 1) * start * (start + rise) + rise**2 * (share @ share)
    squares = raw_squares - 2 * with_line + of_line

    # The moving sums that lie within the series are its differences a window apart, less their
    # expected value. Those that reach beyond an end are single values of S.
    first, last = block[:, :window].T.copy(), block[:, -window:].T.copy()
    step = window * rise / length
    inside = 2 * (raw_squares - _dot(block[:, window:], block[:, :-window]))
    inside -= (first**2 + last**2).sum(axis=0)
    inside += step * ((length + 1 - window) * step - 2 * (last - first).sum(axis=0))
    first -= start + rise * share[:window, None]
    last -= start + rise * share[-window:, None]
    moving_squares = inside + (first**2 + last**2).sum(axis=0)

    eta = window * squares / (length * moving_squares)
    return np.where(moving_squares > _CANCELLATION * raw_squares, eta, np.nan)


def _dot(left: Block, right: Block) -> Floats:
    """Return the dot product of each pair of series, in the way that suits their layout."""
    if left.strides[1] == left.itemsize:
        return np.vecdot(left, right)
    return np.einsum("mt,mt->m", left, right)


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
