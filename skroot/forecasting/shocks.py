"""Draw the random shocks of simulated paths.

A shock is a resampled residual, rescaled to the variance at the end of the series. Each path also
has its own drift and variance, which reflect the uncertainty of the fit. The constants are
empirical: they aim at intervals whose coverage is close to the nominal one.
"""

import numpy as np

from skroot._types import Floats

RandomSource = np.random.Generator | np.random.RandomState

# In the estimate of the local variance, a row's weight shrinks by this factor with each row of
# distance.
_DECAY = 0.9
# A calm spell may end, so the present variance is moved this far towards a higher long-run one.
_LONG_RUN_SHARE = 0.3
# This share of the overall variance is added to the local one before dividing by it, so that a
# small residual in a calm spell is not blown up.
_VARIANCE_FLOOR = 0.05
# The variance of the drift, in units of the variance of a mean. The second unit is for the
# coefficients of the lags, whose errors also shift a whole path.
_DRIFT_VARIANCE = 2


def draw_shocks(
    residuals: Floats, n_rows: int, rng: RandomSource, shape: tuple[int, int]
) -> Floats:
    """Draw shocks in the given shape, which is (n_steps, n_paths).

    `n_rows` is the size of the fit. If it is 0, the fit is taken as true.
    """
    if not n_rows:
        return rng.choice(residuals, shape)
    rescaled, n_paths = _at_present_variance(residuals), shape[1]
    effective_rows = min(n_rows, (1 + _DECAY) / (1 - _DECAY))
    scale = np.sqrt(effective_rows / rng.chisquare(effective_rows, n_paths))
    drift = rescaled.std() * np.sqrt(_DRIFT_VARIANCE / n_rows) * rng.standard_normal(n_paths)
    return scale * (rng.choice(rescaled, shape) + drift)


def _at_present_variance(residuals: Floats) -> Floats:
    """Centre the residuals, and rescale each from the variance at its time to that at the end."""
    centred = residuals - residuals.mean()
    squares = centred**2
    if not squares.any():
        return centred
    local_variance = _decaying_sum(squares) / _decaying_sum(np.ones(len(squares)))
    shortfall = max(squares.mean() - local_variance[-1], 0)
    present_variance = local_variance[-1] + _LONG_RUN_SHARE * shortfall
    standardised = centred / np.sqrt(local_variance + _VARIANCE_FLOOR * squares.mean())
    return (standardised - standardised.mean()) * np.sqrt(present_variance / standardised.var())


def _decaying_sum(values: Floats) -> Floats:
    """Sum the values around each row, with weights that decay in both directions."""
    from scipy.signal import lfilter  # Imported here because it is slow to load.

    up_to_row = lfilter([1], [1, -_DECAY], values)
    from_row = lfilter([1], [1, -_DECAY], values[::-1])[::-1]
    return up_to_row + from_row - values
