"""Yajima's estimator against the tables of the paper and against plain least squares."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skroot import DifferencingOrderSelector, datasets, stats
from tests.helpers import DATA, lag, least_squares, noise

DRAWS = 1000


def arima_1_2_1(phi, theta, length):
    stationary = lfilter([1, -theta], [1, -phi], noise(length + 100, DRAWS), axis=0)[100:]
    return stationary.cumsum(axis=0).cumsum(axis=0)


@pytest.mark.parametrize(
    "row", list(pd.read_csv(DATA / "yajima-table-1.csv").itertuples()), ids=str
)
def test_table_1_within_its_sampling_error(row):
    options = {} if row.rule == "yajima" else {"ar_lags": 0, "penalty": 0}
    orders = stats.yajima(arima_1_2_1(row.phi, row.theta, row.length), **options).order
    ours, printed = np.bincount(orders, minlength=6) / DRAWS, np.array(row[-6:]) / 100
    error = np.sqrt(ours * (1 - ours) * (1 / 100 + 1 / DRAWS))
    assert (np.abs(ours - printed) <= 3 * error + 0.01).all()


def test_aic_orders_follow_the_last_row_of_table_2():
    result = stats.yajima(arima_1_2_1(0.3, 0, 1000))
    extra = (result.ar_order - 1)[result.order == 2]
    assert_allclose(np.bincount(extra)[:5] / len(extra), [0.72, 0.11, 0.06, 0.04, 0.02], atol=0.035)


def test_criterion_agrees_with_least_squares():
    y = datasets.load_macro()["cpi"].to_numpy()

    def variance(values, lags):
        _, _, rss, _, rows = least_squares(values, [lag(values, k + 1) for k in range(lags)])
        return rss / rows.sum()

    expected = [variance(np.diff(y, d), 5) - 0.5 * d * variance(y, 12) / 25 for d in range(6)]
    result = stats.yajima(y)
    assert_allclose(result.criterion, expected, rtol=1e-6)
    assert result.order == np.argmin(expected)
    assert "AR order" in repr(result)


def test_the_selector_passes_its_trend_and_the_constants():
    macro = datasets.load_macro()
    selector = DifferencingOrderSelector("yajima", max_d=3, method_params={"penalty": 2}).fit(macro)
    expected = stats.yajima(macro, max_d=3, trend="c", penalty=2)
    assert selector.order_.tolist() == expected.order.tolist()
    assert selector.ar_order_.tolist() == expected.ar_order.tolist()
    assert_allclose(selector.summary().filter(like="criterion").T, expected.criterion)
