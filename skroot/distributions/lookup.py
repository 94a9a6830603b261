"""Find a null distribution: from a shipped surface if there is one, else by simulation."""

import threading
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np

from skroot._types import Floats, Ints
from skroot.distributions.simulate import SCORES, Null, simulate, with_progress
from skroot.distributions.surface import covers, spare_rows, surface_quantiles

# A simulation on first use draws about this many values, at no more than this many
# multiplications, but always within these numbers of series.
_VALUES_ON_DEMAND, _WORK_ON_DEMAND = 8 * 10**6, 2 * 10**9
_DRAWS_ON_DEMAND = (1000, 20_000)
# Beyond this many units of rows, a distribution is at its limit for all practical purposes.
_LONGEST = 200
_UNITS_WITH_JUMPS = 8

_simulating = threading.Lock()


def entry_name(null: Null, statistic: str) -> str:
    """Name a surface within its data file."""
    return f"{null.key} {statistic}"


def null_quantiles(null: Null, statistic: str, lengths: Ints, lags: Ints) -> Floats:
    """Return strictly increasing quantiles at SCORES, one row for each length."""
    quantiles = np.empty((len(lengths), len(SCORES)))
    surface = shipped_surface(null.table, entry_name(null, statistic))
    smooth = np.zeros(len(lengths), bool)
    if surface is not None:
        smooth = covers(null, lengths, lags)
        quantiles[smooth] = surface_quantiles(null, surface, lengths[smooth], lags[smooth])
    rows = np.flatnonzero(~smooth).tolist()
    for row in with_progress(rows, "null distributions", "length") if len(rows) > 1 else rows:
        node = _nearest_node(null, lengths[row : row + 1], lags[row : row + 1])
        with _simulating:
            quantiles[row] = _simulated(null, node, int(lags[row]))[statistic]
    return increasing(quantiles)


def increasing(quantiles: Floats) -> Floats:
    """Make each row rise strictly, which fitted quantiles need not."""
    quantiles.sort(axis=1)
    return quantiles + 1e-12 * (quantiles[:, -1:] - quantiles[:, :1]) * SCORES


@cache
def shipped_surface(table: str, entry: str) -> Floats | None:
    """Return the coefficients that a data file holds under a name, if it does."""
    path = files("skroot.distributions") / "tables" / f"{table}.npz"
    if not path.is_file():
        return None
    with path.open("rb") as stream, np.load(stream) as surfaces:
        return surfaces[entry].astype(float) if entry in surfaces else None


def _nearest_node(null: Null, length: Ints, lags: Ints) -> int:
    """Round the length to a geometric ladder, so that a ragged panel shares its simulations."""
    spare = int(spare_rows(null, length, lags)[0].clip(0, _LONGEST * null.unit + 20 * lags[0]))
    if null.has_jumps and spare < _UNITS_WITH_JUMPS * null.unit:
        return null.shortest(int(lags[0])) + spare
    rungs = max(16 if null.has_jumps else 4, round(np.sqrt(null.unit)))  # to each doubling
    node = 2 ** (round(rungs * np.log2(spare + 1)) / rungs) - 1
    return null.shortest(int(lags[0])) + round(node)


@lru_cache(maxsize=4096)
def _simulated(null: Null, length: int, lags: int) -> dict[str, Floats]:
    affordable = min(_VALUES_ON_DEMAND // length, _WORK_ON_DEMAND // null.work(length, lags))
    draws = int(np.clip(affordable, *_DRAWS_ON_DEMAND))
    return simulate(null, length, lags, draws)
