"""Flawed series and settings whose verdicts release 1.0 recorded in verdicts-1.0.csv.

With that release installed, `python -m tests.data.make_verdicts` writes the file.
"""

import warnings

import numpy as np
import pandas as pd

from skroot import DifferencingOrderSelector, SeasonalUnitRootTester
from tests.helpers import DATA, cycle, integrated, noise, seasonal_walk

SETTINGS = {
    "selector": (DifferencingOrderSelector, {}),
    "selector test": (DifferencingOrderSelector, {"test": "dickey_fuller"}),
    "selector lags": (DifferencingOrderSelector, {"lags": 2}),
    "selector kpss": (DifferencingOrderSelector, {"method": "kpss"}),
    "selector yajima": (DifferencingOrderSelector, {"method": "yajima"}),
    "tester": (SeasonalUnitRootTester, {"period": 12}),
    "tester test": (SeasonalUnitRootTester, {"period": 12, "test": "ocsb"}),
    "tester lags": (SeasonalUnitRootTester, {"period": 12, "lags": 0}),
}


def flawed_table(rows=130):
    plain = [integrated(d, rows, 15, seed=d) for d in range(3)]
    seasonal = [seasonal_walk(12, rows, 15), noise(rows, 15, seed=7) + cycle(12, rows)[:, None]]
    table = np.hstack([*plain, *seasonal, seasonal[0].cumsum(axis=0)]) + 1000
    table[40, 0::6] *= 10
    table[-1, 1::6] /= 2
    table[:30, 2::6] = 0
    table[:75, 3::6] = np.nan
    table[-25:, 4::6] = 0
    return table


def verdicts(kind, params):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        summary = kind(**params).fit(flawed_table()).summary()
    return summary.filter(["order", "seasonal_order", "reason", "pvalue"])


if __name__ == "__main__":
    found = {name: verdicts(*setting) for name, setting in SETTINGS.items()}
    pd.concat(found, names=["setting", "series"]).to_csv(
        DATA / "verdicts-1.0.csv", float_format="%.6g"
    )
