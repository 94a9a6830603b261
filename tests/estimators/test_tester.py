import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from skroot import FallbackWarning, SeasonalUnitRootTester, datasets, ndiffs, nsdiffs
from tests.helpers import cycle, dated, integrated, mixed, noise, seasonal_kinds, seasonal_walk

KINDS = ["none", "fixed", "stochastic"] * 2


@pytest.mark.parametrize(
    "test", ["hasza_fuller", "ocsb", "dickey_hasza_fuller", "hegy", "canova_hansen"]
)
def test_tells_the_kinds_apart(test):
    tester = SeasonalUnitRootTester(4, test=test).fit(seasonal_kinds(240, 4))
    assert tester.seasonality_.tolist() == KINDS
    assert tester.seasonal_order_.tolist() == [0, 0, 1] * 2
    assert tester.order_.tolist() == [0, 0, 0, 1, 1, 1]


def test_summary_shows_each_step():
    summary = SeasonalUnitRootTester(12, robust=False).fit(seasonal_kinds()).summary()
    steps = summary[["joint_pvalue", "root_pvalue", "pattern_pvalue", "pvalue"]]
    assert steps.notna().sum(axis=1).tolist() == [4, 4, 3, 4, 4, 2]
    assert summary["reason"][4] == "fixed pattern; then one unit root"


def test_a_slowly_drifting_pattern_is_not_taken_for_a_fixed_one():
    table = noise(240, 200) + 0.4 * seasonal_walk(12, 240, 200, seed=1) + cycle(12, 240)[:, None]
    summary = SeasonalUnitRootTester(12, robust=False).fit(table).summary()
    missed = summary[~summary["reason"].str.startswith("seasonal root")]
    assert len(missed) > 50  # the unit-root steps alone fail on these
    assert missed["reason"].str.startswith("drifting pattern").mean() > 0.8


def test_the_errors_of_all_steps_add_up_to_alpha_at_most():
    tester = SeasonalUnitRootTester(12).fit(integrated(1, 240, 4000))
    assert np.mean((tester.seasonality_ != "none") | (tester.order_ != 1)) < 0.05


@given(seed=st.integers(0, 99), start=st.integers(0, 70), gap=st.integers(0, 119))
def test_a_batch_equals_a_loop_at_any_level(seed, start, gap):
    table = seasonal_kinds(120, 4) + 0.1 * noise(120, 6, seed=seed)
    table[:start, 1:3] = table[gap, 4:] = np.nan
    batch = SeasonalUnitRootTester(4).fit(table * 1e-3 + 1e3).summary()
    loop = [SeasonalUnitRootTester(4).fit(table[:, [i]]).summary() for i in range(6)]
    pd.testing.assert_frame_equal(batch, pd.concat(loop, ignore_index=True), rtol=1e-4)


def test_what_becomes_of_a_fixed_pattern():
    table = seasonal_kinds()[:, [1, 4]]
    subtracted = SeasonalUnitRootTester(12, fill_value=np.nan).fit_transform(table)
    assert np.ptp(np.nanmean(subtracted.reshape(20, 12, 2), axis=0), axis=0).max() < 1e-10
    assert_allclose(subtracted[:, 0].mean(), table[:, 0].mean())
    differenced = SeasonalUnitRootTester(12, fixed_pattern="difference").fit(table)
    assert differenced.seasonality_.tolist() == ["fixed", "fixed"]
    assert_allclose(differenced.transform(table)[12:], table[12:] - table[:-12])
    kept = SeasonalUnitRootTester(12, fixed_pattern="keep").fit_transform(table)
    assert_allclose(kept[1:], np.c_[table[1:, 0], np.diff(table[:, 1])])


def test_known_orders():
    tester = SeasonalUnitRootTester(12, order={0: 2}, seasonal_order={0: 1, 2: 0})
    tester.fit(seasonal_kinds())
    assert (tester.order_[0], *tester.seasonal_order_[:3]) == (2, 1, 0, 0)
    with pytest.raises(ValueError, match="seasonal_order must be 0 when the period is 1"):
        SeasonalUnitRootTester(1, seasonal_order=1).fit(mixed())


def test_automatic_max_d_keeps_the_total_at_two():
    y = seasonal_walk(4, 300).cumsum().cumsum()[:, None]
    orders = [
        SeasonalUnitRootTester(4, max_d=d, seasonal_order=1).fit(y).order_[0]
        for d in ("auto", 2, 0)
    ]
    assert orders == [1, 2, 0]


def test_period_one_is_the_selector():
    table = integrated(1, 70, 300)
    assert_array_equal(SeasonalUnitRootTester(1).fit(table).order_, ndiffs(table))


@pytest.mark.parametrize(
    ("freq", "period"),
    list(
        {
            "QE": 4,
            "QS": 4,
            "MS": 12,
            "ME": 12,
            "BME": 12,
            "W": 52,
            "D": 7,
            "B": 5,
            "h": 24,
            "YS": 1,
            "30min": 48,
            "min": 60,
        }.items()
    ),
)
@pytest.mark.parametrize("holes", [[], [3, 40, 41]])
def test_period_from_dates(freq, period, holes):
    frame = dated(noise(200), freq)
    tester = SeasonalUnitRootTester(order=0, seasonal_order=0).fit(frame.drop(frame.index[holes]))
    assert tester.period_ == period
    assert tester.summary()["period_source"].item().endswith("dates")


@pytest.mark.parametrize("period", [4, 7, 12, 24, 30])
def test_period_from_the_data(period):
    rows = max(20 * period, 120)
    wave = 3 * np.cos(2 * np.pi * np.arange(rows) / period) + noise(rows)
    kinds = seasonal_kinds(rows, period)[:, [1, 2, 4]]
    for y in (*kinds.T, wave, cycle(period, rows)):
        tester = SeasonalUnitRootTester(order=0, seasonal_order=0).fit(y[:, None])
        assert tester.period_ == period
        assert tester.summary()["period_source"].item() == "estimated from the data"


def test_a_pattern_of_period_two_is_not_taken_for_a_negative_autoregression():
    def share_found(table):
        return np.mean([SeasonalUnitRootTester().fit(y[:, None]).period_ == 2 for y in table.T])

    assert share_found(noise(120, 50) + cycle(2, 120)[:, None]) >= 0.96
    assert share_found(lfilter([1], [1, 0.8], noise(120, 50), axis=0)) == 0


def test_no_period_is_invented():
    table = np.hstack(
        [integrated(d, 200, 20) for d in range(3)]
        + [lfilter([1, 0.7], [1, -0.5], noise(200, 20), axis=0)]
    )
    periods = [SeasonalUnitRootTester().fit(column[:, None]).period_ for column in table.T]
    assert np.mean(np.equal(periods, 1)) >= 0.97


def test_real_series_without_their_dates():
    assert (
        SeasonalUnitRootTester()
        .fit(datasets.load_electrical_equipment().to_frame().to_numpy())
        .period_
        == 12
    )
    assert SeasonalUnitRootTester().fit(datasets.load_co2().to_frame().to_numpy()).period_ == 52


@pytest.mark.parametrize(
    ("rows", "period"), [*((rows, 12) for rows in range(10, 46)), (56, 52), (1, 4), (5, 365)]
)
def test_any_length_works_with_any_period(rows, period):
    table = (integrated(1, rows) + cycle(period, rows))[:, None]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tester = SeasonalUnitRootTester(period).fit(table)
    few = rows <= 3 * period
    assert ["too few cycles" in str(warning.message) for warning in caught] == [True] * few
    assert not (few and tester.seasonal_order_[0])
    assert_allclose(tester.inverse_transform(tester.transform(table)), table)


@pytest.mark.parametrize(("slope", "order"), [(0, 0), (0.1, 1)])
def test_an_exact_cycle_is_a_fixed_pattern(slope, order):
    y = (cycle(12, 80) + 7 + slope * np.arange(80))[:, None]
    tester = SeasonalUnitRootTester(12).fit(y[:50])
    assert (tester.seasonality_[0], tester.order_[0]) == ("fixed", order)
    assert tester.summary()["pattern_pvalue"].isna().all()
    assert np.ptp(tester.transform(y)[1:]) < 1e-12
    for part in (y[:50], y[50:], y):
        assert_allclose(tester.inverse_transform(tester.transform(part)), part)


def test_degenerate_columns():
    table = np.column_stack([np.full(60, 0.1), 0.1 * np.arange(60), np.full(60, np.nan)])
    with pytest.warns(FallbackWarning, match="^Column 2: all values are missing"):
        tester = SeasonalUnitRootTester(12).fit(table)
    assert tester.order_.tolist() == [0, 1, 0]
    assert set(tester.seasonality_) == {"none"}


def test_nsdiffs():
    assert nsdiffs(seasonal_kinds(), 12).tolist() == [0, 0, 1] * 2
    assert nsdiffs(seasonal_kinds()[:, 2], 12) == 1


@pytest.mark.parametrize(
    "params",
    [
        {"period": 0},
        {"period": "monthly"},
        {"test": "kpss"},
        {"fixed_pattern": "drop"},
        {"seasonal_order": 2},
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(params):
    with pytest.raises(ValueError, match=f"^{next(iter(params))}"):
        SeasonalUnitRootTester(**params).fit(mixed())


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize(("weekend", "period"), [(0, 24), (5, 168)])
def test_hourly_data_get_the_week_only_if_a_weekly_cycle_remains(order, weekend, period):
    y = dated(integrated(order, 1000) * 0.3**order + cycle(24, 1000), "h")["a"]
    y -= weekend * (y.index.day_of_week >= 5) * (1 + np.cos(y.index.hour * np.pi / 12))
    summary = SeasonalUnitRootTester().fit(y).summary().iloc[0]
    assert summary["period"] == period
    assert ("weekly cycle" in summary["period_source"]) == (period == 168)
    assert SeasonalUnitRootTester().fit(y[:400]).period_ == 24
    assert SeasonalUnitRootTester(robust=False).fit(y).period_ == 24
    assert SeasonalUnitRootTester().fit(dated(noise(1000), "h")).period_ == 24
