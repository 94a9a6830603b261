"""Stored estimators that were fitted on other calendars give what they gave.

`python -m tests.test_calendar_pickles` adds the files of the current format, and overwrites none.
"""

import gzip
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    PanelDifferencer,
    SeasonalUnitRootTester,
)
from skroot.estimators._state import FORMAT_VERSION
from tests.helpers import DATA

FOLDER, ROWS, SPLIT = DATA / "pickles", 150, 126
HOURS = pd.date_range("2024-01-01", periods=400, freq="h")
MONTHS = pd.date_range("2001-01-31", periods=ROWS, freq="ME")
AXES = {
    "opening-hours": (HOURS[(HOURS.hour >= 8) & (HOURS.hour < 22)][:ROWS], "auto"),
    "opening-hours-14": (HOURS[(HOURS.hour >= 8) & (HOURS.hour < 22)][:ROWS], 14),
    "trading-days": (
        pd.bdate_range("2023-01-02", periods=ROWS + 4).delete([9, 60, 61, 129]),
        "auto",
    ),
    "twice-a-month": (pd.date_range("2018", periods=ROWS, freq="SMS"), 12),
    "irregular": (pd.to_datetime((np.arange(ROWS) ** 2 % 17 + 3).cumsum(), unit="m"), 12),
    "year-and-month": (MONTHS.strftime("%Y%m").astype(int), 12),
    "row-numbers": (pd.RangeIndex(ROWS + 2).delete([40, 140]), 12),
    "text": (MONTHS.strftime("%d/%m/%Y"), 12),
}


def wide_table(axis):
    values = np.loadtxt(FOLDER / "series.csv", delimiter=",")[:, [1, 3, 5]]
    return pd.DataFrame(values, AXES[axis][0], list("abc"))


def as_long(wide):
    return wide.reset_index(names="ds").melt("ds", var_name="unique_id")


def fitted(axis):
    train = wide_table(axis).iloc[:SPLIT]
    tester = SeasonalUnitRootTester(AXES[axis][1], seasonal_order={"c": 1})
    models = {
        "selector": DifferencingOrderSelector().fit(train),
        "tester": clone(tester).fit(train),
        "forecaster": DifferencedForecaster(None, tester).fit(None, train),
    }
    if axis != "text":
        models["panel"] = PanelDifferencer(tester).fit(as_long(train))
    return models


def outputs(axis, models):
    wide, found = wide_table(axis), {}
    for name, model in models.items():
        if name == "forecaster":
            forecast = model.forecast(20)
            found["forecast"], found["labels"] = forecast, forecast.index.astype(str)
            found["lower"] = model.forecast_interval(20, random_state=0)[0]
            if isinstance(wide.index, pd.DatetimeIndex):
                found["predicted"] = model.predict(wide.index[SPLIT + 2 :])
            continue
        form = as_long if name == "panel" else lambda table: table
        whole, later = form(wide), form(wide.iloc[SPLIT:])
        results = {
            "whole": model.transform(whole),
            "later": model.transform(later),
            "levels": model.inverse_transform(model.transform(whole)),
            "ahead": model.inverse_transform(model.transform(later)),
            "history": model.transform(form(wide.iloc[100:]), history=form(wide.iloc[:100])),
            "updated": model.update(form(wide.iloc[SPLIT:135])).transform(form(wide.iloc[135:])),
        }
        for key, result in results.items():
            found[f"{name} {key}"] = result["value"] if name == "panel" else result
    return {key: np.array(part, str if key == "labels" else float) for key, part in found.items()}


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::skroot.FallbackWarning")
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("axis", AXES)
def test_stored_estimators_give_their_recorded_output(axis, version):
    stem = FOLDER / f"format-{version}-{axis}"
    found = outputs(axis, pickle.loads(gzip.decompress(stem.with_suffix(".gz").read_bytes())))
    with np.load(stem.with_suffix(".npz")) as expected:
        assert found.pop("labels").tolist() == expected["labels"].tolist()
        for key, values in found.items():
            np.testing.assert_allclose(values, expected[key], rtol=1e-9, atol=1e-9, err_msg=key)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for axis in AXES:
        stem = FOLDER / f"format-{FORMAT_VERSION}-{axis}"
        if not stem.with_suffix(".gz").exists():
            stored = pickle.dumps(models := fitted(axis), protocol=5)
            np.savez_compressed(stem.with_suffix(".npz"), **outputs(axis, models))
            stem.with_suffix(".gz").write_bytes(gzip.compress(stored, mtime=0))
