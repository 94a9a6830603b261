"""The adapter in sktime's pipelines, checked against forecasts that are worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.compose import TransformedTargetForecaster
from sktime.forecasting.conformal import ConformalIntervals
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics.forecasting import MeanAbsoluteError
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.compose import (
    MultiplexTransformer,
    OptionalPassthrough,
    TransformerPipeline,
)
from sktime.utils.estimator_checks import check_estimator

from skroot import DifferencingOrderSelector, FallbackWarning, SeasonalUnitRootTester
from skroot.adapters import SktimeDifferencer
from tests.helpers import cycle, integrated, noise

INDEXES = {
    "periods": pd.period_range("2000-01", periods=120, freq="M"),
    "dates": pd.date_range("2000-01-01", periods=120, freq="MS"),
    "numbers": pd.RangeIndex(120),
}
VALUES = integrated(1, 120) + cycle(12, 120)
Y = pd.Series(VALUES, INDEXES["periods"], name="y")
STEPS = [1, 2, 3, 4, 5]


def pipeline(differencer=None):
    """Repeat the last difference."""
    differencer = differencer or SeasonalUnitRootTester(12, order=1, seasonal_order=1)
    return TransformedTargetForecaster([SktimeDifferencer(differencer), NaiveForecaster()])


def by_hand(past, horizon=5):
    path = list(past)
    step = path[-1] - path[-2] - path[-13] + path[-14]
    for _ in range(horizon):
        path.append(step + path[-1] + path[-12] - path[-13])
    return path[-horizon:]


@pytest.mark.filterwarnings("ignore::skroot.FallbackWarning")
def test_sktimes_own_checks():
    results = check_estimator(SktimeDifferencer, verbose=False)
    assert len(results) > 100
    failed = {name.partition("[")[0] for name, result in results.items() if result != "PASSED"}
    # Some of its scenarios transform other series than those of fit, at the same times. Differences
    # do not hold a series' first levels, so no inverse can give those back.
    assert failed <= {"test_transform_inverse_transform_equivalent"}


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
@pytest.mark.parametrize("update_params", [True, False])
def test_forecasts_before_and_after_updates(index, update_params):
    y = pd.Series(VALUES, index)
    model = pipeline().fit(y[:90])
    assert_allclose(model.predict(STEPS), by_hand(VALUES[:90]))
    for rows in (slice(90, 91), slice(91, 100), slice(95, 110)):
        model.update(y[rows], update_params=update_params)
        assert_allclose(model.predict(STEPS), by_hand(VALUES[: rows.stop]))


@pytest.mark.parametrize("strategy", ["refit", "update", "no-update_params"])
def test_evaluate(strategy):
    folds = ExpandingWindowSplitter(STEPS, initial_window=80, step_length=10)
    found = evaluate(
        pipeline(), folds, Y, strategy=strategy, scoring=MeanAbsoluteError(), error_score="raise"
    )
    expected = [
        np.abs(by_hand(VALUES[:end]) - VALUES[end : end + 5]).mean() for end in range(80, 111, 10)
    ]
    assert_allclose(found["test_MeanAbsoluteError"], expected)


def test_a_hierarchy():
    parts = {
        (region, shop): Y * (shop + 1) + integrated(1, 120, seed=shop)
        for region in "ns"
        for shop in (1, 2)
    }
    table = pd.concat(parts, names=["region", "shop", "time"]).to_frame("y")
    is_past = table.index.get_level_values("time") < Y.index[100]
    forecast = pipeline().fit(table[is_past]).update(table[~is_past]).predict(STEPS)
    for key, y in parts.items():
        assert_allclose(forecast.loc[key, "y"], by_hand(y.to_numpy()))


def test_in_sample_rows_are_one_step_predictions():
    model = pipeline(DifferencingOrderSelector(order=1)).fit(Y)
    expected = (Y.shift() + Y.diff().shift())[-3:]
    assert_allclose(model.predict([-2, -1, 0, 1]), [*expected, 2 * VALUES[-1] - VALUES[-2]])


def test_the_inverse_restores_a_pattern_and_a_power():
    table = pd.DataFrame({"a": Y + 50, "b": np.exp(Y / 10)})
    adapter = SktimeDifferencer(SeasonalUnitRootTester(box_cox=0)).fit(table[:100])
    assert adapter.differencer_.seasonality_.tolist() == ["fixed", "fixed"]
    for part in (table, table[100:], table[30:60]):
        assert_allclose(adapter.inverse_transform(adapter.transform(part)), part)


@pytest.mark.parametrize("fh", [[1, 3], [2, 3]])
def test_a_horizon_with_gaps_is_refused(fh):
    with pytest.raises(ValueError, match=r"Use fh=range\(1, h \+ 1\)"):
        pipeline().fit(Y).predict(fh)


def test_bounds_are_refused_and_the_remedy_works():
    with pytest.raises(ValueError, match="ConformalIntervals"):
        pipeline().fit(Y).predict_interval(STEPS)
    bounds = ConformalIntervals(pipeline(), initial_window=110).fit(Y, fh=[1, 2]).predict_interval()
    assert (bounds.iloc[:, 0] < bounds.iloc[:, 1]).all()


WRAPPERS = {
    "none": lambda adapter: adapter,
    "optional": OptionalPassthrough,
    "multiplex": lambda adapter: MultiplexTransformer([("skroot", adapter)]),
    "nested": lambda adapter: TransformerPipeline([adapter]),
}


@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
def test_the_origin_moves_forward_and_back_without_updating_parameters(wrap):
    adapter = SktimeDifferencer(SeasonalUnitRootTester(12, order=1, seasonal_order=1))
    # At an earlier cutoff, NaiveForecaster("last") itself reads the later values that it stored.
    last_value = NaiveForecaster("mean", window_length=1)
    model = TransformedTargetForecaster([wrap(adapter), last_value]).fit(Y[:90])
    for rows in (slice(90, 100), slice(0, 60), slice(70, 95), slice(100, 110)):
        model.update(Y[rows], update_params=False)
        assert_allclose(model.predict(STEPS), by_hand(VALUES[: rows.stop]))


def test_a_backtest_over_the_training_data_starts_from_each_cutoff():
    mean = NaiveForecaster("mean", window_length=12)
    model = TransformedTargetForecaster(
        [SktimeDifferencer(DifferencingOrderSelector(order=1)), mean]
    )
    folds = ExpandingWindowSplitter([1, 2, 3], initial_window=100, step_length=5)
    forecasts = model.fit(Y).update_predict(Y, folds, update_params=False)
    for cutoff, forecast in forecasts.items():
        steps = np.diff([Y[cutoff], *forecast.dropna()])
        assert_allclose(steps, steps[0])


def test_orders_chosen_on_later_data_are_not_used_at_an_earlier_origin():
    y = pd.Series(np.r_[noise(100), integrated(1, 200, seed=1) * 3])
    adapter = SktimeDifferencer(DifferencingOrderSelector()).fit(y)
    with pytest.warns(FallbackWarning, match="the data end earlier"):
        adapter.update(y[:100])
    assert adapter.differencer_.order_ == [0]
    assert adapter.update(y[100:]).differencer_.order_ == [1]


def test_other_values_at_the_same_times_get_a_warning_and_the_remedy_works():
    adapter, other = SktimeDifferencer(DifferencingOrderSelector(order=1)).fit(Y), 2 * Y
    with pytest.warns(FallbackWarning, match="'y' has other values"):
        assert_allclose(adapter.transform(other)[1:], other.diff()[1:])
    assert_allclose(adapter.inverse_transform(adapter.update(other).transform(other)), other)


def test_a_search_can_set_parameters_of_the_default_differencer():
    model = SktimeDifferencer() * NaiveForecaster()
    model.set_params(SktimeDifferencer__differencer__box_cox=0).fit(Y + 50)
    assert model.steps_[0][1].differencer_.box_cox_ == [0]
