"""Stored estimators of every released format open and give what they gave.

`python -m tests.test_pickles` adds the files of the current format, and overwrites none.
"""

import pickle

import numpy as np
import pandas as pd
import pytest

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    PanelDifferencer,
    SeasonalUnitRootTester,
)
from skroot.estimators._state import FORMAT_VERSION
from tests.helpers import DATA, dated, seasonal_kinds

FOLDER, SPLIT = DATA / "pickles", 130


def tables():
    values = np.loadtxt(FOLDER / "series.csv", delimiter=",")
    wide = dated(values, tz="Europe/Paris").drop(pd.Timestamp("2003-05-01", tz="Europe/Paris"))
    long = wide.reset_index(names="ds").melt("ds", var_name="unique_id").sort_values("ds")
    return {"array": values, "numbered": pd.DataFrame(values), "wide": wide, "long": long}


CASES = {
    "selector": (DifferencingOrderSelector(), "numbered"),
    "yajima": (DifferencingOrderSelector("yajima"), "array"),
    "tester": (SeasonalUnitRootTester(fill_value=np.nan).set_output(transform="pandas"), "wide"),
    "panel": (PanelDifferencer(SeasonalUnitRootTester()), "long"),
    "forecaster": (DifferencedForecaster(), "wide"),
}


def fitted(name):
    model, kind = CASES[name]
    train = split(tables()[kind])[0]
    return (
        model.fit(train[["a"]], train.drop(columns="a"))
        if name == "forecaster"
        else model.fit(train)
    )


def split(table):
    rows = SPLIT * (6 if "ds" in getattr(table, "columns", ()) else 1)
    return table[:rows], table[rows:]


def outputs(name, model):
    table = tables()[CASES[name][1]]
    later = split(table)[1]
    if name == "forecaster":
        X = later[["a"]]
        forecast = model.forecast(len(X), X.to_numpy())
        assert forecast.index.tolist() == later.index.tolist()
        lower, upper = model.forecast_interval(len(X), X, random_state=0)
        results = {"forecast": forecast, "lower": lower, "upper": upper}
        model = model.differencer_
    else:
        steps = model.transform(table)
        results = {"whole": steps, "later": model.transform(later)}
        results["levels"] = model.inverse_transform(steps)
        results["updated"] = model.update(later[:6]).transform(later[6:])
    summary = model.summary()
    results |= {"order": model.order_, "summary": summary}
    numbers = {key: pd.DataFrame(part).select_dtypes("number") for key, part in results.items()}
    reasons = {"reasons": np.array(summary["reason"], str)}
    return {key: part.to_numpy(float) for key, part in numbers.items()} | reasons


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("name", CASES)
def test_a_stored_estimator_gives_its_recorded_output(name, version):
    path = FOLDER / f"format-{version}-{name}.pickle"
    found = outputs(name, pickle.loads(path.read_bytes()))
    with np.load(path.with_suffix(".npz")) as expected:
        assert found.pop("reasons").tolist() == expected["reasons"].tolist()
        for key, values in found.items():
            np.testing.assert_allclose(values, expected[key], rtol=1e-9, atol=1e-9, err_msg=key)


def test_a_later_format_is_refused_by_name():
    state = DifferencingOrderSelector().__getstate__() | {"_format_version": FORMAT_VERSION + 1}
    with pytest.raises(ValueError, match="Upgrade skroot"):
        DifferencingOrderSelector().__setstate__(state)


if __name__ == "__main__":
    if not (FOLDER / "series.csv").exists():
        FOLDER.mkdir(exist_ok=True)
        series = seasonal_kinds(150)
        series[20, 4] = np.nan
        np.savetxt(FOLDER / "series.csv", series, "%.3f", ",")
    for name in CASES:
        path = FOLDER / f"format-{FORMAT_VERSION}-{name}.pickle"
        if not path.exists():
            path.write_bytes(pickle.dumps(model := fitted(name), protocol=5))
            np.savez_compressed(path.with_suffix(".npz"), **outputs(name, model))
