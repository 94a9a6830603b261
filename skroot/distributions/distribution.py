"""P-values and critical values from one set of quantiles, so that they never disagree."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from skroot._types import Floats, Ints
from skroot.distributions.simulate import PROBABILITIES, SCORES

# The outermost quantiles are noisy, so a tail's rate of decay is taken over several of them.
_TAIL_SPAN = 6
_TAIL_DROP = np.log(PROBABILITIES[_TAIL_SPAN] / PROBABILITIES[0])


@dataclass(frozen=True)
class Distribution:
    """The null distribution of each series.

    Attributes
    ----------
    quantiles : ndarray of shape (distinct distributions, scores)
    rows : ndarray of shape (series,)
        Which row of `quantiles` belongs to each series.
    upper_tail : bool
        Whether large values speak against the null hypothesis.
    """

    quantiles: Floats
    rows: Ints
    upper_tail: bool

    def pvalue(self, statistic: Floats) -> Floats:
        """Interpolate in normal scores; beyond the quantiles, the tails decay exponentially."""
        table = -self.quantiles[:, ::-1] if self.upper_tail else self.quantiles
        value = -statistic if self.upper_tail else statistic
        if len(table) == 1:
            above = np.searchsorted(table[0], value)
        else:
            above = (table[self.rows] < value[:, None]).sum(axis=1)
        inside = np.minimum(np.maximum(above, 1), len(SCORES) - 1)
        low, high = table[self.rows, inside - 1], table[self.rows, inside]
        pvalue = ndtr(SCORES[inside - 1] + (value - low) / (high - low) * (SCORES[1] - SCORES[0]))
        for edge, inner, outside in (
            (0, _TAIL_SPAN, above < inside),
            (-1, -1 - _TAIL_SPAN, above > inside),
        ):
            if outside.any():
                rows = self.rows[outside]
                beyond = (value[outside] - table[rows, edge]) / (
                    table[rows, edge] - table[rows, inner]
                )
                tail = PROBABILITIES[0] * np.exp(-_TAIL_DROP * beyond)
                pvalue[outside] = 1 - tail if edge else tail
        return pvalue

    def critical_value(self, alpha: float) -> Floats:
        """Return the statistic whose p-value is `alpha`."""
        score = -ndtri(alpha) if self.upper_tail else ndtri(alpha)
        below, share = divmod((score - SCORES[0]) / (SCORES[1] - SCORES[0]), 1)
        low, high = self.quantiles[:, int(below)], self.quantiles[:, int(below) + 1]
        return (low + share * (high - low))[self.rows]
