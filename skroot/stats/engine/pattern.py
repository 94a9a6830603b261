"""A fixed seasonal pattern: whether there is one, whether it holds still, and what it is."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import fdtrc

from skroot._types import Block, Columns, Count, Floats
from skroot.regression.lagged import LagRegression, whiten
from skroot.regression.selection import choose_lags
from skroot.regression.series import (
    by_group,
    count_observed,
    difference,
    mean,
    season_means,
    seasonal_cumsum,
    without_season_means,
    zero_filled,
)
from skroot.stats.engine.base import MIN_DOF, SHIPPED_PERIODS, SeasonalTest
from skroot.stats.engine.evaluate import Evidence, auto_ceiling


def pattern_regression(block: Block, lags: int, seasons: int, *controls: Block) -> LagRegression:
    """Nest a stationary series, a trend and a unit root, so that d need not be known."""
    return LagRegression(block, controls, lags=lags, trend="ct", seasons=seasons, in_levels=True)


def pattern_test(block: Block, period: int) -> Evidence:
    """Test that the seasonal means are equal, by an F ratio; NaN where that cannot be done."""

    def compare(part: Block, lags: int) -> Evidence:
        seasonal, plain = pattern_regression(part, lags, period), pattern_regression(part, lags, 1)
        rss, extra = seasonal.rss_by_lags()[-1], plain.dof - seasonal.dof
        ratio = np.maximum(plain.fit().rss() - rss, 0) / extra / (rss / seasonal.dof)
        ratio[seasonal.dof < MIN_DOF] = np.nan
        found = Evidence.blank(len(part))
        found.statistic[:], found.pvalue[:] = ratio, fdtrc(extra, seasonal.dof, ratio)
        return found

    def choose_and_compare(part: Block, ceiling: int) -> Evidence:
        return by_group(
            choose_lags(pattern_regression(part, ceiling, period), "aic"), compare, part
        )

    return by_group(auto_ceiling(count_observed(block)), choose_and_compare, block)


@dataclass(frozen=True)
class PatternDrift(SeasonalTest):
    """Nyblom's test that the seasonal means stay the same, on the autoregression's residuals.

    It sees a slow drift (a seasonal moving average near one), which unit-root tests take for none.
    """

    name = "pattern_drift"
    title = "Test of a drifting pattern"
    statistics = upper_tail = ("drift",)
    assumes_root = selectable = False

    def compute(self, block: Block, lags: int) -> Columns:
        regression = self.regression(block, lags)
        _, *dynamics, level = regression.fit().coefficients()
        residuals = whiten(difference(block), np.reshape(dynamics, (lags, len(block))))
        residuals -= level[:, None] * block[:, lags:-1]
        residuals = without_season_means(residuals, self.period)
        missing, residuals = np.isnan(residuals), zero_filled(residuals)
        # Each season's own partial sums, less the part that all seasons share.
        own, shared = seasonal_cumsum(residuals, self.period), residuals.cumsum(axis=1)
        own[missing] = shared[missing] = 0
        wander = np.vecdot(own, own) - np.vecdot(shared, shared) / self.period**2
        scale = np.vecdot(residuals, residuals) * regression.nobs / self.period
        return {"drift": wander / scale, "nobs": regression.nobs}

    def regression(self, block: Block, lags: int) -> LagRegression:
        return pattern_regression(block, lags, self.period)

    def draw(self, noise: Block) -> Block:
        return noise.cumsum(axis=1)

    def startup(self, lags: Count) -> Count:
        return lags + 1

    def shortest(self, lags: Count) -> Count:
        return self.startup(lags) + lags + 3 * self.period + MIN_DOF

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        return [(cls(period, True), ("aic",)) for period in SHIPPED_PERIODS]


def fit_pattern(block: Block, order: int, period: int) -> Floats:
    """Return the cycle, of mean zero, that evens out the seasonal means of the differences."""
    pattern = np.roll(season_means(np.diff(block, order), period), order, axis=1)
    pattern = zero_filled(pattern - mean(pattern)[:, None])
    for _ in range(order):
        pattern = pattern.cumsum(axis=1)
        pattern -= pattern.mean(axis=1, keepdims=True)
    return pattern
