import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import FeatureUnion, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    PanelDifferencer,
    SeasonalUnitRootTester,
)
from tests.helpers import dated, integrated, mixed, noise

FRAME = dated(mixed())
CHECKED = [
    DifferencingOrderSelector(),
    DifferencingOrderSelector("yajima"),
    DifferencingOrderSelector("kpss"),
    DifferencingOrderSelector(order=1),
    SeasonalUnitRootTester(),
    SeasonalUnitRootTester(4),
    SeasonalUnitRootTester(4, order=1, seasonal_order=1),
]
ROWS_MATTER = dict.fromkeys(
    ["check_methods_subset_invariance", "check_methods_sample_order_invariance"],
    "a difference depends on the row before",
)
both = pytest.mark.parametrize("kind", [DifferencingOrderSelector, SeasonalUnitRootTester])


@pytest.mark.filterwarnings("ignore::skroot.FallbackWarning")
@estimator_checks.parametrize_with_checks(CHECKED, expected_failed_checks=lambda _: ROWS_MATTER)
def test_estimator_checks(estimator, check):
    check(estimator)


@both
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_polars",
    ],
)
def test_feature_name_and_output_checks(kind, check):
    getattr(estimator_checks, check)(kind.__name__, kind())


@both
def test_pipeline_round_trip(kind):
    pipeline = make_pipeline(kind(), StandardScaler()).fit(FRAME[:150])
    for part in (FRAME[:150], FRAME[150:], FRAME):
        assert_allclose(pipeline.inverse_transform(pipeline.transform(part)), part)


@both
def test_column_transformer_and_feature_union(kind):
    columns = ColumnTransformer([("d", kind(), ["b", "c"])], remainder="passthrough")
    steps = columns.set_output(transform="pandas").fit(FRAME[:150]).transform(FRAME[150:])
    assert list(steps) == ["d__b", "d__c", "remainder__a"]
    assert_allclose(steps["d__b"], FRAME["b"].diff()[150:])
    union = FeatureUnion([("once", kind(order=1)), ("never", kind(order=0))]).fit(FRAME[:150])
    assert_allclose(union.transform(FRAME[150:]), np.hstack([FRAME.diff(), FRAME])[150:])


@both
def test_transformed_target_regressor_forecasts_in_levels(kind):
    x = noise(200, 1)
    y = 2 * x.cumsum()
    model = TransformedTargetRegressor(LinearRegression(), transformer=kind(), check_inverse=False)
    assert_allclose(model.fit(x[:150], y[:150]).predict(x[150:]), y[150:], atol=0.3)


@both
@pytest.mark.parametrize("gap", [0, 4])
def test_cross_validation_and_search(kind, gap):
    X = dated(integrated(1, 300))
    pipeline, y = make_pipeline(kind(), LinearRegression()), X["a"].diff().fillna(0)
    folds = TimeSeriesSplit(3, gap=gap)
    errors = -cross_val_score(pipeline, X, y, cv=folds, scoring="neg_mean_absolute_error")
    # After a gap the first row has no known predecessor, and that alone is off.
    expected = [abs(y.iloc[test[0]]) / len(test) * bool(gap) for _, test in folds.split(X)]
    assert_allclose(errors, expected, atol=1e-12)
    name = f"{kind.__name__.lower()}__max_d"
    assert GridSearchCV(pipeline, {name: [0, 1]}, cv=folds).fit(X, y).best_params_ == {name: 1}


@both
def test_clone_and_joblib_dump(kind, tmp_path):
    model = kind(order={"a": 1}).fit(FRAME[:150])
    joblib.dump(model, tmp_path / "model.joblib")
    loaded = joblib.load(tmp_path / "model.joblib", mmap_mode="r")
    assert_array_equal(loaded.transform(FRAME[150:]), model.transform(FRAME[150:]))
    assert_allclose(loaded.inverse_transform(loaded.transform(FRAME)), FRAME)
    pd.testing.assert_frame_equal(clone(model).fit(FRAME[:150]).summary(), loaded.summary())


def test_unfitted_and_failed_fits():
    failed = DifferencingOrderSelector().fit(FRAME).set_params(alpha=5)
    with pytest.raises(ValueError, match="alpha"):
        failed.fit(FRAME)
    for call in (
        failed.summary,
        PanelDifferencer().summary,
        lambda: DifferencedForecaster().forecast(1),
    ):
        with pytest.raises(NotFittedError):
            call()
