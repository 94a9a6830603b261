"""The upward rule of `ndiffs` in R's forecast package: difference until KPSS stops rejecting."""

from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Columns, Ints
from skroot.regression.series import pick
from skroot.stats._evaluate import LagRule, evaluate, null_distribution
from skroot.stats._kpss import KPSS
from skroot.stats._orders import Outcome, StepwiseMethod, record_failures, record_step


class _ShortBandKPSS(KPSS):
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

    def choose(self, block: Block, max_d: int, results: Columns) -> None:
        results["outcome"][:] = Outcome.TESTED
        test, members = _ShortBandKPSS(self.trend), np.arange(len(block))
        for order in range(max_d + 1):
            if not len(members):
                return
            results["order"][members] = order
            step = evaluate(test, np.diff(pick(block, members), order), self.rule)
            in_the_limit = {"length": np.full(len(members), 10**9), "ceiling": 0 * step["ceiling"]}
            limit = null_distribution(test, self.rule, step | in_the_limit, "eta")
            step |= {"statistic": step["eta"], "pvalue": limit.pvalue(step["eta"])}
            record_step(results, members, order + 1, step)
            record_failures(results, members, step)
            members = members[step["pvalue"] < self.alpha]
        results["outcome"][members] = Outcome.STILL_ROOT
