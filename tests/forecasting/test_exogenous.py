"""Exogenous columns: data frames, categories, weights, units, and the orders of the rest."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder
from sklearn.tree import DecisionTreeRegressor
from statsmodels.api import WLS, add_constant
from statsmodels.tsa.adfvalues import mackinnonp

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    FallbackWarning,
    SeasonalUnitRootTester,
)
from skroot.forecasting.unexplained import engle_granger_critical_value
from tests.helpers import cycle, dated, integrated, noise, seasonal_walk

ONE_DIFFERENCE = DifferencingOrderSelector(order=1)


def shop(n_rows=420):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "price": rng.normal(10, 1, n_rows),
            "offer": pd.Categorical(rng.choice(["none", "small", "big"], n_rows), ordered=True),
            "sky": rng.choice(["sun", "rain"], n_rows),
            "event": rng.random(n_rows) < 0.2,
            "staff": rng.integers(1, 5, n_rows).astype("int32"),
        },
        pd.date_range("2020", periods=n_rows),
    )
    effect = -2 * X["price"] + 12 * (X["offer"] == "big") + 6 * (X["sky"] == "sun") + 8 * X["event"]
    return X, 100 + effect + cycle(7, n_rows) + 0.3 * noise(n_rows, seed=3)


class Recorder(RegressorMixin, BaseEstimator):
    def fit(self, X, y):
        self.fitted_on_ = X
        return self

    def predict(self, X):
        self.last_ = X
        return np.zeros(len(X))


def test_a_regressor_gets_the_names_values_and_dtypes_of_X():
    X, y = shop()
    model = DifferencedForecaster(Recorder(), SeasonalUnitRootTester(order=1), lags=2)
    model = pickle.loads(pickle.dumps(model.fit(X[:400], y[:400])))
    model.forecast(20, X[400:])
    seen = model.regressors_[0]
    assert model.differencer_.seasonality_.tolist() == ["fixed"]
    assert list(seen.fitted_on_) == ["lag_1", "lag_2", *X, "price_diff", "event_diff", "staff_diff"]
    for got, expected in ((seen.fitted_on_, X[3:400]), (seen.last_, X[-1:])):
        pd.testing.assert_frame_equal(got[list(X)], expected.reset_index(drop=True))
    assert model.feature_names_in_.tolist() == list(X)


def test_added_names_give_way_to_those_of_X():
    X = pd.DataFrame(noise(60, 3), columns=["lag_1", "a", "a_diff"])
    model = DifferencedForecaster(Recorder(), ONE_DIFFERENCE, lags=1).fit(X, integrated(1, 60))
    names = list(model.regressors_[0].fitted_on_)
    assert names == ["lag_1_", *X, "lag_1_diff", "a_diff_", "a_diff_diff"]


def encoding_ridge():
    encoder = OneHotEncoder(handle_unknown="ignore")
    columns = make_column_transformer((encoder, ["offer", "sky"]), remainder="passthrough")
    return make_pipeline(columns, Ridge(0.01))


@pytest.mark.parametrize("regressor", [None, encoding_ridge()], ids=["default", "pipeline"])
def test_categories_are_learnt(regressor):
    X, y = shop()
    model = DifferencedForecaster(regressor).fit(X[:400], y[:400])
    assert_allclose(model.forecast(20, X[400:]), y[400:], atol=1.2)
    assert_allclose(model.predict_one_step(X[400:], y[400:]), y[400:], atol=1.2)
    assert model.score(X[:400], y[:400]) > 0.99


def test_a_booster_gets_the_categories_of_a_polars_frame():
    X, y = shop()
    X = pl.DataFrame({"offer": X["offer"].tolist(), "price": X["price"].to_numpy()})
    X = X.with_columns(pl.col("offer").cast(pl.Categorical))
    model = DifferencedForecaster(HistGradientBoostingRegressor(max_iter=3), lags=1)
    assert np.isfinite(model.fit(X[:400], y.to_numpy()[:400]).forecast(3, X[400:403])).all()
    assert model.regressors_[0].is_categorical_.tolist() == [False, True, False]


def test_new_categories():
    X, y = shop()
    future = X[400:403].assign(sky="snow", offer="huge")
    with pytest.warns(FallbackWarning, match="'offer', 'sky' of X has a category that was absent"):
        forecast = DifferencedForecaster().fit(X[:400], y[:400]).forecast(3, future)
    assert y.min() < forecast.min() < forecast.max() < y.max()
    model = DifferencedForecaster(Recorder()).fit(X[:400], y[:400])
    model.update(future, y[400:403]).forecast(1, X[403:404].assign(sky="fog"))
    assert model.regressors_[0].last_["sky"].tolist() == ["fog"]


def test_text_that_is_no_category_is_refused():
    X, y = shop()
    with pytest.raises(ValueError, match="'note' of X has another text in most rows"):
        DifferencedForecaster().fit(X.assign(note=[f"n{i}" for i in range(420)]), y)
    with pytest.raises(ValueError, match="thousands"):
        DifferencedForecaster().fit(X.assign(price="1,000.5"), y)
    with pytest.raises(ValueError, match="regressor must encode them"):
        DifferencedForecaster(Ridge()).fit(X, y)


@pytest.mark.parametrize(
    "pick",
    [FunctionTransformer(lambda X: X[:, [0, 2]]), make_column_transformer(("passthrough", [0, 2]))],
    ids=["slice", "column transformer"],
)
def test_features_can_be_picked_by_position(pick):
    X, y = dated(noise(110, 2, seed=5)), integrated(1, 100)
    model = DifferencedForecaster(make_pipeline(pick, Ridge()), ONE_DIFFERENCE, lags=1)
    from_frame = model.fit(X[:100], y).predict(X[100:])
    assert_allclose(from_frame, model.fit(X.to_numpy()[:100], y).predict(X.to_numpy()[100:]))


def test_a_users_regressor_does_not_count_a_seasonal_column_twice_nor_lose_it():
    x = dated(noise(220, seed=5) + cycle(12, 220))
    y = 3 * x["a"] + cycle(12, 220, seed=1) + 0.01 * noise(220)
    model = DifferencedForecaster(Ridge(1e-6), lags=1).fit(x[:200], y[:200])
    assert_allclose(model.forecast(20, x[200:]), y[200:], atol=0.1)
    ignoring = DifferencedForecaster(Ridge(1e12), lags=1).fit(x[:200], y[:200])
    without_x = DifferencedForecaster(Ridge(1e12), lags=1).fit(None, y[:200])
    assert_allclose(ignoring.forecast(20, x[200:]), without_x.forecast(20), atol=0.3)


@pytest.mark.parametrize("regressor", [None, Ridge(1e-6)])
def test_a_column_with_a_yearly_cycle_is_not_counted_twice(regressor):
    angle = 2 * np.pi * np.arange(1600) / 365.25
    x = dated(10 * np.sin(angle) + noise(1600, seed=5), "D")
    y = 3 * x["a"] + 20 * np.cos(angle) + cycle(7, 1600) + 0.05 * noise(1600)
    model = DifferencedForecaster(regressor).fit(x[:1500], y[:1500])
    assert model.differencer_.fourier_order_[0] > 0
    assert_allclose(model.forecast(100, x[1500:]), y[1500:], atol=0.5)


def test_a_calendar_column_that_the_pattern_explains_is_ignored():
    y = dated(cycle(12, 160) + noise(160))["a"]
    X = pd.DataFrame({"month": y.index.month, "sine": np.sin(y.index.month / 2)}, y.index)
    forecast = DifferencedForecaster(lags=1).fit(X[:148], y[:148]).forecast(12, X[148:])
    assert_allclose(forecast, DifferencedForecaster(lags=1).fit(None, y[:148]).forecast(12))


@pytest.mark.parametrize("regressor", [None, LinearRegression()])
@pytest.mark.parametrize(("of_y", "of_x"), [(1e7, 1), (1e-9, 1), (1, 1e9)])
def test_units_do_not_silence_a_flag(regressor, of_y, of_x):
    flag = (noise(300, 1, seed=5) > 1) * 1.0
    y = 50 + 20 * flag[:, 0] + noise(300)
    model = DifferencedForecaster(regressor).fit(of_x * flag[:270], of_y * y[:270])
    assert_allclose(model.forecast(30, of_x * flag[270:]) / of_y, 50 + 20 * flag[270:, 0], atol=1)


def test_rows_lost_to_a_late_column_get_a_warning():
    X = pd.DataFrame(noise(300, 2, seed=5), columns=["early", "late"])
    X.loc[:291, "late"] = np.nan
    with pytest.warns(FallbackWarning, match="291 of 300 rows are left out.* column 'late' of X"):
        DifferencedForecaster(lags=1).fit(X, noise(300))


@pytest.mark.parametrize(
    "regressor", [None, LinearRegression(), make_pipeline(FunctionTransformer(), Ridge(1e-9))]
)
def test_weights_agree_with_weighted_least_squares(regressor):
    y, weights = dated(integrated(1, 100))["a"], np.linspace(0, 3, 100)
    model = DifferencedForecaster(regressor, ONE_DIFFERENCE, lags=1)
    model.fit(None, y[::-1], sample_weight=weights[::-1])
    steps = np.diff(y)
    intercept, slope = WLS(steps[1:], add_constant(steps[:-1]), weights[2:]).fit().params
    assert_allclose(model.forecast(1), y.iloc[-1] + intercept + slope * steps[-1])


def test_equal_weights_change_nothing_and_bad_ones_are_refused():
    y, model = integrated(1, 100), DifferencedForecaster()
    assert_array_equal(model.fit(None, y, [2] * 100).forecast(3), model.fit(None, y).forecast(3))
    for weights in (np.ones(99), -np.ones(100), np.zeros(100), np.full(100, np.nan)):
        with pytest.raises(ValueError, match=r"^sample_weight"):
            model.fit(None, y, weights)
    with pytest.raises(ValueError, match="KNeighborsRegressor takes no weights"):
        DifferencedForecaster(KNeighborsRegressor()).fit(None, y, np.ones(100))


@pytest.mark.parametrize("n_columns", range(6))
def test_the_critical_value_agrees_with_mackinnon(n_columns):
    pvalue = mackinnonp(engle_granger_critical_value(n_columns, 10**9), "c", n_columns + 1)
    assert 0.02 < pvalue < 0.03


def orders(X, y, differencer=None):
    return DifferencedForecaster(None, differencer, lags=1).fit(X, y).differencer_.order_


def test_a_series_that_a_random_walk_explains_is_not_differenced():
    X = 3 * integrated(1, 120, 1, seed=5)
    y = 2 * X + lfilter([1], [1, -0.3], 4 * noise(120, 40), axis=0)
    assert orders(None, y).mean() > 0.9
    assert orders(X, y).mean() < 0.1
    assert orders(X, y, SeasonalUnitRootTester(robust=False)).mean() > 0.8


@pytest.mark.parametrize("n_columns", [1, 4])
def test_unrelated_random_walks_are_still_differenced(n_columns):
    walks = integrated(1, 100, 150)
    with_x = orders(integrated(1, 100, n_columns, seed=5), walks)
    assert (with_x == 1).mean() > (orders(None, walks) == 1).mean() - 0.05


def test_a_unit_root_that_a_strong_flag_hides_is_found():
    flag = (noise(150, 1, seed=5) > 0) * 1.0
    y = 100 * flag + integrated(1, 150, 30)
    assert orders(None, y).mean() < 0.5
    assert orders(flag, y).mean() > 0.85


def test_seasonality_that_a_column_explains_is_not_differenced():
    x = dated(3 * seasonal_walk(12, 200, seed=5))
    y = 2 * x["a"] + noise(200)
    assert DifferencedForecaster().fit(None, y).differencer_.seasonal_order_.tolist() == [1]
    model = DifferencedForecaster().fit(x[:188], y[:188])
    assert model.differencer_.seasonal_order_.tolist() == [0]
    assert_allclose(model.forecast(12, x[188:]), 2 * x["a"][188:], atol=1)


def test_given_orders_stay_and_an_exact_fit_is_followed():
    X = integrated(1, 110, 1, seed=5)
    y = pd.DataFrame({"given": 2 * X[:, 0] + noise(110), "exact": 3 * X[:, 0]})
    model = DifferencedForecaster(None, DifferencingOrderSelector(order={"given": 1}))
    forecast = model.fit(X[:100], y[:100]).forecast(10, X[100:])
    assert model.differencer_.order_.tolist() == [1, 0]
    assert_allclose(forecast["exact"], y["exact"][100:])


def test_a_misplaced_text_column_is_reported_by_its_name():
    X = pd.DataFrame({"price": noise(60), "shift": ["day", "night"] * 30})
    model = DifferencedForecaster().fit(X, noise(60, seed=1))
    with pytest.raises(ValueError, match="has the columns 'shift', 'price', but fit saw"):
        model.forecast(2, X[["shift", "price"]][:2])
    with pytest.raises(ValueError, match="X has 3 features"):
        model.forecast(2, X.assign(city="Austin")[["city", "price", "shift"]][:2])
    with pytest.raises(ValueError, match=r"X is missing.*forecast\(horizon, X\)"):
        model.forecast(2)
    with pytest.raises(ValueError, match="pass both X and y"):
        model.update(noise(2))


def test_a_column_of_ones_serves_as_the_intercept():
    y, ones = 50 + noise(100), np.ones((100, 1))
    level = DifferencingOrderSelector(order=0)
    own = DifferencedForecaster(LinearRegression(fit_intercept=False), level, lags=1).fit(ones, y)
    usual = DifferencedForecaster(LinearRegression(), level, lags=1).fit(None, y)
    assert_allclose(own.forecast(5, ones[:5]), usual.forecast(5))


@pytest.mark.filterwarnings("ignore::skroot.FallbackWarning")
def test_a_tree_on_a_short_series_gets_an_interval_of_a_realistic_width():
    tree, level = DecisionTreeRegressor(random_state=0), DifferencingOrderSelector(order=0)
    model = DifferencedForecaster(tree, level, lags=2).fit(None, noise(25))
    lower, upper = model.forecast_interval(1, random_state=0)
    assert 2 < upper[0] - lower[0] < 8
