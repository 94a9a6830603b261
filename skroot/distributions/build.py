"""Build the data files of response surfaces.

Each finished simulation is kept in a cache folder, so that an interrupted run can resume.
"""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from skroot._types import Columns, Floats
from skroot.distributions import long_periods
from skroot.distributions.lookup import entry_name
from skroot.distributions.simulate import Null, simulate
from skroot.distributions.surface import Cell, fit_surface, grid, holds_level


def build_table(nulls: Sequence[Null], path: Path, cache: Path, n_jobs: int = 1) -> None:
    """Fit a surface for each statistic of each null distribution, and write them to `path`."""
    simulated = Parallel(n_jobs)(delayed(simulate_cells)(null, grid(null), cache) for null in nulls)
    surfaces = {}
    for null, statistics in zip(nulls, simulated, strict=True):
        cells = grid(null)
        for statistic, quantiles in statistics.items():
            surface = fit_surface(null, cells, quantiles)
            # A surface that fits badly is left out, so that its statistic is simulated when used.
            if holds_level(null, cells, quantiles, surface):
                surfaces[entry_name(null, statistic)] = surface
    write_table(path, surfaces)


def build_long_period_table(
    groups: Sequence[Sequence[Null]],
    joint_statistics: Collection[str],
    path: Path,
    cache: Path,
    n_jobs: int = 1,
) -> None:
    """Fit the surfaces for long periods, and write them to `path`.

    The members of a group differ only in their period and lag rule, and share one surface for each
    statistic. `joint_statistics` names the statistics that are averages over the frequencies.
    """
    surfaces = {}
    for nulls in groups:
        simulated = Parallel(n_jobs)(
            delayed(simulate_cells)(null, long_periods.grid(null), cache) for null in nulls
        )
        for statistic in simulated[0]:
            quantiles = np.vstack([statistics[statistic] for statistics in simulated])
            surface = long_periods.fit_surface(
                nulls, quantiles, is_joint=statistic in joint_statistics
            )
            surfaces[long_periods.entry_name(nulls[0], statistic)] = surface
    write_table(path, surfaces)


def write_table(path: Path, surfaces: Mapping[str, Floats]) -> None:
    """Store the coefficients of each surface under its name, in single precision to save space."""
    _save(path, {name: surface.astype(np.float32) for name, surface in surfaces.items()})


def simulate_cells(null: Null, cells: list[Cell], cache: Path) -> dict[str, Floats]:
    """Return the quantiles of each statistic, with shape (n_cells, n_scores).

    They are read from the folder `cache` if an earlier run left them there.
    """
    digest = hashlib.sha256(repr((null.key, cells)).encode()).hexdigest()[:16]
    path = cache / f"{null.table}-{digest}.npz"
    if not path.exists():
        by_cell = [simulate(null, *cell) for cell in cells]
        _save(path, {name: np.stack([cell[name] for cell in by_cell]) for name in by_cell[0]})
    with np.load(path) as stored:
        return dict(stored)


def _save(path: Path, arrays: Columns) -> None:
    """Write named arrays to a file, which an interrupted run never leaves half written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial.npz")
    np.savez_compressed(partial, **arrays)  # type: ignore[arg-type]
    partial.replace(path)
