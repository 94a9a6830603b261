"""Run the steps of a decision in their order, on one block of series.

    Box-Cox -> screening -> Fourier cycle -> seasonal root or pattern -> d

The period is settled earlier, for the whole table at once. A `Rule` is a small object that a worker
process can receive with its block.
"""

from dataclasses import dataclass, replace

import numpy as np

from skroot._records import Record
from skroot._types import Block, Bools, Floats, Ints
from skroot.decide.fourier import CYCLE_SHARE, FourierStep
from skroot.decide.order import Context, OrderStep
from skroot.decide.power import choose_powers, take_powers
from skroot.decide.screen import screen
from skroot.decide.seasonal import SeasonalStep
from skroot.decide.verdict import Finding, FourierEvidence, Kind, Seasonality, Verdict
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

# A season that is missing in this many cycles in a row is closed, not missing by chance. Chosen by
# judgement.
_CYCLES_FOR_A_CLOSURE = 3
# The measured time of a step, as a multiple of the time that it takes to choose d.
_SEASONAL_COST, _BOX_COX_COST = 3, 9


@dataclass
class _Known(Record):
    """What is known of each series before the seasonal step. Each field has shape (n_series,).

    Attributes
    ----------
    rounding : ndarray
        The rounding error of a value, in the units of the standardized block.
    power : ndarray
        The Box-Cox power that was applied.
    order, seasonal_order : ndarray
        The orders that need no test; UNKNOWN for the others.
    discontinued : ndarray
        Whether the series has been flat for long at its end.
    """

    rounding: Floats
    power: Floats
    order: Ints
    seasonal_order: Ints
    discontinued: Bools


@dataclass(frozen=True)
class Rule:
    """A differencer's settings. Calling the rule on a block of series returns their `Verdict`.

    Attributes
    ----------
    order : OrderStep
        The step that chooses d.
    seasonal : SeasonalStep or None
        The step that chooses D; None for the selector.
    fixed_pattern : {"subtract", "difference", "keep"}
    centre : bool
        Whether the tests are independent of the level, so that the series may be centred.
    robust : bool
        Whether to screen the series.
    box_cox : float, "auto" or None
    fourier_period : float or None
        The length of a smooth cycle to look for, in positions. Column t of a block is position t.
    fourier_given : bool
        Whether the user named that period, and is to be warned if a series is too short for it.
    """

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
        """The positions in a seasonal cycle; 1 without a seasonal step."""
        return self.seasonal.period if self.seasonal else 1

    @property
    def memory_factor(self) -> int:
        """The working memory, as a multiple of what it takes to choose d alone."""
        return 2 if self.seasonal else 1

    @property
    def cost(self) -> float:
        """The time for one value, as a multiple of what the default selector takes."""
        seasonal, box_cox = self.seasonal is not None, self.box_cox == "auto"
        return self.order.method.cost + _SEASONAL_COST * seasonal + _BOX_COX_COST * box_cox

    def is_settled(self, given_order: Ints) -> Bools:
        """Return a mask of the series that leave nothing to decide, whatever their values."""
        only_d = self.period == 1 and self.fourier_period is None and self.box_cox != "auto"
        return (given_order != UNKNOWN) & only_d

    def __call__(
        self, block: Block, precision: Floats, given_order: Ints, given_seasonal: Ints
    ) -> Verdict:
        """Decide on each series. The block, of shape (n_series, n_positions), is overwritten.

        The other arrays have one entry for each series: the relative rounding error of its values,
        and the d and D that the user gave, or UNKNOWN.
        """
        block[self.is_settled(given_order)] = np.nan
        power = self._powers(block, precision)
        precision = take_powers(block, power, precision)
        scale, rounding = standardize(block, precision, centre=self.centre)

        set_aside, discontinued = None, np.zeros(len(block), bool)
        if self.robust:
            set_aside = screen(block, rounding, self.period)
            discontinued = (set_aside.ending > 0) & (given_seasonal != 1)
        # One difference keeps a discontinued series at its last value.
        gone_flat = discontinued & (given_order == UNKNOWN)
        order = np.where(gone_flat, min(self.order.highest, 1), given_order)

        known = _Known(rounding, power, order, given_seasonal, discontinued)
        verdict = self._decide_with_cycle(block, known)
        verdict.orders.outcome[gone_flat] = Outcome.GONE_FLAT
        verdict.set_aside = set_aside
        verdict.to_callers_units(scale)
        return verdict

    def _powers(self, block: Block, precision: Floats) -> Floats:
        if isinstance(self.box_cox, str):
            return choose_powers(block, precision, self.period, robust=self.robust)
        return np.full(len(block), 1.0 if self.box_cox is None else float(self.box_cox))

    def _decide_with_cycle(self, block: Block, known: _Known) -> Verdict:
        """Subtract any smooth cycle, and decide on what remains."""
        if self.fourier_period is None or self.seasonal is None:
            return self._decide(block, known)

        def decide_rest(values: Block, series: Ints, rounding: Floats) -> Verdict:
            return self._decide(values, replace(known.take(series), rounding=rounding))

        level = CYCLE_SHARE * self.seasonal.alpha
        step = FourierStep(self.fourier_period, self.period, level, self.fixed_pattern)
        given = known.order, known.seasonal_order
        verdict, cycles = step.decide(
            block, known.rounding, *given, known.discontinued, decide_rest
        )
        verdict.fourier, verdict.fourier_order = cycles.coefficients, cycles.order
        verdict.fourier_evidence = FourierEvidence(
            cycles.statistic, cycles.pvalue, cycles.too_short
        )
        return verdict

    def _decide(self, block: Block, known: _Known) -> Verdict:
        """Choose the seasonality and d of screened series."""
        step = self.seasonal
        if step is None:
            context = Context.without_seasons(len(block))
            orders = self.order.choose(block, known.rounding, known.order, context)
            no_pattern = np.zeros((len(block), 0))
            return Verdict.of(orders, context.seasonal_order, None, no_pattern, known.power)
        if not (self.robust and step.period > 1 and has_missing(block)):
            return self._with_seasons(step, block, known)
        is_open = _open_seasons(block, step.period)

        def decide_group(part: Block, group: int, members: Ints) -> Verdict:
            if is_open[members[0]].all():
                return self._with_seasons(step, part, known.take(members))
            return self._on_open_seasons(step, part, known.take(members), is_open[members])

        # Complete series form a group of their own, as a single gap slows a whole group down.
        incomplete = count_observed(block) < block.shape[1]
        groups = 2 * is_open.sum(axis=1) + incomplete
        return by_group(groups, decide_group, block, np.arange(len(block)))

    def _on_open_seasons(
        self, step: SeasonalStep, block: Block, known: _Known, is_open: Bools
    ) -> Verdict:
        """Decide as if the seasons that are never observed were not in the calendar.

        `is_open` has shape (n_series, period), with the same number of open seasons in each row.
        """
        cycles = in_cycles(block, step.period)
        kept = np.broadcast_to(is_open[:, None], cycles.shape)
        shorter = cycles[kept].reshape(len(block), -1)
        verdict = self._with_seasons(replace(step, period=int(is_open[0].sum())), shorter, known)
        pattern = np.zeros(is_open.shape)
        pattern[is_open] = verdict.pattern.ravel()
        return replace(verdict, pattern=pattern)

    def _with_seasons(self, step: SeasonalStep, block: Block, known: _Known) -> Verdict:
        """Find the kind of seasonality, choose d, and deal with a fixed pattern as asked."""
        found = step.classify(
            block, known.rounding, known.seasonal_order, known.discontinued, self.order.highest
        )
        orders = self._choose_order(step, block, known, found)
        if len(members := step.withdraw_unclear_roots(block, found, orders.order)):
            again = self._choose_order(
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
        return Verdict.of(orders, seasonal_order, found, pattern, known.power)

    def _choose_order(
        self, step: SeasonalStep, block: Block, known: _Known, found: Seasonality
    ) -> Orders:
        """Choose d in what remains once the seasonality is taken out."""
        seasonal_order = (found.kind == Kind.STOCHASTIC).astype(np.int64)
        both_roots = found.finding == Finding.BOTH_ROOTS
        context = Context(seasonal_order, step.period * seasonal_order, both_roots)
        exact = (found.finding == Finding.EXACT_CYCLE) & (known.order == UNKNOWN)
        assumed = np.where(exact, found.exact_order, known.order)
        # Taking out the seasonality subtracts one rounded value from another.
        rounding = 2 * known.rounding
        orders = self.order.choose(step.remainder(block, found), rounding, assumed, context)
        orders.outcome[exact] = np.where(assumed[exact] > 0, Outcome.POLYNOMIAL, Outcome.CONSTANT)
        return orders


def _open_seasons(block: Block, period: int) -> Bools:
    """Return a mask of shape (n_series, period): False for a season that a series always lacks."""
    observed = ~np.isnan(block)
    first, last = ends(observed)
    long = observed.any(axis=1) & (last - first >= _CYCLES_FOR_A_CLOSURE * period)
    return (season_sums(observed, period) > 0) | ~long[:, None]
