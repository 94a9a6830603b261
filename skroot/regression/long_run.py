"""The long-run variance of residuals, with Bartlett's weights (Newey and West)."""

import numpy as np

from skroot._types import Block, Floats


def long_run_squares(residuals: Block, bandwidth: int) -> Floats:
    """Return rows times the long-run variance. Missing residuals must be zeros."""
    total = np.vecdot(residuals, residuals)
    for lag in range(1, bandwidth + 1):
        weight = 1 - lag / (bandwidth + 1)
        total += 2 * weight * np.vecdot(residuals[:, lag:], residuals[:, :-lag])
    return total
