"""The seasonal step: what needs no test, the joint test, and what a subclass must decide."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Bools, Floats, Ints
from skroot.decide.verdict import Finding, Kind, Seasonality
from skroot.regression.exact import NOT_POLYNOMIAL, polynomial_degree
from skroot.regression.series import count_observed, difference, mean, repeat_seasons
from skroot.stats.engine.evaluate import Evidence, LagRule
from skroot.stats.engine.orders import UNKNOWN
from skroot.stats.engine.pattern import fit_pattern

# The shares of alpha, which add up to one. The joint step needs none: it can only stop the descent.
ROOT_SHARE, PATTERN_SHARE, ORDER_SHARE = 0.25, 0.25, 0.5


@dataclass(frozen=True)
class SeasonalStep(ABC):
    """Tells no seasonality, a fixed pattern and a seasonal root apart."""

    period: int
    alpha: float
    lag_rule: LagRule

    @property
    def fewest_values(self) -> int:
        """How many values it takes to find a fixed pattern."""
        return 2 * self.period

    @abstractmethod
    def test(self, block: Block, noisy: Bools, may_have_root: Bools, found: Seasonality) -> None:
        """Fill in the record of the series that have noise and enough values."""

    def classify(
        self, block: Block, rounding: Floats, given: Ints, gone_flat: Bools, highest: int
    ) -> Seasonality:
        """Find the kind of seasonality, unless D is `given`; d may be up to `highest`."""
        found, counts = Seasonality.blank(len(block)), count_observed(block)
        found.kind[given == 1] = Kind.STOCHASTIC
        if self.period == 1:
            return found
        noisy = polynomial_degree(block, rounding, max(highest, 2)) == NOT_POLYNOMIAL
        noisy &= ~gone_flat
        found.finding[noisy & (counts > 0)] = Finding.TOO_FEW_CYCLES
        found.finding[given != UNKNOWN] = Finding.GIVEN
        noisy &= counts >= self.fewest_values
        candidates = noisy & (given != 1)
        if candidates.any():
            noisy &= ~self._find_exact_cycles(block, rounding, candidates, highest, found)
        enough = counts >= max(3 * self.period + 1, 2 * self.period + 8)
        self.test(block, noisy, noisy & enough & (given == UNKNOWN), found)
        return found

    def remainder(self, block: Block, found: Seasonality) -> Block:
        """Take out the seasonality that was found, so that d can be tested."""
        if (found.kind == Kind.NONE).all():
            return block
        remainder, fixed = block.copy(), found.kind == Kind.FIXED
        # Estimated from first differences, the pattern is consistent whatever d proves to be.
        pattern = fit_pattern(block[fixed], 1, self.period)
        remainder[fixed] -= repeat_seasons(pattern, block.shape[1])
        if len(members := np.flatnonzero(found.kind == Kind.STOCHASTIC)):
            remainder[members] = self.without_roots(block, members, found)
        return remainder

    def without_roots(self, block: Block, members: Ints, found: Seasonality) -> Block:
        """Take the seasonal difference of some series, and keep their length."""
        steps = np.full((len(members), block.shape[1]), np.nan)
        steps[:, self.period :] = difference(block[members], self.period)
        return steps

    def withdraw_unclear_roots(self, block: Block, found: Seasonality, order: Ints) -> Ints:
        """Now that d is known, turn doubtful roots into fixed patterns; return those series."""
        return np.zeros(0, np.int64)

    def _find_exact_cycles(
        self, block: Block, rounding: Floats, candidates: Bools, highest: int, found: Seasonality
    ) -> Bools:
        seasonal = difference(block, self.period)
        degree = polynomial_degree(seasonal, 2 * rounding, 1)
        exact = candidates & (degree != NOT_POLYNOMIAL)
        if exact.any():
            exact &= count_observed(seasonal) >= self.period
            rising = np.abs(mean(seasonal)) > 2 * rounding
            found.exact_order = np.minimum(np.where(degree > 0, 2, rising), highest)
            found.kind[exact], found.finding[exact] = Kind.FIXED, Finding.EXACT_CYCLE
        return exact


def strongest(steps: Sequence[Evidence]) -> Evidence:
    """Keep the test with the least p-value, multiplied by their number (Bonferroni)."""
    best, *others = steps
    for other in others:
        stronger = np.nan_to_num(other.pvalue, nan=2) < np.nan_to_num(best.pvalue, nan=2)
        best.put(stronger, other.take(stronger))
    best.pvalue = np.minimum(len(steps) * best.pvalue, 1)
    return best
