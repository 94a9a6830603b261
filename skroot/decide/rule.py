"""The steps in their order, as a small object that a worker process can run on a block."""

from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Floats, Ints
from skroot.decide.order import OrderStep
from skroot.decide.seasonal import SeasonalStep
from skroot.decide.verdict import Finding, Kind, Verdict
from skroot.regression.exact import standardize
from skroot.regression.series import by_group
from skroot.stats._orders import UNKNOWN, Outcome
from skroot.stats._pattern import fit_pattern


@dataclass(frozen=True)
class Rule:
    """A differencer's settings, ready to decide."""

    order: OrderStep
    seasonal: SeasonalStep | None = None
    fixed_pattern: str = "subtract"
    centre: bool = True

    @property
    def growth(self) -> int:
        """Working memory, against that of choosing d alone."""
        return 2 if self.seasonal else 1

    def __call__(
        self, block: Block, precision: Floats, given_order: Ints, given_seasonal: Ints
    ) -> Verdict:
        scale, rounding = standardize(block, precision, centre=self.centre)
        if self.seasonal:
            verdict = self._with_seasons(
                self.seasonal, block, rounding, given_order, given_seasonal
            )
        else:
            none = np.zeros(len(block), np.int64)
            orders = self.order.choose(block, rounding, given_order, self.order.limits(block, none))
            verdict = Verdict(orders, none, None, np.zeros((len(block), 0)))
        verdict.orders.to_callers_units(scale)
        verdict.pattern /= scale[:, None]
        return verdict

    def _with_seasons(
        self,
        step: SeasonalStep,
        block: Block,
        rounding: Floats,
        given_order: Ints,
        given_seasonal: Ints,
    ) -> Verdict:
        found = step.classify(block, rounding, given_seasonal, self.order.highest)
        free, fixed = given_order == UNKNOWN, found.kind == Kind.FIXED
        exact = (found.finding == Finding.EXACT_CYCLE) & free
        seasonal_order = (found.kind == Kind.STOCHASTIC).astype(np.int64)
        remainder = step.remainder(block, found)
        limits = self.order.limits(remainder, seasonal_order)
        assumed = np.where(exact, found.exact_order, given_order)
        orders = self.order.choose(remainder, 2 * rounding, assumed, limits)
        order = orders.order
        orders.outcome[exact] = np.where(order[exact] > 0, Outcome.POLYNOMIAL, Outcome.CONSTANT)
        both = (found.finding == Finding.BOTH_ROOTS) & free
        order[both] = np.maximum(order, np.minimum(limits, 1))[both]

        pattern = np.zeros((len(block), step.period))
        if self.fixed_pattern == "difference":
            # A seasonal difference contains an ordinary one.
            differenced = fixed & (given_seasonal == UNKNOWN)
            seasonal_order[differenced] = 1
            order[differenced & free] = np.maximum(order[differenced & free] - 1, 0)
        elif self.fixed_pattern == "subtract" and fixed.any():
            pattern[fixed] = by_group(
                order[fixed], lambda part, d: fit_pattern(part, d, step.period), block[fixed]
            )
        return Verdict(orders, seasonal_order, found, pattern)
