"""A fixed seasonal pattern: whether there is one, what it is, and how long its cycle is."""

import numpy as np
from scipy.special import fdtrc

from skroot._types import Block, Columns, Floats, Ints
from skroot.regression.exact import is_flat
from skroot.regression.lagged import LagRegression
from skroot.regression.selection import choose_lags
from skroot.regression.series import (
    by_group,
    count_observed,
    difference,
    mean,
    season_means,
    zero_filled,
)
from skroot.stats._base import MIN_DOF
from skroot.stats._evaluate import auto_ceiling

_LONGEST_PERIOD = 400
_ALWAYS_TRIED = 13
_PEAKS_TRIED = 8
_SEARCH_LAGS = 2
# A search over many periods finds one by chance unless it is strict.
_SEARCH_LEVEL = 0.01
# A smaller coefficient at the seasonal lag is as likely to be left over from the short dynamics.
_LEAST_SEASONAL_COEFFICIENT = 0.4


def _regression(block: Block, lags: int, seasons: int, *controls: Block) -> LagRegression:
    """Nest a stationary series, a trend and a unit root, so that d need not be known."""
    terms = [block[:, :-1], *controls]
    return LagRegression(difference(block), terms, lags=lags, trend="ct", seasons=seasons)


def pattern_test(block: Block, period: int) -> Columns:
    """Test that the seasonal means are equal, by an F ratio; NaN where that cannot be done."""

    def compare(part: Block, lags: int) -> Columns:
        seasonal, plain = _regression(part, lags, period), _regression(part, lags, 1)
        rss, extra = seasonal.rss_by_lags()[-1], plain.dof - seasonal.dof
        ratio = np.maximum(plain.fit().rss() - rss, 0) / extra / (rss / seasonal.dof)
        ratio[seasonal.dof < MIN_DOF] = np.nan
        return {"statistic": ratio, "pvalue": fdtrc(extra, seasonal.dof, ratio)}

    def choose_and_compare(part: Block, ceiling: int) -> Columns:
        return by_group(choose_lags(_regression(part, ceiling, period), "aic"), compare, part)

    return by_group(auto_ceiling(count_observed(block)), choose_and_compare, block)


def fit_pattern(block: Block, order: int, period: int) -> Floats:
    """Return the cycle, of mean zero, that evens out the seasonal means of the differences."""
    pattern = np.roll(season_means(np.diff(block, order), period), order, axis=1)
    pattern = zero_filled(pattern - mean(pattern)[:, None])
    for _ in range(order):
        pattern = pattern.cumsum(axis=1)
        pattern -= pattern.mean(axis=1, keepdims=True)
    return pattern


def estimate_period(block: Block, rounding: Floats) -> int:
    """Return the period that explains most in these series, or 1 if none clearly does."""
    block, rounding = (
        part[~is_flat(difference(block), 2 * rounding)] for part in (block, rounding)
    )
    longest = min(block.shape[1] // 3, _LONGEST_PERIOD)
    if longest < 2 or not len(block) or block.shape[1] < 12:
        return 1
    periods = _candidates(block, longest)
    evidence = np.array([_evidence(block, rounding, period) for period in periods])
    gains = np.maximum(np.nan_to_num(evidence) - np.log(longest / _SEARCH_LEVEL), 0)
    best = gains.sum(axis=1).argmax()
    return int(periods[best]) if np.mean(gains[best] > 0) >= 0.1 else 1


def _candidates(block: Block, longest: int) -> Ints:
    """Return the short periods, and the long ones at which the differences are most alike."""
    steps = difference(block)
    steps = zero_filled(steps - mean(steps)[:, None])
    power = np.abs(np.fft.rfft(steps, 2 * steps.shape[1])) ** 2
    covariances = np.fft.irfft(power)[:, : longest + 1]
    alike = np.nansum(covariances / covariances[:, :1], axis=0)
    peaks = np.argsort(-alike[2:], kind="stable")[:_PEAKS_TRIED] + 2
    # A smooth cycle hardly shows in differences, but the calendar offers few long periods.
    usual = [period for period in (24, 48, 52, 96, 168, 365) if period <= longest]
    short = np.arange(2, min(_ALWAYS_TRIED, longest) + 1)
    return np.unique(np.concatenate([short, peaks, usual]).astype(np.int64))


def _evidence(block: Block, rounding: Floats, period: int) -> Floats:
    """Return about minus the log p-value of seasonal means or of a seasonal lag, if higher."""
    seasonal = _regression(block, _SEARCH_LAGS, period)
    plain = _regression(block, _SEARCH_LAGS, 1).fit().rss()
    ratio = seasonal.dof * np.log(plain / seasonal.fit().rss()) / (period - 1)
    # Chernoff's bound on the chi-squared tail, which does not underflow.
    evidence = np.where(ratio > 1, (period - 1) * (ratio - 1 - np.log(ratio)) / 2, 0)
    if period > _SEARCH_LAGS:
        lagged = _regression(block, _SEARCH_LAGS, 1, difference(block)[:, :-period])
        factor = lagged.fit()
        strong = factor.coefficients()[-1] > _LEAST_SEASONAL_COEFFICIENT
        gain = lagged.dof * np.log1p(factor.last_f(1, lagged.dof) / lagged.dof) / 2
        evidence = np.fmax(evidence, np.where(strong, gain, 0))
    # No noisy fit comes near an exact cycle; of its multiples, the shortest wins.
    exact = is_flat(difference(block, period), 2 * rounding)
    return np.where(exact, 40.0 * block.shape[1] - period, evidence)
