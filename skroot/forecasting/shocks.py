"""The random part of simulated paths: residuals at today's size, and the doubt about the fit."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skroot._types import Floats

# The weight that a row keeps with each step back, in the estimate of the present variance.
_MEMORY = 0.9
# In a calm spell, which may end, that estimate takes this share from the whole series.
_LONG_RUN_SHARE = 0.3
# Of the whole variance; it keeps a small residual in a still spell small.
_FLOOR = 0.05
# The variance of a mean, and as much again for the weights of the lags, which also shift a path.
_DRIFT_DOUBT = 2


def _at_present_size(residuals: Floats) -> Floats:
    """Centre residuals, and rescale each from the variance of its time to that at the end."""
    centred = residuals - residuals.mean()
    squares = centred**2
    if not squares.any():
        return centred

    from scipy.signal import lfilter  # only now, as it is slow to load

    def smoothed(values: Floats) -> Floats:
        forward = lfilter([1], [1, -_MEMORY], values)
        return forward + lfilter([1], [1, -_MEMORY], values[::-1])[::-1] - values

    local = smoothed(squares) / smoothed(np.ones(len(squares)))
    present = local[-1] + _LONG_RUN_SHARE * max(squares.mean() - local[-1], 0)
    standard = centred / np.sqrt(local + _FLOOR * squares.mean())
    return (standard - standard.mean()) * np.sqrt(present / standard.var())


def shock_source(residuals: Floats, rows: int, rng: Any, paths: int) -> Callable[[], Floats]:
    """Return what draws one step's shock for each path.

    Each path has its own variance and drift, drawn from what `rows` rows leave open about them.
    With no rows the fit is taken as true, and with no `rng` there are no shocks.
    """
    if rng is None:
        return lambda: np.zeros(paths)
    if not rows:
        return lambda: rng.choice(residuals, paths)
    residuals = _at_present_size(residuals)
    dof = min(rows, (1 + _MEMORY) / (1 - _MEMORY))
    scale = np.sqrt(dof / rng.chisquare(dof, paths))
    drift = residuals.std() * np.sqrt(_DRIFT_DOUBT / rows) * rng.standard_normal(paths)
    return lambda: scale * (rng.choice(residuals, paths) + drift)
