import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor
from statsmodels.tsa.ar_model import AutoReg

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    FallbackWarning,
    SeasonalUnitRootTester,
    datasets,
)
from tests.helpers import cycle, dated, integrated, mixed, noise, seasonal_kinds

ORDERS = datasets.load_electrical_equipment()


def test_agrees_with_an_autoregression_of_the_differences():
    y = datasets.load_macro()["realgdp"].to_numpy()
    ours = DifferencedForecaster(None, DifferencingOrderSelector(order=1), lags=3).fit(None, y)
    assert_allclose(ours.forecast(9), y[-1] + AutoReg(np.diff(y), 3).fit().forecast(9).cumsum())


def test_agrees_with_the_inverse_transform():
    frame = dated(seasonal_kinds(235)).drop(pd.Timestamp("2004-03-01"))
    model = DifferencedForecaster(DummyRegressor(strategy="constant", constant=0.5)).fit(
        None, frame
    )
    assert_allclose(model.forecast(30), model.differencer_.inverse_transform(np.full((30, 6), 0.5)))


def test_each_column_gets_its_own_model():
    table = mixed()
    together = DifferencedForecaster(n_jobs=2).fit(None, table).forecast(5)
    assert_allclose(together.T, [DifferencedForecaster().fit(None, y).forecast(5) for y in table.T])


@pytest.mark.parametrize("freq", ["MS", "ME", "BME", "BMS", "QE", "YS", "W-WED", "D", "B", "h"])
@pytest.mark.parametrize("zone", [None, "Europe/London"])
def test_forecasts_carry_the_future_dates(freq, zone):
    y = dated(integrated(1, 200), freq, "1980-01-01", tz=zone)["a"]
    forecast = (
        DifferencedForecaster(None, DifferencingOrderSelector()).fit(None, y[:160]).forecast(40)
    )
    assert forecast.name == "a"
    assert forecast.index.tolist() == y.index[160:].tolist()


def test_forecasts_are_the_kind_that_y_was():
    y = integrated(1, 100)
    kinds = [
        pd.Series(y),
        pd.Series(y, pd.period_range("2000", periods=100, freq="M")),
        pl.Series("y", y),
        pl.DataFrame({"y": y}),
    ]
    forecasts = [DifferencedForecaster().fit(None, kind).forecast(2) for kind in kinds]
    assert [type(forecast) for forecast in forecasts] == [type(kind) for kind in kinds]
    assert forecasts[0].index.tolist() == [100, 101]
    assert forecasts[1].index.astype(str).tolist() == ["2008-05", "2008-06"]


@pytest.mark.parametrize(
    "make_X",
    [
        lambda y: y.index,
        lambda y: y.index.to_numpy(),
        lambda y: y.to_frame()[[]],
        lambda y: y.index.to_frame(index=False),
    ],
)
def test_predict_places_rows_by_their_dates(make_X):
    model = DifferencedForecaster().fit(make_X(ORDERS[:200]), ORDERS[:200].to_numpy())
    expected = model.forecast(20)
    assert_array_equal(model.predict(make_X(ORDERS[200:220])), expected)
    assert_array_equal(model.predict(make_X(ORDERS[207:220][::-1])), expected[7:][::-1])
    assert_array_equal(model.predict(make_X(ORDERS[190:210]))[10:], expected[:10])
    with pytest.raises(ValueError, match="only rows after the training data"):
        model.forecast(20, make_X(ORDERS[190:210]))


def test_predict_without_dates():
    y = integrated(1, 100)
    for X in (np.arange(110), pd.DataFrame(index=range(110))):
        model = DifferencedForecaster().fit(X[:100], y)
        assert_array_equal(model.predict(X[104:]), model.forecast(10)[4:])
    model = DifferencedForecaster().fit(np.empty((100, 0)), y)
    assert_array_equal(model.predict(np.empty((6, 0))), model.forecast(6))


@pytest.mark.parametrize("on_levels", [False, True])
def test_exogenous_columns_act_on_the_level_or_the_change(on_levels):
    x = dated(noise(220, seed=5))
    y = (3 * x["a"] if on_levels else 3 * x["a"].cumsum()) + integrated(1, 220) * 0.01
    model = DifferencedForecaster(None, DifferencingOrderSelector(order=1)).fit(x[:200], y[:200])
    assert_allclose(model.forecast(20, x[200:]), y[200:], atol=0.2)
    with pytest.warns(FallbackWarning, match="interpolated"):
        model.predict(x[203:])
    for X, message in (
        (None, "0 exogenous columns"),
        (x[200:205], "horizon is 20"),
        (x[200:] * np.nan, "'a' of X has missing"),
        (x[200:].add_suffix("2"), "must match"),
    ):
        with pytest.raises(ValueError, match=message):
            model.forecast(20, X)


def test_missing_values_at_the_end_are_forecast_through():
    y = integrated(2, 150)
    model = DifferencedForecaster(None, DifferencingOrderSelector(), lags=2)
    expected = model.fit(None, y).forecast(8)[3:]
    assert_allclose(model.fit(None, np.r_[y, [np.nan] * 3]).forecast(5), expected)


def test_short_and_empty_columns_fall_back():
    table = np.full((100, 3), np.nan)
    table[:, 0], table[-3:, 1] = integrated(1, 100), [1, 2, 3]
    with pytest.warns(FallbackWarning) as caught:
        forecast = DifferencedForecaster().fit(None, table).forecast(2)
    assert "Columns 1, 2: too few complete rows" in str(caught[-1].message)
    assert_allclose(forecast[:, 1:], [[4, np.nan], [5, np.nan]])
    assert np.isfinite(forecast[:, 0]).all()


def test_random_walk_intervals_widen_with_the_root_of_the_horizon_and_cover():
    walks = integrated(1, 316, 150)
    model = DifferencedForecaster(None, DifferencingOrderSelector()).fit(None, walks[:300])
    lower, upper = model.forecast_interval(16, random_state=0)
    width = (upper - lower).mean(axis=1)
    assert_allclose(width / width[0], np.sqrt(np.arange(1, 17)), rtol=0.08)
    assert 0.85 <= np.mean((lower <= walks[300:]) & (walks[300:] <= upper)) <= 0.95


@pytest.mark.parametrize(
    "regressor",
    [
        DecisionTreeRegressor(random_state=0),
        KNeighborsRegressor(1),
        make_pipeline(StandardScaler(), Ridge()),
    ],
    ids=str,
)
def test_any_regressor_gives_honest_seeded_intervals(regressor):
    model = DifferencedForecaster(regressor).fit(None, integrated(1, 200))
    lower, upper = model.forecast_interval(3, random_state=0)
    assert (upper - lower)[0] > 2.5  # even for a model that fits its training rows exactly
    assert_array_equal(model.forecast_interval(3, random_state=0)[0], lower)


def test_grid_search_beats_the_seasonal_naive_forecast():
    folds = TimeSeriesSplit(4, test_size=12)
    search = GridSearchCV(
        DifferencedForecaster(Ridge(), SeasonalUnitRootTester(period=12)),
        {"differencer__alpha": [0.01, 0.05, 0.1], "differencer__max_d": [1, 2]},
        cv=folds,
        scoring="neg_mean_absolute_error",
    ).fit(ORDERS.index, ORDERS)
    assert -search.best_score_ < ORDERS.diff(12)[-48:].abs().mean()


def test_search_over_method_and_period_with_a_gap():
    grid = [
        {
            "differencer": [DifferencingOrderSelector()],
            "differencer__method": ["pantula", "yajima", "kpss"],
        },
        {"differencer": [SeasonalUnitRootTester()], "differencer__period": [1, 5, 12]},
    ]
    folds = TimeSeriesSplit(3, test_size=12, gap=5)
    model = DifferencedForecaster(LinearRegression())
    search = GridSearchCV(
        model, grid, cv=folds, scoring="neg_mean_absolute_error", error_score="raise"
    )
    assert search.fit(ORDERS.index, ORDERS).best_params_["differencer__period"] == 12
    scores = cross_val_score(
        model, ORDERS.index, ORDERS, cv=folds, scoring="neg_mean_absolute_error"
    )
    by_hand = model.fit(None, ORDERS[:-17]).forecast(17)[5:] - ORDERS[-12:]
    assert_allclose(-scores[-1], by_hand.abs().mean())


@pytest.mark.parametrize(
    "params", [{"lags": -1}, {"regressor": "ridge"}, {"differencer": StandardScaler()}], ids=str
)
def test_a_bad_parameter_is_named(params):
    with pytest.raises(ValueError, match=f"^{next(iter(params))}"):
        DifferencedForecaster(**params).fit(None, ORDERS)


def test_bad_arguments():
    model = DifferencedForecaster().fit(None, ORDERS)
    with pytest.raises(ValueError, match=r"^horizon"):
        model.forecast(0)
    with pytest.raises(ValueError, match=r"^coverage"):
        model.forecast_interval(3, coverage=90)
    with pytest.raises(ValueError, match="same dates"):
        model.fit(ORDERS.index[::-1], ORDERS)


def test_the_default_inner_estimators_take_parameters():
    model = DifferencedForecaster().set_params(differencer__period=1, regressor__positive=True)
    assert model.fit(None, ORDERS).differencer_.period_ == 1
    assert model.regressors_[0].positive


def test_an_exogenous_column_with_its_own_pattern_is_not_counted_twice():
    x = dated(noise(220, seed=5) + cycle(12, 220))
    y = 3 * x["a"] + cycle(12, 220, seed=1) + 0.01 * noise(220)
    model = DifferencedForecaster().fit(x[:200], y[:200])
    assert model.differencer_.seasonality_.tolist() == ["fixed"]
    assert_allclose(model.forecast(20, x[200:]), y[200:], atol=0.1)


def test_short_series_do_not_explode():
    walks = integrated(1, 11, 300)
    forecast = DifferencedForecaster().fit(None, walks).forecast(24)
    assert np.abs(forecast - walks[-1]).max() < 60


def test_all_fallbacks_share_one_warning():
    with pytest.warns(FallbackWarning, match="too short to test.*\n.*too few complete") as caught:
        DifferencedForecaster().fit(None, [1.0, 3, 4])
    assert len(caught) == 1


def test_one_dated_row():
    with pytest.warns(FallbackWarning):
        model = DifferencedForecaster().fit(None, ORDERS[:1])
    assert_array_equal(model.predict(ORDERS.index[1:4]), [ORDERS.iloc[0]] * 3)


def test_an_integer_index_counts_on_and_places_training_rows():
    X = pd.DataFrame({"x": noise(110, seed=5)})
    y = pd.Series(integrated(1, 100), range(1500, 2000, 5))
    model = DifferencedForecaster().fit(X[:100], y)
    assert model.forecast(2, X[100:102]).index.tolist() == [2000, 2005]
    assert_array_equal(model.predict(X[100:].reset_index(drop=True)), model.predict(X[100:]))
    assert_allclose(
        model.predict(X[90:]), np.r_[model.predict(X[:100])[90:], model.predict(X[100:])]
    )
    with pytest.raises(ValueError, match="index of the training data but other values"):
        model.predict(X[:100] + 1)
    with pytest.raises(ValueError, match=r"use forecast\(horizon\)"):
        model.predict(12)


def test_row_numbers_as_X_beside_a_dated_y():
    model = DifferencedForecaster().fit(np.arange(200), ORDERS[:200])
    expected = model.forecast(9)[3:]
    assert_array_equal(model.predict(np.arange(203, 209)), expected)
    pd.testing.assert_series_equal(model.forecast(6, np.arange(203, 209)), expected)


def test_forecast_keeps_the_order_of_X():
    model = DifferencedForecaster().fit(None, ORDERS[:200])
    newest_first = model.forecast(5, ORDERS.index[200:205][::-1])
    pd.testing.assert_series_equal(newest_first, model.forecast(5)[::-1])


def test_gaps_inside_X_count_on_a_trading_calendar():
    y = dated(integrated(1, 330) + np.arange(330), "B")["a"]
    y = y.drop(y.index[[100, 200]])
    model = DifferencedForecaster(None, DifferencingOrderSelector()).fit(None, y[:300])
    assert_array_equal(model.predict(y.index[[300, 301, 320]]), model.forecast(21).iloc[[0, 1, 20]])


def test_weekly_dates_may_move_by_a_day_without_seasons():
    y = dated(integrated(1, 104), "W")["a"]
    model = DifferencedForecaster(None, DifferencingOrderSelector()).fit(None, y[:100])
    assert_array_equal(model.predict(y.index[100:] + pd.Timedelta(days=1)), model.forecast(4))


@pytest.mark.parametrize("dtype", [pl.Date, pl.Datetime("us", "Asia/Tokyo")], ids=str)
def test_a_polars_forecast_has_the_date_column(dtype):
    dates = pl.Series("day", pd.date_range("2020", periods=103).to_numpy()).cast(dtype)
    y = pl.DataFrame({"day": dates[:100], "y": integrated(1, 100)})
    forecast = DifferencedForecaster().fit(None, y).forecast(3)
    assert forecast.schema == y.schema
    assert forecast["day"].equals(dates[100:])
