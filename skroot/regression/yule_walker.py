"""Yule-Walker autoregressions for a block of series. They are stable whatever the data."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from skroot._types import Block, Floats, Ints
from skroot.regression.series import count_observed, zero_filled

# A lag that the likely orders need less often than this is dropped.
_LEAST_WEIGHT = 0.02


class Autoregressions(NamedTuple):
    """Coefficients of shape (lags, series), which are zero beyond each series' own `lags`."""

    coefficients: Floats
    lags: Ints


def yule_walker(centred: Block, lags: int) -> Floats:
    """Return the coefficients at a fixed order, in shape (lags, series)."""
    return _coefficients(_partial_autocorrelations(centred, lags))


def averaged_yule_walker(centred: Block, most_lags: Ints) -> Autoregressions:
    """Average over the orders up to each series' `most_lags`, with the weights that AICc gives.

    Each partial autocorrelation is shrunk by the weight of the orders that have it. That keeps the
    fit stable, which an average of the coefficients need not be.
    """
    partials = _partial_autocorrelations(centred, int(most_lags.max()))
    orders, counts = np.arange(1, len(partials) + 1)[:, None], count_observed(centred)
    penalty = 2 * orders * counts / np.maximum(counts - orders - 1, 1)
    scores = counts * np.log1p(-(partials**2)).cumsum(axis=0) + penalty
    scores = np.vstack([np.zeros(len(counts)), np.where(orders <= most_lags, scores, np.inf)])
    weights = np.exp((scores.min(axis=0) - scores) / 2)
    needed = (weights[::-1].cumsum(axis=0)[::-1] / weights.sum(axis=0))[1:]
    needed[needed < _LEAST_WEIGHT] = 0
    lags = np.maximum(np.count_nonzero(needed, axis=0), 1)
    return Autoregressions(_coefficients((partials * needed)[: lags.max()]), lags)


def _partial_autocorrelations(centred: Block, lags: int) -> Floats:
    """Run Levinson's recursion. Missing values count as zeros, which keeps each within 1."""
    size = fft.next_fast_len(centred.shape[1] + lags + 1, real=True)
    power = np.abs(fft.rfft(zero_filled(centred), size)) ** 2
    covariances = fft.irfft(power, size)[:, : lags + 1].T
    partials, coefficients = np.zeros((2, lags, len(centred)))
    variance = np.where(covariances[0] > 0, covariances[0], 1)
    for lag in range(lags):
        explained = np.einsum("km,km->m", coefficients[:lag], covariances[lag:0:-1])
        partials[lag] = ((covariances[lag + 1] - explained) / variance).clip(-1 + 1e-9, 1 - 1e-9)
        _add_lag(coefficients, lag, partials[lag])
        variance = variance * (1 - partials[lag] ** 2)
    return partials


def _coefficients(partials: Floats) -> Floats:
    coefficients = np.zeros(partials.shape)
    for lag, partial in enumerate(partials):
        _add_lag(coefficients, lag, partial)
    return coefficients


def _add_lag(coefficients: Floats, lag: int, partial: Floats) -> None:
    coefficients[:lag] -= partial * coefficients[:lag][::-1]
    coefficients[lag] = partial
