"""Estimate the length of the seasonal cycle from the data alone."""

from collections.abc import Callable
from functools import cache

import numpy as np

from skroot._types import Block, Floats, Ints
from skroot.regression.exact import is_flat
from skroot.regression.series import difference, mean, zero_filled
from skroot.stats.engine.pattern import pattern_regression

_LONGEST_PERIOD = 400
_ALWAYS_TRIED = 13
_PEAKS_TRIED = 8
_SPECTRUM_WINDOW = 41
_SEARCH_LAGS = 2
# A search over many periods finds one by chance unless it is strict.
_SEARCH_LEVEL = 0.01
# A smaller coefficient at the seasonal lag is as likely to be left over from the short dynamics.
_LEAST_SEASONAL_COEFFICIENT = 0.4


def estimate_period(block: Block, rounding: Floats) -> int:
    """Return the period that explains most in these series, or 1 if none clearly does."""
    block, rounding = (
        part[~is_flat(difference(block), 2 * rounding)] for part in (block, rounding)
    )
    longest = min(block.shape[1] // 3, _LONGEST_PERIOD)
    if longest < 2 or not len(block) or block.shape[1] < 12:
        return 1
    periods = _candidates(block, longest)
    plain_rss = cache(lambda lags: pattern_regression(block, lags, 1).fit().rss())
    evidence = np.array([_evidence(block, rounding, period, plain_rss) for period in periods])
    gains = np.maximum(np.nan_to_num(evidence) - np.log(longest / _SEARCH_LEVEL), 0)
    best = gains.sum(axis=1).argmax()
    return int(periods[best]) if np.mean(gains[best] > 0) >= 0.1 else 1


def _candidates(block: Block, longest: int) -> Ints:
    """Return the short periods, and the long ones at which the differences are most alike."""
    from scipy.ndimage import median_filter  # only now, as it is slow to load

    steps = difference(block)
    steps = zero_filled(steps - mean(steps)[:, None])
    power = np.abs(np.fft.rfft(steps, 2 * steps.shape[1])) ** 2
    covariances = np.fft.irfft(power)[:, : longest + 1]
    alike = np.nansum(covariances / covariances[:, :1], axis=0)
    peaks = np.argsort(-alike[2:], kind="stable")[:_PEAKS_TRIED] + 2
    # A smooth cycle hardly shows there, but it stands out from its neighbours in the spectrum.
    periods = np.arange(2, longest + 1)
    spectrum = np.nansum(power / power.sum(axis=1, keepdims=True), axis=0)
    prominence = spectrum / median_filter(spectrum, _SPECTRUM_WINDOW, mode="mirror")
    at_period = prominence[np.rint(2 * steps.shape[1] / periods).astype(int)]
    waves = periods[np.argsort(-at_period, kind="stable")[:_PEAKS_TRIED]]
    return np.unique(np.concatenate([periods[: _ALWAYS_TRIED - 1], peaks, waves]))


def _evidence(
    block: Block, rounding: Floats, period: int, plain_rss: Callable[[int], Floats]
) -> Floats:
    """Return about minus the log p-value of seasonal means or of a seasonal lag, if higher."""
    lags = min(_SEARCH_LAGS, period - 1)  # lags that span a cycle would stand in for its pattern
    seasonal = pattern_regression(block, lags, period)
    ratio = seasonal.dof * np.log(plain_rss(lags) / seasonal.fit().rss()) / (period - 1)
    # Chernoff's bound on the chi-squared tail, which does not underflow.
    evidence = np.where(ratio > 1, (period - 1) * (ratio - 1 - np.log(ratio)) / 2, 0)
    if period > _SEARCH_LAGS:
        lagged = pattern_regression(block, _SEARCH_LAGS, 1, difference(block)[:, :-period])
        factor = lagged.fit()
        strong = factor.coefficients()[-1] > _LEAST_SEASONAL_COEFFICIENT
        gain = lagged.dof * np.log1p(factor.last_f(1, lagged.dof) / lagged.dof) / 2
        evidence = np.fmax(evidence, np.where(strong, gain, 0))
    # No noisy fit comes near an exact cycle; of its multiples, the shortest wins.
    exact = is_flat(difference(block, period), 2 * rounding)
    return np.where(exact, 40.0 * block.shape[1] - period, evidence)
