"""How often each rule finds the true orders of simulated series.

python examples/benchmarks/orders.py
"""

import numpy as np
import peers
from report import percent, print_table
from simulated import FLAWS, TEXTBOOK, arima, flawed, sarima, textbook

from skroot import SeasonalUnitRootTester, ndiffs

LENGTHS, COUNT = (30, 50, 100, 250, 1000), 1500
RULES = {
    "skroot, `max_d=2`": {},
    "skroot, defaults": {"max_d": "auto"},
    "`robust=False`": {"robust": False},
    '`lags="bic"`': {"lags": "bic"},
    '`lags="aic"`': {"lags": "aic"},
    "`lags=0`": {"lags": 0},
    '`test="unconditional_ml"`': {"test": "unconditional_ml"},
    '`test="dickey_fuller"`': {"test": "dickey_fuller"},
    '`test="f"`': {"test": "f"},
    '`test="dfgls"`': {"test": "dfgls"},
    '`method="yajima"`': {"method": "yajima"},
    '`method="kpss"`': {"method": "kpss"},
}
PEERS = {
    "coreforecast": lambda y: peers.coreforecast_orders(y)[0],
    "pmdarima": peers.pmdarima_order,
    "`adfuller` loop": peers.adfuller_order,
}


def ordinary():
    panels = {n: arima(n, COUNT) for n in LENGTHS}
    found = {
        name: {n: ndiffs(X, **{"max_d": 2} | params) for n, (X, _) in panels.items()}
        for name, params in RULES.items()
    }
    for name, rule in PEERS.items():
        found[name] = {n: np.array([rule(y) for y in X.T]) for n, (X, _) in panels.items()}
    rows = [
        {"rule": name} | {f"n = {n}": percent(orders[n] == panels[n][1]) for n in LENGTHS}
        for name, orders in found.items()
    ]
    print_table("Percent with the right d", rows)
    rows = [
        {"rule": name, "true d": d}
        | {f"n = {n}": percent(found[name][n][panels[n][1] == d] == d) for n in LENGTHS}
        for d in range(3)
        for name in ("skroot, `max_d=2`", "coreforecast")
    ]
    print_table("The same, by true d", rows)


def with_flaws():
    rows = []
    for flaw in FLAWS:
        row = {"flaw": flaw}
        for n in (100, 400):
            X, d = flawed(n, COUNT, flaw)
            theirs = np.array([peers.coreforecast_orders(y[~np.isnan(y)])[0] for y in X.T])
            found = ndiffs(X), ndiffs(X, robust=False), theirs
            row[f"n = {n}"] = " / ".join(percent(orders == d) for orders in found)
        rows.append(row)
    print_table("Percent right on flawed series: skroot / `robust=False` / coreforecast", rows)


def textbook_models():
    rows = []
    for model in TEXTBOOK:
        row = {"model": model}
        for n in (48, 120, 300):
            X, truth = textbook(n, 12, COUNT, model)
            tester = SeasonalUnitRootTester(12).fit(X)
            ours = np.c_[tester.order_, tester.seasonal_order_]
            theirs = np.array([peers.coreforecast_orders(y, 12) for y in X.T])
            row[f"n = {n}"] = " / ".join(percent((d == truth).all(axis=1)) for d in (ours, theirs))
        rows.append(row)
    print_table("Percent with the right (d, D), monthly: skroot / coreforecast", rows)


def seasonal():
    rows = []
    for n, period in ((48, 12), (80, 4), (200, 4), (120, 12), (360, 12), (364, 7)):
        X, d, kinds = sarima(n, period, COUNT)
        tester = SeasonalUnitRootTester(period).fit(X)
        ours = np.c_[tester.order_, tester.seasonal_order_]
        theirs = np.array([peers.coreforecast_orders(y, period) for y in X.T])
        # coreforecast has no answer for a fixed pattern, so those series are left out of (d, D).
        truth, fair = np.c_[d, kinds == "stochastic"], kinds != "fixed"
        rows.append(
            {
                "n": n,
                "period": period,
                "skroot: kind": percent(tester.seasonality_ == kinds),
                "skroot: (d, D)": percent((ours == truth).all(axis=1)[fair]),
                "coreforecast: (d, D)": percent((theirs == truth).all(axis=1)[fair]),
            }
        )
    print_table("Percent right on seasonal series", rows)


if __name__ == "__main__":
    ordinary()
    with_flaws()
    seasonal()
    textbook_models()
