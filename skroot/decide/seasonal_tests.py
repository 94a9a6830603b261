"""The seasonal step without the safeguards, which uses hypothesis tests alone.

It tests downward: both unit roots together, the seasonal unit root, a fixed pattern, and whether
that pattern drifts.
"""

from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Bools, Ints
from skroot.decide.seasonal import PATTERN_SHARE, ROOT_SHARE, SeasonalStep, strongest
from skroot.decide.verdict import Finding, Kind, Seasonality
from skroot.regression.series import by_group, count_observed, pick
from skroot.stats._hasza_fuller import HaszaFuller
from skroot.stats.engine.base import SeasonalTest
from skroot.stats.engine.evaluate import Evidence, LagRule, evidence
from skroot.stats.engine.orders import MIN_VALUES
from skroot.stats.engine.pattern import PatternDrift, pattern_test

# The drift test can reject falsely only for a series with a pattern, for which the pattern test
# cannot. So it reuses part of that share of alpha. The part is small, by judgement, because a
# changing variance also makes the test reject.
DRIFT_SHARE = 0.05
# A lag at the period costs a cycle of rows, which shorter series cannot spare. Chosen by judgement.
_CYCLES_FOR_SEASONAL_LAG = 8


@dataclass(frozen=True)
class SeasonalTests(SeasonalStep):
    """Finds the seasonality by tests alone. `kind` is the test for the seasonal unit root.

    The private methods take only the `series` that they test, and the positions of those in `found`
    as `members`.
    """

    kind: type[SeasonalTest]

    def test(self, block: Block, testable: Bools, may_have_root: Bools, found: Seasonality) -> None:
        members = np.flatnonzero(may_have_root)
        if len(members) and self.kind is HaszaFuller:
            members = self._test_both_roots(pick(block, members), members, found)
        if len(members):
            self._test_root(pick(block, members), members, found)
        without_root = testable & (found.kind == Kind.NONE)
        if len(members := np.flatnonzero(without_root & (count_observed(block) >= MIN_VALUES))):
            self._test_pattern(pick(block, members), members, found)
        may_drift = (found.kind == Kind.FIXED) & (found.finding == Finding.TESTED)
        if len(members := np.flatnonzero(may_drift)):
            self._test_drift(pick(block, members), members, found)

    def _test_both_roots(self, series: Block, members: Ints, found: Seasonality) -> Ints:
        """Run the joint test, and return the members for which it rejects."""
        tests = [HaszaFuller(self.period, means, multiplicative=True) for means in (True, False)]
        step = strongest([evidence(test, series, self.lag_rule) for test in tests])
        found.joint.put(members, step)
        not_rejected = step.pvalue >= self.alpha
        found.kind[members[not_rejected]] = Kind.STOCHASTIC
        found.finding[members[not_rejected]] = Finding.BOTH_ROOTS
        return members[~not_rejected]

    def _test_root(self, series: Block, members: Ints, found: Seasonality) -> None:
        is_long = count_observed(series) >= _CYCLES_FOR_SEASONAL_LAG * self.period + MIN_VALUES
        step = by_group(is_long, self._root_evidence, series)
        found.root.put(members, step)
        failed, rejected = np.isnan(step.pvalue), step.pvalue < ROOT_SHARE * self.alpha
        has_root = ~rejected if self.kind.assumes_root else rejected
        found.kind[members[has_root & ~failed]] = Kind.STOCHASTIC
        cause = np.where(step.too_short, Finding.TOO_FEW_CYCLES, Finding.FAILED)
        found.finding[members] = np.where(failed, cause, Finding.TESTED)

    def _root_evidence(self, series: Block, is_long: int) -> Evidence:
        tests = self.kind.root_steps(series, self.period, long=bool(is_long))
        return strongest([evidence(test, values, self.lag_rule) for test, values in tests])

    def _test_pattern(self, series: Block, members: Ints, found: Seasonality) -> None:
        step = pattern_test(series, self.period)
        found.pattern.put(members, step)
        found.kind[members[step.pvalue < PATTERN_SHARE * self.alpha]] = Kind.FIXED

    def _test_drift(self, series: Block, members: Ints, found: Seasonality) -> None:
        step = evidence(PatternDrift(self.period, deterministic=True), series, LagRule())
        found.drift.put(members, step)
        drifting = members[step.pvalue < DRIFT_SHARE * self.alpha]
        found.kind[drifting], found.finding[drifting] = Kind.STOCHASTIC, Finding.DRIFT
