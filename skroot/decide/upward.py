"""The upward rule of `ndiffs` in R's forecast package: difference until KPSS stops rejecting."""

from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Columns, Count, Ints
from skroot.regression.series import difference, differenced, has_missing, pick
from skroot.stats._kpss import KPSS, eta_of_differences
from skroot.stats.engine.evaluate import Evidence, LagRule, evaluate, null_distribution
from skroot.stats.engine.orders import Outcome, StepwiseMethod, TestedOrders

# At this length, the null distribution has reached its limit.
_ENDLESS = 10**9


class ShortBandKPSS(KPSS):
    """KPSS with the bandwidth of R's `ndiffs`."""

    def bandwidth(self, lengths: Ints) -> Ints:
        return (3 * np.sqrt(lengths) / 13).astype(np.int64)


class _KPSSOfDifferences(ShortBandKPSS):
    """Test the differences of complete series, whose partial sums are the series themselves.

    Not adding them up again saves 13% of the time of `method="kpss"`.
    """

    def compute(self, block: Block, lags: int) -> Columns:
        eta = eta_of_differences(block, lags)
        if len(inaccurate := np.flatnonzero(np.isnan(eta))):
            eta[inaccurate] = super().compute(difference(block[inaccurate]), lags)["eta"]
        return {"eta": eta, "nobs": np.full(len(block), block.shape[1] - 1)}

    def bandwidth(self, lengths: Ints) -> Ints:
        return super().bandwidth(lengths - 1)

    def startup(self, lags: Count) -> Count:
        return 1

    def shortest(self, lags: Count) -> Count:
        return super().shortest(lags) + 1


@dataclass(frozen=True)
class UpwardKPSS(StepwiseMethod):
    """Take one more difference for as long as KPSS rejects stationarity.

    As in R, the p-values are those of the limit distribution. Unlike there, none is clipped.
    """

    trend: str
    rule: LagRule
    alpha: float

    def __post_init__(self) -> None:
        self.rule.check_for(KPSS(self.trend))

    def choose(self, block: Block, max_d: int, found: TestedOrders) -> None:
        found.outcome[:] = Outcome.TESTED
        members, is_complete = np.arange(len(block)), not has_missing(block)
        for order in range(max_d + 1):
            if not len(members):
                return
            found.order[members] = order
            step = self._test_differences(pick(block, members), order, is_complete)
            found.record(members, order + 1, step)
            found.record_failures(members, step)
            members = members[step.pvalue < self.alpha]
        found.outcome[members] = Outcome.STILL_ROOT

    def _test_differences(self, block: Block, order: int, is_complete: bool) -> Evidence:
        """Test whether each series is stationary after `order` differences."""
        test = ShortBandKPSS(self.trend)
        if order and is_complete and self.trend == "c":
            series = differenced(block, order - 1)
            results = evaluate(_KPSSOfDifferences(), series, self.rule, complete=True)
        else:
            results = evaluate(test, differenced(block, order), self.rule, complete=is_complete)
        in_the_limit = {"length": np.full(len(block), _ENDLESS), "ceiling": 0 * results["ceiling"]}
        distribution = null_distribution(test, self.rule, results | in_the_limit, "eta")
        return Evidence.of(results, "eta", distribution.pvalue(results["eta"]))
