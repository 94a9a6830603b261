"""The step that chooses d, with a second opinion wherever its test is known to mislead.

Several checks use the variance ratio: the variance of a series' differences over its own variance.
That is 2 (1 - r) for a lag-one autocorrelation r, so it is near 0 with a unit root, 2 for white
noise, and larger still for a series that was differenced once too often.
"""

from dataclasses import dataclass, replace

import numpy as np

from skroot._types import Block, Bools, Floats, Ints
from skroot.decide.order import AUTO_MAX_D, Context, Method, OrderStep
from skroot.decide.upward import ShortBandKPSS
from skroot.regression.series import (
    by_group,
    count_observed,
    difference,
    differenced,
    extremes,
    moments,
    pick,
    row_medians,
    variance_ratio,
)
from skroot.stats._dickey_fuller import DickeyFuller
from skroot.stats._pantula import Pantula
from skroot.stats.engine.evaluate import Evidence, LagRule, evidence
from skroot.stats.engine.orders import UNKNOWN, Outcome, TestedOrders, choose_orders

# The thresholds in this module were chosen by simulation, and checked on forecasts of real series.

# A series with a unit root seldom starts this many standard deviations from its mean.
_EXTREME_START = 3.0
# Dickey-Fuller's p-value is multiplied by this, so that the second try adds little to alpha.
_SECOND_TRY = 10
# Nor is such a series often this many standard deviations from its mean at any other time.
_EXTREME = 3.5
# Its median change is less than this share of its median distance from the median.
_MOST_MOVEMENT = 0.9
# First differences with a variance ratio above the first limit have a negative moving average.
# Below the second limit, they look as if they had a unit root of their own.
_HIGH_RATIO, _LOW_RATIO = 2.5, 0.4
# KPSS must reject at this level to overrule the unit-root test.
_KPSS_LEVEL = 0.01
# Under max_d="auto", a second difference needs a variance ratio below n / this, for n values. The
# shorter a series is, the less it means that a unit root was not rejected.
_VALUES_PER_UNIT_OF_RATIO = 60


@dataclass(frozen=True)
class StartProofPantula(Pantula):
    """Pantula's procedure, with a second test for a series that starts far from its mean.

    The symmetric tests also fit backward in time, where a decay from a high start looks explosive.
    So if they do not reject, Dickey-Fuller is asked too, as it takes the first value as given.
    """

    def test_roots(self, block: Block, roots: int, max_d: int) -> Evidence:
        step = super().test_roots(block, roots, max_d)
        if not len(not_rejected := np.flatnonzero(step.pvalue >= self.alpha)):
            return step
        test, series = DickeyFuller.step(pick(block, not_rejected), roots, self.trend)
        extreme = _starts_far_out(series)
        if extreme.any():
            second, members = evidence(test, series[extreme], self.rule), not_rejected[extreme]
            second.pvalue *= _SECOND_TRY
            stronger = second.pvalue < step.pvalue[members]
            step.put(members[stronger], second.take(stronger))
        return step


@dataclass(frozen=True)
class CheckedOrderStep(OrderStep):
    """Lets KPSS overrule a doubtful rejection, and wants clear evidence for a second difference."""

    method: Pantula

    def choose(self, block: Block, rounding: Floats, given: Ints, context: Context) -> TestedOrders:
        limits = self.highest - context.seasonal_order * (self.max_d is None)
        limits = np.where(given == UNKNOWN, limits, UNKNOWN)
        found = self._choose_and_check(block, rounding, limits)
        # The outcomes up to OVERRULED come from a test. The rest are exact series and fallbacks.
        tested = found.outcome <= Outcome.OVERRULED
        by_joint_test = context.both_roots & tested & (found.order == 0) & (limits > 0)
        found.order[by_joint_test], found.outcome[by_joint_test] = 1, Outcome.TESTED

        twice = np.flatnonzero(tested & (found.order + context.seasonal_order == AUTO_MAX_D))
        if len(twice):
            is_needed = by_group(
                found.order[twice],
                self._needs_last_difference,
                pick(block, twice),
                context.lost_rows[twice],
            )
            if len(unclear := twice[~is_needed]):
                lower = self._choose_and_check(
                    block[unclear], rounding[unclear], found.order[unclear] - 1
                )
                lower.outcome[lower.outcome == Outcome.STILL_ROOT] = Outcome.SECOND_ROOT_UNCLEAR
                found.put(unclear, lower)
        found.assume(given)
        return found

    def _choose_and_check(self, block: Block, rounding: Floats, limits: Ints) -> TestedOrders:
        """Choose orders up to `limits`, and let KPSS check the rejections that are often false."""
        found = choose_orders(self.method, block, rounding, limits, self.highest)
        rejected = (found.outcome == Outcome.TESTED) & (found.order < np.minimum(limits, 2))
        members = np.flatnonzero(rejected)
        if not len(members):
            return found
        steps = difference(pick(block, members))
        ratio, order = variance_ratio(steps), found.order[members]
        # Beside a negative moving average, unit-root tests reject far more often than alpha.
        if len(doubtful := members[(order == 0) & (ratio > _HIGH_RATIO)]):
            trend = "ct" if self.method.trend == "ct" else "c"
            _overrule(found, doubtful[_kpss_rejects(pick(block, doubtful), trend)])
        if len(persistent := np.flatnonzero((order == 1) & (ratio < _LOW_RATIO))):
            _overrule(found, members[persistent][_kpss_rejects(pick(steps, persistent), "c")])
        return found

    def _needs_last_difference(self, block: Block, order: int, lost_rows: Ints) -> Bools:
        """Mark the series that clearly need two differences, of which `order` are ordinary ones.

        With an `order` of 1, the block holds seasonal differences, which have cost `lost_rows`.
        """
        differenced_once = differenced(block, order - 1)
        is_needed = ~_rests_on_few_rows(differenced_once)
        if self.max_d is None:
            highest_ratio = (count_observed(block) + lost_rows) / _VALUES_PER_UNIT_OF_RATIO
            if order == 1:  # After a seasonal difference, it must at least lower the variance.
                highest_ratio = np.minimum(highest_ratio, 1)
            is_needed &= variance_ratio(differenced_once) < highest_ratio
        return is_needed


def order_step(method: Method, max_d: int | None, *, robust: bool) -> OrderStep:
    """Return the step that chooses d. Only Pantula's procedure gets a second opinion."""
    if not (robust and isinstance(method, Pantula)):
        return OrderStep(method, max_d)
    rule = replace(method.rule, spares_rows=True)
    return CheckedOrderStep(StartProofPantula(method.kind, method.trend, rule, method.alpha), max_d)


def _kpss_rejects(block: Block, trend: str) -> Bools:
    return evidence(ShortBandKPSS(trend), block, LagRule()).pvalue < _KPSS_LEVEL


def _overrule(found: TestedOrders, members: Ints) -> None:
    found.order[members] += 1
    found.outcome[members] = Outcome.OVERRULED


def _rests_on_few_rows(block: Block) -> Bools:
    """Mark the series whose unit root shows only in a few extreme rows.

    A series with a unit root moves little from row to row, compared with its spread. Where there
    are extreme values, this must also hold for the medians, which a few rows cannot change.
    """
    doubtful = np.zeros(len(block), bool)
    (low, high), (centre, variance) = extremes(block), moments(block)
    farthest = np.maximum(high - centre, centre - low)
    if len(members := np.flatnonzero(farthest**2 > _EXTREME**2 * variance)):
        values = block[members]
        movement, spread = _median_deviation(difference(values)), _median_deviation(values)
        doubtful[members] = movement >= _MOST_MOVEMENT * spread
    return doubtful


def _median_deviation(block: Block) -> Floats:
    """Return each series' median absolute deviation from its median."""
    return row_medians(np.abs(block - row_medians(block)[:, None]))


def _starts_far_out(block: Block) -> Bools:
    """Mark the series whose first observed value is far from their mean."""
    first = block[:, 0].copy()
    late = np.flatnonzero(np.isnan(first))
    first[late] = block[late, np.isnan(block[late]).argmin(axis=1)]
    centre, variance = moments(block)
    return (first - centre) ** 2 > _EXTREME_START**2 * variance
