"""One seeded simulation engine for the quantiles of any statistic."""

import zlib
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from skroot._records import join
from skroot._types import Columns, Count, Floats

# Quantiles are kept at evenly spaced normal scores, along which they are nearly straight.
SCORES = np.linspace(-3.3, 3.3, 45)
PROBABILITIES = ndtr(SCORES)

_BATCH_VALUES = 2**20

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

    def sample(self, rng: np.random.Generator, count: int, length: int, lags: int) -> Columns:
        """Draw `count` series under the null hypothesis, and return their statistics by name."""


def simulate(null: Null, length: int, lags: int, draws: int) -> dict[str, Floats]:
    """Return the quantiles at PROBABILITIES of each statistic. The seed is the request itself."""
    rng = np.random.default_rng([zlib.crc32(f"{null.table}/{null.key}".encode()), length, lags])
    batch = max(_BATCH_VALUES // length, 1)
    with np.errstate(all="ignore"):
        samples = join(
            [
                null.sample(rng, min(batch, draws - start), length, lags)
                for start in range(0, draws, batch)
            ]
        )
    return {
        name: np.quantile(values[np.isfinite(values)], PROBABILITIES, method="median_unbiased")
        for name, values in samples.items()
        if values.size
    }
