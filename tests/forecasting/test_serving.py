"""`update`, `predict_one_step`, and `predict` on training rows."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit, cross_validate, learning_curve
from sklearn.pipeline import make_pipeline
from statsmodels.tsa.ar_model import AutoReg

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    FallbackWarning,
    SeasonalUnitRootTester,
    datasets,
)
from tests.helpers import DATA, dated, integrated, noise, seasonal_kinds

ORDERS = datasets.load_electrical_equipment()
WALK = dated(integrated(1, 200) + 50, "D")["a"]


def once_differenced(**params):
    return DifferencedForecaster(differencer=DifferencingOrderSelector(order=1), **params)


def test_fitted_values_and_updated_forecasts_agree_with_statsmodels():
    model = once_differenced(lags=3).fit(None, WALK[:150])
    steps = np.diff(WALK)
    reference = AutoReg(steps[:149], 3).fit().apply(steps)
    expected = WALK.to_numpy()[3:-1] + reference.fittedvalues
    assert_allclose(model.predict(WALK.index[4:150]), expected[:146])
    assert_allclose(model.predict_one_step(None, WALK[150:]), expected[146:])
    forecast = model.update(None, WALK[150:]).forecast(5)
    assert_allclose(forecast, WALK.iloc[-1] + reference.forecast(5).cumsum())
    assert forecast.index[0] == WALK.index[-1] + pd.Timedelta(days=1)


def test_rows_too_early_to_difference_get_the_value_before_them():
    tester = SeasonalUnitRootTester(12, seasonal_order=1, order=0)
    fitted = DifferencedForecaster(None, tester).fit(None, ORDERS).predict(ORDERS.index)
    assert_array_equal(fitted[:12], ORDERS.iloc[[0, *range(11)]])
    assert np.isfinite(fitted).all()


@pytest.mark.parametrize("regressor", [None, Ridge()])
def test_row_by_row_equals_one_batch_with_gaps_and_missing_values(regressor):
    y = dated(seasonal_kinds(170))
    y.iloc[[153, 160, 161], [1, 2, 5]] = np.nan
    y = y.drop(y.index[[40, 156]])
    model = DifferencedForecaster(regressor, lags=2).fit(None, y[:150])
    batch = model.predict_one_step(None, y[150:])
    whole = pickle.loads(pickle.dumps(model)).update(None, y[150:])
    for row in range(150, len(y)):
        assert_allclose(model.predict(y.index[[row]])[0], batch.iloc[row - 150])
        model.update(None, y.iloc[[row]])
    pd.testing.assert_frame_equal(model.forecast(14), whole.forecast(14))


KINDS = {
    "dates": lambda y: y,
    "row numbers": lambda y: y.reset_index(drop=True),
    "years": lambda y: y.set_axis(np.arange(1800, 1800 + len(y))),
    "array": lambda y: y.to_numpy(),
    "polars": lambda y: pl.DataFrame({"day": y.index.to_numpy(), "y": y.to_numpy()}),
}


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_overlapping_rows_are_accepted_and_the_newer_value_wins(kind):
    revised = WALK.copy()
    revised.iloc[194] += 5
    y, revised = kind(WALK), kind(revised)
    model = once_differenced(lags=8).fit(None, y[:180])
    expected = once_differenced(lags=8).fit(None, y[:180]).update(None, revised[180:]).forecast(3)
    for rows in (y[180:190], y[180:190], y[185:195], y[:195], revised[186:]):
        model.update(None, rows)
    forecast = model.forecast(3)
    assert_array_equal(np.array(forecast, object), np.array(expected, object))
    if isinstance(y, pd.Series):
        assert forecast.index.equals(once_differenced().fit(None, y).forecast(3).index)


def test_a_row_that_arrives_late_fills_its_gap():
    model = once_differenced(lags=3).fit(None, WALK[:190])
    expected = once_differenced(lags=3).fit(None, WALK[:190]).update(WALK[190:]).forecast(3)
    model.update(WALK[190:].drop(WALK.index[198])).update(WALK.iloc[[198]])
    pd.testing.assert_series_equal(model.forecast(3), expected)
    following = pd.DataFrame({"a": [WALK.iloc[-1] + 2]}, expected.index[:1])
    assert_allclose(model.differencer_.transform(following), 2)


def test_a_missing_value_does_not_erase_a_known_one():
    model = once_differenced().fit(None, WALK)
    expected = model.forecast(2)
    pd.testing.assert_series_equal(model.update(WALK[-2:] * np.nan).forecast(2), expected)


def test_rows_without_dates_get_the_next_ones():
    model = DifferencedForecaster().fit(None, ORDERS[:200])
    expected = DifferencedForecaster().fit(None, ORDERS[:200]).update(ORDERS[200:205]).forecast(3)
    model.update(None, ORDERS.to_numpy()[200:205])
    pd.testing.assert_series_equal(model.forecast(3), expected)


def test_row_numbers_in_X_place_rows_beside_a_dated_y():
    model = DifferencedForecaster().fit(np.arange(200), ORDERS[:200])
    expected = model.predict_one_step(None, ORDERS[195:212])
    model.update(np.arange(198, 211), ORDERS.to_numpy()[198:211])
    assert_allclose(model.predict(np.arange(195, 212)), expected)


def test_one_step_predictions_keep_the_order_of_y_and_change_nothing():
    model = DifferencedForecaster().fit(None, ORDERS[:200])
    stored = pickle.dumps(model)
    predicted = model.predict_one_step(None, ORDERS[200:][::-1])
    pd.testing.assert_series_equal(predicted, model.predict_one_step(None, ORDERS[200:])[::-1])
    assert pickle.dumps(model) == stored


@pytest.mark.parametrize("wrap", [np.asarray, pd.DataFrame, dated], ids=["array", "frame", "dated"])
def test_training_scores_work_in_cross_validation(wrap):
    x = noise(200, 1, seed=5)
    X, y = wrap(x), integrated(1, 200) * 0.2 + 3 * x[:, 0].cumsum()
    folds = TimeSeriesSplit(3, test_size=10)
    scores = cross_validate(once_differenced(), X, y, cv=folds, return_train_score=True)
    assert scores["train_score"].min() > 0.99
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "X skips rows")
        curve = learning_curve(once_differenced(), X, y, cv=folds, train_sizes=[100, 150])
    assert curve[1].min() > 0.99


def test_a_window_of_an_undated_X_is_recognised():
    X, y = noise(100, 1, seed=5), integrated(1, 100)
    model = once_differenced().fit(X, y)
    assert_allclose(model.predict(X[30:50]), model.predict(X)[30:50])


def test_training_rows_are_recognised_after_a_transformer_that_rounds():
    X = noise(100, 3, seed=5)
    pipeline = make_pipeline(PCA(svd_solver="full"), once_differenced())
    assert pipeline.fit(X, X[:, 0].cumsum()).score(X, X[:, 0].cumsum()) > 0.99


def test_calendar_features_that_repeat_are_not_taken_for_training_rows():
    X, y = np.tile(np.eye(4), (12, 1)), integrated(1, 48)
    model = once_differenced().fit(X, y)
    assert_allclose(model.predict(X[:8]), model.forecast(8, X[:8]))
    with pytest.warns(FallbackWarning, match="only repeats a cycle"):
        assert_allclose(model.predict(X), model.forecast(48, X))


def test_bad_later_rows_are_refused_and_change_nothing():
    y = dated(integrated(1, 120, 2) + 50)
    X = dated(noise(120, seed=5))
    model = DifferencedForecaster(None, DifferencingOrderSelector(box_cox=0))
    expected = model.fit(X[10:100], y[10:100]).forecast(3, X[100:103])
    for method in (model.update, model.predict_one_step):
        for rows, message in (
            ((None, y[100:]), "0 exogenous columns"),
            ((X[100:], y[100:]["a"]), "y has 1 series"),
            ((X[100:], y[100:][["b", "a"]]), "must match"),
            ((X[100:], -y[100:]), "needs positive values"),
            ((X[100:], None), "requires y"),
        ):
            with pytest.raises(ValueError, match=message):
                method(*rows)
    with pytest.raises(ValueError, match="before the training data"):
        model.predict(X)
    pd.testing.assert_frame_equal(model.update(X[:100], y[:100]).forecast(3, X[100:103]), expected)


def test_a_long_gap_in_an_update_gets_a_warning_or_an_error():
    with pytest.warns(FallbackWarning, match="gap of 40 rows"):
        once_differenced().fit(None, WALK[:150]).update(WALK[190:])
    mistyped = pd.Series([50.0], pd.DatetimeIndex(["2010-07-19"]))
    with pytest.raises(ValueError, match="if it is a typo"):
        once_differenced().fit(None, WALK).update(mistyped)


def test_updating_only_the_differencer_is_refused():
    model = once_differenced().fit(None, WALK[:190])
    model.differencer_.update(WALK[190:])
    with pytest.raises(ValueError, match="forecaster's update"):
        model.forecast(1)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("version", [1, 2])
def test_a_forecaster_of_an_earlier_release_asks_for_a_refit(version):
    model = pickle.loads((DATA / "pickles" / f"format-{version}-forecaster.pickle").read_bytes())
    table = dated(seasonal_kinds(130), tz="Europe/Paris")
    X, y = table[["a"]], table.drop(columns="a")
    for call in (model.update, model.predict_one_step, model.score):
        with pytest.raises(ValueError, match="Fit it again"):
            call(X, y)
    again = pickle.loads(pickle.dumps(model))
    future = np.zeros((3, 1))
    assert_array_equal(*(m.forecast_interval(3, future, random_state=0) for m in (model, again)))
    assert model.fit(X, y).score(X, y) > 0.5
