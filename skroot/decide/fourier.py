"""Subtract a smooth cycle, such as the year in daily data, before the other tests.

`fourier_search` finds the cycle. This module combines it with the seasonal step. That is simple if
the two have different lengths, like the year and the week in daily data. In weekly data both
describe the year, and they divide the work:

- The Fourier terms take the smooth part, and the seasonal pattern takes sharp peaks.
- If the year changes as time goes on, the series still gets a seasonal difference.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from skroot._types import Block, Bools, Floats, Ints
from skroot.decide.fourier_search import Cycles, cycles_per_season, delay, evaluate, find_cycles
from skroot.decide.verdict import Finding, Kind, Seasonality, Verdict
from skroot.regression.exact import NOT_POLYNOMIAL, polynomial_degree
from skroot.regression.series import (
    count_observed,
    detrend,
    difference,
    ends,
    in_cycles,
    repeat_seasons,
    row_medians,
    season_means,
    without_season_means,
)
from skroot.stats.engine.orders import UNKNOWN

# The test for a cycle runs at this share of `alpha`. The test for a pattern has a quarter, so the
# chance that either finds a seasonality that is not there stays below `alpha`.
CYCLE_SHARE = 0.5
# The fitted cycle is accurate to about this share of its size, even in a series without noise.
_PRECISION_OF_FIT = 1e-9
# A series repeats after 52 weeks, not after a year, if that raises twice the log-likelihood by this
# much. That is a likelihood ratio of 20, chosen by judgement.
_GAIN_FOR_WHOLE_PERIOD = 6.0
# A peak is measured against this many rows on each side, so it can be up to three rows wide.
_PEAK_NEIGHBOURS = 3

# Decides on the seasonality and on d. It takes the values of some series, their positions in the
# block, and the rounding error of each.
DecideRest = Callable[[Block, Ints, Floats], Verdict]


@dataclass(frozen=True)
class FourierStep:
    """Subtracts a smooth cycle, and lets the later steps decide on what remains.

    Attributes
    ----------
    period : float
        The length of the cycle in positions, such as 365.2425.
    seasonal_period : int
        The period of the seasonal step, such as 7; 1 if there is none.
    level : float
        A cycle is accepted if its p-value is below this.
    fixed_pattern : {"subtract", "difference", "keep"}
    """

    period: float
    seasonal_period: int
    level: float
    fixed_pattern: str = "subtract"

    def decide(
        self,
        block: Block,
        rounding: Floats,
        given_order: Ints,
        given_seasonal: Ints,
        gone_flat: Bools,
        decide_rest: DecideRest,
    ) -> tuple[Verdict, Cycles]:
        """Return the verdict on the series without their cycles, and the cycles to subtract.

        `block` has shape (n_series, n_positions), and the cycles are subtracted from it in place.
        The other arrays have one entry for each series.
        """
        if cycles_per_season(self.period, self.seasonal_period):
            # A seasonal difference leaves no cycle, and seasonal means fit an exact one exactly.
            steps = difference(block, self.seasonal_period)
            repeats_exactly = polynomial_degree(steps, 2 * rounding, 1) != NOT_POLYNOMIAL
            skipped = gone_flat | (given_seasonal == 1) | repeats_exactly
            cycles = self._find(block, rounding, self.period, skipped)
            verdict = self._decide_with_same_period(block, rounding, cycles, decide_rest)
            self._count_as_fixed_pattern(verdict, cycles, given_order, given_seasonal)
            is_subtracted = self.fixed_pattern == "subtract"
        else:
            cycles = self._find(block, rounding, self.period, gone_flat)
            self._subtract(block, cycles)
            verdict = decide_rest(block, np.arange(len(block)), _with_fit_error(rounding, cycles))
            # No difference removes a cycle of another length, so "difference" subtracts it too.
            is_subtracted = self.fixed_pattern != "keep"
        if not is_subtracted:
            cycles.coefficients[:] = 0
        return verdict, cycles

    @property
    def _whole_period(self) -> float:
        """The nearest length of cycle that fills the seasonal period exactly: 52 for 52.18."""
        return self.seasonal_period / cycles_per_season(self.period, self.seasonal_period)

    def _find(self, block: Block, rounding: Floats, period: float, skipped: Bools) -> Cycles:
        return find_cycles(block, rounding, period, self.seasonal_period, self.level, skipped)

    def _subtract(self, block: Block, cycles: Cycles) -> None:
        if len(members := np.flatnonzero(cycles.order)):
            block[members] -= evaluate(cycles.coefficients[members], self.period, block.shape[1])

    def _decide_with_same_period(
        self, block: Block, rounding: Floats, cycles: Cycles, decide_rest: DecideRest
    ) -> Verdict:
        """Subtract the cycles from the block and decide, when both describe the same year."""
        everyone, members = np.arange(len(block)), np.flatnonzero(cycles.order)
        if not len(members):
            return decide_rest(block, everyone, rounding)
        rounding = _with_fit_error(rounding, cycles)
        pattern = np.zeros((len(block), self.seasonal_period))
        pattern[members] = self._move_to_pattern(block, rounding, cycles, members)
        stretched = self._stretch_to_whole_period(block[members], cycles.take(members))
        average_year = pattern[members] + stretched
        self._subtract(block, cycles)
        block -= repeat_seasons(pattern, block.shape[1])
        verdict = decide_rest(block, everyone, rounding)

        # Once the average year is gone, the seasonal step can overlook that the years differ from
        # it. So it is asked again with that year put back, in a form that does not slip against the
        # seasonal period. A seasonal difference cancels that form, so the second verdict holds.
        may_drift = count_observed(block[members]) > 3 * self.seasonal_period
        if len(asked := members[may_drift]):
            restored = block[asked] + repeat_seasons(average_year[may_drift], block.shape[1])
            second = decide_rest(restored, asked, rounding[asked])
            drifts = _seasonality(second).kind == Kind.STOCHASTIC
            verdict.put(asked[drifts], second.take(drifts))

        if len(smooth := members[_seasonality(verdict).kind[members] == Kind.NONE]):
            pattern[smooth] += _recurring_peaks(block[smooth], self.seasonal_period, self.level)
        if self.fixed_pattern == "subtract":
            verdict.pattern += pattern * (verdict.seasonal_order == 0)[:, None]
        return verdict

    def _stretch_to_whole_period(self, block: Block, cycles: Cycles) -> Floats:
        """Return each cycle as a seasonal pattern that agrees with it at the series' last value."""
        _, last = ends(~np.isnan(block))
        coefficients = delay(cycles.coefficients, last / self._whole_period - last / self.period)
        return evaluate(coefficients, self._whole_period, self.seasonal_period)

    def _move_to_pattern(
        self, block: Block, rounding: Floats, cycles: Cycles, members: Ints
    ) -> Floats:
        """Find the cycles that repeat after exactly 52 weeks, and return them as patterns.

        Some calendars drop the 53rd week. The coefficients of such a series are set to zero, since
        the pattern replaces them. The result has shape (n_members, seasonal_period), with zeros
        for the other members.
        """
        none = np.zeros(len(members), bool)
        whole = self._find(block[members], rounding[members], self._whole_period, none)
        # The Fourier regression compares the two lengths well for a smooth year. It takes a sharp
        # pattern for noise, so there the comparison needs a mean for each season.
        cycle = evaluate(cycles.coefficients[members], self.period, block.shape[1])
        gain_if_smooth = whole.statistic - cycles.statistic[members]
        gain_if_sharp = _gain_without_slip(block[members], cycle, self.seasonal_period)
        fits_better = np.fmax(gain_if_smooth, gain_if_sharp) > _GAIN_FOR_WHOLE_PERIOD
        fits_better &= whole.order > 0
        moved = members[fits_better]
        cycles.coefficients[moved], cycles.order[moved] = 0, whole.order[fits_better]
        whole.discard(~fits_better)
        return evaluate(whole.coefficients, self._whole_period, self.seasonal_period)

    def _count_as_fixed_pattern(
        self, verdict: Verdict, cycles: Cycles, given_order: Ints, given_seasonal: Ints
    ) -> None:
        """Report a cycle of the seasonal period as a fixed pattern, and treat it as one."""
        found, order = _seasonality(verdict), verdict.orders.order
        only_cycle = (cycles.order > 0) & (found.kind == Kind.NONE)
        found.kind[only_cycle] = Kind.FIXED
        found.finding[only_cycle & (found.finding == Finding.NOT_APPLICABLE)] = Finding.TESTED
        if self.fixed_pattern == "difference":
            differenced = only_cycle & (given_seasonal == UNKNOWN)
            verdict.seasonal_order[differenced] = 1
            # A seasonal difference contains an ordinary one.
            order[differenced & (given_order == UNKNOWN) & (order > 0)] -= 1


def _seasonality(verdict: Verdict) -> Seasonality:
    assert verdict.seasonality is not None, "A rule with a Fourier period has a seasonal step."
    return verdict.seasonality


def _with_fit_error(rounding: Floats, cycles: Cycles) -> Floats:
    """Return the rounding error of each series once its cycle is subtracted."""
    return rounding + _PRECISION_OF_FIT * np.abs(cycles.coefficients).sum(axis=(1, 2))


def _gain_without_slip(block: Block, cycle: Block, period: int) -> Floats:
    """Return twice the log-likelihood that each series gains if its year is exactly `period` rows.

    A cycle of 52.18 weeks slips against the 52 seasons. Both models have a mean for each season, so
    they differ only in that slip. The noise is taken to be a first-order autoregression. `block`
    and `cycle` have shape (n_series, n_positions).
    """
    whole, slipping = (
        without_season_means(detrend(values, "ct"), period) for values in (block, block - cycle)
    )
    squares = []
    for residuals in (whole, slipping):
        later, earlier = residuals[:, 1:], residuals[:, :-1]
        products = later * earlier
        earlier_squares = np.nansum(np.where(np.isnan(products), 0, earlier**2), axis=1)
        coefficient = np.nansum(products, axis=1) / earlier_squares
        squares.append(np.nansum((later - coefficient[:, None] * earlier) ** 2, axis=1))
    return (count_observed(block) - period) * np.log(squares[1] / squares[0])


def _recurring_peaks(block: Block, period: int, level: float) -> Floats:
    """Return a pattern that is zero except in the seasons that stand out in every cycle.

    A test of all 52 weeks at once has little power against a peak in one of them, and 52 means
    would add much noise for the sake of one. The result has shape (n_series, period).
    """
    detrended = detrend(block, "ct")
    padded = np.pad(detrended, ((0, 0), (_PEAK_NEIGHBOURS,) * 2), constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _PEAK_NEIGHBOURS + 1, axis=1)
    neighbours = np.delete(windows, _PEAK_NEIGHBOURS, axis=2).reshape(block.size, -1)
    excess = detrended - row_medians(neighbours).reshape(block.shape)
    standard_deviation = row_medians(np.abs(excess)) / ndtri(0.75)

    # A season is judged by its weakest year, so that a single large value cannot make a peak.
    scores = in_cycles(excess / standard_deviation[:, None], period)
    weakest = np.maximum(np.fmin.reduce(scores, axis=1), -np.fmax.reduce(scores, axis=1))
    n_cycles = (~np.isnan(scores)).sum(axis=1)
    pvalue = 2 * period * ndtr(-weakest) ** n_cycles  # for either sign, in any of the seasons
    return np.where((pvalue < level) & (n_cycles > 1), season_means(excess, period), 0)
