"""The test of Hylleberg, Engle, Granger and Yoo (1990), for any period."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skroot._types import Block, Columns, Count, Ints
from skroot.distributions.simulate import NO_LAGS
from skroot.regression.lagged import LagRegression, lag_windows
from skroot.regression.series import difference, in_batches
from skroot.stats._result import FrequencyResult
from skroot.stats.engine.base import MIN_DOF, SeasonalTestInLevels
from skroot.stats.engine.frequencies import frequency_result, harmonics, pair_blocks
from skroot.stats.engine.run import run


@dataclass(frozen=True)
class HEGY(SeasonalTestInLevels):
    """The seasonal difference regressed on the last cycle, split by frequency."""

    name = "hegy"
    title = "HEGY test"
    statistics = ("seasonal", "zero", "pair", "nyquist", "all")
    upper_tail = ("seasonal", "pair", "all")
    by_frequency = True

    def compute(self, block: Block, lags: int) -> Columns:
        return in_batches(lambda part: self._compute(part, lags), block, self.period)

    def _compute(self, block: Block, lags: int) -> Columns:
        regression = self.regression(block, lags)
        factor, period, dof = regression.fit(), self.period, regression.dof
        variance = factor.rss() / dof
        upper = factor.upper[-period - 1 : -1, -period - 1 :].transpose(2, 0, 1)
        sound = np.isfinite(variance)[:, None, None]
        inverse = np.linalg.inv(np.where(sound, upper[:, :, :-1], np.eye(period)))
        slopes = np.vecdot(inverse, upper[:, None, :, -1]) / np.sqrt(variance)[:, None]
        covariance = inverse @ inverse.mT
        ratios = slopes / np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
        pairs = (period - 1) // 2
        paired = slopes[:, 1 : 1 + 2 * pairs].reshape(len(block), pairs, 2)
        solved = np.linalg.solve(pair_blocks(covariance[:, 1:, 1:], pairs), paired[..., None])
        return {
            "seasonal": factor.last_f(period - 1, dof),
            "all": factor.last_f(period, dof),
            "zero": ratios[:, 0],
            "pair": np.vecdot(paired, solved[..., 0]) / 2,
            "nyquist": ratios[:, 1 + 2 * pairs :],
            "nobs": regression.nobs,
        }

    def choose_lags(self, block: Block, ceiling: int, criterion: str) -> Ints:
        choose = super().choose_lags
        return in_batches(
            lambda part: {"lags": choose(part, ceiling, criterion)}, block, self.period
        )["lags"]

    def regression(self, block: Block, lags: int) -> LagRegression:
        waves = harmonics(self.period, np.arange(1, self.period + 1))
        filters = np.vstack([np.ones(self.period), waves])
        terms = filters @ np.ascontiguousarray(lag_windows(block[:, :-1], self.period - 1))
        return self.regress(difference(block, self.period), list(terms.transpose(1, 0, 2)), lags)

    def hypotheses(self) -> tuple[str, str]:
        null = f"the series has a unit root at every seasonal frequency (period {self.period})"
        return null, "at one or more of them it has none"

    def shortest(self, lags: Count) -> Count:
        return self.startup(lags) + lags + self.period + self.deterministic_terms + MIN_DOF

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        for period in (4, 7, 12):
            for deterministic in (False, True):
                yield cls(period, deterministic), (NO_LAGS, "aic")


def hegy(
    y: Any,
    period: int,
    *,
    deterministic: bool = True,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
) -> FrequencyResult:
    """Test for a unit root at each seasonal frequency, and at all of them jointly.

    `statistic` is the joint F of the seasonal frequencies. `parts` holds a t for frequencies
    0 and 1/2, an F for each one between, and the F of "all".

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        Time in rows. Regression rows that touch a NaN are left out.
    period : int
        Rows in a cycle, 2 or more.
    deterministic : bool, default=True
        Fit a mean for each season, so that a fixed pattern is not taken for a root.
    trend : {"n", "c", "ct"}, default="c"
        No terms (which needs `deterministic=False`), a constant, or a linear trend too.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
        Lagged differences, or the rule that chooses them. The p-value allows for the choice.
    max_lags : int, optional
        The most lags that a rule may choose.

    Returns
    -------
    FrequencyResult

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> list(stats.hegy(datasets.load_macro()["unemp"], 4).parts)
    ['0', '1/4', '1/2', 'all']
    """
    done = run(HEGY(period, deterministic, trend), y, lags, max_lags)
    return frequency_result(done, "a unit root at {}", "none there")
