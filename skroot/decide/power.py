"""The Box-Cox step: choose a power by the likelihood of the differenced series, and apply it."""

import numpy as np
from scipy.special import boxcox

from skroot._types import Block, Bools, Floats
from skroot.decide.screen import screen
from skroot.frames.numbers import precision_of
from skroot.regression.lagged import LagRegression
from skroot.regression.series import by_group, count_observed, difference, extremes, mean, variance

# The candidates, with the mildest first. A needlessly strong power turns a drift into exponential
# growth, so the first one that the data do not reject is taken.
_POWERS = np.arange(10, -1, -1) / 10
# A power is rejected if its log-likelihood is this far below the best. This is half of the upper
# 2.5% point of chi-squared with one degree of freedom.
_REJECTED_AT = 2.5
# The next three were chosen by judgement, and checked on forecasts of real series.
# In fewer values, a spread that grows with the level cannot be told from a curved trend.
_FEWEST_VALUES = 60
_CYCLES_FOR_SEASONAL_TERMS = 4
_LAGS = 2
# Box-Cox computes (y**power - 1) / power. If y**power is below this, adding -1 to it leaves only
# seven of its digits.
_SMALLEST_POWERED_VALUE = 1e-9


def choose_powers(block: Block, precision: Floats, period: int, *, robust: bool) -> Floats:
    """Return for each series the mildest power that its data do not reject.

    `block` has shape (n_series, n_positions), and `precision` is each series' relative rounding
    error. A series that is short, constant or not positive gets 1, which leaves it as it is. So
    does one whose values are so tiny that the transformation would round their digits away.
    """
    powers, (low, high) = np.ones(len(block)), extremes(block)
    members = np.flatnonzero((low > 0) & (high > low) & (count_observed(block) >= _FEWEST_VALUES))
    if not len(members):
        return powers
    levels = block[members]
    if robust:  # This hides the disturbed rows in place, and `levels` is a copy.
        screen(levels, precision[members] * high[members], period)
    # Dividing by the geometric mean makes the choice independent of the units.
    logs = np.log(np.where(levels > 0, levels, np.nan))
    levels = np.exp(logs - mean(logs)[:, None])

    is_seasonal = count_observed(levels) >= _CYCLES_FOR_SEASONAL_TERMS * period
    likelihoods = by_group(np.where(is_seasonal, period, 1), _log_likelihoods, levels)
    rejected = likelihoods < likelihoods.max(axis=1, keepdims=True) - _REJECTED_AT
    first_accepted = (~rejected).argmax(axis=1)
    powers[members] = _POWERS[first_accepted]
    return np.where(keeps_digits(high, powers), powers, 1)


def _log_likelihoods(block: Block, period: int) -> Floats:
    """Return the log-likelihood of each power, in shape (n_series, n_powers).

    The model regresses the differences on their past and their season, which suits any orders.
    Each series must have a geometric mean of 1.
    """
    from_regression, from_variance, logs = [], [], np.log(block)
    for power in _POWERS:
        steps = difference(boxcox(block, power))
        # The regression aligns its inputs at their ends, so this slice lags the steps by a cycle.
        seasonal_lag = [steps[:, :-period]] if period > _LAGS else []
        regression = LagRegression(steps, seasonal_lag, lags=_LAGS, trend="c", seasons=period)
        # Over all rows the log Jacobian is 0, as the geometric mean is 1. But the regression skips
        # the first rows, which in a growing series are the smallest, so it must be worked out.
        fitted_logs = logs[:, 1 + max(period, _LAGS) :]
        if regression.used is not None:
            fitted_logs = np.where(regression.used, fitted_logs, np.nan)
        log_jacobian = (power - 1) * mean(fitted_logs)
        from_regression.append(regression.dof * (log_jacobian - np.log(regression.fit().rss()) / 2))
        from_variance.append(-regression.dof / 2 * np.log(variance(steps)))
    # Exact growth makes the regression singular. The variance of the differences then decides.
    is_singular = np.isnan(from_regression).any(axis=0)
    return np.where(is_singular, from_variance, from_regression).T


def take_powers(block: Block, powers: Floats, precision: Floats) -> Floats:
    """Transform each series of the block in place, and return its new relative rounding error."""
    chosen = powers != 1
    if not chosen.any():
        return precision
    block[chosen] = boxcox(block[chosen], powers[chosen, None])
    # A relative error e in a value becomes an absolute error of e * (1 + power * result).
    low, high = extremes(block[chosen])
    growth = np.fmax(np.fmax(1 + powers[chosen] * low, 1 + powers[chosen] * high), 0)
    magnitude = np.fmax(np.maximum(-low, high), 1e-300)
    precision = precision.copy()
    precision[chosen] = precision[chosen] * growth / magnitude + precision_of(block.dtype)
    return precision


def keeps_digits(largest: Floats, power: Floats | float) -> Bools:
    """Return a mask of the series whose `largest` value keeps enough digits when transformed."""
    with np.errstate(all="ignore"):
        return ~(largest**power < _SMALLEST_POWERED_VALUE)
