"""The steps in their order, as a small object that a worker process can run on a block."""

from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Floats, Ints
from skroot.decide.order import Context, OrderStep
from skroot.decide.screen import screen
from skroot.decide.seasonal import SeasonalStep
from skroot.decide.verdict import Finding, Kind, Seasonality, Verdict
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
    screens: bool = False

    @property
    def growth(self) -> int:
        """Working memory, against that of choosing d alone."""
        return 2 if self.seasonal else 1

    def __call__(
        self, block: Block, precision: Floats, given_order: Ints, given_seasonal: Ints
    ) -> Verdict:
        scale, rounding = standardize(block, precision, centre=self.centre)
        has_outliers, gone_flat = np.zeros((2, len(block)), bool)
        set_aside = None
        if self.screens:
            set_aside = screen(block, rounding, self.seasonal.period if self.seasonal else 1)
            has_outliers = set_aside.outliers > 0
            gone_flat = (set_aside.ending > 0) & (given_seasonal != 1)
        moved = gone_flat & (given_order == UNKNOWN)
        given_order = np.where(moved, min(self.order.highest, 1), given_order)
        none = np.zeros(len(block), np.int64)
        context = Context(none, none, np.zeros(len(block), bool), has_outliers)
        if self.seasonal:
            found = self.seasonal.classify(
                block, rounding, given_seasonal, gone_flat, self.order.highest
            )
            verdict = self._with_seasons(
                self.seasonal, block, rounding, given_order, found, context
            )
        else:
            orders = self.order.choose(block, rounding, given_order, context)
            verdict = Verdict(orders, none, None, np.zeros((len(block), 0)))
        verdict.orders.outcome[moved] = Outcome.GONE_FLAT
        verdict.orders.to_callers_units(scale)
        verdict.pattern /= scale[:, None]
        verdict.set_aside = set_aside
        return verdict

    def _with_seasons(
        self,
        step: SeasonalStep,
        block: Block,
        rounding: Floats,
        given_order: Ints,
        found: Seasonality,
        context: Context,
    ) -> Verdict:
        free, fixed = given_order == UNKNOWN, found.kind == Kind.FIXED
        exact = (found.finding == Finding.EXACT_CYCLE) & free
        seasonal_order = (found.kind == Kind.STOCHASTIC).astype(np.int64)
        both = found.finding == Finding.BOTH_ROOTS
        context = Context(seasonal_order, step.period * seasonal_order, both, context.has_outliers)
        assumed = np.where(exact, found.exact_order, given_order)
        orders = self.order.choose(step.remainder(block, found), 2 * rounding, assumed, context)
        order = orders.order
        orders.outcome[exact] = np.where(order[exact] > 0, Outcome.POLYNOMIAL, Outcome.CONSTANT)

        pattern = np.zeros((len(block), step.period))
        if self.fixed_pattern == "difference":
            # A seasonal difference contains an ordinary one.
            differenced = fixed & ~found.given
            seasonal_order[differenced] = 1
            order[differenced & free] = np.maximum(order[differenced & free] - 1, 0)
        elif self.fixed_pattern == "subtract" and fixed.any():
            pattern[fixed] = by_group(
                order[fixed], lambda part, d: fit_pattern(part, d, step.period), block[fixed]
            )
        return Verdict(orders, seasonal_order, found, pattern)
