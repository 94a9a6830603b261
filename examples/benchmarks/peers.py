"""How other libraries choose orders, each for one series."""

import warnings

import numpy as np
from coreforecast.differences import num_diffs, num_seas_diffs
from pmdarima.arima import ndiffs
from statsmodels.tsa.stattools import adfuller

warnings.simplefilter("ignore")


def coreforecast_orders(y, period=1, max_d=2):
    """Return d and D; with max_d=2 this is the rule of R's auto.arima."""
    y = np.ascontiguousarray(y)
    seasonal = num_seas_diffs(y, period) if period > 1 else 0
    return num_diffs(y[period:] - y[:-period] if seasonal else y, max_d), seasonal


def pmdarima_order(y):
    return ndiffs(y)


def adfuller_order(y):
    """Difference until the test rejects, twice at most."""
    return next((d for d in range(2) if adfuller(np.diff(y, d))[1] < 0.05), 2)
