import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skroot import DifferencingOrderSelector, FallbackWarning, _blocks, ndiffs, stats
from tests.data.make_series import kpss_series
from tests.helpers import DATA, dated, integrated, mixed, noise

each_method = pytest.mark.parametrize("method", ["pantula", "yajima", "kpss"])


@each_method
def test_finds_the_orders(method):
    selector = DifferencingOrderSelector(method).fit(mixed(400, seed=3))
    assert selector.order_.tolist() == [0, 1, 2]
    assert selector.summary()["reason"].tolist() == [
        "no unit root",
        "one unit root",
        "two unit roots",
    ]
    assert hasattr(selector, "ar_order_") == (method == "yajima")


@each_method
@given(seed=st.integers(0, 999), start=st.integers(0, 80), gap=st.integers(0, 99))
def test_a_batch_equals_a_loop(method, seed, start, gap):
    table = mixed(100, seed)
    table[:start, 2] = table[gap, 1] = np.nan
    batch = DifferencingOrderSelector(method).fit(table).summary()
    loop = [DifferencingOrderSelector(method).fit(table[:, [i]]).summary() for i in range(3)]
    pd.testing.assert_frame_equal(batch, pd.concat(loop, ignore_index=True), rtol=1e-6)


@each_method
@given(seed=st.integers(0, 999), change=st.sampled_from([(1e-12, 0), (1e12, 0), (1, 1e9), (-2, 5)]))
def test_units_and_origin_do_not_matter(method, seed, change):
    table = mixed(80, seed)
    assert_array_equal(
        ndiffs(table * change[0] + change[1], method=method), ndiffs(table, method=method)
    )


def test_n_jobs_and_blocks_do_not_matter(monkeypatch):
    table = integrated(1, 100, 90)
    whole = DifferencingOrderSelector().fit(table)
    monkeypatch.setattr(_blocks, "BLOCK_VALUES", 1000)
    one, two = (DifferencingOrderSelector(n_jobs=n).fit(table) for n in (1, 2))
    pd.testing.assert_frame_equal(one.summary(), two.summary(), check_exact=True)
    pd.testing.assert_frame_equal(one.summary(), whole.summary())
    assert_array_equal(two.transform(table), whole.transform(table))
    assert_allclose(two.inverse_transform(two.transform(table)), table, atol=1e-10)


def test_summary_shows_the_deciding_test():
    frame = dated(mixed())
    summary = DifferencingOrderSelector().fit(frame).summary()
    expected = stats.weighted_symmetric(frame["b"])
    row = summary.loc["b"]
    assert_allclose([row.statistic, row.pvalue], [expected.statistic, expected.pvalue])
    assert (row.lags, row.nobs) == (expected.lags, expected.nobs)
    assert row.pvalue_2 < 0.05 <= row.pvalue_1
    assert np.isnan(summary.loc["c", "pvalue_1"])


def test_automatic_and_explicit_max_d():
    y = integrated(2, 45)[:, None]
    automatic = DifferencingOrderSelector(robust=False).fit(y)
    assert automatic.order_ == [1]
    assert "a second needs 60 values" in automatic.summary()["reason"][0]
    assert ndiffs(y, max_d=2) == [2]
    assert ndiffs(integrated(3, 300), max_d=5) == 3
    for max_d in (0, 1, "auto"):
        summary = DifferencingOrderSelector(max_d=max_d).fit(integrated(3, 300, 1)).summary()
        assert summary["reason"][0] == "still has a root at max_d"


def test_a_trend_stationary_series_needs_the_trend():
    y = noise(200) + 0.2 * np.arange(200)
    assert (ndiffs(y), ndiffs(y, trend="ct")) == (1, 0)


@pytest.mark.parametrize(
    ("order", "expected"), [(3, [3, 3, 3]), ({"a": 4}, [4, 1, 2]), ({2: 0}, [0, 1, 0])]
)
def test_known_orders(order, expected):
    assert DifferencingOrderSelector(order=order).fit(dated(mixed())).order_.tolist() == expected


@each_method
def test_exact_series_are_not_tested(method):
    time = np.arange(30.0)
    table = np.column_stack([0 * time + 0.1, 0.1 * time, 0.3 * time**2 - time])
    summary = DifferencingOrderSelector(method).fit(table).summary()
    assert summary["order"].tolist() == [0, 1, 2]
    assert summary["reason"].tolist() == ["constant", "exact line", "exact parabola"]
    assert (summary["nobs"] == 0).all()
    assert ndiffs(table.astype(np.float32), method=method).tolist() == [0, 1, 2]


def test_fallbacks_share_one_warning_and_spare_the_other_columns():
    frame = dated(np.column_stack([mixed(), np.full((200, 2), np.nan), 0.9 ** np.arange(200)]))
    frame.iloc[:6, 3] = [1, 2, 4, 5, 7, 9.5]
    with pytest.warns(FallbackWarning) as caught:
        selector = DifferencingOrderSelector(test="dickey_fuller").fit(frame)
    assert len(caught) == 1
    for part in ("'d': too short", "'e': all values are missing", "'f': singular regression"):
        assert part in str(caught[0].message)
    assert selector.order_.tolist() == [0, 1, 2, 1, 0, 1]


def test_kpss_gives_the_orders_of_r():
    recorded = pd.read_csv(DATA / "r-ndiffs.csv")["order"]
    assert np.mean(ndiffs(kpss_series(), method="kpss") == recorded) >= 0.99


def test_kpss_still_differences_at_one_percent():
    assert ndiffs(mixed(400), method="kpss", alpha=0.01).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    "params",
    [
        {"method": "adf"},
        {"alpha": 5},
        {"alpha": "0.05"},
        {"max_d": 12},
        {"max_d": 1.5},
        {"test": "hegy"},
        {"trend": "linear"},
        {"lags": "many"},
        {"max_lags": -1},
        {"method_params": {"k": 3}},
        {"order": 1.5},
        {"order": {"z": 1}},
        {"fill_value": "zero"},
        {"n_jobs": 0},
        {"verbose": -1},
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(params):
    with pytest.raises(ValueError, match=f"^{next(iter(params))}"):
        DifferencingOrderSelector(**params).fit(dated(mixed()))


def test_ndiffs_gives_an_int_for_one_series():
    for y in (integrated(1, 100), list(integrated(1, 100)), pd.Series(integrated(1, 100))):
        assert type(ndiffs(y)) is int


def test_verbose_shows_progress(capsys):
    DifferencingOrderSelector(verbose=1).fit(mixed())
    assert "3/3" in capsys.readouterr().err


@each_method
@given(
    values=st.lists(st.sampled_from([0, 0, 1, 7, -1e6, 0.1, np.nan]), min_size=1, max_size=40),
    max_d=st.sampled_from(["auto", 0, 5]),
)
def test_any_column_fits_and_comes_back(method, values, max_d):
    table = np.array(values, float)[:, None]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FallbackWarning)
        selector = DifferencingOrderSelector(method, max_d=max_d)
        steps = selector.fit_transform(table)
    assert_array_equal(np.isnan(steps), np.isnan(table))
    assert_allclose(selector.inverse_transform(steps), table, atol=1e-3)
