"""Which rows the screening step sets aside, and that they no longer decide the orders."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skroot import DifferencingOrderSelector, SeasonalUnitRootTester, datasets, ndiffs
from skroot.decide.screen import screen
from tests.helpers import integrated, noise

WEEK = np.array([1, 1, 1.1, 1.2, 1.5, 1.8, 0.8])


def rows_set_aside(y, period=1):
    block = np.array(y, float).reshape(1, -1)
    return screen(block, np.array([1e-15 * np.nanmax(np.abs(block))]), period).rows.tolist()


def with_pattern(table, period):
    pattern = 5 * noise(period, table.shape[1], seed=9)
    return table + pattern[np.arange(len(table)) % period]


def lifted(table):
    return table + 200 - table.min(axis=0)


def outage(table):
    table[60:66] = 0


def slump(table):
    table[30:44] *= 0.6


def slow_recovery(table):
    table[80:] *= 1 - 0.5 * 0.6 ** np.arange(len(table) - 80)[:, None]


def late_reports(table):
    table[-3:] *= np.array([[0.8], [0.5], [0.2]])


def slow_start(table):
    table[:3] *= np.array([[0.1], [0.3], [0.6]])


SHOCKS = [outage, slump, slow_recovery, late_reports, slow_start]


@pytest.mark.parametrize("shock", SHOCKS)
@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_shock_does_not_change_the_order(shock, order):
    table = lifted(integrated(order, 150, 200))
    clean = ndiffs(table)
    shock(table)
    assert np.mean(ndiffs(table) == clean) >= 0.93


@pytest.mark.parametrize("shock", SHOCKS)
@pytest.mark.parametrize(("period", "rows"), [(7, 200), (12, 150), (24, 300), (52, 260)])
def test_a_shock_does_not_change_the_seasonal_verdict(shock, period, rows):
    table = np.hstack([integrated(order, rows, 40, seed=order) for order in (0, 1)])
    table = lifted(np.hstack([table, with_pattern(table, period)]))
    clean = SeasonalUnitRootTester(period, fourier_period=None).fit(table)
    shock(table)
    found = SeasonalUnitRootTester(period, fourier_period=None).fit(table)
    same = (found.order_ == clean.order_) & (found.seasonality_ == clean.seasonality_)
    assert np.mean(same) >= 0.92


@pytest.mark.parametrize("length", [1, 2, 7, 14, 40])
@pytest.mark.parametrize("period", [1, 7])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_exactly_the_rows_of_an_outage_are_set_aside(length, period, order):
    y = lifted(with_pattern(integrated(order, 300, 1), period))[:, 0] + 5000
    y[100 : 100 + length] -= 5000
    assert rows_set_aside(y, period) == list(range(100, 100 + length))


@pytest.mark.parametrize(("period", "rows"), [(1, 20), (4, 24), (12, 48)])
def test_an_outage_is_found_in_a_short_series(period, rows):
    y = 1000 + 4 * np.arange(rows) + 20 * noise(rows)
    y[13:16] = 0
    assert rows_set_aside(y, period) == [13, 14, 15]


def test_the_rows_between_two_outages_stay_in():
    y = 100 + noise(200)
    y[50:55] = y[70:73] = 0
    assert rows_set_aside(y) == [50, 51, 52, 53, 54, 70, 71, 72]


def test_an_outage_is_found_among_gaps_and_padding():
    y = np.r_[np.full(50, np.nan), 100 + integrated(1, 200) + 3 * np.arange(200), np.nan]
    y[120:126] = 0
    y[[80, 81, 119, 123, 126]] = np.nan
    assert rows_set_aside(y) == [120, 121, 122, 124, 125]


@pytest.mark.parametrize("width", [1, 3])
def test_a_lasting_level_shift_stays_in(width):
    y = noise(200) + 60 * np.clip((np.arange(200) - 120) / width, 0, 1)
    assert rows_set_aside(y) == []
    assert ndiffs(y) == 1


@pytest.mark.parametrize(("period", "cycles"), [(12, 8), (52, 2), (52, 3), (52, 6), (168, 4)])
def test_a_wide_seasonal_peak_is_no_disturbance(period, cycles):
    peak = np.zeros(period)
    peak[5:9] = [40, 70, 100, 60]
    heights = np.repeat(1 + 0.1 * noise(cycles, seed=1), period)
    y = noise(period * cycles) + np.tile(peak, cycles) * heights
    assert rows_set_aside(y, period) == []
    if cycles >= 3:  # Evenly spaced peaks are recognised without a period, too.
        assert rows_set_aside(y) == []


def test_a_yearly_holiday_in_daily_data_is_no_disturbance():
    dates = pd.date_range("2018", "2022-06")
    y = 100 * np.resize(WEEK, len(dates)) + noise(len(dates))
    y[(dates.month == 12) & (dates.day >= 22) & (dates.day <= 24)] += 200
    assert rows_set_aside(y, 7) == []


def test_a_peak_in_a_season_seen_once_stays_in_the_pattern():
    peak = np.zeros(52)
    peak[42:46] = 300
    y = np.resize(peak + 10 * noise(52, seed=1), 85) + noise(85)
    assert rows_set_aside(y, 52) == []


@pytest.mark.parametrize("period", [1, 12])
def test_a_straight_line_changes_no_rows(period):
    y = lifted(with_pattern(integrated(1, 150, 1), period))[:, 0]
    y[[20, 100]], y[60:64], y[-2:] = np.nan, 0, 30
    expected = [60, 61, 62, 63, 148, 149]
    assert rows_set_aside(y, period) == rows_set_aside(y + 77 * np.arange(150), period) == expected


@pytest.mark.parametrize("model", [DifferencingOrderSelector(), SeasonalUnitRootTester(7)], ids=str)
@pytest.mark.parametrize(("closed", "discontinued"), [(4, False), (21, False), (45, True)])
def test_only_a_long_flat_ending_means_a_discontinued_series(model, closed, discontinued):
    y = np.random.default_rng(0).poisson(1000 * np.resize(WEEK, 500) ** 0.1).astype(float)
    y[-closed:] = 0
    verdict = model.fit(y[:, None]).summary().iloc[0]
    expected = (1, closed, 0) if discontinued else (0, 0, closed)
    assert (verdict["order"], verdict["flat_end"], verdict["outliers"]) == expected


@pytest.mark.parametrize("model", [DifferencingOrderSelector(), SeasonalUnitRootTester(5)], ids=str)
def test_a_crash_is_not_a_second_unit_root(model):
    steps = noise(800, 300)
    steps[-40:] = -2.7 + 6 * noise(40, 300, seed=1)
    assert np.mean(model.fit(steps.cumsum(axis=0)).order_ == 2) <= 0.01


def test_a_series_is_screened_as_it_would_be_alone():
    table = lifted(with_pattern(integrated(1, 150, 6), 12))
    for column, shock in enumerate(SHOCKS):
        shock(table[:, column : column + 1])
    table[:40, 0] = np.nan
    together = screen(table.T.copy(), np.full(6, 1e-13), 12)
    assert_array_equal(together.rows, np.concatenate([rows_set_aside(y, 12) for y in table.T]))


def test_an_outage_does_not_hide_the_period():
    table = 500 + 0.5 * with_pattern(np.zeros((150, 10)), 12) + noise(150, 10)
    outage(table)
    assert [SeasonalUnitRootTester().fit(y[:, None]).period_ for y in table.T] == [12] * 10


@pytest.mark.parametrize("zeros", [5, 30, 60])
def test_a_flat_ending_does_not_change_the_period(zeros):
    y = np.r_[datasets.load_electrical_equipment(), np.zeros(zeros)]
    assert SeasonalUnitRootTester().fit(y[:, None]).period_ == 12


@pytest.mark.parametrize("order", [1, 2])
def test_wandering_back_after_a_jump_is_no_recovery(order):
    # Heavy tails give many jumps, and the series passes its earlier level sooner or later.
    table = np.random.default_rng(0).standard_t(2.5, (3000, 40))
    for _ in range(order):
        table = table.cumsum(axis=0)
    assert DifferencingOrderSelector().fit(table).summary()["outliers"].mean() < 0.04 * len(table)


def test_a_slow_recovery_of_a_smooth_series_is_set_aside():
    y = integrated(2, 200)
    y[120:] -= 300 * 0.8 ** np.arange(80)
    rows = rows_set_aside(y)
    assert rows[0] == 120
    assert 5 <= len(rows) <= 25


def test_an_outage_does_not_hide_the_week_in_hourly_data():
    hours = pd.date_range("2024", periods=6 * 168, freq="h")
    y = 1000 + 10 * (hours.hour > 8) * (hours.day_of_week < 5) + noise(len(hours))
    y = pd.Series(y, hours)
    y.iloc[400:430] = 0
    assert SeasonalUnitRootTester().fit(y.to_frame()).period_ == 168


def test_a_larger_variance_is_no_disturbance():
    table = noise(400, 50) * np.where(np.arange(400) < 280, 1, 8)[:, None]
    assert DifferencingOrderSelector().fit(table).summary()["outliers"].mean() < 1


def test_a_peak_that_moves_by_a_week_is_no_disturbance():
    y = noise(130)
    y[[20, 73, 124]] += 50
    assert rows_set_aside(y[:110], 52) == []
