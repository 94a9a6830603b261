"""P-values and critical values. Both interpolate the same quantiles, so they never disagree."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from skroot._types import Floats, Ints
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
        if len(quantiles) == 1:
            n_below = np.searchsorted(quantiles[0], value)
        else:
            n_below = (quantiles[self.rows] < value[:, None]).sum(axis=1)

        left = np.minimum(np.maximum(n_below - 1, 0), len(SCORES) - 2)
        low, high = quantiles[self.rows, left], quantiles[self.rows, left + 1]
        pvalue = ndtr(SCORES[left] + (value - low) / (high - low) * _SCORE_STEP)

        if (is_low := n_below == 0).any():
            pvalue[is_low] = _tail_probability(quantiles, self.rows[is_low], value[is_low])
        if (is_high := n_below == len(SCORES)).any():
            from_the_top = quantiles[:, ::-1]
            pvalue[is_high] = 1 - _tail_probability(
                from_the_top, self.rows[is_high], value[is_high]
            )
        return pvalue

    def critical_value(self, alpha: float) -> Floats:
        """Return the statistic whose p-value is `alpha`, with shape (n_series,)."""
        score = -ndtri(alpha) if self.upper_tail else ndtri(alpha)
        left, fraction = divmod((score - SCORES[0]) / _SCORE_STEP, 1)
        low, high = self.quantiles[:, int(left)], self.quantiles[:, int(left) + 1]
        return (low + fraction * (high - low))[self.rows]


def _tail_probability(quantiles: Floats, rows: Ints, values: Floats) -> Floats:
    """Return the probability beyond each value, which lies outside its row's first quantile.

    `quantiles` has shape (n_distributions, n_scores), and is ordered from the tail inward.
    """
    edge, inner = quantiles[rows, 0], quantiles[rows, _TAIL_SPAN]
    spans_beyond = (values - edge) / (edge - inner)
    return PROBABILITIES[0] * np.exp(-_TAIL_LOG_RATIO * spans_beyond)
