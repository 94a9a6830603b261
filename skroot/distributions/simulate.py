"""Estimate the quantiles of any statistic under its null hypothesis, by a seeded simulation."""

import zlib
from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from skroot._blocks import reuse_freed_memory
from skroot._records import join
from skroot._types import Columns, Count, Floats

# Every distribution is stored as its quantiles at these probabilities, from 0.0005 to 0.9995. They
# are evenly spaced as normal scores, against which the quantiles lie close to a straight line.
SCORES = np.linspace(-3.3, 3.3, 45)
PROBABILITIES = ndtr(SCORES)

# A batch of draws is limited in values, to bound its memory, and in multiplications, so that the
# progress bar keeps moving.
_BATCH_VALUES = 2**20
_BATCH_WORK = 10**9
_SECONDS_BEFORE_PROGRESS_BAR = 3

# Below this skewness and excess kurtosis, the terms that the Cornish-Fisher expansion omits move a
# 5% point by under 0.02 standard deviations, which is less than the error of the simulation.
_NEARLY_NORMAL = 0.5

# The lag rules, apart from the information criteria.
NO_LAGS = "none"
FIXED_LAGS = "fixed"


class SimulatedTest(Protocol):
    """What a simulation needs to know about the test itself."""

    @property
    def fewest_draws(self) -> int:
        """The smallest number of draws for a simulation on first use, whatever they cost."""


class Null(Protocol):
    """A null distribution: a test, the rule that chooses its lags, and the process it assumes.

    In the methods, `lags` is a fixed number of lags, or the most that a criterion may choose.
    """

    def __hash__(self) -> int:
        """Return a hash, under which simulations are cached."""

    @property
    def test(self) -> SimulatedTest:
        """The test whose statistics are simulated."""

    @property
    def table(self) -> str:
        """The name of the data file that has the test's surfaces."""

    @property
    def key(self) -> str:
        """The options, as in "trend=c lags=aic". They name a surface and seed a simulation."""

    @property
    def rule(self) -> str:
        """The lag rule: NO_LAGS, FIXED_LAGS or the name of an information criterion."""

    @property
    def unit(self) -> int:
        """The number of rows over which the distribution changes noticeably, such as a cycle."""

    @property
    def has_jumps(self) -> bool:
        """Whether neighbouring lengths differ too much to share a simulation."""

    def shortest(self, lags: Count) -> Count:
        """Return the smallest length at which the statistic exists. It is linear in `lags`."""

    def work(self, length: int, lags: int) -> float:
        """Estimate the cost of one draw, in multiplications."""

    def sample(self, rng: np.random.Generator, count: int, length: int, lags: int) -> Columns:
        """Draw `count` series under the null hypothesis, and return their statistics by name."""


def with_progress(steps: Sequence[int], what: str, unit: str) -> Iterable[int]:
    """Iterate over the steps, and show a progress bar once they have taken a few seconds."""
    from tqdm import tqdm  # Imported here, as most programs never simulate.

    return tqdm(
        steps, f"skroot: {what}", unit=unit, delay=_SECONDS_BEFORE_PROGRESS_BAR, leave=False
    )


def simulate(
    null: Null, length: int, lags: int, draws: int, *, by_moments: bool = False
) -> dict[str, Floats]:
    """Return the quantiles at PROBABILITIES of each statistic, with shape (n_scores,).

    The seed is derived from the request, so the same request always gives the same result. A
    statistic that has several values for a series, one for each frequency, has them pooled. With
    `by_moments`, the quantiles of a nearly normal statistic are estimated from its moments.
    """
    seed = [zlib.crc32(f"{null.table}/{null.key}".encode()), length, lags]
    rng = np.random.default_rng(seed)
    reuse_freed_memory()
    batch_size = max(int(min(_BATCH_VALUES / length, _BATCH_WORK / null.work(length, lags))), 1)
    starts = with_progress(range(0, draws, batch_size), f"simulating {null.table}", "batch")
    # A rare draw gives a singular regression. Its statistic is not finite, and is left out below.
    with np.errstate(all="ignore"):
        batches = [null.sample(rng, min(batch_size, draws - i), length, lags) for i in starts]
    return {
        name: _quantiles(values[np.isfinite(values)], by_moments)
        for name, values in join(batches).items()
        if values.size
    }


def _quantiles(sample: Floats, by_moments: bool) -> Floats:
    """Estimate the quantiles at PROBABILITIES from a one-dimensional sample."""
    if by_moments:
        mean, deviation = sample.mean(), sample.std()
        standardized = (sample - mean) / deviation
        skewness, kurtosis = np.mean(standardized**3), np.mean(standardized**4) - 3
        if max(abs(skewness), abs(kurtosis)) < _NEARLY_NORMAL:
            # At the 5% point, the Cornish-Fisher expansion is as precise as the sample's own
            # quantile would be with half as many draws again.
            return mean + deviation * (SCORES + skewness * (SCORES**2 - 1) / 6)
    return np.quantile(sample, PROBABILITIES, method="median_unbiased")
