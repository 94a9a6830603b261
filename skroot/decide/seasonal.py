"""The seasonal step, which tells no seasonality from a fixed pattern and a seasonal unit root.

The base class handles the series that need no test, and takes the seasonality out so that d can be
chosen. `SeasonalLikelihood` (the default) and `SeasonalTests` supply the tests.
"""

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

# The shares of alpha for the seasonal root, the pattern and d. They add up to one, so that alpha
# bounds the chance of any false rejection. Rejecting in the joint test decides nothing, so that
# test needs no share.
ROOT_SHARE, PATTERN_SHARE, ORDER_SHARE = 0.25, 0.25, 0.5


@dataclass(frozen=True)
class SeasonalStep(ABC):
    """Finds the kind of seasonality of each series.

    In all methods, `block` has shape (n_series, n_positions), and the other arrays and the record
    `found` have one entry for each series. `members` holds the positions of some of the series.
    """

    period: int
    alpha: float
    lag_rule: LagRule

    @property
    def fewest_values(self) -> int:
        """How many values it takes to find a fixed pattern."""
        return 2 * self.period

    @property
    def fewest_for_a_root(self) -> int:
        """How many values it takes to test for a seasonal unit root."""
        # At short periods, three cycles would leave the regression too few degrees of freedom.
        return max(3 * self.period + 1, 2 * self.period + 8)

    @abstractmethod
    def test(self, block: Block, testable: Bools, may_have_root: Bools, found: Seasonality) -> None:
        """Fill in `found` for the `testable` series; only some are tested for a unit root too."""

    def classify(
        self, block: Block, rounding: Floats, given: Ints, discontinued: Bools, highest: int
    ) -> Seasonality:
        """Find the kind of seasonality. `given` is D or UNKNOWN, and d may be up to `highest`."""
        found, counts = Seasonality.blank(len(block)), count_observed(block)
        found.kind[given == 1] = Kind.STOCHASTIC
        if self.period == 1:
            return found
        has_noise = polynomial_degree(block, rounding, max(highest, 2)) == NOT_POLYNOMIAL
        testable = has_noise & ~discontinued
        # The tests overwrite this finding for every series that is long enough.
        found.finding[testable & (counts > 0)] = Finding.TOO_FEW_CYCLES
        found.finding[given != UNKNOWN] = Finding.GIVEN
        testable &= counts >= self.fewest_values
        candidates = testable & (given != 1)
        if candidates.any():
            testable &= ~self._find_exact_cycles(block, rounding, candidates, highest, found)
        may_have_root = testable & (counts >= self.fewest_for_a_root) & (given == UNKNOWN)
        self.test(block, testable, may_have_root, found)
        return found

    def remainder(self, block: Block, found: Seasonality) -> Block:
        """Return the block without the seasonality that was found, so that d can be tested."""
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
        """Return the seasonal differences of some series, with NaN for the first cycle."""
        differences = np.full((len(members), block.shape[1]), np.nan)
        differences[:, self.period :] = difference(block[members], self.period)
        return differences

    def withdraw_unclear_roots(self, block: Block, found: Seasonality, order: Ints) -> Ints:
        """Now that d is known, turn doubtful roots into fixed patterns; return those series."""
        return np.zeros(0, np.int64)

    def _find_exact_cycles(
        self, block: Block, rounding: Floats, candidates: Bools, highest: int, found: Seasonality
    ) -> Bools:
        """Record and mark the series that are a pattern plus a polynomial, without any noise."""
        differences = difference(block, self.period)
        degree = polynomial_degree(differences, 2 * rounding, 1)
        exact = candidates & (degree != NOT_POLYNOMIAL)
        if exact.any():
            exact &= count_observed(differences) >= self.period
            has_slope = np.abs(mean(differences)) > 2 * rounding
            found.exact_order = np.minimum(np.where(degree > 0, 2, has_slope), highest)
            found.kind[exact], found.finding[exact] = Kind.FIXED, Finding.EXACT_CYCLE
        return exact


def strongest(steps: Sequence[Evidence]) -> Evidence:
    """Keep each series' test with the least p-value, times the number of tests (Bonferroni)."""
    best, *others = steps
    for other in others:
        stronger = np.nan_to_num(other.pvalue, nan=2) < np.nan_to_num(best.pvalue, nan=2)
        best.put(stronger, other.take(stronger))
    best.pvalue = np.minimum(len(steps) * best.pvalue, 1)
    return best
