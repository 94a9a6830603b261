"""How work is cut into blocks, and where the blocks run."""

import os
import threading
import time

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skroot import DifferencingOrderSelector, SeasonalUnitRootTester, _blocks
from skroot._blocks import for_blocks, map_blocks
from tests.helpers import integrated

TABLE = np.arange(40.0 * 64).reshape(40, 64)
DECIDED = threading.Event()


@pytest.fixture
def small_blocks(monkeypatch):
    """Cut TABLE into 16 blocks, and use two workers even on a machine with one core."""
    monkeypatch.setattr(_blocks, "BLOCK_VALUES", 160)
    monkeypatch.setattr(_blocks, "cpu_count", lambda: 2)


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


def test_a_short_job_runs_in_threads(small_blocks):
    assert where_it_ran() == {"caller"}
    assert where_it_ran(n_jobs=2) == {"thread"}


def test_a_job_moves_to_processes_when_they_are_quicker(small_blocks, monkeypatch):
    caller = os.getpid()
    DECIDED.clear()
    monkeypatch.setattr(_blocks, "_processes_are_quicker", lambda *_: DECIDED.set() is None)
    found = map_blocks(describe_after_the_decision, TABLE, np.full(64, caller), n_jobs=2)
    assert_array_equal(found["sum"], TABLE.sum(axis=0))
    assert found["process"][0] == caller
    assert found["process"][-1] != caller


def describe_after_the_decision(block, caller):
    """Keep the threads from finishing all blocks before the first four have been timed."""
    if os.getpid() == caller[0] and block[0, 0] >= 16:
        DECIDED.wait(30)
        time.sleep(0.05)
    return describe(block)


@pytest.mark.parametrize(
    ("elapsed", "processor", "n_bytes", "expected"),
    [
        (60, 70, 1e8, True),  # The threads mostly wait for each other.
        (60, 118, 1e8, False),  # The threads keep both cores busy.
        (1, 1, 1e6, False),  # The job ends before the processes could start.
        (60, 70, 1e11, False),  # Sending the data takes longer than the work.
    ],
)
def test_processes_must_repay_their_start(elapsed, processor, n_bytes, expected):
    in_threads = _blocks._Seconds(elapsed, processor)
    assert _blocks._processes_are_quicker(in_threads, n_bytes, workers=2) == expected


@pytest.mark.parametrize(
    ("config", "n_jobs", "expected"),
    [
        ({"n_jobs": 2}, None, "thread"),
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
def test_parallel_config_decides(small_blocks, monkeypatch, config, n_jobs, expected):
    if set(config) != {"n_jobs"}:
        monkeypatch.setattr(_blocks, "_processes_are_quicker", lambda *_: True)
    with joblib.parallel_config(**config):
        assert where_it_ran(n_jobs=n_jobs) == {expected}


@pytest.mark.parametrize("backend", ["threading", "loky"])
@pytest.mark.parametrize(
    "model",
    [
        DifferencingOrderSelector(),
        DifferencingOrderSelector(test="unconditional_ml"),
        SeasonalUnitRootTester(4),
    ],
    ids=str,
)
def test_results_agree_to_the_last_bit(monkeypatch, model, backend):
    monkeypatch.setattr(_blocks, "BLOCK_VALUES", 4000)
    table = integrated(1, 80, 100) + np.tile([[3], [0], [-4], [1]], (20, 1))
    table[:7, ::3] = table[40, ::5] = np.nan
    steps, summary = model.fit_transform(table), model.summary()
    with joblib.parallel_config(backend=backend, n_jobs=2):
        assert_array_equal(model.fit_transform(table), steps)
    pd.testing.assert_frame_equal(model.summary(), summary, check_exact=True)


def test_an_error_in_a_worker_reaches_the_caller(small_blocks):
    def fail(_):
        raise ZeroDivisionError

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
