"""The adapter in mlforecast. With given orders, it must equal mlforecast's own `Differences`."""

import copy
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from mlforecast import MLForecast
from mlforecast.target_transforms import Differences, LocalStandardScaler
from mlforecast.utils import PredictionIntervals
from numpy.testing import assert_allclose
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, Ridge

from skroot import (
    DifferencingOrderSelector,
    FallbackWarning,
    PanelDifferencer,
    SeasonalUnitRootTester,
)
from skroot.adapters import MLForecastDifferencer
from tests.helpers import dated, integrated, noise, seasonal_kinds

WIDE = dated(seasonal_kinds(150)).rename_axis("ds")
ALL = WIDE.reset_index().melt("ds", var_name="unique_id", value_name="y")
ALL = ALL[(ALL["unique_id"] != "b") | (ALL["ds"] >= "2002")].sample(frac=1, random_state=0)
TRAIN, LATER = ALL[ALL["ds"] < "2011-07"], ALL[ALL["ds"] >= "2011-07"]
ORDERS = {
    "once": (DifferencingOrderSelector(order=1), [1]),
    "both": (SeasonalUnitRootTester(12, order=1, seasonal_order=1), [1, 12]),
}
INTERVALS = PredictionIntervals(n_windows=2, h=4)
ZERO = [DummyRegressor(strategy="constant", constant=0)]
NOISE_THEN_WALK = np.r_[noise(100), integrated(1, 200, seed=1) * 3]


def as_long(**series):
    wide = pd.DataFrame(series).reset_index(names="ds")
    return wide.melt("ds", var_name="unique_id", value_name="y")


def update_and_predict(model, form):
    model.fit(form(TRAIN)).update(form(LATER[LATER["ds"] < "2011-10"]))
    model.update(form(LATER[LATER["ds"] >= "2011-10"]))
    return model.predict(4)


def fitted_in_windows(model, form):
    model.cross_validation(form(TRAIN), 3, 4, refit=False, fitted=True)
    return model.cross_validation_fitted_values()


USES = {
    "predict": lambda m, form: m.fit(form(TRAIN)).predict(15),
    "ids": lambda m, form: m.fit(form(TRAIN)).predict(5, ids=["e", "b"]),
    "refit": lambda m, form: m.cross_validation(form(TRAIN), 3, 4),
    "no refit": lambda m, form: m.cross_validation(form(TRAIN), 3, 4, refit=False),
    "rolling": lambda m, form: m.cross_validation(form(TRAIN), 3, 4, refit=2, input_size=60),
    "intervals": lambda m, form: m.fit(form(TRAIN), prediction_intervals=INTERVALS).predict(
        4, level=[80]
    ),
    "fitted": lambda m, form: m.fit(form(TRAIN), fitted=True).forecast_fitted_values(),
    "fitted in windows": fitted_in_windows,
    "update": update_and_predict,
    "new_df": lambda m, form: m.fit(form(TRAIN)).predict(5, new_df=form(ALL[ALL["ds"] > "2008"])),
    "new ids": lambda m, form: m.fit(form(TRAIN)).predict(
        5, new_df=form(ALL.replace({"unique_id": {"a": "z"}}))
    ),
    "earlier new_df": lambda m, form: m.fit(form(ALL)).predict(5, new_df=form(TRAIN)),
    "max_horizon": lambda m, form: m.fit(form(TRAIN), max_horizon=4).predict(4),
    "stored": lambda m, form: pickle.loads(pickle.dumps(m.fit(form(TRAIN)))).predict(5),
}


def model(*transforms, freq="MS", models=None):
    models = models or [LinearRegression(), Ridge(100)]
    return MLForecast(models, freq, lags=[1, 2], target_transforms=list(transforms))


def assert_same(found, expected):
    frames = [
        part.to_pandas() if isinstance(part, pl.DataFrame) else part for part in (found, expected)
    ]
    pd.testing.assert_frame_equal(*frames, check_dtype=False, rtol=1e-5)


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("orders", ORDERS)
@pytest.mark.parametrize(
    ("form", "freq"), [(pd.DataFrame.copy, "MS"), (pl.from_pandas, "1mo")], ids=["pandas", "polars"]
)
def test_equals_differences(use, orders, form, freq):
    if (use, freq) == ("update", "1mo"):
        pytest.skip("MLForecast.update joins in a way that polars has removed; see the next test")
    differencer, lags = ORDERS[orders]
    found = USES[use](model(MLForecastDifferencer(differencer), freq=freq), form)
    assert_same(found, USES[use](model(Differences(lags), freq=freq), form))


@pytest.mark.parametrize("form", [pd.DataFrame.copy, pl.from_pandas], ids=["pandas", "polars"])
def test_an_update_of_some_ids(form):
    adapter = MLForecastDifferencer(ORDERS["both"][0])
    adapter.set_column_names("unique_id", "ds", "y")
    adapter.fit_transform(form(TRAIN))
    some = LATER[LATER["unique_id"] == "c"].sort_values("ds")
    assert_allclose(adapter.update(form(some))["y"], WIDE["c"].diff().diff(12)["2011-07":])


@pytest.mark.parametrize("use", ["predict", "fitted", "no refit"])
def test_beside_a_scaler_on_integer_times(use):
    def form(long):
        return long.assign(ds=12 * long["ds"].dt.year + long["ds"].dt.month)

    found = USES[use](
        model(MLForecastDifferencer(ORDERS["both"][0]), LocalStandardScaler(), freq=1), form
    )
    assert_same(found, USES[use](model(Differences([1, 12]), LocalStandardScaler(), freq=1), form))


def test_the_inverse_equals_that_of_a_panel_differencer():
    tester = SeasonalUnitRootTester(box_cox=0.5)
    constant = [DummyRegressor(strategy="constant", constant=0.1)]
    forecast = model(MLForecastDifferencer(tester), models=constant).fit(TRAIN).predict(14)
    expected = (
        PanelDifferencer(tester).fit(TRAIN).inverse_transform(forecast.assign(DummyRegressor=0.1))
    )
    assert_same(forecast, expected)


@pytest.mark.parametrize("fitted", [False, True])
def test_a_fitted_model_keeps_its_orders_on_later_data(fitted):
    long = as_long(a=NOISE_THEN_WALK)
    forecaster = model(
        adapter := MLForecastDifferencer(DifferencingOrderSelector()), freq=1, models=ZERO
    )
    assert_allclose(forecaster.fit(long[:100]).predict(3, new_df=long)["DummyRegressor"], 0)
    windows = forecaster.cross_validation(long, 2, 3, step_size=200, refit=False, fitted=fitted)
    assert_allclose(windows["DummyRegressor"], 0)
    assert adapter.differencer_.order_ == [0]


def test_a_cross_validation_does_not_use_orders_chosen_on_its_future():
    y, long = NOISE_THEN_WALK, as_long(a=NOISE_THEN_WALK)
    adapter = MLForecastDifferencer(DifferencingOrderSelector())
    forecaster = model(adapter, freq=1, models=ZERO).fit(long)
    assert adapter.differencer_.order_ == [1]
    windows = forecaster.cross_validation(long, 2, 3, step_size=200)["DummyRegressor"]
    # The first window is noise, which is not differenced. The second is refitted as a random walk.
    assert_allclose(windows, [0, 0, 0, y[296], y[296], y[296]])


def test_what_cannot_be_inverted_is_refused():
    forecaster = model(MLForecastDifferencer(ORDERS["once"][0]))
    with pytest.raises(ValueError, match="Forecast every step"):
        forecaster.fit(TRAIN, horizons=[1, 3]).predict(3)
    with pytest.raises(ValueError, match="leave out fitted=True"):
        forecaster.fit(TRAIN, max_horizon=3, fitted=True)
    with pytest.raises(ValueError, match="Update with all rows"):
        forecaster.fit(TRAIN).update(LATER[LATER["ds"] > "2012"])


def test_earlier_data_are_decided_again_with_a_warning_and_the_model_keeps_its_orders():
    long = as_long(a=NOISE_THEN_WALK)
    forecaster = model(MLForecastDifferencer(), freq=1, models=ZERO).fit(long)
    with pytest.warns(FallbackWarning, match="Id 'a': the data end earlier"):
        assert_allclose(forecaster.predict(2, new_df=long[:100])["DummyRegressor"], 0)
    assert_allclose(forecaster.predict(2, new_df=long)["DummyRegressor"], NOISE_THEN_WALK[-1])


def test_an_id_that_always_ended_early_keeps_its_orders():
    long = as_long(a=noise(300), b=NOISE_THEN_WALK).query("unique_id == 'a' or ds < 100")
    adapter = MLForecastDifferencer(DifferencingOrderSelector())
    forecaster = model(adapter, freq=1, models=ZERO).fit(long)
    walk = as_long(b=integrated(1, 100))
    assert_allclose(forecaster.predict(2, new_df=walk)["DummyRegressor"], 0)


def test_earlier_data_may_lack_an_id_whose_order_is_given():
    long = as_long(a=noise(100), b=noise(100, seed=1))
    adapter = MLForecastDifferencer(DifferencingOrderSelector(order={"a": 1, "b": 0}))
    forecast = model(adapter, freq=1, models=ZERO).fit(long).predict(1, new_df=long[:80])
    assert_allclose(forecast["DummyRegressor"], noise(100)[79])


def test_intervals_leave_the_point_forecast_alone():
    adapter = MLForecastDifferencer(SeasonalUnitRootTester())
    plain = model(copy.deepcopy(adapter)).fit(TRAIN).predict(4)
    assert_same(model(adapter).fit(TRAIN, prediction_intervals=INTERVALS).predict(4), plain)


@pytest.mark.parametrize("new_id", ["new", "a new id that sorts first"])
@pytest.mark.parametrize("is_shared", [True, False])
def test_a_new_id_gets_the_shared_orders_or_else_its_own(is_shared, new_id):
    walks = as_long(**{f"walk {i}": integrated(1, 200, seed=i) for i in range(12)})
    adapter = MLForecastDifferencer(None if is_shared else DifferencingOrderSelector())
    forecaster = model(adapter, freq=1, models=ZERO).fit(walks)
    for y in (noise(150), integrated(1, 120, seed=20)):
        both = pd.concat([walks, as_long(**{new_id: y})])
        forecast = forecaster.predict(1, new_df=both).set_index("unique_id")["DummyRegressor"]
        is_differenced = is_shared or len(y) == 120
        assert_allclose(forecast[new_id], y[-1] if is_differenced else 0)
        assert_allclose(forecast["walk 3"], integrated(1, 200, seed=3)[-1])


def test_new_ids_may_have_another_type_and_other_dates():
    other = ALL.assign(unique_id=ALL["unique_id"].map(ord), ds=ALL["ds"] - pd.DateOffset(years=30))
    found = model(MLForecastDifferencer(ORDERS["both"][0])).fit(TRAIN).predict(3, new_df=other)
    assert_same(found, model(Differences([1, 12])).fit(TRAIN).predict(3, new_df=other))


def test_an_update_of_the_adapter_adopts_new_ids():
    adapter = MLForecastDifferencer(ORDERS["once"][0])
    adapter.set_column_names("unique_id", "ds", "y")
    long = as_long(a=noise(60), b=noise(60, seed=1))
    adapter.fit_transform(long[:50])
    forecast = as_long(a=np.ones(61), b=np.ones(61)).query("ds == 60").rename(columns={"y": "f"})
    with pytest.raises(ValueError, match="no levels of id 'b'"):
        adapter.inverse_transform(forecast[1:])
    expected = long.groupby("unique_id")["y"].diff()[50:]
    assert_allclose(adapter.update(long[50:])["y"], expected)
    assert_allclose(adapter.inverse_transform(forecast)["f"], long.query("ds == 59")["y"] + 1)


@pytest.mark.parametrize("dtype", [int, np.float32])
@pytest.mark.parametrize("use", ["update", "fitted", "intervals"])
@pytest.mark.parametrize("position", [0, 1])
def test_single_precision_beside_mlforecasts_own_transforms(dtype, use, position):
    def form(long):
        return long.assign(y=(10 * long["y"]).astype(dtype))

    def result(difference):
        transforms = [Differences([12]), LocalStandardScaler()]
        transforms.insert(position, difference)
        return USES[use](model(*transforms), form)

    found, expected = result(MLForecastDifferencer(ORDERS["once"][0])), result(Differences([1]))
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-4, atol=0.01)


@pytest.mark.parametrize(("level", "slope"), [(1e6, 0), (0, 1e5)])
def test_direct_fitted_values_are_refused_at_any_level_or_slope(level, slope):
    long = as_long(a=level + slope * np.arange(80) + integrated(1, 80), b=1e9 * noise(80))
    forecaster = model(MLForecastDifferencer(ORDERS["once"][0]), LocalStandardScaler(), freq=1)
    assert_allclose(
        forecaster.fit(long, fitted=True).forecast_fitted_values()["y"][:77], long["y"][3:80]
    )
    with pytest.raises(ValueError, match="leave out fitted=True"):
        forecaster.fit(long[:80], max_horizon=3, fitted=True)


@pytest.mark.filterwarnings("ignore:Computing recursive fitted values")
def test_fitted_values_two_steps_ahead_use_the_orders_of_the_fit():
    def fitted_values(difference):
        forecaster = model(difference, freq=1).fit(as_long(a=integrated(1, 40)), fitted=True)
        return forecaster.forecast_fitted_values(h=2)

    assert_same(fitted_values(MLForecastDifferencer()), fitted_values(Differences([1])))


@pytest.mark.parametrize("n_rows", [3, 8])
@pytest.mark.parametrize("is_new", [False, True])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_series_shorter_than_the_shared_difference_does_not_stop_the_forecast(n_rows, is_new):
    seasonal = np.tile(5 * noise(12, 12), (8, 1)) + noise(96, 12, seed=1)
    long = as_long(**{f"shop {number}": y for number, y in enumerate(seasonal.T)})
    short = pd.DataFrame({"ds": range(96 - n_rows, 96), "unique_id": "young"})
    both = pd.concat([long, short.assign(y=100 + noise(n_rows))], ignore_index=True)
    adapter = MLForecastDifferencer(SeasonalUnitRootTester(12, shared_orders="auto"))
    model = MLForecast(ZERO, freq=1, target_transforms=[adapter], date_features=[np.positive])
    expected = copy.deepcopy(model).fit(long).predict(3)
    model.fit(long)
    with pytest.warns(FallbackWarning, match="young.*fewer rows than the 12"):
        forecast = model.predict(3, new_df=both) if is_new else model.fit(both).predict(3)
    is_young = forecast["unique_id"] == "young"
    assert_allclose(forecast["DummyRegressor"][~is_young], expected["DummyRegressor"])
    assert np.isfinite(forecast["DummyRegressor"][is_young]).all()
