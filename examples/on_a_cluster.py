"""Difference a Parquet data set on a Dask cluster, where the data stay.

Each worker reads one store's partition, fits, and writes the differences and the estimator. Only
summaries reach the client. It needs `pip install distributed pyarrow`. On a real cluster, give
`Client` the scheduler's address, and use a folder that all workers see.
"""

import pickle
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

from skroot import PanelDifferencer, SeasonalUnitRootTester

STORES, ITEMS, MONTHS = 4, 50, 96


def partition(folder, name, store):
    """Return the file of one store, in the layout that `read_parquet` takes as one data set."""
    path = folder / name / f"store={store}" / "part.parquet"
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def write_sales(store, folder):
    """Stand in for the real data: random walks, each with a seasonal pattern."""
    rng = np.random.default_rng(store)
    pattern = np.tile(4 * rng.standard_normal((12, ITEMS)), (MONTHS // 12, 1))
    wide = pd.DataFrame(
        100 + pattern + rng.standard_normal((MONTHS, ITEMS)).cumsum(axis=0),
        pd.date_range("2016", periods=MONTHS, freq="MS", name="ds"),
    )
    long = wide.melt(var_name="item", value_name="y", ignore_index=False).reset_index()
    long.to_parquet(partition(folder, "sales", store))


def difference(store, folder):
    """Fit on a partition, store the differences and the estimator, and return the verdicts."""
    # The period is given, so that every partition has the same.
    panel = PanelDifferencer(SeasonalUnitRootTester(12, fill_value=np.nan), id_column="item")
    steps = panel.fit_transform(pd.read_parquet(partition(folder, "sales", store)))
    steps.to_parquet(partition(folder, "differences", store))
    partition(folder, "estimators", store).with_suffix(".pickle").write_bytes(pickle.dumps(panel))
    return panel.summary(brief=True)


def forecast_differences(store, folder):
    """Stand in for a model: each item's mean difference, for the next six months."""
    steps = pd.read_parquet(partition(folder, "differences", store))
    months = pd.DataFrame({"ds": pd.date_range(steps["ds"].max(), periods=7, freq="MS")[1:]})
    ahead = steps.groupby("item", as_index=False)["y"].mean().merge(months, how="cross")
    ahead.to_parquet(partition(folder, "forecast differences", store))


def to_levels(store, folder):
    """Invert a forecast with the stored estimator, which needs none of the sales."""
    stored = partition(folder, "estimators", store).with_suffix(".pickle")
    ahead = pd.read_parquet(partition(folder, "forecast differences", store))
    levels = pickle.loads(stored.read_bytes()).inverse_transform(ahead)
    levels.to_parquet(partition(folder, "forecasts", store))


def run(client, folder):
    """Take all stores through each step, and return the summary."""

    def on_workers(step):
        return client.gather(client.map(step, range(STORES), folder=folder, pure=False))

    on_workers(write_sales)
    summaries = on_workers(difference)
    on_workers(forecast_differences)
    on_workers(to_levels)
    return pd.concat(dict(enumerate(summaries)), names=["store"])


if __name__ == "__main__":
    cluster = LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with tempfile.TemporaryDirectory() as folder, cluster, Client(cluster) as client:
        print(run(client, Path(folder))["reason"].value_counts())
        print(pd.read_parquet(Path(folder) / "forecasts").head(6))
