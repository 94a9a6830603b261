"""Zeros that mean "closed" must not become the starting point of a forecast."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skroot import DifferencedForecaster, FallbackWarning, SeasonalUnitRootTester
from tests.helpers import dated, integrated

WEEK = np.resize([100, 100, 110, 120, 150, 180, 80], 744)
SALES = dated(np.random.default_rng(0).poisson(WEEK) * 1.0, "D")["a"]
ORDERS = [{}, {"order": 1}, {"seasonal_order": 1}]


def forecaster(orders):
    return DifferencedForecaster(None, SeasonalUnitRootTester(**orders))


@pytest.mark.parametrize("orders", ORDERS, ids=str)
@pytest.mark.parametrize("n_closed", [1, 4])
@pytest.mark.parametrize("n_fitted", [700, 730])
def test_closed_days_at_the_end_are_forecast_through(orders, n_closed, n_fitted):
    y = SALES[:730].where(np.arange(730) < 730 - n_closed, 0)
    with pytest.warns(FallbackWarning, match="taken for a short closure"):
        model = forecaster(orders).fit(None, y[:n_fitted]).update(y[699:])
    assert_allclose(model.forecast(14), WEEK[730:], rtol=0.3)


def test_a_long_run_of_zeros_in_updates_is_taken_as_it_is():
    model = forecaster({"order": 1}).fit(None, SALES[:700]).update(0 * SALES[700:])
    assert abs(model.forecast(7).mean()) < 20


def test_a_weekly_closing_day_is_part_of_the_pattern():
    y = SALES.where(np.arange(744) % 7 != 1, 0)
    assert_allclose(forecaster({}).fit(None, y[:730]).forecast(14).iloc[6::7], 0, atol=3)


def test_a_crash_remains_the_starting_point():
    y = 1000 + 5 * integrated(1, 500)
    y[-10:] -= 30 * np.arange(1, 11)
    forecast = DifferencedForecaster().fit(None, y).forecast(20)
    assert np.abs(forecast - y[-1]).max() < 150
