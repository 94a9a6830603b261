"""The upward rule of `ndiffs` in R's forecast package: difference until KPSS stops rejecting."""

from dataclasses import dataclass

import numpy as np

from skroot._blocks import CACHE_VALUES, column_blocks
from skroot._types import Block, Columns, Count, Ints
from skroot.regression.series import difference, has_missing, pick
from skroot.stats._kpss import KPSS, eta_from_sums
from skroot.stats.engine.evaluate import Evidence, LagRule, evaluate, null_distribution
from skroot.stats.engine.orders import Outcome, StepwiseMethod, TestedOrders


class ShortBandKPSS(KPSS):
    """KPSS with the bandwidth of R's `ndiffs`."""

    def bandwidth(self, lengths: Ints) -> Ints:
        return (3 * np.sqrt(lengths) / 13).astype(np.int64)


class _KPSSOfDifferences(ShortBandKPSS):
    """Tests the differences of complete series, whose partial sums are the series themselves."""

    def compute(self, block: Block, lags: int) -> Columns:
        length, window = block.shape[1] - 1, lags + 1
        share = np.arange(length + 1) / length
        weights = np.array([share - 1, -share])
        squares, products = np.empty((2, len(block)))
        for part in column_blocks(length, len(block), CACHE_VALUES // 4):
            # Each series less the line from its first value to its last.
            sums = block[part, ::length].copy() @ weights
            sums += block[part]
            squares[part] = np.vecdot(sums, sums)
            products[part] = np.vecdot(sums[:, window:], sums[:, :-window])
        eta = eta_from_sums(squares, products, length, lags)
        if len(rest := np.flatnonzero(np.isnan(eta))):
            eta[rest] = super().compute(difference(block[rest]), lags)["eta"]
        return {"eta": eta, "nobs": np.full(len(block), length)}

    def bandwidth(self, lengths: Ints) -> Ints:
        return super().bandwidth(lengths - 1)

    def startup(self, lags: Count) -> Count:
        return 1

    def shortest(self, lags: Count) -> Count:
        return super().shortest(lags) + 1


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
        is_plain = self.trend == "c" and not has_missing(block)
        for order in range(max_d + 1):
            if not len(members):
                return
            found.order[members] = order
            series = pick(block, members)
            if order and is_plain:
                results = evaluate(
                    _KPSSOfDifferences(), np.diff(series, order - 1), self.rule, complete=True
                )
            else:
                results = evaluate(test, np.diff(series, order), self.rule, complete=is_plain)
            endless = {"length": np.full(len(members), 10**9), "ceiling": 0 * results["ceiling"]}
            limit = null_distribution(test, self.rule, results | endless, "eta")
            step = Evidence.of(results, "eta", limit.pvalue(results["eta"]))
            found.record(members, order + 1, step)
            found.record_failures(members, step)
            members = members[step.pvalue < self.alpha]
        found.outcome[members] = Outcome.STILL_ROOT
