"""What `robust` does, and what it leaves alone."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from skroot import DifferencingOrderSelector, FallbackWarning, SeasonalUnitRootTester, ndiffs
from tests.data.make_verdicts import SETTINGS, flawed_table, verdicts
from tests.helpers import DATA, cycle, integrated, noise

MODELS = [DifferencingOrderSelector(), SeasonalUnitRootTester(12)]
either = pytest.mark.parametrize("model", MODELS, ids=str)


def summary_of(table, **params):
    return DifferencingOrderSelector(**params).fit(np.reshape(table, (len(table), -1))).summary()


@pytest.mark.parametrize("name", SETTINGS)
def test_without_safeguards_the_verdicts_are_those_of_the_first_release(name):
    kind, params = SETTINGS[name]
    found = verdicts(kind, params if " " in name else params | {"robust": False})
    recorded = pd.read_csv(DATA / "verdicts-1.0.csv", index_col=[0, 1]).loc[name]
    for column in found.columns.drop("pvalue", errors="ignore"):
        assert found[column].tolist() == recorded[column].tolist()
    assert_allclose(found.get("pvalue", np.nan), recorded["pvalue"], rtol=1e-4, atol=1e-12)


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("row", [0, 1, 57, -2, -1])
def test_one_typo_anywhere_leaves_the_verdict(order, row):
    clean = integrated(order, 120, 200) + 5000
    flawed = clean.copy()
    flawed[row] *= 10
    summary = summary_of(flawed)
    assert np.mean(summary["order"] == ndiffs(clean)) >= 0.96
    assert np.mean(summary["reason"].str.endswith("; 1 outlier set aside")) >= 0.98


def test_a_typo_is_found_beside_a_gap_and_in_a_strong_pattern():
    y = 30 * cycle(12, 144) + integrated(1, 144)
    y[[70, 100]] += 40
    y[101] = np.nan
    summary = SeasonalUnitRootTester(12).fit(y[:, None]).summary()
    assert summary["reason"].item() == "fixed pattern; then one unit root; 2 outliers set aside"


def test_clean_series_and_shifts_of_level_have_no_outliers():
    table = np.hstack([integrated(d, 200, 300, seed=d) for d in range(3)])
    assert (summary_of(table)["outliers"] == 0).all()
    table[90:] += 50
    assert (summary_of(table)["outliers"] == 0).all()


@either
@pytest.mark.parametrize("season", [0, 5, 11])
def test_a_seasonal_peak_is_no_outlier(model, season):
    table = noise(120, 20)
    table[season::12] += 100 * (1 + 0.1 * noise(10, 20, seed=1))
    assert (model.fit(table).summary()["outliers"] == 0).all()


@either
def test_a_sale_in_sparse_counts_is_no_outlier_and_a_lull_is_no_end(model):
    rng = np.random.default_rng(0)
    sales = (rng.random((100, 400)) < 0.25) * np.ceil(rng.lognormal(1, 1.2, (100, 400)))
    summary = model.fit(sales).summary()
    assert (summary["outliers"] == 0).all()
    assert np.mean(summary["flat_end"] > 0) < 0.01


def test_a_single_sale_in_the_last_row_is_not_two_roots():
    assert ndiffs(np.r_[np.zeros(99), 20]) < 2


@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_flat_opening_is_left_out(order):
    launched = integrated(order, 100, 50) + 500
    summary = summary_of(np.vstack([np.zeros((40, 50)), launched]))
    assert_array_equal(summary["order"], ndiffs(launched))
    assert (summary["flat_start"] == 40).all()
    assert summary["reason"].str.endswith("; flat opening left out").all()


@either
def test_a_series_that_has_gone_flat_stays_flat(model):
    y = np.r_[50 + cycle(12, 96) + noise(96), np.zeros(15)][:, None]
    verdict = model.fit(y).summary().iloc[0]
    assert (verdict["order"], verdict["flat_end"]) == (1, 15)
    assert_array_equal(model.inverse_transform(np.zeros((24, 1))), 0)


def test_kpss_overrules_a_rejection_beside_a_negative_moving_average():
    table = 0.25 * integrated(1, 200, 500) + noise(200, 500, seed=1)
    summary = summary_of(table)
    assert np.mean(summary["order"] == 0) < np.mean(ndiffs(table, robust=False) == 0) / 3
    assert "one unit root (KPSS overrules the test)" in set(summary["reason"])


def test_a_decay_from_a_high_start_has_no_root():
    shocks = noise(100, 200)
    shocks[0] = 100
    table = lfilter([1], [1, -0.7], shocks, axis=0)
    assert np.mean(ndiffs(table, robust=False) == 2) > 0.5
    assert np.mean(ndiffs(table) == 0) > 0.95


def test_a_short_series_gets_a_second_root_only_if_it_is_plain():
    assert np.mean(ndiffs(integrated(2, 45, 500)) == 2) > 0.85
    assert np.mean(ndiffs(integrated(1, 25, 500)) == 2) < 0.01
    assert "one unit root; too little evidence for another" in set(
        summary_of(integrated(1, 15, 50))["reason"]
    )


def test_safeguards_can_be_asked_for_beside_any_method():
    y = integrated(1, 200) + 100
    y[50] *= 30
    for params in ({"method": "kpss"}, {"test": "dickey_fuller"}):
        assert (ndiffs(y, **params), ndiffs(y, robust=True, **params)) == (0, 1)
    with pytest.raises(ValueError, match=r"^robust must be True, False or 'auto'"):
        ndiffs(y, robust="yes")


@either
def test_the_transform_and_its_inverse_keep_every_value(model):
    table = flawed_table()
    assert_allclose(model.inverse_transform(model.fit_transform(table)), table, atol=1e-7)
    assert np.abs(model.transform(table)[40, 0::6]).min() > 5000


@either
def test_a_batch_equals_a_loop(model):
    table = flawed_table()
    loop = [model.fit(column[:, None]).summary() for column in table.T]
    expected = pd.concat(loop, ignore_index=True)
    pd.testing.assert_frame_equal(model.fit(table).summary(), expected, rtol=1e-5)


@either
@given(scale=st.sampled_from([1e-9, -3.7, 1e12]), origin=st.sampled_from([0, -1000.5, 1e6]))
def test_units_and_origin_do_not_matter(model, scale, origin):
    expected = model.fit(flawed_table()).summary()["reason"]
    assert model.fit((flawed_table() + origin) * scale).summary()["reason"].equals(expected)


def test_lags_do_not_use_up_the_rows_that_gaps_leave():
    table = np.where(noise(180, 1000, seed=1) > 0.52, np.nan, noise(180, 1000))  # 30% missing
    assert np.mean(DifferencingOrderSelector().fit(table).order_ > 0) < 0.03


def test_a_few_equal_differences_between_gaps_make_no_exact_line():
    gap = np.nan
    counts = [1, 1, 1, gap, 5, gap, 2, gap, 9, gap, 1, 1, 1, gap, 7, gap, 3, gap, 4, gap, 1, 1, 1]
    line = np.where(np.isnan(counts), gap, 0.3 * np.arange(len(counts)))
    with pytest.warns(FallbackWarning):
        reasons = DifferencingOrderSelector().fit(np.c_[counts, line]).summary()["reason"]
    assert ["exact" in reason for reason in reasons] == [False, True]
