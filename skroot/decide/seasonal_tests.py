"""Seasonality by tests alone, downward: both roots, the seasonal one, a pattern, its drift."""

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

# Only a series with a pattern can fail this step, and it cannot fail the one before, so it spends
# part of that share. A small part, as a changing variance also makes the test reject.
DRIFT_SHARE = 0.05
# A lag at the period costs a cycle of rows, which shorter series cannot spare.
_CYCLES_FOR_SEASONAL_LAG = 8


@dataclass(frozen=True)
class SeasonalTests(SeasonalStep):
    """`kind` is the test that decides on the seasonal root."""

    kind: type[SeasonalTest]

    def test(self, block: Block, noisy: Bools, may_have_root: Bools, found: Seasonality) -> None:
        members = np.flatnonzero(may_have_root)
        if len(members) and self.kind is HaszaFuller:
            members = self._test_both_roots(pick(block, members), members, found)
        if len(members):
            self._test_root(pick(block, members), members, found)
        long_enough = count_observed(block) >= MIN_VALUES
        members = np.flatnonzero(noisy & (found.kind == Kind.NONE) & long_enough)
        if len(members):
            step = pattern_test(pick(block, members), self.period)
            found.pattern.put(members, step)
            found.kind[members[step.pvalue < PATTERN_SHARE * self.alpha]] = Kind.FIXED
        members = np.flatnonzero((found.kind == Kind.FIXED) & (found.finding == Finding.TESTED))
        if len(members):
            step = evidence(PatternDrift(self.period, True), pick(block, members), LagRule())
            found.drift.put(members, step)
            drifting = members[step.pvalue < DRIFT_SHARE * self.alpha]
            found.kind[drifting], found.finding[drifting] = Kind.STOCHASTIC, Finding.DRIFT

    def _test_both_roots(self, block: Block, members: Ints, found: Seasonality) -> Ints:
        """Return the series in which the joint hypothesis does not stand."""
        tests = [HaszaFuller(self.period, means, True) for means in (True, False)]
        step = strongest([evidence(test, block, self.lag_rule) for test in tests])
        found.joint.put(members, step)
        stands = step.pvalue >= self.alpha
        found.kind[members[stands]] = Kind.STOCHASTIC
        found.finding[members[stands]] = Finding.BOTH_ROOTS
        return members[~stands]

    def _test_root(self, block: Block, members: Ints, found: Seasonality) -> None:
        long = count_observed(block) >= _CYCLES_FOR_SEASONAL_LAG * self.period + MIN_VALUES
        step = by_group(long, self._root_step, block)
        found.root.put(members, step)
        failed, rejected = np.isnan(step.pvalue), step.pvalue < ROOT_SHARE * self.alpha
        found.kind[members[~failed & (rejected != self.kind.assumes_root)]] = Kind.STOCHASTIC
        cause = np.where(step.too_short, Finding.TOO_FEW_CYCLES, Finding.FAILED)
        found.finding[members] = np.where(failed, cause, Finding.TESTED)

    def _root_step(self, block: Block, long: int) -> Evidence:
        tests = self.kind.root_steps(block, self.period, long=bool(long))
        return strongest([evidence(test, series, self.lag_rule) for test, series in tests])
