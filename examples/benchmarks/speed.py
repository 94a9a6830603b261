"""Time skroot beside other libraries, with and without workers, and measure its peak memory.

python examples/benchmarks/speed.py                    # every part, in about a quarter of an hour
python examples/benchmarks/speed.py peers one_series   # some parts; --help lists them
"""

import os

# One thread, for skroot and the peers alike. This must come before NumPy is loaded.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import pickle
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from functools import cache, partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import peers as other_libraries
from arch.unitroot import ADF
from coreforecast.grouped_array import GroupedArray
from coreforecast.scalers import AutoDifferences, AutoSeasonalDifferences
from joblib.parallel import ThreadingBackend
from report import print_table
from simulated import arima, sarima
from sklearn.linear_model import Ridge

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    PanelDifferencer,
    SeasonalUnitRootTester,
    ndiffs,
    stats,
)

ROWS, COUNT, LOOPED = 240, 20_000, 60
X, ORDERS = arima(ROWS, COUNT)


@cache
def monthly():
    """Return a table of the shape of X, a third of whose series have each kind of seasonality."""
    return sarima(ROWS, 12, COUNT)[0]


def race(calls, rounds=5, clock=time.process_time):
    """Return the best time of each call. They take turns, so a busy machine slows all alike."""
    times = [
        [timeit.timeit(call, number=1, timer=clock) for call in calls.values()]
        for _ in range(rounds)
    ]
    return dict(zip(calls, np.min(times, axis=0), strict=True))


def first_call(statement, table, clock="process_time"):
    """Return the best time of a statement on the table `X`, in processes that have just begun."""
    code = (
        "import sys, time, numpy; from skroot import *; from skroot.stats import *;"
        f"X = numpy.load(sys.argv[1]); start = time.{clock}();"
        f"{statement}; print(time.{clock}() - start)"
    )
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "table.npy", table)
        command = [sys.executable, "-c", code, str(path)]
        times = [float(subprocess.check_output(command))]
        while len(times) < 3 and sum(times) < 10:
            times.append(float(subprocess.check_output(command)))
    return min(times)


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


def compare(title, entrants, reference):
    """Race calls, each given with its number of series, against the one named `reference`."""
    times = race({name: call for name, (call, _) in entrants.items()}, 7)
    each = {name: 1e6 * times[name] / count for name, (_, count) in entrants.items()}
    rows = [
        {"": name, "µs a series": f"{own:,.1f}", "times as long": f"{own / each[reference]:,.2f}"}
        for name, own in each.items()
    ]
    print_table(title, rows)


def peers():
    """Time the selector and the tester beside other libraries, on one thread."""

    def twice(test):
        return loop(lambda y: (test(y), test(np.diff(y)))), LOOPED

    core = partial(AutoDifferences(2).fit_transform, grouped(X))
    entrants = {
        "coreforecast `AutoDifferences`": (core, COUNT),
        'skroot selector, `method="kpss"`': (select(X, method="kpss"), COUNT),
        "skroot selector, `robust=False`": (select(X, robust=False), COUNT),
        "skroot selector": (select(X), COUNT),
        "pmdarima `ndiffs`": (loop(other_libraries.pmdarima_order), LOOPED),
        "two arch `ADF` calls": twice(lambda y: ADF(y).pvalue),
        "two `adfuller` calls": twice(other_libraries.adfuller),
    }
    compare(f"{COUNT:,} series of {ROWS} points", entrants, "coreforecast `AutoDifferences`")
    core = partial(AutoSeasonalDifferences(12, 1, None).fit_transform, grouped(monthly()[:, :500]))
    entrants = {
        "skroot tester": (partial(SeasonalUnitRootTester(12).fit_transform, monthly()), COUNT),
        "coreforecast `AutoSeasonalDifferences`": (core, 500),
    }
    compare("The same with period 12", entrants, "skroot tester")


def one_series():
    """Time calls for one series each, as a loop or `groupby().apply` makes them."""
    rules = {
        "skroot `ndiffs`": ndiffs,
        "pmdarima `ndiffs`": other_libraries.pmdarima_order,
        "skroot selector": lambda y: select(y[:, None])(),
        "skroot tester": lambda y: SeasonalUnitRootTester(12).fit_transform(y[:, None]),
    }
    milliseconds = {}
    for order in range(3):
        table = X[:, order == ORDERS][:, :LOOPED]
        times = race({name: loop(rule, table) for name, rule in rules.items()}, 7)
        milliseconds[order] = 1e3 * np.array(list(times.values())) / LOOPED
    milliseconds["mean"] = np.mean(list(milliseconds.values()), axis=0)
    rows = [
        {"d": order}
        | {name: f"{own:.2f}" for name, own in zip(rules, times, strict=True)}
        | {"`ndiffs` over pmdarima's": f"{times[0] / times[1]:.2f}"}
        for order, times in milliseconds.items()
    ]
    print_table("One series a call, in ms", rows)


def overheads():
    """Time differencing with given orders, and what the forecaster adds to the tester."""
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
    """Time the tester's first fit at long periods."""

    def time_a_value(period, ragged):
        table = sarima(6 * period, period, 200)[0]
        starts = np.random.default_rng(0).integers(2 * period, size=200) * ragged
        table[np.arange(len(table))[:, None] < starts] = np.nan
        seconds = first_call(f"SeasonalUnitRootTester({period}).fit(X)", table)
        return seconds / np.count_nonzero(~np.isnan(table))

    usual = time_a_value(52, False)
    rows = [
        {"": name} | {p: f"{time_a_value(p, ragged) / usual:.1f}" for p in (48, 168, 336, 365)}
        for name, ragged in (("equal lengths", False), ("ragged", True))
    ]
    print_table("A first fit at each period, a value, against equal lengths at period 52", rows)


def under_the_null(test, period, count):
    """Return 20 cycles of seasonal random walks for HEGY, and of white noise for Canova-Hansen."""
    cycles = np.random.default_rng([period, count]).standard_normal((20, period, count))
    return (cycles.cumsum(axis=0) if test == "hegy" else cycles).reshape(-1, count)


def frequency_tests():
    """Time the first call of HEGY and of Canova-Hansen at long periods."""
    rows = []
    for test in ("hegy", "canova_hansen"):
        for count in (1, 100):
            row = {"test": f"`{test}`", "series": count}
            for period in (52, 168, 365):
                seconds = first_call(f"{test}(X, {period})", under_the_null(test, period, count))
                if period == 52:
                    usual = seconds / period
                row[f"period {period}"] = f"{seconds:.2f} s ({seconds / period / usual:.1f})"
            rows.append(row)
    print_table("A first call on 20 cycles, and its time a value against period 52", rows)


def frequency_levels():
    """Count how often HEGY and Canova-Hansen reject a true null hypothesis at long periods."""
    rows = []
    for test in ("hegy", "canova_hansen"):
        row = {"test": f"`{test}`"}
        for period in (168, 365):
            pvalues = getattr(stats, test)(under_the_null(test, period, 4000), period).pvalue
            row[f"period {period}"] = f"{100 * np.mean(pvalues < 0.05):.1f}"
        rows.append(row)
    print_table("Rejections at the 5% level among 4,000 series, in percent", rows)


def shapes():
    """Time the selector on other containers, on gaps, and on larger tables."""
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
    times = race(calls, 3)
    full = times["the full array"]
    rows = [{"": name, "times the full array": f"{own / full:.1f}"} for name, own in times.items()]
    print_table("Other shapes", rows)


def columns_of(table, count):
    """Return `count` columns of a table, repeating them if it has too few."""
    return table.take(np.arange(count) % table.shape[1], axis=1)


def parallel_jobs():
    """Return the jobs that `workers` times. Each takes the number of workers."""

    def selector(count, **params):
        table = columns_of(X, count)
        return lambda n_jobs: select(table, n_jobs=n_jobs, **params)()

    def tester(count):
        table = columns_of(monthly(), count)
        return lambda n_jobs: SeasonalUnitRootTester(12, n_jobs=n_jobs).fit_transform(table)

    def in_stats(test, *arguments):
        def job(n_jobs):
            with joblib.parallel_config(n_jobs=n_jobs):
                test(*arguments)

        return job

    def fit(count, n_jobs, regressor=None):
        forecaster = DifferencedForecaster(regressor, SeasonalUnitRootTester(12), n_jobs=n_jobs)
        return forecaster.fit(None, monthly()[:, :count])

    fitted = fit(500, 1)
    return {
        "selector, 100 series": selector(100),
        "selector, 5,000 series": selector(5000),
        "selector, 20,000 series": selector(COUNT),
        "selector, 100,000 series": selector(5 * COUNT),
        '`method="kpss"`, 300,000 series': selector(300_000, method="kpss"),
        '`test="unconditional_ml"`, 1,000 series': selector(1000, test="unconditional_ml"),
        '`test="unconditional_ml"`, 10,000 series': selector(10_000, test="unconditional_ml"),
        "tester, 2,000 series": tester(2000),
        "tester, 20,000 series": tester(COUNT),
        "`stats.dickey_fuller`, 300,000 series": in_stats(
            stats.dickey_fuller, columns_of(X, 300_000)
        ),
        "`stats.hegy`, 40,000 series": in_stats(stats.hegy, columns_of(monthly(), 40_000), 12),
        "forecaster's fit, 15,000 series": partial(fit, 15_000),
        "the same with `Ridge`, 200 series": partial(fit, 200, regressor=Ridge()),
        "intervals for 18 steps, 500 series": lambda n_jobs: fitted.set_params(
            n_jobs=n_jobs
        ).forecast_interval(18),
    }


def workers():
    """Time jobs of every size with one worker and with two, by the clock on the wall."""
    rows = []
    for name, job in parallel_jobs().items():
        calls = {n_jobs: partial(job, n_jobs) for n_jobs in (1, 2)}
        # The first round starts the worker, and shows how many more fit into a few seconds.
        rounds = int(np.clip(2 / race(calls, 1, time.perf_counter)[1], 3, 100))
        times = race(calls, rounds, time.perf_counter)
        gain = times[1] / times[2]
        rows.append({"": name, "seconds on one": f"{times[1]:.3f}", "times as fast": f"{gain:.2f}"})
    print_table("With n_jobs=2", rows)


def cold_workers():
    """Time two workers against one in a new program, where the worker process has yet to start."""
    rows = []
    for count in (COUNT, 5 * COUNT, 15 * COUNT):
        table = columns_of(X, count)
        one, two = (
            first_call(
                f"DifferencingOrderSelector(n_jobs={n}).fit_transform(X)", table, "monotonic"
            )
            for n in (1, 2)
        )
        row = {"series": f"{count:,}", "seconds on one": f"{one:.2f}"}
        rows.append(row | {"times as fast": f"{one / two:.2f}"})
    print_table("The selector with n_jobs=2, on a first call", rows)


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
    """Measure what one task would cost a cluster."""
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
    """Measure peak memory on very large inputs, and the time of the import."""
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


PARTS = {
    part.__name__: part
    for part in (
        peers,
        one_series,
        workers,
        cold_workers,
        overheads,
        long_periods,
        frequency_tests,
        frequency_levels,
        shapes,
        tasks,
        extremes,
    )
}

if __name__ == "__main__":
    listing = "\n".join(f"{name:18}{part.__doc__}" for name, part in PARTS.items())
    parser = argparse.ArgumentParser(epilog=listing, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help="by default, all of them")
    names = parser.parse_args().parts
    if unknown := set(names) - set(PARTS):
        parser.error(f"there is no part named {', '.join(sorted(unknown))}")
    for name in names:
        PARTS[name]()
