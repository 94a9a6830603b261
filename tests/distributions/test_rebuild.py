"""The shipped tables are complete, and the command that rebuilds them is reproducible."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skroot import rebuild
from skroot.distributions import build, lookup
from skroot.distributions.simulate import simulate
from skroot.distributions.surface import Cell
from skroot.stats.engine.base import TESTS
from skroot.stats.engine.evaluate import shipped_nulls


@pytest.mark.parametrize("name", TESTS)
def test_every_listed_distribution_is_shipped(name):
    for null in shipped_nulls(TESTS[name]):
        entry = lookup.entry_name(null, null.test.statistics[0])
        assert lookup.shipped_surface(name, entry) is not None, entry


def test_a_simulation_is_seeded_by_its_request():
    null = shipped_nulls(TESTS["kpss"])[0]
    assert_array_equal(simulate(null, 30, 0, 500)["eta"], simulate(null, 30, 0, 500)["eta"])


def test_the_command_builds_a_table_and_resumes(tmp_path, monkeypatch):
    cells = [Cell(length, 0, 3000) for length in (12, 20, 35, 60, 100, 200)]
    monkeypatch.setattr(build, "grid", lambda null: cells)
    arguments = ["kpss", "--jobs", "1", "--cache", str(tmp_path / "cache"), "--output"]
    rebuild.main([*arguments, str(tmp_path / "first")])
    monkeypatch.setattr(build, "simulate", None)  # a second run must need no simulation
    rebuild.main([*arguments, str(tmp_path / "second")])
    entry = "trend=c lags=none eta"
    with (
        np.load(tmp_path / "first/kpss.npz") as first,
        np.load(tmp_path / "second/kpss.npz") as second,
    ):
        assert_array_equal(first[entry], second[entry])
        assert_allclose(
            first[entry][0, 15:30], lookup.shipped_surface("kpss", entry)[0, 15:30], rtol=0.15
        )
