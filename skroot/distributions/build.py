"""Build a table of surfaces, keeping each finished simulation so that a run can resume."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from skroot._types import Floats
from skroot.distributions.lookup import entry_name
from skroot.distributions.simulate import Null, simulate
from skroot.distributions.surface import Cell, fit_surface, grid, holds_level


def build_table(nulls: Sequence[Null], path: Path, cache: Path, n_jobs: int = 1) -> None:
    """Simulate what `cache` lacks, fit every surface, and write them to `path`."""
    simulated = Parallel(n_jobs)(delayed(simulate_cells)(null, grid(null), cache) for null in nulls)
    surfaces: dict[str, Any] = {}
    for null, statistics in zip(nulls, simulated, strict=True):
        cells = grid(null)
        for statistic, quantiles in statistics.items():
            surface = fit_surface(null, cells, quantiles)
            # What no surface fits is left out, and so is simulated on first use.
            if holds_level(null, cells, quantiles, surface):
                surfaces[entry_name(null, statistic)] = surface
    write_table(path, surfaces)


def write_table(path: Path, surfaces: dict[str, Any]) -> None:
    """Store the coefficients of some surfaces."""
    path.parent.mkdir(parents=True, exist_ok=True)
    narrow = {name: surface.astype(np.float32) for name, surface in surfaces.items()}
    np.savez_compressed(path, **narrow)


def simulate_cells(null: Null, cells: list[Cell], cache: Path) -> dict[str, Floats]:
    """Return each statistic's quantiles, a row a cell, from `cache` if they are there."""
    cache.mkdir(parents=True, exist_ok=True)
    digest = hashlib.sha256(repr((null.key, cells)).encode()).hexdigest()[:16]
    path = cache / f"{null.table}-{digest}.npz"
    if not path.exists():
        results = [simulate(null, *cell) for cell in cells]
        stacked: dict[str, Any] = {
            name: np.stack([result[name] for result in results]) for name in results[0]
        }
        # Renamed when whole, so that an interrupted run leaves nothing half written.
        partial = path.with_suffix(".partial.npz")
        np.savez(partial, **stacked)
        partial.replace(path)
    with np.load(path) as stored:
        return dict(stored)
