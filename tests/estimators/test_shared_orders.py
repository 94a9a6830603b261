"""The vote that gives all series of a panel the same orders, and the backtest behind "auto"."""

import runpy

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge

from skroot import DifferencingOrderSelector, PanelDifferencer, SeasonalUnitRootTester
from skroot.decide import backtest
from skroot.decide.shared import SharedOrders, choose_shared_orders
from tests.helpers import ROOT, cycle, dated, integrated, noise, seasonal_walk

# A series' own d, its own D, and whether it is seasonal.
NOISE, WALK, TWICE = (0, 0, False), (1, 0, False), (2, 0, False)
FIXED, SEASONAL_ROOT, AIRLINE, FIXED_TWICE = (0, 0, True), (0, 1, True), (1, 1, True), (2, 0, True)


def decide(results, levels=None, *, auto=False, allows_seasonal=True):
    order, seasonal_order, is_seasonal = map(np.array, zip(*results, strict=True))
    options = {"may_keep_own": auto, "allows_seasonal": allows_seasonal}
    return choose_shared_orders(
        order, seasonal_order, is_seasonal, 12, levels=lambda rows: levels[rows], **options
    )


def unlike_panel(count=60):
    """Return series in rows: 60% noise, and 40% that are integrated twice."""
    n_noise = count * 3 // 5
    levels = np.vstack([noise(n_noise, 100), integrated(2, 100, count - n_noise, seed=1).T])
    return [NOISE] * n_noise + [TWICE] * (count - n_noise), levels


@pytest.mark.parametrize(
    ("results", "expected"),
    [
        ([NOISE, NOISE, NOISE, WALK], SharedOrders(0, 0, 0.75)),
        ([NOISE, NOISE, WALK, TWICE], SharedOrders(1, 0, 0.5)),
        ([NOISE, NOISE, WALK, SEASONAL_ROOT], SharedOrders(1, 0, 0.5)),
        ([WALK, TWICE, TWICE, TWICE], SharedOrders(2, 0, 0.75)),
        ([WALK, WALK, FIXED, SEASONAL_ROOT], SharedOrders(0, 1, 0.5)),
        ([AIRLINE] * 3, SharedOrders(0, 1, 1)),
        ([FIXED_TWICE] * 3, SharedOrders(1, 1, 1)),
        ([WALK], SharedOrders(1, 0, 1)),
    ],
)
def test_the_vote(results, expected):
    assert decide(results) == expected


def test_a_seasonal_difference_that_is_ruled_out_is_not_chosen():
    assert decide([FIXED] * 3, allows_seasonal=False) == SharedOrders(0, 0, 1)


@pytest.mark.parametrize(
    ("results", "expected"),
    [
        ([FIXED], None),
        ([WALK, WALK], SharedOrders(1, 0, 1)),
        ([WALK, WALK, NOISE, FIXED], None),
        ([WALK] * 30 + [NOISE] * 10, SharedOrders(1, 0, 0.75)),
        ([FIXED] * 30 + [WALK] * 10, SharedOrders(0, 1, 0.75)),
    ],
)
def test_auto_without_a_backtest(results, expected):
    assert decide(results, auto=True) == expected


def test_auto_keeps_own_orders_that_forecast_better():
    assert decide(*unlike_panel(), auto=True) is None


def test_auto_shares_when_the_minority_is_mistaken():
    walks = integrated(1, 100, 100).T
    assert decide([WALK] * 60 + [TWICE] * 40, walks, auto=True) == SharedOrders(1, 0, 1)


@pytest.mark.parametrize(
    ("n_seasonal", "strength", "expected"),
    [(60, 10, SharedOrders(0, 1, 0.6)), (60, 0, SharedOrders(1, 0, 1)), (25, 10, None)],
)
def test_a_split_vote_on_seasonality_goes_to_the_backtest(n_seasonal, strength, expected):
    levels = integrated(1, 120, 100).T
    levels[:n_seasonal] += strength * np.tile(noise(n_seasonal, 12, seed=1), 10)
    results = [(1, 0, True)] * n_seasonal + [WALK] * (100 - n_seasonal)
    assert decide(results, levels, auto=True) == expected


@pytest.mark.parametrize("length", [1, 5, 19, 20, 25])
def test_auto_copes_with_short_constant_and_empty_series(length):
    levels = np.vstack([noise(6, length), np.full((3, length), 0.1), np.full((3, length), np.nan)])
    results = [NOISE] * 7 + [SEASONAL_ROOT, FIXED, TWICE, WALK, AIRLINE]
    # Fewer than ten series can be scored, so the vote stands.
    assert decide(results, levels, auto=True) == decide(results)


def test_the_backtest_sample_depends_on_neither_order_nor_units():
    levels = integrated(1, 50, 2500).T
    shuffled = np.random.default_rng(0).permutation(2500)
    rescaled = levels[shuffled] * np.logspace(-100, 100, 2500)[:, None]
    first = backtest._sample_series(lambda rows: levels[rows], 2500, 400)
    second = backtest._sample_series(lambda rows: rescaled[rows], 2500, 400)
    assert len(first) == 400
    assert_array_equal(shuffled[second], first)


@pytest.mark.parametrize("lag", [1, 4])
def test_the_backtest_equals_a_plain_ridge_autoregression(lag):
    levels = integrated(1, 60, 12).T
    past, actual = levels[:, :-6], levels[:, -6:]
    differences = past[:, lag:] - past[:, :-lag]
    mean, scale = differences.mean(axis=1)[:, None], differences.std(axis=1)[:, None]
    # Up to half of the eight lags may lie before the first difference, and count as zeros.
    path = np.hstack([np.zeros((12, lag)), (differences - mean) / scale])
    rows = np.vstack([path[:, end - 8 : end + 1] for end in range(8, 54)])
    ridge = Ridge(fit_intercept=False).fit(rows[:, :-1], rows[:, -1])
    forecast = past
    for _ in range(6):
        path = np.c_[path, ridge.predict(path[:, -8:])]
        forecast = np.c_[forecast, forecast[:, [-lag]] + path[:, -1:] * scale + mean]
    errors = np.abs(forecast[:, -6:] - actual).mean(axis=1) / np.abs(np.diff(past)).mean(axis=1)

    ones = np.ones(12, int)
    differencing = backtest.Differencing(ones * (lag == 1), ones * (lag == 4), ones == 0)
    assert_allclose(backtest._log_errors(levels, differencing, 4, 6), np.log(errors + 0.1))


@pytest.mark.parametrize("setting", [True, "auto"])
@pytest.mark.parametrize("kind", [DifferencingOrderSelector, SeasonalUnitRootTester])
def test_twice_integrated_series_get_two_differences(kind, setting):
    X = integrated(2, 200, 30)
    differencer = kind(shared_orders=setting)
    assert_allclose(differencer.fit_transform(X)[2:], np.diff(X, 2, axis=0), atol=1e-9)
    assert_array_equal(differencer.order_, 2)


@pytest.mark.parametrize("setting", [True, "auto"])
def test_a_mostly_seasonal_panel_gets_one_seasonal_difference_and_nothing_else(setting):
    fixed = noise(144, 5) + cycle(12, 144)[:, None]
    X = np.hstack([fixed, seasonal_walk(12, 144, 4, seed=1), integrated(1, 144, 3, seed=2)])
    tester = SeasonalUnitRootTester(12, shared_orders=setting)
    differences = tester.fit_transform(X)
    assert_allclose(differences[12:], X[12:] - X[:-12], atol=1e-9)
    assert_allclose(tester.inverse_transform(differences), X, atol=1e-9)


@pytest.mark.parametrize("setting", [True, "auto"])
def test_an_unlike_panel_in_any_order_units_or_layout(setting):
    X = unlike_panel()[1].T
    selector = DifferencingOrderSelector(shared_orders=setting)
    expected = DifferencingOrderSelector().fit(X).order_ if setting == "auto" else np.zeros(60)
    assert_array_equal(selector.fit(X).order_, expected)
    assert_array_equal(selector.fit(X[:, ::-1] * np.logspace(-6, 6, 60)).order_, expected[::-1])
    dates = dated(X[:, :1]).index
    long = pd.DataFrame(X, dates).reset_index(names="ds").melt("ds", var_name="unique_id")
    assert_array_equal(PanelDifferencer(selector).fit(long).order_, expected)


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_the_example_forecasts_levels_for_old_and_new_ids():
    names = runpy.run_path(str(ROOT / "examples" / "global_model.py"))
    plt.close("all")
    predicted, actual = names["predicted"], names["wide"][-8:]
    assert "realdpi" not in set(names["train"]["unique_id"])
    assert_allclose(predicted[actual.columns], actual, rtol=0.1)
    assert_allclose(predicted[actual.columns][:1], actual[:1], rtol=0.03)


def test_a_series_that_is_given_another_seasonal_order_keeps_its_own_result():
    X = integrated(1, 120, 6) + 5 * np.tile(noise(12, 6, seed=1), (10, 1))
    own = SeasonalUnitRootTester(12, seasonal_order={0: 0}).fit(X)
    shared = SeasonalUnitRootTester(12, seasonal_order={0: 0}, shared_orders=True).fit(X)
    assert (own.order_[0], own.seasonality_[0]) == (1, "fixed")
    assert_array_equal(shared.seasonal_order_, [0, 1, 1, 1, 1, 1])
    assert_array_equal(shared.order_, [1, 0, 0, 0, 0, 0])
    assert_allclose(shared.transform(X)[:, 0], own.transform(X)[:, 0])


def test_discontinued_series_do_not_vote():
    X = 10 + noise(120, 10)
    X[80:, :6] = 0
    assert_array_equal(DifferencingOrderSelector().fit(X).order_, [1] * 6 + [0] * 4)
    assert_array_equal(DifferencingOrderSelector(shared_orders=True).fit(X).order_, 0)
