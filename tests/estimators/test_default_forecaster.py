"""The default autoregression, and the intervals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.linear_model import LinearRegression, Ridge
from statsmodels.tsa.stattools import levinson_durbin

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    FallbackWarning,
    SeasonalUnitRootTester,
)
from skroot.regression.yule_walker import averaged_yule_walker, yule_walker
from tests.helpers import cycle, integrated, noise, seasonal_kinds

LUMPY = np.r_[np.zeros(21), 1, 0, 6]


def walker():
    return DifferencedForecaster(None, DifferencingOrderSelector(order=1))


def test_yule_walker_agrees_with_statsmodels():
    y = lfilter([1], [1, -0.5, 0.3], noise(200))
    centred = (y - y.mean())[None]
    expected = levinson_durbin(
        centred[0] @ np.array([np.r_[np.zeros(k), centred[0, : 200 - k]] for k in range(6)]).T,
        5,
        isacov=True,
    )[1]
    assert_allclose(yule_walker(centred, 5)[:, 0], expected)


@given(st.lists(st.sampled_from([0, 0, 1, -7, 1e6, np.nan]), min_size=12, max_size=60))
def test_the_averaged_fit_is_stable_whatever_the_data(values):
    with np.errstate(all="ignore"):
        fit = averaged_yule_walker(np.array([values], float), np.array([len(values) // 3]))
    assert np.abs(np.roots([1, *-fit.coefficients[:, 0]])).max(initial=0) < 1


def test_each_series_has_a_regressor_that_gives_its_forecast():
    steps = lfilter([1], [1, -0.6], noise(2000, 3) + 0.5, axis=0)
    model = walker().fit(None, steps.cumsum(axis=0))
    for series, (regressor, lags) in enumerate(zip(model.regressors_, model.lags_, strict=True)):
        assert_allclose([regressor.coef_[0], regressor.intercept_], [0.6, 0.5], atol=0.08)
        step = regressor.predict(steps[::-1, series][None, :lags])
        assert_allclose(model.forecast(1)[0, series], steps[:, series].sum() + step)


def test_a_block_equals_a_loop_with_gaps_and_ragged_ends():
    table = seasonal_kinds()
    table[:60, 1] = table[-3:, 2] = table[[100, -5], 5] = table[-1, 3] = np.nan
    model = DifferencedForecaster(None, SeasonalUnitRootTester(12))
    loop = [model.fit(None, y).forecast(15) for y in table.T]
    assert_allclose(model.fit(None, table).forecast(15).T, loop)
    lower, upper = model.forecast_interval(15, random_state=0)
    assert ((loop > lower.T) & (loop < upper.T)).all()


@pytest.mark.parametrize("params", [{}, {"lags": 2}])
@pytest.mark.parametrize("X", [None, noise(36, 1)], ids=["alone", "exogenous"])
def test_a_late_sale_does_not_explode(params, X):
    past, future = (None, None) if X is None else (X[:24], X[24:])
    assert np.abs(DifferencedForecaster(**params).fit(past, LUMPY).forecast(12, future)).max() < 30


@pytest.mark.filterwarnings("ignore::skroot.FallbackWarning")
@pytest.mark.parametrize("months", [24, 29, 36])
def test_lumpy_demand_stays_within_three_times_its_maximum(months):
    rng = np.random.default_rng(months)
    sells = rng.random((months, 3334)) < rng.uniform(0.03, 0.5, 3334)
    sales = sells * np.ceil(rng.lognormal(1, 1.2, sells.shape))
    forecast = DifferencedForecaster(None, SeasonalUnitRootTester(12)).fit(None, sales).forecast(12)
    assert (np.abs(forecast) <= 3 * sales.max(axis=0)).all()


def test_a_users_regressor_that_runs_away_gets_a_warning():
    model = DifferencedForecaster(LinearRegression(), lags=2).fit(None, LUMPY)
    with pytest.warns(FallbackWarning, match="^Column 0: the forecast runs far beyond"):
        assert np.abs(model.forecast(12)).max() > 1000


def coverage(table, rows):
    lower, upper = (
        walker().fit(None, table[:rows]).forecast_interval(len(table) - rows, random_state=0)
    )
    return np.mean((lower <= table[rows:]) & (table[rows:] <= upper))


def test_intervals_allow_for_a_drift_that_is_barely_known():
    assert 0.87 < coverage(integrated(1, 40, 400), 20) < 0.96


@pytest.mark.parametrize("change", [4, 0.25])
def test_intervals_follow_a_variance_that_has_changed(change):
    shocks = noise(206, 300) * np.where(np.arange(206) < 150, 1, change)[:, None]
    limits = (0.85, 0.93) if change > 1 else (0.9, 0.9995)
    assert limits[0] < coverage(shocks.cumsum(axis=0), 200) < limits[1]


@pytest.mark.parametrize("regressor", [None, Ridge()])
def test_a_discontinued_series_is_forecast_flat(regressor):
    y = 100 + np.arange(144) + cycle(12, 144) + noise(144)
    y[-12:] = 0
    model = DifferencedForecaster(regressor, SeasonalUnitRootTester(12)).fit(None, y)
    assert not model.forecast(12).any()
    assert (model.forecast_interval(12, random_state=0)[1] > 0).all()


@pytest.mark.parametrize("regressor", [None, Ridge()])
def test_zeros_before_a_launch_are_not_learnt(regressor):
    y = np.r_[np.zeros(80), 100 + 3 * noise(64)]
    model = DifferencedForecaster(regressor, SeasonalUnitRootTester(1))
    np.testing.assert_allclose(
        model.fit(None, y).forecast(24), model.fit(None, y[80:]).forecast(24)
    )
