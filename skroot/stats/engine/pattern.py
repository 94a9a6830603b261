"""Tests for a fixed seasonal pattern, and its estimate.

These are not machinery but tests without a public function. The steps in `skroot.decide` use them
to ask whether a series has a pattern and whether that pattern drifts. A `block` has shape
(n_series, n_rows).
"""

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
    """Return the Dickey-Fuller regression with a trend, seasonal means and any `controls`.

    It fits a stationary series, a trend and a unit root alike, so d does not have to be known.
    """
    return LagRegression(block, controls, lags=lags, trend="ct", seasons=seasons, in_levels=True)


def pattern_test(block: Block, period: int) -> Evidence:
    """Test that the seasonal means are equal, by an F ratio. It is NaN with too few rows."""

    def f_test(series: Block, lags: int) -> Evidence:
        with_means = pattern_regression(series, lags, period)
        without_means = pattern_regression(series, lags, 1)
        rss = with_means.rss_by_lags()[-1]
        explained = np.maximum(without_means.fit().rss() - rss, 0)
        n_restrictions = without_means.dof - with_means.dof
        f_ratio = explained / n_restrictions / (rss / with_means.dof)
        f_ratio[with_means.dof < MIN_DOF] = np.nan
        found = Evidence.blank(len(series))
        found.statistic[:] = f_ratio
        found.pvalue[:] = fdtrc(n_restrictions, with_means.dof, f_ratio)
        return found

    def choose_lags_and_test(series: Block, max_lags: int) -> Evidence:
        lags = choose_lags(pattern_regression(series, max_lags, period), "aic")
        return by_group(lags, f_test, series)

    return by_group(auto_ceiling(count_observed(block)), choose_lags_and_test, block)


@dataclass(frozen=True)
class PatternDrift(SeasonalTest):
    """Nyblom's (1989) test that the seasonal means are constant, on an autoregression's residuals.

    It detects a pattern that drifts slowly. That amounts to a seasonal unit root with a moving
    average that nearly cancels it, which the unit-root tests mistake for a fixed pattern.
    """

    name = "pattern_drift"
    title = "Test of a drifting pattern"
    statistics = upper_tail = ("drift",)
    assumes_root = selectable = False

    def compute(self, block: Block, lags: int) -> Columns:
        regression = self.regression(block, lags)
        _trend, *of_lags, of_level = regression.fit().coefficients()
        residuals = whiten(difference(block), np.reshape(of_lags, (lags, len(block))))
        residuals -= of_level[:, None] * block[:, lags:-1]
        residuals = without_season_means(residuals, self.period)
        missing, residuals = np.isnan(residuals), zero_filled(residuals)

        # A drift that all seasons share is a change of level and not of the pattern, so the
        # partial sums of the whole series are taken out of those of the seasons.
        by_season, overall = seasonal_cumsum(residuals, self.period), residuals.cumsum(axis=1)
        by_season[missing] = overall[missing] = 0
        squares = np.vecdot(by_season, by_season) - np.vecdot(overall, overall) / self.period**2
        scale = np.vecdot(residuals, residuals) * regression.nobs / self.period
        return {"drift": squares / scale, "nobs": regression.nobs}

    def regression(self, block: Block, lags: int) -> LagRegression:
        return pattern_regression(block, lags, self.period)

    def draw(self, noise: Block) -> Block:
        """Return random walks, which have no seasonal pattern that could drift."""
        return noise.cumsum(axis=1)

    def startup(self, lags: Count) -> Count:
        return lags + 1

    def shortest(self, lags: Count) -> Count:
        # A drift can hardly be seen in fewer than three cycles.
        return self.startup(lags) + lags + 3 * self.period + MIN_DOF

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        return [(cls(period, True), ("aic",)) for period in SHIPPED_PERIODS]


def fit_pattern(block: Block, order: int, period: int) -> Floats:
    """Estimate each series' seasonal pattern, with shape (n_series, period) and a mean of zero.

    The seasonal means are taken after `order` differences, where a trend does not disturb them, and
    are then summed back into levels. Column 0 is the season of the first row.
    """
    # Differencing drops the first rows, so the seasons have to be shifted back into place.
    means = np.roll(season_means(np.diff(block, order), period), order, axis=1)
    pattern = zero_filled(means - mean(means)[:, None])
    for _ in range(order):
        pattern = pattern.cumsum(axis=1)
        pattern -= pattern.mean(axis=1, keepdims=True)
    return pattern
