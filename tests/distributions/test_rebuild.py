"""The shipped tables are complete, and the command that rebuilds them is reproducible."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skroot import rebuild
from skroot.distributions import build, long_periods, lookup
from skroot.distributions.simulate import SCORES, simulate
from skroot.distributions.surface import Cell
from skroot.stats.engine.base import TESTS
from skroot.stats.engine.evaluate import CalibratedNull, shipped_nulls


@pytest.mark.parametrize("name", TESTS)
def test_every_listed_distribution_is_shipped(name):
    for null in shipped_nulls(TESTS[name]):
        entry = lookup.entry_name(null, null.test.statistics[0])
        assert lookup.shipped_surface(name, entry) is not None, entry


def test_a_simulation_is_seeded_by_its_request():
    null = shipped_nulls(TESTS["kpss"])[0]
    assert_array_equal(simulate(null, 30, 0, 500)["eta"], simulate(null, 30, 0, 500)["eta"])


def test_moments_give_the_quantiles_of_nearly_normal_statistics_only():
    null = CalibratedNull(TESTS["canova_hansen"](30, True), "fixed")
    plain, by_moments = (simulate(null, 300, 40, 3000, by_moments=flag) for flag in (False, True))
    deviation = (plain["seasonal"][29] - plain["seasonal"][15]) / (SCORES[29] - SCORES[15])
    errors = np.abs(by_moments["seasonal"] - plain["seasonal"])[9:-9] / deviation
    assert 0 < errors.max() < 0.1
    assert_array_equal(by_moments["nyquist"], plain["nyquist"])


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


def test_a_surface_for_long_periods_extrapolates_a_known_distribution(tmp_path, monkeypatch):
    def quantiles(period):
        """Those of a mean of `period` values, whose bias falls with the period."""
        return np.sinh(1 + 2 / period + SCORES / np.sqrt(period))

    def simulate_exactly(null, length, lags, draws):
        return {"seasonal": quantiles(null.unit)}

    monkeypatch.setattr(build, "simulate", simulate_exactly)
    folders = ["--cache", str(tmp_path), "--output", str(tmp_path)]
    rebuild.main(["hegy_long_periods", "--jobs", "1", *folders])
    null = CalibratedNull(TESTS["hegy"](365, True), "aic")
    with np.load(tmp_path / f"{long_periods.table_name(null)}.npz") as table:
        surface = table[long_periods.entry_name(null, "seasonal")]
    found = long_periods.surface_quantiles(null, surface, np.array([7300]), np.array([30]))
    assert_allclose(found[0], quantiles(365), rtol=1e-5)
