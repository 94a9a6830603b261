"""Yule-Walker autoregressions for a block of series. They are stationary whatever the data.

The series must have mean zero. Coefficients and partial autocorrelations have shape (n_lags,
n_series), and row k belongs to lag k + 1.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from skroot._types import Block, Floats, Ints
from skroot.regression.series import count_observed, zero_filled

# A lag is dropped if the orders that include it have less than this share of the weight. The value
# is a judgement: such a lag hardly changes a forecast, and dropping it keeps the recursion short.
_LEAST_WEIGHT = 0.02
# Keeps the partial autocorrelations of an exact cycle inside the stationary region.
_LARGEST_PARTIAL = 1 - 1e-9


class Autoregressions(NamedTuple):
    """Coefficients of shape (n_lags, n_series), which are zero beyond each series' own `lags`."""

    coefficients: Floats
    lags: Ints


def yule_walker(centred: Block, lags: int) -> Floats:
    """Return the coefficients of an autoregression with a fixed number of lags."""
    return _coefficients(_partial_autocorrelations(centred, lags))


def averaged_yule_walker(centred: Block, most_lags: Ints) -> Autoregressions:
    """Average over the orders up to each series' `most_lags`, with Akaike weights from AICc.

    Each partial autocorrelation is multiplied by the total weight of the orders that include it.
    That keeps the model stationary, which an average of the coefficients need not be.
    """
    partials = _partial_autocorrelations(centred, int(most_lags.max()))
    weights = _akaike_weights(partials, count_observed(centred), most_lags)
    # Lag k is part of the orders k, k + 1 and so on.
    weight_from_order = weights[::-1].cumsum(axis=0)[::-1]
    shares = weight_from_order[1:] / weights.sum(axis=0)
    shares[shares < _LEAST_WEIGHT] = 0
    lags = np.maximum(np.count_nonzero(shares, axis=0), 1)
    shrunk = (partials * shares)[: lags.max()]
    return Autoregressions(_coefficients(shrunk), lags)


def _akaike_weights(partials: Floats, counts: Ints, most_lags: Ints) -> Floats:
    """Return the relative weights of the orders 0 to n_lags, of shape (n_lags + 1, n_series)."""
    orders = np.arange(1, len(partials) + 1)[:, None]
    # Each lag multiplies the innovation variance by 1 - partial**2.
    log_variance_ratio = np.log1p(-(partials**2)).cumsum(axis=0)
    penalty = 2 * orders * counts / np.maximum(counts - orders - 1, 1)
    aicc = np.where(orders <= most_lags, counts * log_variance_ratio + penalty, np.inf)
    aicc = np.vstack([np.zeros(len(counts)), aicc])
    return np.exp((aicc.min(axis=0) - aicc) / 2)


def _partial_autocorrelations(centred: Block, lags: int) -> Floats:
    """Run Levinson's recursion. Missing values count as zeros, which keeps each result within 1."""
    # The padding keeps the circular autocovariances of the FFT from wrapping around.
    size = fft.next_fast_len(centred.shape[1] + lags + 1, real=True)
    periodogram = np.abs(fft.rfft(zero_filled(centred), size)) ** 2
    autocovariances = fft.irfft(periodogram, size)[:, : lags + 1].T

    partials, coefficients = np.zeros((2, lags, len(centred)))
    variance = np.where(autocovariances[0] > 0, autocovariances[0], 1)
    for lag in range(lags):
        explained = np.einsum("km,km->m", coefficients[:lag], autocovariances[lag:0:-1])
        partial = (autocovariances[lag + 1] - explained) / variance
        partials[lag] = partial.clip(-_LARGEST_PARTIAL, _LARGEST_PARTIAL)
        _add_lag(coefficients, lag, partials[lag])
        variance = variance * (1 - partials[lag] ** 2)
    return partials


def _coefficients(partials: Floats) -> Floats:
    """Return the coefficients of the autoregression that has these partial autocorrelations."""
    coefficients = np.zeros(partials.shape)
    for lag, partial in enumerate(partials):
        _add_lag(coefficients, lag, partial)
    return coefficients


def _add_lag(coefficients: Floats, lag: int, partial: Floats) -> None:
    """Extend the first `lag` coefficients by one, in place: one step of Levinson's recursion."""
    coefficients[:lag] -= partial * coefficients[:lag][::-1]
    coefficients[lag] = partial
