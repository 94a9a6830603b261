"""Calendars as records have them: hours that move, ids that differ, weeks that restart."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    FallbackWarning,
    PanelDifferencer,
    SeasonalUnitRootTester,
)
from tests.calendars.calendars import as_long, fiscal_months, open_hours
from tests.helpers import cycle, integrated, noise


def seasonal_difference(period):
    return SeasonalUnitRootTester(period, order=0, seasonal_order=1, fill_value=np.nan)


def walk(index):
    return pd.Series(integrated(1, len(index)), index, name="y")


def next_dates(index, count):
    model = DifferencedForecaster(differencer=DifferencingOrderSelector(order=1))
    return model.fit(None, walk(index)).forecast(count).index.tolist()


def test_numbered_weeks_have_no_gap_at_the_new_year():
    y = walk([100 * year + week for year in (2021, 2022, 2023) for week in range(1, 53)])
    assert_allclose(seasonal_difference(52).fit_transform(y), y.diff(52))
    long = PanelDifferencer(seasonal_difference(52)).fit_transform(as_long(a=y))
    assert_allclose(long["y"], y.diff(52))


ROWS = np.arange(700)


@pytest.mark.parametrize(
    ("times", "period"),
    [
        (ROWS[(ROWS % 24 > 8) & (ROWS % 24 < 17)], 8),
        (ROWS[:28][ROWS[:28] % 7 < 5], 5),
        (ROWS[:48][(ROWS[:48] % 12 > 1) & (ROWS[:48] % 12 < 10)], 8),
        (ROWS[(ROWS % 7 < 5) & (noise(700) < 1.3)], 5),
        ([100 * year + month for year in range(10, 24) for month in range(1, 13)], 12),
        ([100 * year + week for year in range(21, 24) for week in range(1, 53)], 52),
        (pd.date_range("2021", periods=100, freq="23h").to_numpy(), 4),
    ],
    ids=["hours", "weekdays", "months", "weekdays and holes", "YYMM", "YYWW", "23 hours"],
)
def test_periodic_holes_in_integer_times_are_not_gaps(times, period):
    y = walk(times)
    assert_allclose(seasonal_difference(period).fit_transform(y), y.diff(period))
    long = PanelDifferencer(seasonal_difference(period)).fit_transform(as_long(a=y))
    assert_allclose(long["y"], y.diff(period))


def test_the_next_morning_follows_after_the_hours_have_moved():
    y = walk(open_hours(9, 17, range(5), tz="Europe/Rome")[:320].tz_convert("UTC"))
    model = DifferencingOrderSelector(order=1).fit(y[:-8])
    assert_allclose(model.transform(y[-8:]), y.diff()[-8:])
    line = pd.Series(np.arange(320.0), y.index)
    assert_allclose(
        DifferencedForecaster(differencer=model).fit(None, line[:-16]).predict(y.index[-16:]),
        line[-16:],
    )


def test_holidays_in_a_frequency_of_all_days_are_gaps():
    freq = pd.offsets.CustomBusinessDay(weekmask="1111111", holidays=["2021-09-01"])
    y = walk(pd.date_range("2021-07-25", periods=100, freq=freq))
    assert_allclose(seasonal_difference("auto").fit_transform(y), y.asfreq("D").diff(7)[y.index])


def test_holes_left_by_dropped_duplicates_are_no_gaps():
    y = pd.Series(cycle(12, 150) + noise(150), np.delete(np.arange(153), [20, 71, 90]))
    assert_allclose(seasonal_difference(12).fit_transform(y), y.diff(12))


def test_one_id_may_open_when_the_others_close():
    days = pd.date_range("2023-01-02", periods=140)
    shops = {f"shop{i}": walk(days[days.day_of_week < 5]) for i in range(12)}
    long = as_long(always=walk(days), **shops)
    steps = PanelDifferencer(seasonal_difference(7)).fit_transform(long).groupby("unique_id")["y"]
    assert_allclose(steps.get_group("always"), walk(days).diff(7))
    assert_allclose(steps.get_group("shop0"), shops["shop0"].diff(5))


def test_a_shop_that_has_begun_to_open_on_sundays():
    days = pd.date_range("2022-01-03", periods=700)
    y = walk(days[(days.day_of_week < 6) | (days > days[-60])])
    assert_allclose(seasonal_difference(7).fit_transform(y), y.reindex(days).diff(7)[y.index])
    assert next_dates(y.index, 7) == pd.date_range(days[-1], periods=8)[1:].tolist()


@pytest.mark.parametrize("period", [14, "auto"])
@pytest.mark.parametrize("save", [lambda hours: hours.tz_convert("UTC"), lambda h: h.astype(str)])
def test_opening_hours_that_have_lost_their_zone(save, period):
    y = walk(save(open_hours(8, 22, tz="Europe/Rome")[: 14 * 60]))
    assert_allclose(seasonal_difference(period).fit_transform(y), y.diff(14))


@pytest.mark.parametrize(("period", "lag"), [(24, 14), (48, 28), (28, 28), (336, 196)])
def test_a_period_of_whole_days_counts_their_open_hours(period, lag):
    y = walk(open_hours(8, 22)[:700])
    assert_allclose(seasonal_difference(period).fit_transform(y), y.diff(lag))


def test_rare_sales_keep_their_weekdays():
    days, rng = pd.date_range("2023-01-02", periods=300), np.random.default_rng(0)
    items = {f"item{i}": walk(days[rng.random(300) < 0.35]) for i in range(10)}
    with pytest.warns(FallbackWarning, match="most rows without a predecessor"):
        steps = PanelDifferencer(seasonal_difference(7)).fit_transform(long := as_long(**items))
    expected = items["item0"].reindex(days).diff(7)[items["item0"].index]
    assert_allclose(steps.loc[long["unique_id"] == "item0", "y"], expected)
    model = PanelDifferencer(DifferencingOrderSelector(order=1)).fit(long[long["ds"] < days[250]])
    later = long[long["ds"] >= days[250]]
    assert_allclose(model.inverse_transform(model.transform(later))["y"], later["y"])


def test_future_dates_keep_to_a_new_weekday():
    sundays = pd.date_range("2018-01-07", periods=260, freq="W")
    dates = sundays[:190].append(sundays[190:] + pd.Timedelta("1D"))
    assert next_dates(dates[:250], 10) == dates[250:].tolist()


@pytest.mark.parametrize("years", [3, 12])
def test_weeks_that_restart_each_year(years):
    starts = [pd.date_range(f"{2010 + year}-01-01", periods=52, freq="7D") for year in range(years)]
    y = walk(starts[0].append(starts[1:]))
    assert_allclose(seasonal_difference(52).fit_transform(y), y.diff(52))
    with pytest.warns(FallbackWarning, match="a guess"):
        assert next_dates(y.index[:-2], 2) == y.index[-2:].tolist()


@pytest.mark.parametrize("rows", [44, 50, 53, 56, 59, 80])
def test_fiscal_months_continue_after_any_length_of_training(rows):
    dates = fiscal_months([4, 4, 5])
    with warnings.catch_warnings():  # a few years cannot tell whether a 53rd week is due
        warnings.simplefilter("ignore", FallbackWarning)
        assert next_dates(dates[:rows], 12) == dates[rows : rows + 12].tolist()


@pytest.mark.parametrize(
    ("freq", "rows"),
    [
        ("2B", 60),
        ("36h", 60),
        ("B", 5),
        (pd.offsets.Week(), 60),
        (pd.offsets.CustomBusinessMonthBegin(holidays=["2025-01-01", "2030-01-01"]), 60),
        (pd.offsets.CustomBusinessDay(holidays=["2024-02-14", "2024-03-28"]), 60),
        (pd.offsets.FY5253Quarter(weekday=5, startingMonth=1, variation="last"), 30),
    ],
)
def test_an_index_continues_by_its_own_frequency(freq, rows):
    dates = pd.date_range("2024-01-01", periods=rows + 30, freq=freq)
    assert next_dates(dates[:rows], 30) == dates[rows:].tolist()


@pytest.mark.parametrize("freq", ["2B", "36h"])
def test_an_index_with_a_frequency_has_no_gaps(freq):
    y = walk(pd.date_range("2024-01-01", periods=90, freq=freq))
    assert_allclose(seasonal_difference(5).fit_transform(y), y.diff(5))


def test_daily_dates_in_utc_follow_a_change_of_clocks():
    dates = pd.date_range("2024-09-01", "2024-11-02", tz="Europe/Rome").tz_convert("UTC")
    dates = pd.DatetimeIndex(list(dates))
    assert next_dates(dates[:-5], 5) == dates[-5:].tolist()


@pytest.mark.parametrize(("row", "years"), [(200, -1), (-1, 1), (900, 1)])
def test_a_year_mistyped_near_the_data_is_named(row, years):
    dates = pd.date_range("2021-01-01", periods=1000).to_series()
    dates.iloc[row] += pd.DateOffset(years=years)
    with pytest.warns(FallbackWarning, match=f"{dates.iloc[row].date()}.*typo"):
        DifferencingOrderSelector().fit(walk(pd.DatetimeIndex(dates)))


def test_a_mistyped_integer_year_is_named():
    years = np.arange(1980, 2020)
    years[10] = 1099
    with pytest.warns(FallbackWarning, match="1099.*typo"):
        PanelDifferencer().fit(as_long(a=walk(years)))


def test_rows_after_a_long_pause_are_no_typos():
    dates = pd.date_range("2019-01-01", periods=60).append(pd.date_range("2024-03-01", periods=3))
    assert next_dates(dates, 1) == [pd.Timestamp("2024-03-04")]


def test_daily_dates_are_refused_by_a_monthly_forecaster():
    model = DifferencedForecaster(differencer=DifferencingOrderSelector())
    model.fit(None, walk(pd.date_range("2015-01-01", periods=60, freq="MS")))
    with pytest.raises(ValueError, match="not on the monthly calendar"):
        model.predict(pd.date_range("2020-01-01", periods=20))
