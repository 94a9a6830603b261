"""Kinds of fault that users have met in other differencing libraries."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skroot import DifferencingOrderSelector, SeasonalUnitRootTester, ndiffs
from tests.helpers import integrated, noise

W = noise(200).cumsum()[:, None]
both = pytest.mark.parametrize("kind", [DifferencingOrderSelector, SeasonalUnitRootTester])
falls_back = pytest.mark.filterwarnings("ignore::skroot.FallbackWarning")


@both
def test_a_repeated_tenth_is_constant(kind):
    assert kind().fit(np.full((200, 1), 0.1)).order_ == [0]


@both
@falls_back
@pytest.mark.parametrize("rows", [2, 3, 4, 11, 200, 5000])
@pytest.mark.parametrize("offset", [0, 0.3, -7, 1e6, 1e9])
def test_a_line_of_tenths_has_order_one(kind, rows, offset):
    assert kind().fit(0.1 * np.arange(rows)[:, None] + offset).order_ == [1]


@falls_back
@pytest.mark.parametrize(
    "model",
    [
        *(DifferencingOrderSelector(method) for method in ("yajima", "kpss")),
        *(
            DifferencingOrderSelector(test=test, max_d=2)
            for test in (
                "weighted_symmetric",
                "dickey_fuller",
                "f",
                "unconditional_ml",
                "dfgls",
                "phillips_perron",
            )
        ),
        SeasonalUnitRootTester(),
        SeasonalUnitRootTester(4),
    ],
    ids=str,
)
def test_nearly_constant_and_very_short_series_fit(model):
    for y in [np.r_[np.zeros(29), 1][:, None], *(W[:rows] for rows in range(2, 13))]:
        assert_allclose(model.inverse_transform(model.fit_transform(y)), y)


@both
def test_unsigned_integers_fall(kind):
    falling = np.arange(200, 0, -1, dtype=np.uint8)[:, None]
    assert_array_equal(kind().fit_transform(falling)[1:], -1)


@both
def test_a_high_level_keeps_its_steps(kind):
    assert_allclose(kind().fit_transform(W + 1e9)[1:], np.diff(W, axis=0), atol=1e-6, rtol=0)


@both
@pytest.mark.parametrize("missing", [100, -1, slice(2)])
def test_a_missing_value_does_not_lower_the_order(kind, missing):
    y = W.cumsum(axis=0)
    y[missing] = np.nan
    assert kind().fit(y).order_ == [2]


@both
def test_later_rows_continue_from_training(kind):
    model = kind().fit(W[:150])
    assert model.transform(W[150:151]) == W[150] - W[149]
    assert_allclose(model.inverse_transform(np.diff(W, axis=0)[149:]), W[150:])


@pytest.mark.parametrize("fill", [0.0, np.nan])
def test_round_trip_with_both_differences(fill):
    model = SeasonalUnitRootTester(12, order=1, seasonal_order=1, fill_value=fill)
    assert_allclose(model.inverse_transform(model.fit_transform(W + 100)), W + 100, rtol=1e-14)


@both
@pytest.mark.parametrize("origin", [100, 120, 140])
def test_each_forecast_inverts_from_its_own_history(kind, origin):
    steps = np.diff(W, axis=0)[origin - 1 : origin + 9]
    assert_allclose(
        kind().fit(W).inverse_transform(steps, history=W[:origin]), W[origin : origin + 10]
    )


def test_a_higher_alpha_never_raises_the_order():
    table = np.hstack([integrated(d, 70, 300) for d in range(3)])
    orders = np.array([ndiffs(table, alpha=alpha) for alpha in (0.001, 0.01, 0.05, 0.2, 0.999)])
    assert (np.diff(orders, axis=0) <= 0).all()
    assert (np.diff(orders.sum(axis=1)) < 0).all()


def test_a_fractional_period_is_refused_with_a_suggestion():
    with pytest.raises(ValueError, match=r"period must be an integer.*got 52\.17.*try 52\."):
        SeasonalUnitRootTester(365.25 / 7).fit(W)
