"""The properties that a forecaster keeps, whatever its differencer."""

import pickle
from copy import deepcopy

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

from skroot import DifferencedForecaster
from tests.helpers import cycle, dated, integrated, noise, seasonal_walk
from tests.invariance.configurations import CONFIGURATIONS

SPLIT, HORIZON = 110, 6
PAST, FUTURE = slice(SPLIT), slice(SPLIT, None)

pytestmark = [
    pytest.mark.filterwarnings("ignore::skroot.FallbackWarning"),
    pytest.mark.parametrize("name", CONFIGURATIONS),
]
seeded = settings(max_examples=3, derandomize=True, deadline=None, database=None)


@st.composite
def problems(draw):
    """Draw X, three positive series, weights, and a regressor. X and the weights may be absent."""
    seed, n_rows = draw(st.integers(0, 10**6)), SPLIT + HORIZON
    X = np.column_stack([integrated(1, n_rows, seed=seed), noise(n_rows, seed=seed + 1) > 0.5])
    y = 300 + np.column_stack(
        [
            2 * X[:, 0] + 5 * X[:, 1] + noise(n_rows, seed=seed + 2),
            integrated(1, n_rows, seed=seed + 3) + cycle(12, n_rows, seed),
            seasonal_walk(12, n_rows, seed=seed + 4),
        ]
    )
    y[draw(st.integers(20, n_rows - 1)), draw(st.integers(0, 2))] = np.nan
    # Hypothesis starts with the first choices, so those are the ones that use the most features.
    X = X[:, : draw(st.sampled_from([2, 0]))]
    weights = draw(st.sampled_from([None, np.linspace(1, 2, SPLIT)]))
    return dated(X), dated(y), weights, draw(st.sampled_from([None, LinearRegression()]))


def fit(name, X, y, weights, regressor, **params):
    model = DifferencedForecaster(regressor, clone(CONFIGURATIONS[name]), **params)
    return model.fit(X[PAST], y[PAST], sample_weight=weights)


def results(model, X, y):
    """Stack the forecast, the bounds, the fitted values and the one-step predictions."""
    bounds = model.forecast_interval(HORIZON, X[FUTURE], random_state=0)
    parts = model.forecast(HORIZON, X[FUTURE]), *bounds, model.predict_one_step(X, y)
    return np.vstack([np.asarray(part, float) for part in parts])


@seeded
@given(problems(), st.sampled_from([1e7, 1e-6]), st.sampled_from([1e-5, 1e8]))
def test_units_scale_the_results(name, problem, of_y, of_x):
    X, y, *rest = problem
    model = fit(name, X, y, *rest)
    rescaled_x = X * [of_x, 1][: X.shape[1]]
    rescaled = fit(name, rescaled_x, of_y * y, *rest)
    assert_array_equal(rescaled.differencer_.order_, model.differencer_.order_)
    assert_allclose(results(rescaled, rescaled_x, of_y * y) / of_y, results(model, X, y), rtol=1e-5)


@seeded
@given(problems(), st.integers(0, HORIZON - 1))
def test_a_prediction_depends_on_no_later_value_nor_on_its_own(name, problem, row):
    X, y, *rest = problem
    model, row = fit(name, X, y, *rest), SPLIT + row
    other_x, other_y = X.copy(), y.copy()
    other_x.iloc[row + 1 :] += 7
    other_y.iloc[row:] += 7
    kept = slice(row + 1)
    for predict in (model.predict_one_step, lambda X, y: model.predict(X)):
        assert_allclose(predict(other_x, other_y)[kept], predict(X, y)[kept], rtol=1e-12)


@seeded
@given(problems(), st.integers(1, 4))
def test_updating_row_by_row_equals_one_batch(name, problem, window):
    X, y, *rest = problem
    served = fit(name, X, y, *rest)
    batch = deepcopy(served)
    expected = batch.predict_one_step(X[FUTURE], y[FUTURE])
    for row in range(SPLIT, len(y) - 1):
        assert_allclose(served.predict(X[row : row + 1])[0], expected.iloc[row - SPLIT])
        served.update(X[row + 1 - window : row + 1], y[row + 1 - window : row + 1])
    batch.update(X[SPLIT:-1], y[SPLIT:-1])
    pd.testing.assert_frame_equal(served.forecast(1, X[-1:]), batch.forecast(1, X[-1:]))


@seeded
@given(problems())
def test_a_used_forecaster_fits_like_a_new_one(name, problem):
    X, y, weights, _ = problem
    new = fit(name, *problem)
    used = clone(new).fit(dated(noise(60)), 50 + integrated(1, 60))
    used.update(noise(3, 1), [50.0, 51, 52]).fit(X[PAST], y[PAST], weights)
    assert_array_equal(results(used, X, y), results(new, X, y))


@seeded
@given(problems())
def test_a_series_depends_neither_on_the_others_nor_on_n_jobs(name, problem):
    X, y, *rest = problem
    expected = results(fit(name, *problem), X, y)
    # Shared orders depend on which series there are, but not on their order.
    is_shared = getattr(CONFIGURATIONS[name], "shared_orders", False)
    chosen = [2, 0, 1] if is_shared else [2, 0]
    with parallel_config("threading"):
        model = fit(name, X, y.iloc[:, chosen], *rest, n_jobs=2)
        assert_allclose(results(model, X, y.iloc[:, chosen]), expected[:, chosen], rtol=1e-9)


@seeded
@given(problems())
def test_containers_and_pickling_give_the_same_numbers(name, problem):
    X, y, *rest = problem
    model = fit(name, *problem)
    expected = results(model, X, y)
    assert_array_equal(results(pickle.loads(pickle.dumps(model)), X, y), expected)
    for convert in (np.asarray, lambda table: pl.from_pandas(table) if table.size else table):
        other_x, other_y = convert(X), convert(y)
        found = results(fit(name, other_x, other_y, *rest), other_x, other_y)
        assert_allclose(found, expected, rtol=1e-9)
