"""Closures, odd timestamps, mistyped years and holes in an index put no row in the wrong place."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    FallbackWarning,
    PanelDifferencer,
    SeasonalUnitRootTester,
    stats,
)
from tests.calendars.calendars import as_long, open_hours
from tests.helpers import cycle, integrated, noise

HOURS = pd.date_range("2024-01-01", periods=480, freq="h")


def series(dates, period=None):
    values = integrated(1, len(dates)) + (cycle(period, len(dates)) if period else 0)
    return pd.Series(values, dates, name="y")


def seasonal(period="auto"):
    return SeasonalUnitRootTester(period, order=0, seasonal_order=1, fill_value=np.nan)


def walker():
    return DifferencedForecaster(None, DifferencingOrderSelector(order=1), lags=0)


@pytest.mark.parametrize(
    ("dates", "period", "rows"),
    [
        (open_hours(8, 22)[:800], 14, 14),
        (open_hours(8, 22)[:800], 24, 14),
        (open_hours(9, 17, range(5))[:400], 168, 40),
        (open_hours(9, 17, range(5))[:60], 24, 8),
        (pd.bdate_range("2020", periods=300), 7, 5),
        (pd.bdate_range("2020", periods=300), 21, 21),
        (
            pd.DatetimeIndex(
                [d for d in pd.date_range("2015", "2021") if d.strftime("%m%d") != "0229"]
            ),
            365,
            365,
        ),
    ],
    ids=range(7),
)
def test_a_period_counts_open_rows_unless_it_is_a_whole_clock_cycle(dates, period, rows):
    y = series(dates)
    assert_allclose(seasonal(period).fit_transform(y), y.diff(rows))
    assert (
        stats.ocsb(y, period, lags=0).statistic == stats.ocsb(y.to_numpy(), rows, lags=0).statistic
    )


def test_a_short_saturday_makes_the_week_the_period():
    hours = open_hours(9, 17, range(6))[:900]
    y = series(hours[(hours.day_of_week < 5) | (hours.hour < 13)])
    assert_allclose(seasonal().fit_transform(y), y.diff(44))
    assert walker().fit(None, y[:-50]).forecast(50).index.equals(y.index[-50:])
    with pytest.warns(FallbackWarning, match="the week of 44 rows is used"):
        seasonal(24).fit(y)


def test_a_summer_business_reopens_next_year_and_keeps_its_weekdays():
    days = pd.date_range("2018", "2023")
    days = days[days.month.isin([5, 6, 7, 8, 9])]
    y = pd.Series(10.0 * days.day_of_week + 0.01 * noise(len(days)), days)
    forecast = DifferencedForecaster().fit(None, y[:"2021"]).forecast(153)
    assert forecast.index.equals(y["2022":].index)
    assert_allclose(forecast, y["2022":], atol=0.1)


@pytest.mark.parametrize("shift", ["1s", "-1s", "20min"])
@pytest.mark.parametrize("row", [0, 100, 479])
def test_a_timestamp_off_the_calendar_is_named_and_keeps_its_position(shift, row):
    y = series(HOURS)
    odd = y.rename({HOURS[row]: HOURS[row] + pd.Timedelta(shift)})
    with pytest.warns(
        FallbackWarning, match=rf"^The date \S+ \S+ \(row {row}\) is not on the hourly"
    ):
        model = seasonal().fit(odd)
    with pytest.warns(FallbackWarning):
        assert_allclose(model.transform(odd), y.diff(24))
    later = series(pd.date_range(HOURS[-1], periods=5, freq="h")[1:])
    assert_allclose(model.transform(later), later - y[-24:-20].to_numpy())


@pytest.mark.filterwarnings("ignore::skroot.FallbackWarning")
@pytest.mark.parametrize("minutes", [10, 30, 50])
@pytest.mark.parametrize("row", [100, 390])
def test_a_stray_row_changes_nothing_for_the_others_and_comes_back(minutes, row):
    y, stray = series(HOURS), HOURS[row] + pd.Timedelta(minutes=minutes)
    train = pd.concat([y[:400], pd.Series([99.0], [stray], name="y")])
    model = seasonal()
    steps = model.fit_transform(train)
    assert_allclose(steps, y.diff(24).reindex(train.index))
    assert_allclose(model.inverse_transform(steps), train)
    assert_allclose(model.transform(y[400:]), y.diff(24)[400:])


def test_one_saturday_among_weekdays_gets_a_warning():
    y = series(pd.bdate_range("2024", periods=200))
    with pytest.warns(FallbackWarning, match="2024-03-02 .* not on the business-daily"):
        steps = seasonal().fit_transform(
            pd.concat([y, pd.Series([1.0], [pd.Timestamp("2024-03-02")], name="y")])
        )
    assert_allclose(steps[:-1], y.diff(5))


def test_a_mistyped_year_is_named_and_does_not_move_the_end():
    y = series(pd.date_range("2015", periods=120, freq="MS"), 12)
    typo = y.rename({y.index[60]: y.index[60].replace(year=2204)})
    with pytest.warns(FallbackWarning, match=r"2204-01-01 \(row 60\) is far from all other dates"):
        model = DifferencedForecaster(None, seasonal()).fit(None, typo)
    expected = DifferencedForecaster(None, seasonal()).fit(None, y.drop(y.index[60]))
    pd.testing.assert_series_equal(model.forecast(3), expected.forecast(3))


def test_cost_depends_on_the_rows_and_not_on_the_span():
    y = series(pd.date_range("2024", periods=1000, freq="s"), 60)
    y = y.rename({y.index[-1]: y.index[-1].replace(year=2204)})
    tracemalloc.start()
    with pytest.warns(FallbackWarning, match="far from all other dates"):
        whole, later = seasonal().fit_transform(y), seasonal().fit(y[:900]).transform(y[900:])
    assert tracemalloc.get_traced_memory()[1] < 20e6
    tracemalloc.stop()
    assert_allclose(whole[:-1], y.diff(60)[:-1])
    assert_allclose(later, whole[900:])
    with pytest.raises(ValueError, match=r"X has 2204-01-01.*the limit is 100,000"):
        walker().fit(None, y[:900]).predict(y.index[900:])


@pytest.mark.filterwarnings("ignore:Id 'odd'. the times leave most rows")
@pytest.mark.parametrize("flaw", ["year", "stamp", "stray", "daily", "irregular"])
def test_one_ids_odd_dates_leave_the_others_alone(flaw):
    weeks = pd.date_range("2018", periods=200, freq="W")
    odd = {
        "year": weeks[:-1].append(pd.DatetimeIndex(["2204-01-01"])),
        "stamp": weeks.delete(9).insert(9, weeks[9] + pd.Timedelta("3D")),
        "stray": weeks.insert(9, weeks[9] - pd.Timedelta("1D")),
        "daily": pd.date_range("2018", periods=3000),
        "irregular": weeks[0] + pd.to_timedelta((np.arange(200) ** 2 % 23 + 1).cumsum(), "D"),
    }[flaw]
    sound = as_long(**{f"id{i}": series(weeks) + i for i in range(8)})
    panel = PanelDifferencer(seasonal())
    with pytest.warns(FallbackWarning, match="of id 'odd'"):
        steps = panel.fit_transform(pd.concat([sound, as_long(odd=series(odd))]))
    assert_allclose(steps["y"][: len(sound)], sound.groupby("unique_id")["y"].diff(52))


def test_the_period_of_a_long_table_is_not_set_by_its_longest_id():
    short = {f"id{i}": pd.Series(noise(96, seed=i) + cycle(12, 96, seed=i)) for i in range(20)}
    long = as_long(**short, long=pd.Series(integrated(1, 900)))
    assert PanelDifferencer(SeasonalUnitRootTester()).fit(long).period_ == 12


def test_an_outage_in_training_does_not_hide_a_later_gap():
    days = pd.bdate_range("2023-01-02", periods=300)
    y = (series(days) + np.arange(300)).drop(days[50:110])
    model = walker().fit(None, y[: days[200]])
    assert model.predict(days[250:251]) == model.forecast(50).iloc[-1]
    with pytest.raises(ValueError, match="history="):
        model.differencer_.inverse_transform(y[days[220] :])


def test_a_holiday_may_lie_before_opening_but_not_within_a_day():
    hours = open_hours(9, 17, range(5))[:400]
    y = series(hours.delete(np.r_[80:88, 320:328]))
    model = DifferencingOrderSelector(order=1).fit(y[:312])
    assert_allclose(model.inverse_transform(y.diff()[312:]), y[312:])
    with pytest.raises(ValueError, match="history="):
        model.update(y[312:314]).inverse_transform(y.diff()[316:])


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(200),
        pd.Index(range(1000, 2000, 5)),
        pd.timedelta_range(0, periods=200, freq="h"),
    ],
    ids=range(3),
)
def test_holes_in_an_index_of_numbers_or_durations_are_gaps(index):
    full = series(index)
    y = full.drop(index[[40, 41, 77, 190]])
    model = seasonal(12).fit(y.iloc[:150])
    assert_allclose(model.transform(y), y.reindex(index).diff(12)[y.index])
    assert_allclose(model.transform(y.iloc[150:]), model.transform(y).iloc[150:])
    with pytest.warns(FallbackWarning, match="its index begins at"):
        model.transform(y.iloc[50:52])
    forecaster = walker().fit(None, y.iloc[:150])
    forecast = forecaster.forecast(12)
    assert forecast.index.tolist() == index[153:165].tolist()
    assert_allclose(forecaster.predict(index[163:165]), forecast.iloc[10:])


def test_rows_that_a_filter_left_are_consecutive():
    y = series(pd.RangeIndex(280))
    y = y[y.index % 7 < 5].drop(100)
    assert_allclose(seasonal(5).fit_transform(y), y.diff(5))


@pytest.mark.parametrize(
    "freq",
    [
        "100ns",
        "250ms",
        "7min",
        "2W",
        "10D",
        "2MS",
        "BQE",
        "YS",
        "bh",
        pytest.param(
            "LWOM-FRI",
            marks=pytest.mark.skipif(
                pd.__version__.startswith("2.2."), reason="pandas 2.2 cannot parse this name"
            ),
        ),
    ],
)
def test_regular_dates_of_any_frequency_continue_without_a_warning(freq):
    y = series(pd.date_range("1900-01-01", periods=200, freq=freq))
    forecast = walker().fit(None, y[:170]).forecast(30)
    pd.testing.assert_index_equal(forecast.index, y.index[170:])
    assert forecast.index.freq == y.index.freq


def test_fiscal_months_continue_through_a_fifty_third_week():
    year = pd.offsets.FY5253(weekday=5, startingMonth=1, variation="nearest")
    ends = pd.date_range("2000", periods=21, freq=year)
    weeks = pd.to_timedelta(7 * np.tile([4, 5, 4], 4).cumsum()[:-1], "D")
    dates = pd.DatetimeIndex(
        sorted([*ends[1:], *(end + week for end in ends[:-1] for week in weeks)])
    )
    model = DifferencedForecaster().fit(None, series(dates[:160], 12))
    assert model.differencer_.period_ == 12
    assert model.forecast(80).index.tolist() == dates[160:].tolist()


def test_uncertain_future_dates_get_a_warning():
    dates = pd.Timestamp("2020") + pd.to_timedelta((np.arange(100) ** 2 % 41 + 1).cumsum(), "D")
    model = walker().fit(None, series(dates[:90]))
    with pytest.warns(FallbackWarning, match="Pass the future dates as X"):
        model.forecast(3)
    assert model.forecast(10, dates[90:]).index.equals(dates[90:])


@pytest.mark.parametrize("unit", ["ms", "ns"])
def test_a_forecast_keeps_the_unit_of_time(unit):
    y = series(pd.date_range("2020", periods=60, unit=unit))
    assert walker().fit(None, y).forecast(2).index.dtype == y.index.dtype
    frame = pl.from_pandas(y.reset_index())
    assert walker().fit(None, frame).forecast(2).schema == frame.schema
