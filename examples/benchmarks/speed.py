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
import timeit
import tracemalloc
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import peers
from arch.unitroot import ADF
from coreforecast.grouped_array import GroupedArray
from coreforecast.scalers import AutoDifferences, AutoSeasonalDifferences
from joblib.parallel import ThreadingBackend
from report import print_table
from simulated import arima, sarima

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    PanelDifferencer,
    SeasonalUnitRootTester,
)

ROWS, COUNT, LOOPED = 240, 20_000, 60
X, ORDERS = arima(ROWS, COUNT)


def race(calls, rounds=5):
    """Return the best time of each call. They take turns, so a busy machine slows all alike."""
    times = [[timeit.timeit(call, number=1) for call in calls.values()] for _ in range(rounds)]
    return dict(zip(calls, np.min(times, axis=0), strict=True))


def select(table, **params):
    return lambda: DifferencingOrderSelector(**params).fit_transform(table)


def loop(rule, table=X[:, :LOOPED]):
    columns = table.T.copy()
    return lambda: [rule(y) for y in columns]


def peak_memory(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def grouped(table):
    return GroupedArray(table.T.ravel(), np.arange(table.shape[1] + 1, dtype=np.int32) * len(table))


def compare(title, entrants):
    """Race calls, each given with its number of series, against the first."""
    times = race({name: call for name, (call, _) in entrants.items()})
    each = {name: 1e6 * times[name] / count for name, (_, count) in entrants.items()}
    ours = next(iter(each.values()))
    rows = [
        {"": name, "µs a series": f"{own:,.1f}", "times skroot's": f"{own / ours:,.2f}"}
        for name, own in each.items()
    ]
    print_table(title, rows)


def against_peers():
    def twice(test):
        return loop(lambda y: (test(y), test(np.diff(y)))), LOOPED

    seasonal = sarima(ROWS, 12, COUNT)[0]
    core = partial(AutoDifferences(2).fit_transform, grouped(X))
    entrants = {
        "skroot selector": (select(X), COUNT),
        "with `robust=False`": (select(X, robust=False), COUNT),
        'with `method="kpss"`': (select(X, method="kpss"), COUNT),
        "coreforecast `AutoDifferences`": (core, COUNT),
        "pmdarima `ndiffs`": (loop(peers.pmdarima_order), LOOPED),
        "two arch `ADF` calls": twice(lambda y: ADF(y).pvalue),
        "two `adfuller` calls": twice(peers.adfuller),
    }
    compare(f"{COUNT:,} series of {ROWS} points", entrants)
    core = partial(AutoSeasonalDifferences(12, 1, None).fit_transform, grouped(seasonal[:, :500]))
    entrants = {
        "skroot tester": (partial(SeasonalUnitRootTester(12).fit_transform, seasonal), COUNT),
        "coreforecast `AutoSeasonalDifferences`": (core, 500),
    }
    compare("The same with period 12", entrants)


def overheads():
    few, tester = sarima(ROWS, 12, 1000)[0], SeasonalUnitRootTester(12)
    by_column = dict(enumerate(ORDERS.tolist()))
    pairs = {
        "`order=1`, against `np.diff`": (select(X, order=1), partial(np.diff, X, axis=0)),
        "a dict of orders, against `np.diff`": (
            select(X, order=by_column),
            partial(np.diff, X, axis=0),
        ),
        "the forecaster's fit and 18 steps on 1,000 series, against the tester": (
            lambda: DifferencedForecaster(differencer=tester).fit(None, few).forecast(18),
            partial(tester.fit_transform, few),
        ),
    }
    rows = []
    for name, calls in pairs.items():
        times = race(dict(enumerate(calls)), 10)
        rows.append({"": name, "times as long": f"{times[0] / times[1]:.1f}"})
    print_table("Overheads", rows)


def long_periods():
    def first_fit(period, ragged):
        """Time one value of 200 series of six cycles, in a process that has simulated nothing."""
        table = sarima(6 * period, period, 200)[0]
        starts = np.random.default_rng(0).integers(2 * period, size=200) * ragged
        table[np.arange(len(table))[:, None] < starts] = np.nan
        code = (
            "import sys, timeit, numpy, skroot; X = numpy.load(sys.argv[1]);"
            f"model = skroot.SeasonalUnitRootTester({period});"
            "print(timeit.timeit(lambda: model.fit(X), number=1))"
        )
        with tempfile.TemporaryDirectory() as folder:
            np.save(path := Path(folder) / "table.npy", table)
            command = [sys.executable, "-c", code, str(path)]
            seconds = min(float(subprocess.check_output(command)) for _ in range(3))
        return seconds / np.count_nonzero(~np.isnan(table))

    usual = first_fit(52, False)
    rows = [
        {"": name} | {p: f"{first_fit(p, ragged) / usual:.1f}" for p in (48, 168, 336, 365)}
        for name, ragged in (("equal lengths", False), ("ragged", True))
    ]
    print_table("A first fit at each period, a value, against equal lengths at period 52", rows)


def one_series():
    rows = []
    for order in range(3):
        table = X[:, order == ORDERS][:, :20]
        rules = {"skroot": lambda y: select(y[:, None])(), "pmdarima": peers.pmdarima_order}
        times = race({name: loop(rule, table) for name, rule in rules.items()}, 10)
        rows.append({"d": order} | {name: f"{own / 20 * 1e3:.1f}" for name, own in times.items()})
    print_table("One series a call, in ms", rows)


def shapes():
    rng = np.random.default_rng(0)
    ragged = np.where(np.arange(ROWS)[:, None] < rng.integers(100, size=COUNT), np.nan, X)
    dates = pd.date_range("2000", periods=ROWS, freq="MS")
    ids = np.repeat([f"id{number:05}" for number in range(COUNT)], ROWS)
    long = pd.DataFrame({"unique_id": ids, "ds": np.tile(dates, COUNT), "y": X.T.ravel()})
    shuffled = long.sample(frac=1, random_state=0)
    calls = {
        "the full array": select(X),
        "a dated data frame": select(pd.DataFrame(X, dates)),
        "100 different lengths": select(ragged),
        "1% missing inside": select(np.where(rng.random(X.shape) < 0.01, np.nan, X)),
        "a long table, sorted": partial(PanelDifferencer().fit_transform, long),
        "a long table, shuffled": partial(PanelDifferencer().fit_transform, shuffled),
        "pandas sorting that table": partial(shuffled.sort_values, ["unique_id", "ds"]),
        "ten times the columns": select(np.tile(X, 10)),
        "ten times the rows": select(np.tile(arima(10 * ROWS, COUNT // 10)[0], 10)),
    }
    times = race(calls)
    full = times["the full array"]
    rows = [{"": name, "times the full array": f"{own / full:.1f}"} for name, own in times.items()]
    print_table("Other shapes", rows)


def threads():
    rows = []
    for count, rounds in ((100, 200), (COUNT, 15), (10 * COUNT, 5)):
        table = np.tile(X, 10)[:, :count].copy()
        times = race({jobs: select(table, n_jobs=jobs) for jobs in (1, 2)}, rounds)
        rows.append({"series": f"{count:,}", "times as fast": f"{times[1] / times[2]:.2f}"})
    print_table("With n_jobs=2", rows)


class MeasuringBackend(ThreadingBackend):
    """Notes what a cluster would have to send, run and return for each task."""

    def __init__(self):
        super().__init__(nesting_level=0)
        self.tasks = []

    def submit(self, func, callback=None):
        def measured():
            start = timeit.default_timer()
            result = func()
            seconds = timeit.default_timer() - start
            self.tasks.append([len(pickle.dumps(func.items)), seconds, len(pickle.dumps(result))])
            return result

        return super().submit(measured, callback)


def tasks():
    large = np.tile(X, 10)
    with joblib.parallel_config(backend=(backend := MeasuringBackend()), n_jobs=2):
        selector = DifferencingOrderSelector().fit(large)
    sent, seconds, returned = np.mean(backend.tasks, axis=0)
    row = {
        "series a task": large.shape[1] // len(backend.tasks),
        "MB sent": f"{sent / 1e6:.1f}",
        "seconds": f"{seconds:.2f}",
        "MB returned": f"{returned / 1e6:.2f}",
        "pickled bytes a series": len(pickle.dumps(selector)) // large.shape[1],
    }
    print_table("Tasks", [row])


def extremes():
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "table.npy", np.tile(X, 10))
        extra = (peak_memory(select(np.load(path, mmap_mode="r"))) - 10 * X.nbytes) / 1e6
    results["200,000 series from a read-only memory map"] = f"{extra:.0f} MB beyond the output"
    series = arima(10**6, 3)[0].T.copy()[:, :, None]
    slowest = max(race(dict(enumerate(map(select, series)))).values())
    size = max(peak_memory(select(y)) / y.nbytes for y in series)
    results["a million points, worst of d = 0, 1, 2"] = (
        f"{slowest:.2f} s, {size:.1f} times its size"
    )
    tester = partial(SeasonalUnitRootTester, robust=False)
    daily = partial(tester(365).fit_transform, sarima(3653, 365, 6)[0])
    first, again = timeit.repeat(daily, number=1, repeat=2)
    # Another period, so that the simulations run again while memory is traced.
    size = peak_memory(partial(tester(364).fit, sarima(3653, 364, 6)[0])) / 1e6
    results["`robust=False` at period 365, ten years, six series"] = (
        f"{first:.1f} s, then {again:.2f} s; {size:.0f} MB"
    )
    for statement in ("import skroot", "from skroot import *"):
        results[f"`{statement}`, after its dependencies"] = f"{import_time(statement):.3f} s"
    print_table("Extremes", [{"": name, "result": result} for name, result in results.items()])


def import_time(statement):
    code = "import joblib, pandas, scipy.special, sklearn.base, time; start = time.perf_counter()"
    command = [sys.executable, "-c", f"{code}; {statement}; print(time.perf_counter() - start)"]
    with tempfile.TemporaryDirectory() as folder:  # with bytecode, as an installed package has
        settings = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        return min(float(subprocess.check_output(command, env=settings)) for _ in range(6))


if __name__ == "__main__":
    for part in (
        against_peers,
        overheads,
        long_periods,
        one_series,
        shapes,
        threads,
        tasks,
        extremes,
    ):
        part()
