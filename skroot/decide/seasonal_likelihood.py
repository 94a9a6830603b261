"""Seasonality by Hasza and Fuller's joint test, and then by the likelihood of three models."""

from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Bools, Floats, Ints
from skroot.decide.cycles import fewest_for_a_pattern, fit_cycles, seasonal_innovations
from skroot.decide.seasonal import PATTERN_SHARE, SeasonalStep, strongest
from skroot.decide.verdict import Finding, Kind, Seasonality
from skroot.regression.series import count_observed, difference, pick
from skroot.stats.engine.joint_null import joint_evidence

# A seasonal root must beat a fixed pattern by the logarithm of the length over this. As in BIC, the
# bar rises with the data, so that more of them make a fixed pattern surer.
_VALUES_AT_PAR = 30
# And by this much more beside an ordinary difference, where a needless one costs most.
_MORE_FOR_BOTH = 1.0


@dataclass(frozen=True)
class SeasonalLikelihood(SeasonalStep):
    """Compares a seasonal root with a moving average, a fixed pattern, and an autoregression."""

    @property
    def fewest_values(self) -> int:
        return fewest_for_a_pattern(self.period)

    def test(self, block: Block, noisy: Bools, may_have_root: Bools, found: Seasonality) -> None:
        members = np.flatnonzero(may_have_root)
        if len(members):
            series = _without_initial_slope(pick(block, members), self.period)
            tests = [
                joint_evidence(series, self.period, self.lag_rule, means=means)
                for means in (True, False)
            ]
            found.joint.put(members, strongest(tests))
        members = np.flatnonzero(noisy)
        if not len(members):
            return
        fit = fit_cycles(pick(block, members), self.period)
        tested, both_stand = may_have_root[members], found.joint.pvalue[members] >= self.alpha
        ratio, pvalue = fit.pattern_evidence(tested)
        seasonal = pvalue < PATTERN_SHARE * self.alpha
        root = seasonal & tested & (fit.root_gain > _bar(block)[members])
        kind = np.where(root, Kind.STOCHASTIC, np.where(seasonal, Kind.FIXED, Kind.NONE))
        kind = np.maximum(kind, found.kind[members])  # a root that was given stays
        found.kind[members] = kind
        found.finding[members[tested]] = Finding.TESTED
        found.finding[members[root]] = np.where(both_stand[root], Finding.BOTH_ROOTS, Finding.DRIFT)
        found.finding[members[tested & np.isnan(pvalue)]] = Finding.FAILED
        found.pattern.statistic[members], found.pattern.pvalue[members] = ratio, pvalue
        found.drift.statistic[members] = np.where(tested, 2 * fit.root_gain, np.nan)
        found.coefficient[members] = np.choose(kind, [fit.autoregression, 1, fit.moving_average])

    def without_roots(self, block: Block, members: Ints, found: Seasonality) -> Block:
        """Undo the moving average too, beside which a test of d would reject too often."""
        moving_average = np.nan_to_num(found.coefficient[members])
        return seasonal_innovations(block[members], self.period, moving_average)

    def remainder(self, block: Block, found: Seasonality) -> Block:
        remainder = super().remainder(block, found)
        # A season seen once is fitted exactly, and such a smooth stretch would pass for a root.
        brief = (found.kind == Kind.FIXED) & (count_observed(block) < 2 * self.period)
        if len(members := np.flatnonzero(brief)):
            remainder[members] = super().without_roots(block, members, found)
        members = np.flatnonzero((found.kind == Kind.NONE) & (found.coefficient > 0))
        if len(members):
            remainder = remainder.copy() if remainder is block else remainder
            earlier = found.coefficient[members, None] * block[members, : -self.period]
            remainder[members, self.period :] -= earlier
            remainder[members, : self.period] = np.nan
        return remainder

    def withdraw_unclear_roots(self, block: Block, found: Seasonality, order: Ints) -> Ints:
        unclear = found.drift.statistic / 2 < _bar(block) + _MORE_FOR_BOTH
        members = np.flatnonzero(unclear & (found.finding == Finding.DRIFT) & (order > 0))
        found.kind[members], found.finding[members] = Kind.FIXED, Finding.TESTED
        found.coefficient[members] = 1
        return members


def _bar(block: Block) -> Floats:
    return np.log(np.maximum(count_observed(block) / _VALUES_AT_PAR, 1))


def _without_initial_slope(block: Block, period: int) -> Block:
    """Subtract the line that makes each series' first seasonal difference zero.

    The joint test without seasonal means has no trend term, and its null distribution assumes a
    start from zero. This makes it independent of any linear trend, and keeps that distribution.
    """
    changes = difference(block, period)
    first = changes[np.arange(len(block)), np.isnan(changes).argmin(axis=1)]
    return block - np.nan_to_num(first / period)[:, None] * np.arange(block.shape[1])
