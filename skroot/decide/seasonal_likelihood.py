"""The default seasonal step: Hasza and Fuller's joint test, then the likelihood of three models.

Most real patterns drift slowly, and unit-root tests reject too often for those. So the kind of
seasonality is chosen by the likelihoods of `cycles`, and the joint test only tells whether a
seasonal unit root comes with an ordinary one.
"""

from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Bools, Floats, Ints
from skroot.decide.cycles import fewest_for_a_pattern, fit_cycles, seasonal_innovations
from skroot.decide.seasonal import PATTERN_SHARE, SeasonalStep, strongest
from skroot.decide.verdict import Finding, Kind, Seasonality
from skroot.regression.series import count_observed, count_true, difference, mean, pick
from skroot.stats.engine.joint_null import joint_evidence

# Both penalties were chosen on simulated series and on forecasts of real ones.
# A seasonal root must gain log(n / this) in log-likelihood over a fixed pattern. As in BIC, the
# penalty grows with the length n, so that more data make a fixed pattern surer.
_VALUES_AT_PAR = 30
# It must gain this much more beside an ordinary difference, where a needless one costs most.
_MORE_FOR_BOTH = 1.0
# The initial slope is averaged over this share of a series. With less, its noise costs the joint
# test power. With more, that test rejects too often: 5.5% at this share, and 6.4% at twice it.
_INITIAL_SHARE = 0.1


@dataclass(frozen=True)
class SeasonalLikelihood(SeasonalStep):
    """Chooses among a seasonal unit root, a fixed pattern and a seasonal autoregression."""

    @property
    def fewest_values(self) -> int:
        return fewest_for_a_pattern(self.period)

    def test(self, block: Block, testable: Bools, may_have_root: Bools, found: Seasonality) -> None:
        if len(members := np.flatnonzero(may_have_root)):
            series = _without_initial_slope(pick(block, members), self.period)
            tests = [
                joint_evidence(series, self.period, self.lag_rule, means=means)
                for means in (True, False)
            ]
            found.joint.put(members, strongest(tests))
        if len(members := np.flatnonzero(testable)):
            self._compare_models(pick(block, members), members, may_have_root[members], found)

    def without_roots(self, block: Block, members: Ints, found: Seasonality) -> Block:
        """Undo the moving average too, beside which a test of d would reject too often."""
        moving_average = np.nan_to_num(found.coefficient[members])
        return seasonal_innovations(block[members], self.period, moving_average)

    def remainder(self, block: Block, found: Seasonality) -> Block:
        remainder = super().remainder(block, found)
        # With less than two cycles, the pattern fits some seasons exactly. That smooth stretch
        # would pass for a unit root, so the seasonal differences are tested instead.
        brief = (found.kind == Kind.FIXED) & (count_observed(block) < 2 * self.period)
        if len(members := np.flatnonzero(brief)):
            remainder[members] = super().without_roots(block, members, found)
        # The tests of d have too few lags to allow for a seasonal autoregression.
        autoregressive = (found.kind == Kind.NONE) & (found.coefficient > 0)
        if len(members := np.flatnonzero(autoregressive)):
            remainder = remainder.copy() if remainder is block else remainder
            predicted = found.coefficient[members, None] * block[members, : -self.period]
            remainder[members, self.period :] -= predicted
            remainder[members, : self.period] = np.nan
        return remainder

    def withdraw_unclear_roots(self, block: Block, found: Seasonality, order: Ints) -> Ints:
        root_gain = found.drift.statistic / 2
        unclear = root_gain < _root_penalty(block) + _MORE_FOR_BOTH
        members = np.flatnonzero(unclear & (found.finding == Finding.DRIFT) & (order > 0))
        found.kind[members], found.finding[members] = Kind.FIXED, Finding.TESTED
        found.coefficient[members] = 1
        return members

    def _compare_models(
        self, series: Block, members: Ints, may_have_root: Bools, found: Seasonality
    ) -> None:
        """Choose a model for `series`, which are the `members` of `found`."""
        fit = fit_cycles(series, self.period)
        ratio, pvalue = fit.pattern_evidence(may_have_root)
        is_seasonal = pvalue < PATTERN_SHARE * self.alpha
        has_root = is_seasonal & may_have_root & (fit.root_gain > _root_penalty(series))
        kind = np.where(has_root, Kind.STOCHASTIC, np.where(is_seasonal, Kind.FIXED, Kind.NONE))
        kind = np.maximum(kind, found.kind[members])  # A seasonal root that was given stays.
        found.kind[members] = kind

        both_roots = found.joint.pvalue[members[has_root]] >= self.alpha
        found.finding[members[may_have_root]] = Finding.TESTED
        found.finding[members[has_root]] = np.where(both_roots, Finding.BOTH_ROOTS, Finding.DRIFT)
        found.finding[members[may_have_root & np.isnan(pvalue)]] = Finding.FAILED

        found.pattern.statistic[members], found.pattern.pvalue[members] = ratio, pvalue
        found.drift.statistic[members] = np.where(may_have_root, 2 * fit.root_gain, np.nan)
        found.coefficient[members] = np.choose(kind, [fit.autoregression, 1, fit.moving_average])


def _root_penalty(block: Block) -> Floats:
    """Return the log-likelihood by which a seasonal unit root must beat a fixed pattern."""
    return np.log(np.maximum(count_observed(block) / _VALUES_AT_PAR, 1))


def _without_initial_slope(block: Block, period: int) -> Block:
    """Subtract the line that makes each series' first seasonal differences zero on average.

    The joint test without seasonal means has no trend term, and its null distribution assumes a
    start from zero. This makes it independent of any linear trend, and nearly keeps that
    distribution.
    """
    changes = difference(block, period)
    observed = ~np.isnan(changes)
    n_averaged = np.ceil(_INITIAL_SHARE * count_true(observed))
    initial = mean(np.where(observed.cumsum(axis=1) <= n_averaged[:, None], changes, np.nan))
    return block - (initial / period)[:, None] * np.arange(block.shape[1])
