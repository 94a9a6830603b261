"""The upward rule of `ndiffs` in R's forecast package: difference until KPSS stops rejecting."""

from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Ints
from skroot.regression.series import pick
from skroot.stats._evaluate import Evidence, LagRule, evaluate, null_distribution
from skroot.stats._kpss import KPSS
from skroot.stats._orders import Outcome, StepwiseMethod, TestedOrders


class ShortBandKPSS(KPSS):
    """KPSS with the bandwidth of R's `ndiffs`."""

    def bandwidth(self, lengths: Ints) -> Ints:
        return (3 * np.sqrt(lengths) / 13).astype(np.int64)


@dataclass(frozen=True)
class UpwardKPSS(StepwiseMethod):
    """As in R, the p-values are those of the limit distribution; unlike there, none is clipped."""

    trend: str
    rule: LagRule
    alpha: float

    def __post_init__(self) -> None:
        self.rule.check_for(KPSS(self.trend))

    def choose(self, block: Block, max_d: int, found: TestedOrders) -> None:
        found.outcome[:] = Outcome.TESTED
        test, members = ShortBandKPSS(self.trend), np.arange(len(block))
        for order in range(max_d + 1):
            if not len(members):
                return
            found.order[members] = order
            results = evaluate(test, np.diff(pick(block, members), order), self.rule)
            endless = {"length": np.full(len(members), 10**9), "ceiling": 0 * results["ceiling"]}
            limit = null_distribution(test, self.rule, results | endless, "eta")
            step = Evidence.of(results, "eta", limit.pvalue(results["eta"]))
            found.record(members, order + 1, step)
            found.record_failures(members, step)
            members = members[step.pvalue < self.alpha]
        found.outcome[members] = Outcome.STILL_ROOT
