import pickle
import runpy

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from skroot import DifferencingOrderSelector, PanelDifferencer, SeasonalUnitRootTester, _workers
from tests.helpers import ROOT, integrated


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize(
    "model", [DifferencingOrderSelector(), SeasonalUnitRootTester(12)], ids=str
)
def test_a_cluster_gives_identical_results(client, model):
    table = integrated(1, 120, 18_000)
    steps, summary = model.fit_transform(table), model.summary()

    def tasks_run():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = tasks_run()
    with joblib.parallel_config(backend="dask"):
        np.testing.assert_array_equal(model.fit_transform(table), steps)
    assert tasks_run() > before
    pd.testing.assert_frame_equal(model.summary(), summary, check_exact=True)


def test_workers_difference_and_invert_a_parquet_data_set(client, tmp_path):
    summary = runpy.run_path(str(ROOT / "examples" / "on_a_cluster.py"))["run"](client, tmp_path)

    def read(name):
        table = pd.read_parquet(tmp_path / name).astype({"store": int})
        return table.sort_values(["store", "item", "ds"], ignore_index=True)

    tester = SeasonalUnitRootTester(12, fill_value=np.nan)
    whole = PanelDifferencer(tester, id_column=["store", "item"])
    pd.testing.assert_frame_equal(read("differences"), whole.fit_transform(read("sales")))
    pd.testing.assert_frame_equal(summary, whole.summary(brief=True))
    expected = whole.inverse_transform(read("forecast differences"))
    pd.testing.assert_frame_equal(read("forecasts"), expected)
    assert len(expected) == 6 * len(summary)


@pytest.mark.parametrize("layout", ["C", "F"])
def test_a_task_carries_only_its_own_block(monkeypatch, layout):
    sizes = []

    def measuring(function):
        def make_task(*arguments):
            sizes.append(len(pickle.dumps((function, arguments))))
            return function, arguments, {}

        return make_task

    monkeypatch.setattr(_workers, "delayed", measuring)
    table = np.array(integrated(1, 120, 18_000), order=layout)
    with joblib.parallel_config(backend="threading", n_jobs=2):
        DifferencingOrderSelector().fit(table)
    assert len(sizes) > 1
    assert sum(sizes) < 1.05 * table.nbytes
