"""The maximum likelihood test against other optimisers, and on series that are hard to fit."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.signal import lfilter
from statsmodels.tools.numdiff import approx_hess
from statsmodels.tsa.arima.model import ARIMA

from skroot import FallbackWarning, stats
from tests.helpers import integrated, noise


@pytest.mark.parametrize("trend", ["n", "c"])
@pytest.mark.parametrize("roots", [(0.9,), (0.95, 0.4), (0.9, -0.5, 0.3)])
def test_estimates_agree_with_statsmodels(roots, trend):
    y = lfilter([1], np.poly(roots), noise(300))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = ARIMA(y, order=(len(roots), 0, 0), trend=trend).fit().arparams
    ours = stats.unconditional_ml(y, trend=trend, lags=len(roots) - 1, statistic="rho")
    largest = np.roots([1, *-theirs]).real.max()
    assert_allclose(ours.coefficients, theirs, atol=2e-4)
    assert_allclose([ours.rho, 1 + ours.statistic / 300], largest, atol=5e-4)


@pytest.mark.parametrize("approximate", [False, True])
def test_pivotal_t_comes_from_the_full_hessian(approximate):
    y = lfilter([1], [1, -0.8], noise(60)) + 3

    def minus_log_likelihood(parameters):
        mean, rho, variance = parameters
        x = y - mean
        squares = x[0] ** 2 * (1 - rho**2) + np.sum((x[1:] - rho * x[:-1]) ** 2)
        start = np.log(1 - rho) + (0 if approximate else np.log(1 + rho))
        return (60 * np.log(variance) + squares / variance - start) / 2

    bounds = [(None, None), (0, 0.999), (0.1, 9)]
    best = minimize(minus_log_likelihood, [3, 0.5, 1], bounds=bounds, tol=1e-14).x
    error = np.sqrt(np.linalg.inv(approx_hess(best, minus_log_likelihood))[1, 1])
    ours = stats.unconditional_ml(y, lags=0, approximate=approximate)
    assert_allclose(ours.statistic, (best[1] - 1) / error, rtol=1e-4)


def test_twice_the_power_of_dickey_fuller():
    table = lfilter([1], [1, -0.9], noise(50, 10_000), axis=0)
    tests = (stats.unconditional_ml, stats.symmetric, stats.dickey_fuller)
    power = [np.mean(test(table, lags=0).pvalue < 0.05) for test in tests]
    assert_allclose(power, [0.25, 0.21, 0.12], atol=0.02)


@pytest.mark.parametrize("lags", [0, 1, 4])
@pytest.mark.parametrize(
    "table",
    [
        lfilter([1], [1, -1.05], noise(120, 20), axis=0),
        lfilter([1], [1, 0.98], noise(120, 20), axis=0),
        lfilter([1], [1, 1.03], noise(120, 20), axis=0),
        5 + 1e-9 * integrated(1, 120, 20),
        integrated(2, 300, 20),
    ],
    ids=["explosive", "negative", "negative explosive", "near constant", "two roots"],
)
def test_converges_on_hard_data(table, lags):
    result = stats.unconditional_ml(table, lags=lags)
    assert result.converged.all()
    assert np.isfinite(result.pvalue).all()


def test_says_when_there_is_no_maximum():
    table = np.column_stack([(-1.0) ** np.arange(60), noise(60)])
    with pytest.warns(FallbackWarning, match="Column 0: the likelihood's maximum was not found"):
        result = stats.unconditional_ml(table, lags=0)
    assert result.converged.tolist() == [False, True]
    assert np.isnan(result.pvalue).tolist() == [True, False]


def test_a_trend_is_refused():
    with pytest.raises(ValueError, match="trend of unconditional_ml must be one of 'n', 'c'"):
        stats.unconditional_ml(noise(50), trend="ct")
