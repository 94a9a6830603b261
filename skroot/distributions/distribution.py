"""P-values and critical values. Both interpolate the same quantiles, so they never disagree.

The quantiles are stored at PROBABILITIES. These are the normal probabilities of SCORES, which are
evenly spaced values of a standard normal variable.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from skroot._types import Bools, Floats, Ints
from skroot.distributions.simulate import PROBABILITIES, SCORES

_SCORE_STEP = SCORES[1] - SCORES[0]
# The outermost quantiles are noisy, so the rate at which a tail decays is measured over several of
# them. The number was chosen by judgement; it reaches from the 0.05% point to the 0.8% point.
_TAIL_SPAN = 6
_TAIL_LOG_RATIO = np.log(PROBABILITIES[_TAIL_SPAN] / PROBABILITIES[0])


@dataclass(frozen=True)
class Distribution:
    """The null distribution of each series. Series of the same length and lags share one.

    Attributes
    ----------
    quantiles : ndarray of shape (n_distributions, n_scores)
        The quantiles at PROBABILITIES of each distinct distribution.
    rows : ndarray of shape (n_series,)
        The row of `quantiles` that belongs to each series.
    upper_tail : bool
        Whether large values of the statistic, and not small ones, reject the null hypothesis.
    """

    quantiles: Floats
    rows: Ints
    upper_tail: bool

    def pvalue(self, statistic: Floats) -> Floats:
        """Return the p-value of each series' statistic. Both arrays have shape (n_series,).

        Between two quantiles, the normal score is interpolated linearly. Beyond the outermost
        ones, the tails are taken to decay exponentially.
        """
        # Changing the sign turns an upper tail into a lower one, as the scores are symmetric.
        quantiles = -self.quantiles[:, ::-1] if self.upper_tail else self.quantiles
        value = -statistic if self.upper_tail else statistic
        pvalue = ndtr(_normal_scores(quantiles, self.rows, value))
        is_outside = (pvalue <= PROBABILITIES[0]) | (pvalue >= PROBABILITIES[-1])
        if is_outside.any():
            is_high = pvalue[is_outside] > 0.5
            tail = _tail_probability(quantiles, self.rows[is_outside], value[is_outside], is_high)
            pvalue[is_outside] = np.where(is_high, 1 - tail, tail)
        return pvalue

    def critical_value(self, alpha: float) -> Floats:
        """Return the statistic whose p-value is `alpha`, with shape (n_series,).

        `alpha` must lie within the range of PROBABILITIES.
        """
        score = -ndtri(alpha) if self.upper_tail else ndtri(alpha)
        left, fraction = divmod((score - SCORES[0]) / _SCORE_STEP, 1)
        low, high = self.quantiles[:, int(left)], self.quantiles[:, int(left) + 1]
        return (low + fraction * (high - low))[self.rows]


def _normal_scores(quantiles: Floats, rows: Ints, values: Floats) -> Floats:
    """Interpolate each value's normal score in its row of quantiles, up to the outermost score."""
    if not len(values):
        return values
    if len(quantiles) == 1:
        return np.interp(values, quantiles[0], SCORES)
    # Most series usually share one row, and NumPy's own interpolation is ten times as quick.
    commonest = np.bincount(rows).argmax()
    scores, others = np.interp(values, quantiles[commonest], SCORES), rows != commonest
    rows, values = rows[others], values[others]
    n_below = (quantiles[rows] <= values[:, None]).sum(axis=1)
    left = np.clip(n_below - 1, 0, len(SCORES) - 2)
    slope = (SCORES[left + 1] - SCORES[left]) / (quantiles[rows, left + 1] - quantiles[rows, left])
    scores[others] = slope * (values - quantiles[rows, left]) + SCORES[left]
    return scores.clip(SCORES[0], SCORES[-1])


def _tail_probability(quantiles: Floats, rows: Ints, values: Floats, is_high: Bools) -> Floats:
    """Return the probability beyond each value, which lies outside its row of quantiles.

    `is_high` marks the values above the last quantile; the others are below the first.
    """
    edge = quantiles[rows, np.where(is_high, -1, 0)]
    inner = quantiles[rows, np.where(is_high, -1 - _TAIL_SPAN, _TAIL_SPAN)]
    spans_beyond = (values - edge) / (edge - inner)
    return PROBABILITIES[0] * np.exp(-_TAIL_LOG_RATIO * spans_beyond)
