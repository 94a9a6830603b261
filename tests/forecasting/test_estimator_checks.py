import pytest
from sklearn.linear_model import Ridge
from sklearn.utils.estimator_checks import parametrize_with_checks

from skroot import DifferencedForecaster

ROWS_ARE_TIMES = dict.fromkeys(
    [
        "check_methods_subset_invariance",
        "check_methods_sample_order_invariance",
        "check_sample_weight_equivalence_on_dense_data",
    ],
    "rows are points in time, so their order matters and a repeated row is a new one",
)
EXPECTED_FAILURES = ROWS_ARE_TIMES | {
    "check_estimators_empty_data_messages": "X without columns is a forecast from lags alone",
    "check_supervised_y_no_nan": "NaN in y is a missing value",
}


@pytest.mark.filterwarnings("ignore::skroot.FallbackWarning")
@parametrize_with_checks(
    [DifferencedForecaster(), DifferencedForecaster(Ridge())],
    expected_failed_checks=lambda estimator: EXPECTED_FAILURES,
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)
