"""How work is cut into blocks, and where the blocks run."""

import multiprocessing
import os
import threading
import time
import warnings
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    FallbackWarning,
    SeasonalUnitRootTester,
    _blocks,
    _workers,
)
from skroot._blocks import for_blocks, map_blocks
from skroot._workers import run_tasks
from skroot.forecasting import autoregression
from tests.helpers import integrated

TABLE = np.arange(40.0 * 64).reshape(40, 64)


@pytest.fixture
def small_blocks(monkeypatch):
    """Cut TABLE into 16 blocks, and use two workers even on a machine with one core."""
    monkeypatch.setattr(_blocks, "BLOCK_VALUES", 160)
    monkeypatch.setattr(_blocks, "cpu_count", lambda: 2)
    monkeypatch.setattr(_workers, "cpu_count", lambda: 2)


@pytest.fixture
def process_goes_first(monkeypatch, small_blocks):
    """Hold the caller back until a process has answered or failed, however slowly it starts."""
    compute = _workers._Job._compute

    def compute_later(job, index):
        wait_until(lambda: job._failure or any(event.is_set() for event in job._answered))
        compute(job, index)

    monkeypatch.setattr(_workers._Job, "_compute", compute_later)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def describe(block):
    """Return each series' sum, with the size of its block and the worker that computed it."""
    facts = {"width": len(block), "process": os.getpid(), "thread": threading.get_native_id()}
    return {"sum": block.sum(axis=1)} | {k: np.full(len(block), v) for k, v in facts.items()}


def where_it_ran(**options):
    found = map_blocks(describe, TABLE, **options)
    assert_array_equal(found["sum"], TABLE.sum(axis=0))
    places = np.where(found["thread"] == threading.get_native_id(), "caller", "thread")
    return set(np.where(found["process"] == os.getpid(), places, "process"))


def count_blocks(shape, **options):
    return round((1 / map_blocks(describe, np.zeros(shape), **options)["width"]).sum())


def test_costly_work_is_cut_although_the_table_is_small():
    assert [count_blocks((240, 1000), cost=cost) for cost in (1, 10, 100)] == [1, 2, 6]
    assert count_blocks((240, 3), cost=1e6) == 3
    assert count_blocks((240, 1), cost=1e6) == 1


def test_the_cut_does_not_depend_on_the_workers(small_blocks):
    assert {count_blocks(TABLE.shape, n_jobs=n_jobs) for n_jobs in (None, 2, 7, -1)} == {16}


def test_a_small_job_starts_no_workers():
    assert where_it_ran(n_jobs=2) == {"caller"}


def test_the_caller_shares_the_blocks_with_a_process(process_goes_first):
    assert where_it_ran() == {"caller"}
    assert where_it_ran(n_jobs=2) == {"caller", "process"}


def unless_called_by(caller, mishap, number):
    """Return a number, but in another process call `mishap` first."""
    if os.getpid() != caller:
        mishap()
    return number, os.getpid()


def run_with_mishap(mishap):
    function = partial(unless_called_by, os.getpid(), mishap)
    results = list(run_tasks(function, [(number,) for number in range(4)], n_jobs=2))
    assert results == [(number, os.getpid()) for number in range(4)]


@pytest.mark.parametrize("mishap", [partial(int, "?"), partial(warnings.warn, "?")])
def test_the_caller_repeats_a_task_that_raised_or_warned(process_goes_first, mishap):
    run_with_mishap(mishap)


def test_a_process_that_dies_is_reported_and_replaced(process_goes_first):
    def after_the_failure(job, index, compute=_workers._Job._compute):
        wait_until(lambda: job._failure)
        compute(job, index)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_workers._Job, "_compute", after_the_failure)
        with pytest.warns(FallbackWarning, match="A worker process failed"):
            run_with_mishap(partial(os._exit, 1))
    assert "process" in where_it_ran(n_jobs=2)


def stall(started, released):
    started.touch()
    wait_until(released.exists)


def test_the_caller_takes_a_task_back_from_a_stalled_process(small_blocks, monkeypatch, tmp_path):
    started, released, take = tmp_path / "started", tmp_path / "released", _workers._Job._take

    def take_after_the_process(job):
        if threading.current_thread().name != "skroot":
            wait_until(started.exists)
        return take(job)

    monkeypatch.setattr(_workers._Job, "_take", take_after_the_process)
    try:
        run_with_mishap(partial(stall, started, released))
    finally:
        released.touch()


def test_a_child_process_uses_threads(small_blocks, monkeypatch):
    monkeypatch.setattr(multiprocessing, "parent_process", multiprocessing.current_process)
    assert where_it_ran(n_jobs=2) == {"thread"}


def count_blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("config", [{}, {"backend": "threading"}], ids=str)
def test_blas_has_one_thread_during_the_tasks_only(process_goes_first, config, n_jobs):
    with threadpool_limits(2, "blas"), joblib.parallel_config(**config):
        before = count_blas_threads()
        assert all(found <= {1} for found in run_tasks(count_blas_threads, [()] * 8, n_jobs))
        assert count_blas_threads() == before


def test_no_files_are_left_behind(process_goes_first, monkeypatch, tmp_path):
    monkeypatch.setenv("JOBLIB_TEMP_FOLDER", str(tmp_path))
    assert "process" in where_it_ran(n_jobs=2)
    for thread in threading.enumerate():
        if thread.name == "skroot":
            thread.join()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("config", "n_jobs", "expected"),
    [
        ({"n_jobs": 2}, None, "caller process"),
        ({"n_jobs": 2}, 1, "caller"),
        ({"backend": "sequential"}, 2, "caller"),
        ({"backend": "threading"}, 2, "thread"),
        ({"prefer": "threads"}, 2, "thread"),
        ({"require": "sharedmem"}, 2, "thread"),
        ({"prefer": "processes"}, 2, "process"),
        ({"backend": "loky", "n_jobs": 2}, None, "process"),
    ],
    ids=str,
)
def test_parallel_config_decides(process_goes_first, config, n_jobs, expected):
    with joblib.parallel_config(**config):
        assert where_it_ran(n_jobs=n_jobs) == set(expected.split())


@pytest.mark.parametrize("config", [{}, {"backend": "threading"}, {"backend": "loky"}], ids=str)
@pytest.mark.parametrize(
    "model",
    [
        DifferencingOrderSelector(),
        DifferencingOrderSelector(test="unconditional_ml"),
        SeasonalUnitRootTester(4),
    ],
    ids=str,
)
def test_results_agree_to_the_last_bit(process_goes_first, monkeypatch, model, config):
    monkeypatch.setattr(_blocks, "BLOCK_VALUES", 4000)
    table = integrated(1, 80, 100) + np.tile([[3], [0], [-4], [1]], (20, 1))
    table[:7, ::3] = table[40, ::5] = np.nan
    steps, summary = model.fit_transform(table), model.summary()
    with joblib.parallel_config(n_jobs=2, **config):
        assert_array_equal(model.fit_transform(table), steps)
    pd.testing.assert_frame_equal(model.summary(), summary, check_exact=True)


def test_forecasts_agree_to_the_last_bit(process_goes_first, monkeypatch):
    monkeypatch.setattr(autoregression, "CACHE_VALUES", 2000)
    monkeypatch.setattr(_blocks, "BLOCK_VALUES", 4000)
    table = integrated(1, 80, 100)
    alone, shared = (DifferencedForecaster(n_jobs=n_jobs).fit(None, table) for n_jobs in (1, 2))
    assert_array_equal(shared.forecast(12), alone.forecast(12))
    assert_array_equal(*(model.forecast_interval(12, random_state=0) for model in (shared, alone)))


def fail(_):
    raise ZeroDivisionError


def test_an_error_in_a_worker_reaches_the_caller(process_goes_first):
    with pytest.raises(ZeroDivisionError):
        map_blocks(fail, TABLE, n_jobs=2)
    with pytest.raises(ZeroDivisionError):
        for_blocks(fail, TABLE.shape, 2, size=160, cost=1e6)


@pytest.mark.parametrize(("cost", "in_threads"), [(1, False), (1e6, True)])
def test_an_action_visits_each_column_once(small_blocks, cost, in_threads):
    visits, threads = np.zeros(64), set()

    def visit(columns):
        visits[columns] += 1
        threads.add(threading.current_thread())

    for_blocks(visit, TABLE.shape, 2, size=160, cost=cost)
    assert_array_equal(visits, 1)
    assert (threading.current_thread() not in threads) == in_threads


def test_overlapping_jobs_give_the_blas_threads_back():
    with threadpool_limits(2, user_api="blas"):
        before = threadpool_info()
        first, second = (_workers.run_tasks(abs, [(1,), (2,)], n_jobs=1) for _ in range(2))
        assert (next(first), next(second)) == (1, 1)
        assert (list(first), list(second)) == ([2], [2])
        assert threadpool_info() == before
