"""The steps in their order, as a small object that a worker process can run on a block."""

from dataclasses import dataclass, replace

import numpy as np

from skroot._records import Record
from skroot._types import Block, Bools, Floats, Ints
from skroot.decide.order import Context, OrderStep
from skroot.decide.power import choose_powers, take_powers
from skroot.decide.screen import screen
from skroot.decide.seasonal import SeasonalStep
from skroot.decide.verdict import Finding, Kind, Seasonality, Verdict
from skroot.regression.exact import standardize
from skroot.regression.series import (
    by_group,
    count_observed,
    ends,
    has_missing,
    in_cycles,
    season_sums,
)
from skroot.stats.engine.orders import UNKNOWN, Orders, Outcome
from skroot.stats.engine.pattern import fit_pattern

# A season that is missing from this many cycles is missing as a routine.
_CYCLES_FOR_A_CLOSURE = 3


@dataclass
class _Known(Record):
    """What is known of each series before its seasonality is."""

    rounding: Floats
    power: Floats
    order: Ints
    seasonal_order: Ints
    gone_flat: Bools


@dataclass(frozen=True)
class Rule:
    """A differencer's settings, ready to decide. `robust` turns on the screen."""

    order: OrderStep
    seasonal: SeasonalStep | None = None
    fixed_pattern: str = "subtract"
    centre: bool = True
    robust: bool = False
    box_cox: float | str | None = None
    fourier_period: float | None = None
    fourier_given: bool = False

    @property
    def period(self) -> int:
        """The rows in a cycle; 1 without a seasonal step."""
        return self.seasonal.period if self.seasonal else 1

    @property
    def growth(self) -> int:
        """Working memory, against that of choosing d alone."""
        return 2 if self.seasonal else 1

    def is_settled(self, given_order: Ints) -> Bools:
        """Mark the series that leave nothing to decide, so that their values do not matter."""
        return (given_order != UNKNOWN) & (self.period == 1 and self.box_cox != "auto")

    def __call__(
        self, block: Block, precision: Floats, given_order: Ints, given_seasonal: Ints
    ) -> Verdict:
        block[self.is_settled(given_order)] = np.nan
        power = self._powers(block, precision)
        precision = take_powers(block, power, precision)
        scale, rounding = standardize(block, precision, centre=self.centre)
        known = _Known(rounding, power, given_order, given_seasonal, np.zeros(len(block), bool))
        set_aside = screen(block, rounding, self.period) if self.robust else None
        if set_aside:
            known.gone_flat = (set_aside.ending > 0) & (given_seasonal != 1)
        moved = known.gone_flat & (given_order == UNKNOWN)
        known.order = np.where(moved, min(self.order.highest, 1), given_order)

        verdict = self._decide(block, known)
        verdict.orders.outcome[moved] = Outcome.GONE_FLAT
        verdict.orders.to_callers_units(scale)
        if verdict.pattern.any():  # else it stays untouched, and takes no memory
            verdict.pattern /= scale[:, None]
        verdict.set_aside = set_aside
        return verdict

    def _powers(self, block: Block, precision: Floats) -> Floats:
        if not isinstance(self.box_cox, str):
            return np.full(len(block), 1.0 if self.box_cox is None else float(self.box_cox))
        return choose_powers(block, precision, self.period, robust=self.robust)

    def _decide(self, block: Block, known: _Known) -> Verdict:
        step = self.seasonal
        if step is None:
            none = np.zeros(len(block), np.int64)
            context = Context(none, none, none > 0)
            orders = self.order.choose(block, known.rounding, known.order, context)
            pattern = np.zeros((len(block), 0))
            return Verdict(orders, none, None, pattern, known.power, *_no_cycle(len(block)))
        if not (self.robust and step.period > 1 and has_missing(block)):
            return self._with_seasons(step, block, known)
        is_open = _open_seasons(block, step.period)

        def on_open_seasons(part: Block, group: int, members: Ints) -> Verdict:
            """Decide as if the seasons that are never observed were not in the calendar."""
            period = group // 2
            if period == step.period:
                return self._with_seasons(step, part, known.take(members))
            cycles = in_cycles(part, step.period)
            kept = np.broadcast_to(is_open[members, None], cycles.shape)
            shorter = cycles[kept].reshape(len(part), -1)
            verdict = self._with_seasons(replace(step, period=period), shorter, known.take(members))
            pattern = np.zeros((len(part), step.period))
            pattern[is_open[members]] = verdict.pattern.ravel()
            return replace(verdict, pattern=pattern)

        # A few series with gaps would put all the complete ones on the slower path.
        groups = 2 * is_open.sum(axis=1) + (count_observed(block) < block.shape[1])
        return by_group(groups, on_open_seasons, block, np.arange(len(block)))

    def _with_seasons(self, step: SeasonalStep, block: Block, known: _Known) -> Verdict:
        found = step.classify(
            block, known.rounding, known.seasonal_order, known.gone_flat, self.order.highest
        )
        orders = self._order_beside(step, block, known, found)
        if len(members := step.withdraw_unclear_roots(block, found, orders.order)):
            again = self._order_beside(
                step, block[members], known.take(members), found.take(members)
            )
            orders.put(members, again)

        order, fixed = orders.order, found.kind == Kind.FIXED
        seasonal_order = (found.kind == Kind.STOCHASTIC).astype(np.int64)
        pattern = np.zeros((len(block), step.period))
        if self.fixed_pattern == "difference":
            differenced = fixed & (known.seasonal_order == UNKNOWN)
            seasonal_order[differenced] = 1
            # A seasonal difference contains an ordinary one.
            order[differenced & (known.order == UNKNOWN) & (order > 0)] -= 1
        elif self.fixed_pattern == "subtract" and fixed.any():
            pattern[fixed] = by_group(
                order[fixed], lambda part, d: fit_pattern(part, d, step.period), block[fixed]
            )
        return Verdict(orders, seasonal_order, found, pattern, known.power, *_no_cycle(len(block)))

    def _order_beside(
        self, step: SeasonalStep, block: Block, known: _Known, found: Seasonality
    ) -> Orders:
        """Choose d in what the seasonality leaves."""
        exact = (found.finding == Finding.EXACT_CYCLE) & (known.order == UNKNOWN)
        seasonal_order = (found.kind == Kind.STOCHASTIC).astype(np.int64)
        both = found.finding == Finding.BOTH_ROOTS
        context = Context(seasonal_order, step.period * seasonal_order, both)
        assumed = np.where(exact, found.exact_order, known.order)
        orders = self.order.choose(
            step.remainder(block, found), 2 * known.rounding, assumed, context
        )
        orders.outcome[exact] = np.where(assumed[exact] > 0, Outcome.POLYNOMIAL, Outcome.CONSTANT)
        return orders


def _open_seasons(block: Block, period: int) -> Bools:
    """Mark each series' seasons, but for those that it lacks cycle after cycle."""
    observed = ~np.isnan(block)
    first, last = ends(observed)
    long = observed.any(axis=1) & (last - first >= _CYCLES_FOR_A_CLOSURE * period)
    return (season_sums(observed, period) > 0) | ~long[:, None]


def _no_cycle(n_series: int) -> tuple[Floats, Ints]:
    """Return the Fourier coefficients and orders of series without a smooth cycle."""
    return np.zeros((n_series, 0, 2)), np.zeros(n_series, np.int64)
