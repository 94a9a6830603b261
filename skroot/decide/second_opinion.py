"""The step that chooses d, with a second opinion wherever its test is known to mislead."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skroot._types import Block, Bools, Floats, Ints
from skroot.decide.order import AUTO_MAX_D, SECOND_ROOT_VALUES, Context, OrderStep
from skroot.decide.upward import ShortBandKPSS
from skroot.regression.series import (
    by_group,
    count_observed,
    count_true,
    difference,
    extremes,
    mean,
    pick,
    row_medians,
    variance,
)
from skroot.stats._dickey_fuller import DickeyFuller
from skroot.stats._pantula import Pantula
from skroot.stats.engine.evaluate import Evidence, LagRule, evidence
from skroot.stats.engine.orders import UNKNOWN, OrderMethod, Outcome, TestedOrders, choose_orders

# In standard deviations from the mean. A series with a root seldom starts so far out.
_EXTREME_START = 3.0
# Dickey-Fuller's p-value counts this many times, so that a second try adds little to alpha.
_SECOND_TRY = 10
# A random walk is seldom this many standard deviations from its mean. Chosen by simulation.
_EXTREME = 3.5
_MOST_MOVEMENT = 0.9
_KPSS_LEVEL = 0.01
# Roughness is the variance after a difference over that before: 2 (1 - lag-one autocorrelation).
# Differences this rough show a negative moving average; this smooth, a root of their own.
_ROUGH, _SMOOTH = 2.5, 0.4
# The automatic limit allows a second difference up to a roughness of 1 at this length, and in
# proportion at others: the shorter the series, the less a root that merely stands counts.
_VALUES_PER_ROUGHNESS = 60
# Beside a seasonal difference it allows this share of that, and never a larger variance.
_BESIDE_A_SEASONAL = 0.8
# Differences with a p-value above this grow exponentially, which is no unit root.
_EXPLOSIVE = 0.99


@dataclass(frozen=True)
class StartProofPantula(Pantula):
    """Asks Dickey-Fuller too where a root stands in a series that starts far from its mean.

    The symmetric tests also fit backward in time, where a decay from a high start is an explosion.
    Dickey-Fuller takes the first value as given.
    """

    def test_roots(self, block: Block, roots: int, max_d: int) -> Evidence:
        step = super().test_roots(block, roots, max_d)
        if not len(standing := np.flatnonzero(step.pvalue >= self.alpha)):
            return step
        test, series = DickeyFuller.step(pick(block, standing), roots, self.trend)
        extreme = _starts_far_out(series)
        if extreme.any():
            second, members = evidence(test, series[extreme], self.rule), standing[extreme]
            second.pvalue *= _SECOND_TRY
            stronger = second.pvalue < step.pvalue[members]
            step.put(members[stronger], second.take(stronger))
        return step


@dataclass(frozen=True)
class CheckedOrderStep(OrderStep):
    """Lets KPSS overrule a doubtful rejection, and takes a second difference only if plain."""

    method: Pantula

    def choose(self, block: Block, rounding: Floats, given: Ints, context: Context) -> TestedOrders:
        limits = self.highest - context.seasonal_order * (self.max_d is None)
        limits = np.where(given == UNKNOWN, limits, UNKNOWN)
        found = self._choose_and_check(block, rounding, limits)
        tested = found.outcome <= Outcome.OVERRULED
        both = np.flatnonzero(context.both_roots & tested & (found.order == 0) & (limits > 0))
        found.order[both], found.outcome[both] = 1, Outcome.TESTED
        twice = np.flatnonzero(tested & (found.order + context.seasonal_order == AUTO_MAX_D))
        if len(twice):
            series, earlier = pick(block, twice), context.take(twice)
            needed = ~by_group(found.order[twice], _rests_on_few_rows, series)
            if self.max_d is None:
                needed &= _is_plain(series, found.take(twice), earlier)
            if len(unclear := twice[~needed]):
                lower = self._choose_and_check(
                    block[unclear], rounding[unclear], found.order[unclear] - 1
                )
                lower.outcome[lower.outcome == Outcome.STILL_ROOT] = Outcome.SECOND_ROOT_UNCLEAR
                found.put(unclear, lower)
        found.assume(given)
        return found

    def _choose_and_check(self, block: Block, rounding: Floats, limits: Ints) -> TestedOrders:
        found = choose_orders(self.method, block, rounding, limits, self.highest)
        rejected = (found.outcome == Outcome.TESTED) & (found.order < np.minimum(limits, 2))
        members = np.flatnonzero(rejected)
        if not len(members):
            return found
        steps = difference(pick(block, members))
        roughness, order = _roughness(steps), found.order[members]
        rough, smooth = (order == 0) & (roughness > _ROUGH), (order == 1) & (roughness < _SMOOTH)
        trend = "ct" if self.method.trend == "ct" else "c"
        for doubtful, source, rows, test in (
            (members[rough], block, members[rough], ShortBandKPSS(trend)),
            (members[smooth], steps, np.flatnonzero(smooth), ShortBandKPSS("c")),
        ):
            if len(doubtful):
                series = pick(source, rows)
                overruled = doubtful[evidence(test, series, LagRule()).pvalue < _KPSS_LEVEL]
                found.order[overruled] += 1
                found.outcome[overruled] = Outcome.OVERRULED
        return found


def order_step(method: OrderMethod[Any], max_d: int | None, *, robust: bool) -> OrderStep:
    """Return the step that chooses d. Only Pantula's procedure has tests to second-guess."""
    if not (robust and isinstance(method, Pantula)):
        return OrderStep(method, max_d)
    rule = replace(method.rule, spares_rows=True)
    return CheckedOrderStep(StartProofPantula(method.kind, method.trend, rule, method.alpha), max_d)


def _rests_on_few_rows(block: Block, roots: int) -> Bools:
    """Mark the series whose last unit root shows only in a few extreme rows.

    A series with a unit root moves little from row to row, compared with its spread. Where there
    are extreme values, this must also hold for the medians, which a few rows cannot change.
    """
    values, doubtful = np.diff(block, roots - 1), np.zeros(len(block), bool)
    (low, high), centre = extremes(values), mean(values)
    farthest = np.maximum(high - centre, centre - low)
    members = np.flatnonzero(farthest**2 > _EXTREME**2 * variance(values))
    if len(members):
        values = values[members]
        spread = row_medians(np.abs(values - row_medians(values)[:, None]))
        steps = difference(values)
        movement = row_medians(np.abs(steps - row_medians(steps)[:, None]))
        doubtful[members] = movement >= _MOST_MOVEMENT * spread
    return doubtful


def _is_plain(block: Block, found: TestedOrders, context: Context) -> Bools:
    """Mark the series whose second difference, the seasonal one included, is plainly needed."""
    steps, seasonal = difference(block), context.seasonal_order > 0
    # A series that stands still, as sparse counts do, shows nothing about a second root.
    values = count_true(np.abs(steps) > 0) + 1 + context.lost_rows
    allowed = values / _VALUES_PER_ROUGHNESS
    roughness = _roughness(steps)
    plain = roughness < allowed
    short = count_observed(block) < SECOND_ROOT_VALUES
    if found.steps.pvalue.shape[1] > 1:
        plain &= ~(short & (found.steps.pvalue[:, 1] > _EXPLOSIVE) & (roughness >= _SMOOTH))
    if seasonal.any():
        most = np.minimum(_BESIDE_A_SEASONAL * allowed[seasonal], 1)
        plain[seasonal] = _roughness(block[seasonal]) < most
    return plain


def _roughness(block: Block) -> Floats:
    return variance(difference(block)) / variance(block)


def _starts_far_out(block: Block) -> Bools:
    first = block[:, 0].copy()
    late = np.flatnonzero(np.isnan(first))
    first[late] = block[late, np.isnan(block[late]).argmin(axis=1)]
    return (first - mean(block)) ** 2 > _EXTREME_START**2 * variance(block)
