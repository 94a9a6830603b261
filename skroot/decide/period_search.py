"""Estimate the length of the seasonal cycle from the data alone, for a table without dates.

The autocorrelations and the spectrum of the differences suggest a few candidates. Each is then
scored by a regression that allows for a trend and for a unit root.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from skroot._types import Block, Floats, Ints
from skroot.regression.exact import is_flat
from skroot.regression.series import difference, mean, zero_filled
from skroot.stats.engine.pattern import pattern_regression

# The limits in this module were chosen by judgement, and checked on simulated series.

# The longest period leaves room for a year of daily data, and needs three cycles.
_LONGEST_PERIOD, _FEWEST_CYCLES = 400, 3
_FEWEST_VALUES = 12
# This many peaks of the autocorrelations are tried, and as many of the spectrum.
_PEAKS_TRIED = 8
# A peak of the spectrum is compared with the median of this many frequencies around it.
_SPECTRUM_WINDOW = 41
# The lagged differences in each regression.
_SEARCH_LAGS = 2
# The level of the whole search. Among many periods one would fit by chance, so it is strict.
_SEARCH_LEVEL = 0.01
# At least this share of the series must show the period.
_LEAST_SHARE_OF_SERIES = 0.1
# A smaller coefficient at the seasonal lag is as likely to be left over from the short dynamics.
_LEAST_SEASONAL_COEFFICIENT = 0.4
# The evidence of each value of an exact cycle. No fit to noisy values comes near it.
_EXACT_EVIDENCE = 40.0


def estimate_period(block: Block, rounding: Floats) -> int:
    """Return the period that best explains a block of series, or 1 if none clearly does.

    `block` has shape (n_series, n_positions), and `rounding` is each series' rounding error.
    """
    is_line = is_flat(difference(block), 2 * rounding)
    block, rounding = block[~is_line], rounding[~is_line]
    longest = min(block.shape[1] // _FEWEST_CYCLES, _LONGEST_PERIOD)
    if not len(block) or block.shape[1] < _FEWEST_VALUES:
        return 1

    @cache
    def rss_without_seasons(lags: int) -> Floats:
        return pattern_regression(block, lags, 1).fit().rss()

    periods = _candidates(block, longest)
    evidence = np.array([_evidence(block, rounding, p, rss_without_seasons) for p in periods])
    # Bonferroni's correction for trying up to `longest` periods, on the scale of the evidence.
    threshold = np.log(longest / _SEARCH_LEVEL)
    excess = np.maximum(np.nan_to_num(evidence) - threshold, 0)
    best = excess.sum(axis=1).argmax()
    return int(periods[best]) if np.mean(excess[best] > 0) >= _LEAST_SHARE_OF_SERIES else 1


def _candidates(block: Block, longest: int) -> Ints:
    """Return the periods, up to `longest`, that the differences of the series suggest."""
    from scipy.ndimage import median_filter  # Imported late, as it is slow to load.

    periods = np.arange(2, longest + 1)
    steps = difference(block)
    steps = zero_filled(steps - mean(steps)[:, None])
    n_padded = 2 * steps.shape[1]
    power = np.abs(np.fft.rfft(steps, n_padded)) ** 2

    covariances = np.fft.irfft(power)[:, : longest + 1]
    correlations = np.nansum(covariances / covariances[:, :1], axis=0)
    most_correlated = periods[np.argsort(-correlations[2:], kind="stable")[:_PEAKS_TRIED]]

    # A smooth cycle hardly shows in those correlations, but it stands out in the spectrum.
    spectrum = np.nansum(power / power.sum(axis=1, keepdims=True), axis=0)
    prominence = spectrum / median_filter(spectrum, _SPECTRUM_WINDOW, mode="mirror")
    frequencies = np.rint(n_padded / periods).astype(int)
    most_prominent = periods[np.argsort(-prominence[frequencies], kind="stable")[:_PEAKS_TRIED]]

    return np.union1d(most_correlated, most_prominent)


def _evidence(
    block: Block, rounding: Floats, period: int, rss_without_seasons: Callable[[int], Floats]
) -> Floats:
    """Return each series' evidence for a period, as roughly minus the log of a p-value.

    It is the evidence for seasonal means or for a seasonal lag, whichever is stronger.
    """
    lags = min(_SEARCH_LAGS, period - 1)  # Lags that span a cycle would stand in for its pattern.
    with_means = pattern_regression(block, lags, period)
    statistic = with_means.dof * np.log(rss_without_seasons(lags) / with_means.fit().rss())
    per_dof = statistic / (period - 1)
    # This is Chernoff's bound on the chi-squared tail, which does not underflow.
    evidence = np.where(per_dof > 1, (period - 1) * (per_dof - 1 - np.log(per_dof)) / 2, 0)
    if period > _SEARCH_LAGS:
        with_lag = pattern_regression(block, _SEARCH_LAGS, 1, difference(block)[:, :-period])
        fit = with_lag.fit()
        is_strong = fit.coefficients()[-1] > _LEAST_SEASONAL_COEFFICIENT
        likelihood_gain = with_lag.dof * np.log1p(fit.last_f(1, with_lag.dof) / with_lag.dof) / 2
        evidence = np.fmax(evidence, np.where(is_strong, likelihood_gain, 0))
    # The multiples of an exact period are exact too, so subtracting it lets the shortest win.
    is_exact = is_flat(difference(block, period), 2 * rounding)
    return np.where(is_exact, _EXACT_EVIDENCE * block.shape[1] - period, evidence)
