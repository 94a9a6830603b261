"""Find the quantiles of a null distribution: from a shipped surface, or else by simulation."""

import threading
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np

from skroot._types import Floats, Ints
from skroot.distributions import long_periods
from skroot.distributions.simulate import SCORES, Null, simulate, with_progress
from skroot.distributions.surface import covers, spare_rows, surface_quantiles

# The budget of a simulation on first use, in random values and in multiplications. Both were chosen
# so that it takes a second or two. The number of draws is then kept between the test's own minimum
# and the maximum below, at which a 5% critical value has a level within 0.3 percentage points.
_VALUE_BUDGET = 8 * 10**6
_WORK_BUDGET = 2 * 10**9
_MOST_DRAWS = 20_000

# A distribution is taken to have reached its limit at this many spare rows, and longer series
# reuse the simulation at that length. The numbers were chosen by judgement.
_LIMIT_UNITS = 200
_LIMIT_ROWS_PER_LAG = 20
# The quantiles of a seasonal test with a bandwidth jump between neighbouring lengths. Below this
# many units of spare rows, such a test is simulated at its exact length.
_UNITS_WITH_JUMPS = 8

# Threads that need the same simulation wait for the first of them, instead of repeating it.
_simulating = threading.Lock()


def entry_name(null: Null, statistic: str) -> str:
    """Return the name of a surface in its data file."""
    return f"{null.key} {statistic}"


def null_quantiles(null: Null, statistic: str, lengths: Ints, lags: Ints) -> Floats:
    """Return the quantiles at PROBABILITIES for each pair of a length and a number of lags.

    `lengths` and `lags` have shape (n_requests,). The result has shape (n_requests, n_scores), and
    each of its rows is strictly increasing.
    """
    quantiles = _from_surfaces(null, statistic, lengths, lags)
    uncovered = np.flatnonzero(np.isnan(quantiles[:, 0])).tolist()
    several = len(uncovered) > 1
    for row in with_progress(uncovered, "null distributions", "length") if several else uncovered:
        length = _length_to_simulate(null, int(lengths[row]), int(lags[row]))
        with _simulating:
            quantiles[row] = _simulated(null, length, int(lags[row]))[statistic]
    return increasing(quantiles)


def increasing(quantiles: Floats) -> Floats:
    """Make each row strictly increasing, as interpolation needs. The input is sorted in place.

    Quantiles that were fitted separately can cross, and simulated ones can be tied.
    """
    quantiles.sort(axis=1)
    spread = quantiles[:, -1:] - quantiles[:, :1]
    return quantiles + 1e-12 * spread * SCORES


@cache
def shipped_surface(table: str, entry: str) -> Floats | None:
    """Return the coefficients that a data file has under a name, or None if there are none."""
    path = files("skroot.distributions") / "tables" / f"{table}.npz"
    if not path.is_file():
        return None
    with path.open("rb") as stream, np.load(stream) as surfaces:
        return surfaces[entry].astype(float) if entry in surfaces else None


def _from_surfaces(null: Null, statistic: str, lengths: Ints, lags: Ints) -> Floats:
    """Do what `null_quantiles` does with shipped surfaces alone; other rows are NaN."""
    quantiles = np.full((len(lengths), len(SCORES)), np.nan)
    surface = shipped_surface(null.table, entry_name(null, statistic))
    if surface is not None:
        covered = covers(null, lengths, lags)
        quantiles[covered] = surface_quantiles(null, surface, lengths[covered], lags[covered])
        return quantiles
    surface = shipped_surface(
        long_periods.table_name(null), long_periods.entry_name(null, statistic)
    )
    if surface is not None:
        covered = long_periods.covers(null, lengths, lags)
        quantiles[covered] = long_periods.surface_quantiles(
            null, surface, lengths[covered], lags[covered]
        )
    return quantiles


def _length_to_simulate(null: Null, length: int, lags: int) -> int:
    """Round a length to a geometric sequence, so that similar lengths share one simulation."""
    # A long period makes a distribution narrow, so that a small change of length matters more.
    # The square root and the least number of steps were chosen by judgement.
    steps_per_doubling = max(4, round(np.sqrt(null.unit)))
    limit_units = _LIMIT_UNITS
    if null.has_jumps:
        # With 16 lengths for each doubling, rounding the length shifts the Canova-Hansen statistic
        # by under 0.05 standard deviations at period 12, but by up to 0.6 at period 52, as
        # simulations show. So longer periods get more steps.
        period_over_12 = max(null.unit / 12, 1)
        steps_per_doubling = round(16 * period_over_12**2)
        limit_units = round(_LIMIT_UNITS * period_over_12)
    at_the_limit = limit_units * null.unit + _LIMIT_ROWS_PER_LAG * lags
    spare = int(np.clip(spare_rows(null, length, lags), 0, at_the_limit))
    if null.has_jumps and spare < _UNITS_WITH_JUMPS * null.unit:
        return null.shortest(lags) + spare
    step = round(steps_per_doubling * np.log2(spare + 1))
    return null.shortest(lags) + round(2 ** (step / steps_per_doubling) - 1)


@lru_cache(maxsize=4096)
def _simulated(null: Null, length: int, lags: int) -> dict[str, Floats]:
    """Simulate the quantiles of each statistic, with as many draws as the budget allows."""
    affordable = min(_VALUE_BUDGET // length, _WORK_BUDGET // null.work(length, lags))
    draws = int(np.clip(affordable, null.test.fewest_draws, _MOST_DRAWS))
    # Canova-Hansen at a long period has no surface, and its draws are too costly to have many.
    by_moments = null.has_jumps and null.unit > long_periods.LONGEST_SHORT_PERIOD
    return simulate(null, length, lags, draws, by_moments=by_moments)
