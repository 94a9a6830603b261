"""What scikit-learn and joblib let a user configure from outside."""

import joblib
import numpy as np
import pandas as pd
import pytest
from joblib.parallel import ThreadingBackend
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.compose import make_column_transformer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    FallbackWarning,
    PanelDifferencer,
    SeasonalUnitRootTester,
)
from tests.helpers import integrated, noise

WALKS = integrated(1, 100, 2)


def test_set_output_keeps_the_names_of_reordered_long_columns():
    long = pd.DataFrame({"unique_id": 7, "ds": np.arange(100), "y": WALKS[:, 0]})
    panel = PanelDifferencer(DifferencingOrderSelector(order=1))
    panel.set_output(transform="pandas").fit(long[:90])
    steps = panel.transform(long[90:][["y", "unique_id", "ds"]])
    assert_allclose(steps[["ds", "y"]], long.assign(y=long["y"].diff())[90:][["ds", "y"]])


@pytest.mark.parametrize("columns", [[0, 1], pd.MultiIndex.from_product([["a"], [1, 2]])])
def test_set_output_round_trip_without_text_names(columns):
    X = pd.DataFrame(WALKS, columns=columns)
    selector = DifferencingOrderSelector().set_output(transform="pandas").fit(X)
    assert_allclose(selector.inverse_transform(selector.transform(X)), X)


def test_set_output_on_a_long_series():
    index = pd.MultiIndex.from_product([["a", "b"], range(50)], names=["unique_id", "ds"])
    y = pd.Series(WALKS[:, 0], index, name="y")
    panel = PanelDifferencer(DifferencingOrderSelector(order=1)).set_output(transform="pandas")
    assert_allclose(panel.fit_transform(y)["y"], y.groupby("unique_id").diff().fillna(0))


def test_routed_history_reaches_fit_transform():
    with config_context(enable_metadata_routing=True):
        selector = DifferencingOrderSelector(order=1).set_transform_request(history=True)
        pipeline = make_pipeline(selector, StandardScaler(with_mean=False, with_std=False))
        steps = pipeline.fit_transform(WALKS[50:], history=WALKS[:50])
    assert_allclose(steps, np.diff(WALKS, axis=0)[49:])


def test_the_forecasters_workers_keep_the_configuration():
    by_name = make_column_transformer(("passthrough", ["x0"]))
    regressor = make_pipeline(StandardScaler(), by_name, Ridge())
    with config_context(transform_output="pandas"), joblib.parallel_config(backend="threading"):
        forecasts = [
            DifferencedForecaster(regressor, lags=2, n_jobs=n_jobs).fit(None, WALKS).forecast(2)
            for n_jobs in (1, 2)
        ]
    assert_allclose(*forecasts)


def test_parallel_config_sets_the_workers():
    asked = []

    class Watched(ThreadingBackend):
        def configure(self, n_jobs=1, **options):
            asked.append(n_jobs)
            return super().configure(n_jobs, **options)

    table = integrated(1, 200, 22_000)
    expected = DifferencingOrderSelector().fit(table).order_
    for backend in (Watched(), "multiprocessing"):
        with joblib.parallel_config(backend=backend, n_jobs=2):
            assert_array_equal(DifferencingOrderSelector().fit(table).order_, expected)
    assert asked == [2]


@pytest.mark.parametrize("kind", [DifferencingOrderSelector, SeasonalUnitRootTester])
@pytest.mark.parametrize("rows", [2, 12, 60])
def test_a_window_of_the_training_data_is_not_taken_to_follow_them(kind, rows):
    model = kind().fit(WALKS)
    with pytest.warns(FallbackWarning, match=r"differentiation=ndiffs\(y\) or None"):
        steps = model.transform(WALKS[-rows:])
    assert_allclose(steps, np.diff(WALKS[-rows:], axis=0, prepend=WALKS[None, -rows]))
    later = WALKS[-1] + noise(rows, 2, seed=5)
    assert_allclose(model.transform(later)[0], later[0] - WALKS[-1])


def test_a_brief_summary_is_the_verdict_and_its_reason():
    tester = SeasonalUnitRootTester(4).fit(WALKS)
    columns = ["order", "seasonal_order", "seasonality", "reason"]
    pd.testing.assert_frame_equal(tester.summary(brief=True), tester.summary()[columns])
