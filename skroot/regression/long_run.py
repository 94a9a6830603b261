"""The long-run variance of residuals, as Newey and West (1987) estimate it."""

import numpy as np

from skroot._types import Block, Floats


def long_run_squares(residuals: Block, bandwidth: int) -> Floats:
    """Return each series' long-run variance, multiplied by its number of rows.

    That is c(0) + 2 * sum of (1 - h / (bandwidth + 1)) * c(h) for h from 1 to `bandwidth`, where
    c(h) adds up the products of residuals h steps apart. `residuals` has shape (n_series, n_rows),
    with zeros in place of missing values.
    """
    total = np.vecdot(residuals, residuals)
    for lag in range(1, bandwidth + 1):
        weight = 1 - lag / (bandwidth + 1)
        total += 2 * weight * np.vecdot(residuals[:, lag:], residuals[:, :-lag])
    return total
