"""One seeded simulation engine for the quantiles of any statistic."""

import zlib
from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from skroot._records import join
from skroot._types import Columns, Count, Floats

# Quantiles are kept at evenly spaced normal scores, along which they are nearly straight.
SCORES = np.linspace(-3.3, 3.3, 45)
PROBABILITIES = ndtr(SCORES)

_BATCH_VALUES, _BATCH_WORK = 2**20, 10**9
_QUIET_SECONDS = 3

NO_LAGS = "none"
FIXED_LAGS = "fixed"


class Null(Protocol):
    """A statistic, the way its lags are chosen, and the process under its null hypothesis.

    `lags` is a fixed number, or the most that a criterion may choose.
    """

    def __hash__(self) -> int:
        """Key the cache of simulations."""

    @property
    def table(self) -> str:
        """Name of the data file."""

    @property
    def key(self) -> str:
        """Name within the file; it also seeds the simulation."""

    @property
    def rule(self) -> str:
        """NO_LAGS, FIXED_LAGS or the name of an information criterion."""

    @property
    def unit(self) -> int:
        """The number of rows over which the distribution changes noticeably."""

    def shortest(self, lags: Count) -> Count:
        """Return the least length at which the statistic exists; linear in `lags`."""

    @property
    def has_jumps(self) -> bool:
        """Whether neighbouring lengths differ too much to share a simulation."""

    def work(self, length: int, lags: int) -> float:
        """Estimate the cost of one draw, in multiplications."""

    def sample(self, rng: np.random.Generator, count: int, length: int, lags: int) -> Columns:
        """Draw `count` series under the null hypothesis, and return their statistics by name."""


def with_progress(steps: Sequence[int], what: str, unit: str) -> Iterable[int]:
    """Show a progress bar once the steps have taken a few seconds."""
    from tqdm import tqdm

    return tqdm(steps, f"skroot: {what}", unit=unit, delay=_QUIET_SECONDS, leave=False)


def simulate(null: Null, length: int, lags: int, draws: int) -> dict[str, Floats]:
    """Return the quantiles at PROBABILITIES of each statistic. The seed is the request itself."""
    rng = np.random.default_rng([zlib.crc32(f"{null.table}/{null.key}".encode()), length, lags])
    batch = max(int(min(_BATCH_VALUES / length, _BATCH_WORK / null.work(length, lags))), 1)
    starts = with_progress(range(0, draws, batch), f"simulating {null.table}", "batch")
    with np.errstate(all="ignore"):
        samples = join([null.sample(rng, min(batch, draws - i), length, lags) for i in starts])
    return {
        name: np.quantile(values[np.isfinite(values)], PROBABILITIES, method="median_unbiased")
        for name, values in samples.items()
        if values.size
    }
