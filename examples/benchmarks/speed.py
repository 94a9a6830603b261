"""Time `fit_transform` with default settings beside the peers, and measure peak memory.

python examples/benchmarks/speed.py
"""

import os

# One thread, for skroot and the peers alike. This must come before NumPy is loaded.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import pickle
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import peers
from arch.unitroot import ADF
from coreforecast.grouped_array import GroupedArray
from coreforecast.scalers import AutoDifferences, AutoSeasonalDifferences
from report import print_table
from simulated import arima, sarima

from skroot import DifferencingOrderSelector, PanelDifferencer, SeasonalUnitRootTester

ROWS, COUNT = 240, 20_000
X = arima(ROWS, COUNT)[0]


def best(call, repeat=7):
    call()
    return min(timeit.repeat(call, number=1, repeat=repeat))


def selector_time(table, repeat=7, **params):
    return best(lambda: DifferencingOrderSelector(**params).fit_transform(table), repeat)


def peak_memory(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def grouped(table):
    return GroupedArray(table.T.ravel(), np.arange(table.shape[1] + 1, dtype=np.int32) * len(table))


def against_peers():
    def loop(rule):
        return best(lambda: [rule(y) for y in X[:, :60].T.copy()], 3) / 60

    def twice(test):
        return lambda y: (test(y), test(np.diff(y)))

    seasonal = sarima(ROWS, 12, COUNT)[0]
    flat, few = grouped(X), grouped(seasonal[:, :500])
    ours = selector_time(X) / COUNT
    tester = best(lambda: SeasonalUnitRootTester(12).fit_transform(seasonal), 3) / COUNT
    times = [
        ("skroot selector", ours, ours),
        (
            "coreforecast `AutoDifferences`",
            best(lambda: AutoDifferences(2).fit_transform(flat)) / COUNT,
            ours,
        ),
        ("two `adfuller` calls", loop(twice(peers.adfuller)), ours),
        ("two arch `ADF` calls", loop(twice(lambda y: ADF(y).pvalue)), ours),
        ("pmdarima `ndiffs`", pmdarima := loop(peers.pmdarima_order), ours),
        ("skroot tester, period 12", tester, tester),
        (
            "coreforecast `AutoSeasonalDifferences`",
            best(lambda: AutoSeasonalDifferences(12, 1, None).fit_transform(few), 3) / 500,
            tester,
        ),
        (
            "skroot selector, one series a call (mean of 60)",
            one := loop(lambda y: DifferencingOrderSelector().fit_transform(y[:, None])),
            one,
        ),
        ("pmdarima `ndiffs`, one series a call", pmdarima, one),
    ]
    rows = [
        {"": name, "µs a series": f"{1e6 * own:,.1f}", "times skroot's": f"{own / base:,.2f}"}
        for name, own, base in times
    ]
    print_table(f"{COUNT:,} series of {ROWS} points", rows)


def shapes():
    rng, full = np.random.default_rng(0), selector_time(X)
    ragged = np.where(np.arange(ROWS)[:, None] < rng.integers(100, size=COUNT), np.nan, X)
    holed = np.where(rng.random(X.shape) < 0.01, np.nan, X)
    dates = pd.date_range("2000", periods=ROWS, freq="MS")
    ids = np.repeat([f"id{number:05}" for number in range(COUNT)], ROWS)
    long = pd.DataFrame({"unique_id": ids, "ds": np.tile(dates, COUNT), "y": X.T.ravel()})
    shuffled = long.sample(frac=1, random_state=0)
    longer = arima(10 * ROWS, COUNT // 10)[0]
    times = {
        "a dated data frame": selector_time(pd.DataFrame(X, dates)),
        "100 different lengths": selector_time(ragged),
        "1% missing inside": selector_time(holed),
        "a long table, sorted": best(lambda: PanelDifferencer().fit_transform(long), 3),
        "a long table, shuffled": best(lambda: PanelDifferencer().fit_transform(shuffled), 3),
        "(pandas sorting that table)": best(lambda: shuffled.sort_values(["unique_id", "ds"]), 3),
        "ten times the columns": selector_time(np.tile(X, 10), 3),
        "ten times the rows (19 lags to choose from, not 6)": 10 * selector_time(longer),
        "`n_jobs=2`": selector_time(X, n_jobs=2),
    }
    rows = [{"": name, "times the full array": f"{own / full:.2f}"} for name, own in times.items()]
    print_table(f"Other shapes; the full array takes {full:.3f} s", rows)


def extremes():
    rows = []
    small, large = X[:, :100].copy(), np.tile(X, 10)
    for name, table, repeat in (("100", small, 100), ("200,000", large, 3)):
        speedup = selector_time(table, repeat) / selector_time(table, repeat, n_jobs=2)
        rows.append({"": f"`n_jobs=2` on {name} series", "result": f"{speedup:.2f} times as fast"})
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "table.npy", large)
        mapped = np.load(path, mmap_mode="r")
        extra = (
            peak_memory(partial(DifferencingOrderSelector().fit_transform, mapped)) - large.nbytes
        )
    rows.append(
        {
            "": "200,000 series from a read-only memory map",
            "result": f"{extra / 1e6:.0f} MB beyond input and output",
        }
    )
    for y in arima(10**6, 3)[0].T.copy()[:, :, None]:
        selector = DifferencingOrderSelector()
        size = peak_memory(partial(selector.fit_transform, y)) / y.nbytes
        result = f"{selector_time(y, 2):.2f} s, {size:.1f} times its size"
        rows.append({"": f"a million points, d = {selector.order_[0]}", "result": result})
    daily = sarima(3653, 365, 6)[0]
    start = time.perf_counter()
    size = peak_memory(partial(SeasonalUnitRootTester(365).fit_transform, daily))
    first = time.perf_counter() - start
    again = best(partial(SeasonalUnitRootTester(365).fit_transform, daily))
    rows.append(
        {
            "": "period 365, ten years, six series",
            "result": f"{first:.1f} s, then {again:.3f} s; {size / 1e6:.0f} MB",
        }
    )
    code = "import joblib, pandas, scipy.special, sklearn.base, time; start = time.perf_counter(); "
    code += "import skroot; print(time.perf_counter() - start)"
    added = min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(5))
    rows.append({"": "`import skroot` after its dependencies", "result": f"{added:.3f} s"})
    state = len(pickle.dumps(DifferencingOrderSelector().fit(X))) / COUNT
    rows.append({"": "a fitted selector, pickled", "result": f"{state:.0f} bytes a series"})
    print_table("Extremes", rows)


if __name__ == "__main__":
    against_peers()
    shapes()
    extremes()
