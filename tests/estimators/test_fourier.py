"""The smooth yearly cycle: when it is found, and that it is subtracted and added back."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from skroot import (
    DifferencedForecaster,
    FallbackWarning,
    PanelDifferencer,
    SeasonalUnitRootTester,
    datasets,
)
from skroot.decide.fourier_regression import fit_fourier_terms
from skroot.decide.fourier_search import evaluate, find_cycles

YEAR = 365.2425
WEEKS = YEAR / 7
WEEKDAYS = np.array([-3.0, -2, -1, 0, 1, 3, 2])

ignore_short_weekly_data = pytest.mark.filterwarnings("ignore:.*too few cycles.*seasonal root")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def year_at(dates):
    """Return a smooth cycle of two harmonics, which depends on the date alone."""
    angle = 2 * np.pi * np.asarray((dates - pd.Timestamp("2000")) / pd.Timedelta(days=1)) / YEAR
    return 10 * np.sin(angle) + 3 * np.cos(2 * angle)


def sales(dates, seed=0):
    """Return a level of 100 plus the year, a weekly pattern and unit noise."""
    values = 100 + year_at(dates) + WEEKDAYS[dates.day_of_week] + noise(len(dates), seed=seed)
    return pd.Series(values, dates.rename("ds"), name="y")


def days(years, freq="D"):
    return pd.date_range("2015-03-02", periods=int(years * YEAR)).to_series().asfreq(freq).index


def search(block, period=YEAR, seasonal_period=7):
    rounding = 1e-16 * np.nanmax(np.abs(block), axis=1)
    with np.errstate(all="ignore"):
        return find_cycles(block, rounding, period, seasonal_period, level=0.05)


# The statistics


def test_a_strong_cycle_has_its_least_squares_coefficients():
    time = np.arange(208)
    angles = 2 * np.pi * np.outer(time, [1, 2]) / WEEKS
    y = 30 * np.cos(angles[:, 0]) - 20 * np.sin(angles[:, 1]) + noise(208)
    terms = np.c_[np.cos(angles), np.sin(angles), np.vander(time, 3)]
    expected = np.linalg.lstsq(terms, y)[0]
    fit = fit_fourier_terms(y[None], WEEKS, 10)
    assert fit.order.tolist() == [2]
    assert_allclose(fit.amplitudes[0, :2], expected[:2] - 1j * expected[2:4], atol=0.02)


@pytest.mark.parametrize(("period", "seasonal_period"), [(YEAR, 7), (WEEKS, 52)])
@pytest.mark.parametrize(("cycles", "most"), [(2, 0.08), (4, 0.05)])
@pytest.mark.parametrize("roots", [[0], [0.9], [1], [1, 1]], ids=str)
def test_false_cycles_are_rare(period, seasonal_period, cycles, most, roots):
    block = lfilter([1], np.poly(roots), noise(400, round(cycles * period)))
    cycles = search(block, period, seasonal_period)
    assert not np.isnan(cycles.pvalue).any()
    assert np.mean(cycles.order > 0) <= most


def test_a_long_gap_does_not_make_a_cycle():
    block = noise(300, 156)
    block[:, 60:90] = np.nan
    assert np.mean(search(block, WEEKS, 52).order > 0) <= 0.05


@pytest.mark.parametrize("n_rows", [730, 1100])
def test_curves_without_noise_have_no_cycle(n_rows):
    time = np.arange(n_rows) / n_rows
    logistic = 1 / (1 + np.exp(10 - 20 * time))
    curves = [0 * time, time, time**2, time**3, np.exp(3 * time), np.sqrt(time), logistic]
    assert not search(np.array(curves)).order.any()


@pytest.mark.parametrize("d", [0, 1, 2])
def test_the_cycle_is_estimated_whatever_the_order_of_integration(d):
    dates = days(5)
    errors = lfilter([[1, 0.1, 0.001][d]], np.poly([1] * d), noise(20, len(dates)))
    cycles = search(year_at(dates) + errors)
    assert_allclose(evaluate(cycles.coefficients, YEAR, len(dates)) - year_at(dates), 0, atol=1.5)


@pytest.mark.parametrize("gap", [slice(400, 580), slice(1, None, 5)], ids=["long", "scattered"])
def test_gaps_do_not_bias_the_cycle(gap):
    y = sales(days(3))
    y.iloc[gap] = np.nan
    cycle = evaluate(search(np.array([y])).coefficients, YEAR, len(y))[0]
    assert_allclose(cycle, year_at(y.index), atol=0.35)


def test_units_a_line_padding_and_other_series_change_nothing():
    y = np.array(sales(days(3)))
    y[[5, 300, 301]], y[600:640] = np.nan, np.nan
    alone = search(y[None])
    moved = np.r_[np.full(38, np.nan), 1000 * y + 40 * np.arange(len(y)), np.full(9, np.nan)]
    together = search(np.array([noise(len(moved)), moved]))
    assert_allclose(together.statistic[1], alone.statistic[0])
    assert_allclose(
        evaluate(together.coefficients, YEAR, len(moved))[1, 38:-9],
        1000 * evaluate(alone.coefficients, YEAR, len(y))[0],
        atol=1e-6,
    )


# Daily and finer data


@pytest.mark.parametrize("freq", ["D", "B", "6h"])
def test_the_week_and_the_year_are_both_removed(freq):
    y = sales(days(4, freq))
    tester = SeasonalUnitRootTester(7 * 4 if freq == "6h" else "auto")
    remainder = tester.fit_transform(y)
    assert (tester.fourier_order_[0], tester.seasonality_[0], tester.order_[0]) == (2, "fixed", 0)
    assert np.std(remainder) < 1.03
    assert_allclose(np.ravel(tester.inverse_transform(remainder)), y)


def test_the_summary_names_the_cycle_and_gives_its_evidence():
    table = sales(days(3)).to_frame().assign(other=lambda table: noise(len(table)))
    summary = SeasonalUnitRootTester().fit(table).summary()
    assert summary["fourier_order"].tolist() == [2, 0]
    assert (summary["fourier_pvalue"] < 0.05).tolist() == [True, False]
    assert summary["reason"].str.contains("cycle").tolist() == [True, False]


def test_a_cycle_without_noise_leaves_a_constant():
    dates = days(3)
    tester = SeasonalUnitRootTester()
    remainder = tester.fit_transform(pd.Series(50 + year_at(dates), dates))
    assert (tester.fourier_order_[0], tester.order_[0]) == (2, 0)
    assert_allclose(remainder, 50, atol=1e-6)


@pytest.mark.parametrize("freq", ["D", "B", "W"])
def test_the_phase_follows_the_dates_through_leap_years(freq):
    y = sales(days(45, freq))
    tester = SeasonalUnitRootTester(order=0).fit(y[:"2020"])
    assert np.std(tester.transform(y["2055":])) < 1.15


@pytest.mark.parametrize("period", [1, "auto"])
def test_a_long_closure_does_not_shift_the_phase(period):
    y = sales(days(6))
    y = y.drop(y["2017-02":"2017-08"].index)
    tester = SeasonalUnitRootTester(period, fourier_period=YEAR, order=0)
    remainder = np.ravel(tester.fit_transform(y))
    assert_allclose(pd.Series(remainder).rolling(70).mean().dropna(), 100, atol=0.6)


def test_a_given_period_needs_no_dates():
    time = np.arange(600)
    y = 5 * np.sin(2 * np.pi * time / 29.53) + noise(600)
    tester = SeasonalUnitRootTester(1, fourier_period=29.53).fit(y[:500, None])
    assert tester.fourier_order_.tolist() == [1]
    assert np.std(tester.transform(y[500:, None])) < 1.15


def test_the_temperature_forecast_beats_repeating_last_year():
    y = datasets.load_temperatures()
    errors = np.zeros(2)
    for origin in range(1826, len(y) - 180, 400):
        forecast = DifferencedForecaster().fit(None, y[origin - 1826 : origin]).forecast(180)
        last_year = y[origin - 365 :][:180]
        errors += np.abs(np.array([forecast, last_year]) - y[origin:][:180].to_numpy()).mean(axis=1)
    assert errors[0] < 0.8 * errors[1]


# Weekly data


@ignore_short_weekly_data
@pytest.mark.parametrize("years", [2.2, 3, 4])
@pytest.mark.parametrize("height", [6, 25])
def test_weekly_data_keep_a_christmas_peak(years, height):
    y = sales(days(years, "W"))
    is_peak = np.arange(len(y)) % 52 == 42
    tester = SeasonalUnitRootTester(order=0)
    remainder = np.ravel(tester.fit_transform(y + height * is_peak))
    assert tester.fourier_order_[0] > 0
    assert (tester.seasonality_[0], tester.seasonal_order_[0]) == ("fixed", 0)
    assert abs(remainder[is_peak].mean() - remainder.mean()) < 1
    assert remainder.std() < 1.1


@ignore_short_weekly_data
def test_a_smooth_year_is_not_estimated_as_52_means():
    y = sales(days(3.2, "W"))
    tester = SeasonalUnitRootTester(order=0).fit(y[:-52])
    subtracted = y[-52:] - np.ravel(tester.transform(y[-52:]))
    assert np.std(subtracted - year_at(y.index[-52:])) < 0.35


def test_units_and_a_line_do_not_change_the_weekly_cycle_or_its_peak():
    y = sales(days(4, "W"))
    y.iloc[42::52] += 5
    moved = 1000 * y + 300 * np.arange(len(y))
    subtracted = [
        values - np.ravel(SeasonalUnitRootTester(order=0).fit_transform(values))
        for values in (y, moved)
    ]
    assert np.diff(subtracted[0])[41] > 3
    assert_allclose(subtracted[1], 1000 * subtracted[0], atol=1e-4)


def test_a_year_of_exactly_52_weeks_does_not_slip():
    y = 50 * np.sin(2 * np.pi * np.arange(780) / 52) + noise(780)
    tester = SeasonalUnitRootTester(52).fit(y[:520, None])
    assert (tester.order_[0], tester.seasonal_order_[0]) == (0, 0)
    assert np.std(tester.transform(y[520:, None])) < 1.1


def test_a_sharp_pattern_of_exactly_52_weeks_is_not_taken_for_a_drifting_one():
    X = np.tile(3 * noise(52, 300, seed=1), (5, 1)) + noise(260, 300).cumsum(axis=0)
    tester = SeasonalUnitRootTester(52).fit(X)
    assert np.mean(tester.fourier_order_ > 0) > 0.1
    assert np.mean(tester.seasonality_ == "fixed") >= 0.98


@ignore_short_weekly_data
def test_a_short_weekly_random_walk_is_seldom_called_seasonal():
    walks = (0.5 + noise(76, 2000)).cumsum(axis=0)
    assert np.mean(SeasonalUnitRootTester(52).fit(walks).seasonality_ != "none") < 0.045


def test_a_drifting_year_still_gets_a_seasonal_difference():
    walks = noise(8, 52, 10).cumsum(axis=0).reshape(-1, 10)
    cycle = 20 * np.sin(2 * np.pi * np.arange(len(walks)) / WEEKS)
    assert SeasonalUnitRootTester(52).fit(walks + cycle[:, None]).seasonal_order_.all()


# The parameters


@pytest.mark.parametrize(
    ("y", "parameters"),
    [
        (sales(days(3)), {"fourier_period": None}),
        (sales(days(3)), {"robust": False}),
        (sales(days(1.5)), {}),
        (sales(days(3)).to_numpy()[:, None], {"period": 7}),
        (datasets.load_electrical_equipment(), {}),
    ],
    ids=["turned off", "no safeguards", "too short", "no dates", "monthly"],
)
def test_when_no_cycle_is_looked_for(y, parameters):
    assert SeasonalUnitRootTester(**parameters).fit(y).fourier_order_.tolist() == [0]


@pytest.mark.parametrize("freq", ["D", "W"])
def test_keep_reports_the_cycle_and_leaves_it_in(freq):
    y = sales(days(4, freq))
    tester = SeasonalUnitRootTester(fixed_pattern="keep")
    assert_allclose(np.ravel(tester.fit_transform(y)), y)
    assert tester.fourier_order_.tolist() == [2]


def test_difference_takes_the_seasonal_difference_of_a_weekly_year():
    y = sales(days(4, "W"))
    tester = SeasonalUnitRootTester(fixed_pattern="difference", fill_value=np.nan)
    assert_allclose(np.ravel(tester.fit_transform(y)), y.diff(52))


def test_difference_subtracts_a_year_that_no_difference_removes():
    y = sales(days(4))
    tester = SeasonalUnitRootTester(fixed_pattern="difference", fill_value=np.nan)
    expected = (y - year_at(y.index)).diff(7)
    assert_allclose(np.ravel(tester.fit_transform(y)), expected, atol=0.05)


@pytest.mark.parametrize("value", [0, 2, -365, np.nan, np.inf, True, "year", [365]], ids=str)
def test_a_bad_period_is_refused(value):
    with pytest.raises(ValueError, match="fourier_period"):
        SeasonalUnitRootTester(fourier_period=value).fit(sales(days(1)))


def test_too_few_cycles_of_a_given_period_get_a_warning():
    with pytest.warns(FallbackWarning, match="too few cycles"):
        tester = SeasonalUnitRootTester(fourier_period=YEAR).fit(sales(days(1.5)))
    assert tester.fourier_order_.tolist() == [0]


# Later rows and long tables


def test_history_update_and_pickles_agree_with_one_batch():
    y = sales(days(4))
    y += 0.5 * noise(len(y), seed=1).cumsum()
    tester = SeasonalUnitRootTester(order=1).fit(y[:-200])
    assert tester.fourier_order_[0] > 0
    expected = tester.transform(y)[-50:]
    assert_allclose(tester.transform(y[-50:], history=y[-60:-50]), expected)
    assert_allclose(np.ravel(tester.inverse_transform(expected, history=y[-60:-50])), y[-50:])
    tester = pickle.loads(pickle.dumps(tester.update(y[-200:-50])))
    assert_allclose(tester.transform(y[-50:]), expected)


def test_each_id_of_a_long_table_gets_the_result_that_it_has_alone():
    dates = days(4)
    series = {
        "early": sales(dates[:-100]),
        "flat": sales(dates, seed=1) - year_at(dates),
        "late": sales(dates[201:], seed=2),
    }
    table = pd.concat(series, names=["unique_id"]).reset_index()
    panel = PanelDifferencer(SeasonalUnitRootTester())
    remainder = panel.fit_transform(table)
    assert_array_equal(panel.summary()["fourier_order"], [2, 0, 2])
    for name, y in series.items():
        alone = np.ravel(SeasonalUnitRootTester().fit_transform(y))
        assert_allclose(remainder.loc[table["unique_id"] == name, "y"], alone)
    assert_allclose(panel.inverse_transform(remainder)["y"], table["y"])


def test_the_fitted_state_does_not_grow_with_the_series():
    short, long = (pickle.dumps(SeasonalUnitRootTester().fit(sales(days(n)))) for n in (3, 30))
    assert len(long) < 1.05 * len(short)
