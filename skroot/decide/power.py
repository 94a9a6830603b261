"""The step that chooses a Box-Cox power, by the likelihood of the differenced series."""

import numpy as np
from scipy.special import boxcox

from skroot._types import Block, Bools, Floats
from skroot.decide.screen import screen
from skroot.frames.numbers import precision_of
from skroot.regression.lagged import LagRegression
from skroot.regression.series import by_group, count_observed, difference, extremes, mean, variance

# The mildest first. A stronger power than need be turns a drift into exponential growth.
_POWERS = np.arange(10, -1, -1) / 10
# Half of chi-squared at 2.5%: a power this far below the likeliest is rejected.
_REJECTED_AT = 2.5
# In fewer values, a spread that grows with the level cannot be told from a bend in the trend.
_FEWEST_VALUES = 60
_CYCLES_FOR_SEASONAL_TERMS = 4
_LAGS = 2
_LEAST_BESIDE_ONE = 1e-9


def choose_powers(block: Block, precision: Floats, period: int, *, robust: bool) -> Floats:
    """Return the mildest power that the data do not reject; 1 if any value is not positive."""
    powers, (low, high) = np.ones(len(block)), extremes(block)
    members = np.flatnonzero((low > 0) & (high > low) & (count_observed(block) >= _FEWEST_VALUES))
    if not len(members):
        return powers
    levels = block[members]
    if robust:
        screen(levels, precision[members] * high[members], period)
    # Divided by the geometric mean, the series has no units.
    logs = np.log(np.where(levels > 0, levels, np.nan))
    levels = np.exp(logs - mean(logs)[:, None])
    seasonal = (count_observed(levels) >= _CYCLES_FOR_SEASONAL_TERMS * period) & (period > 1)
    likelihoods = by_group(
        seasonal, lambda part, long: _log_likelihoods(part, period if long else 1), levels
    )
    rejected = likelihoods < likelihoods.max(axis=1, keepdims=True) - _REJECTED_AT
    powers[members] = _POWERS[rejected.argmin(axis=1)]
    return np.where(keeps_digits(high, powers), powers, 1)


def _log_likelihoods(block: Block, period: int) -> Floats:
    """Regress the differences on their past and their season, which suits any orders."""
    found, plain, logs = [], [], np.log(block)
    for power in _POWERS:
        steps = difference(boxcox(block, power))
        last_cycle = [steps[:, :-period]] if period > _LAGS else []
        regression = LagRegression(steps, last_cycle, lags=_LAGS, trend="c", seasons=period)
        # The Jacobian is that of the rows fitted: on a trend, they lie above the first cycle.
        fitted = logs[:, 1 + max(period, _LAGS) :]
        if regression.used is not None:
            fitted = np.where(regression.used, fitted, np.nan)
        jacobian = (power - 1) * mean(fitted)
        found.append(regression.dof * (jacobian - np.log(regression.fit().rss()) / 2))
        plain.append(-regression.dof / 2 * np.log(variance(steps)))
    # Exact growth leaves the regression no residuals, and is told by its differences alone.
    return np.where(np.isnan(found).any(axis=0), plain, found).T


def take_powers(block: Block, powers: Floats, precision: Floats) -> Floats:
    """Take each series' power in place, and return the relative precision of the result."""
    if not (chosen := powers != 1).any():
        return precision
    block[chosen] = boxcox(block[chosen], powers[chosen, None])
    # A value's relative error enters the result times 1 + power * result.
    low, high = extremes(block[chosen])
    slope = np.fmax(1 + powers[chosen] * low, 1 + powers[chosen] * high)
    size, precision = np.fmax(np.maximum(-low, high), 1e-300), precision.copy()
    precision[chosen] = precision[chosen] * np.fmax(slope, 0) / size + precision_of(block.dtype)
    return precision


def keeps_digits(largest: Floats, power: Floats | float) -> Bools:
    """Mark the series whose powers are not lost beside the 1 that Box and Cox subtract."""
    with np.errstate(all="ignore"):
        return ~(largest**power < _LEAST_BESIDE_ONE)
