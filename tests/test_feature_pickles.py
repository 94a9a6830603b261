"""Stored estimators that use the features of format 3 open and give what they gave.

`python -m tests.test_feature_pickles` adds the files of the current format, and overwrites none.
"""

import gzip
import pickle

import numpy as np
import pandas as pd
import pytest

from skroot import DifferencedForecaster, PanelDifferencer, SeasonalUnitRootTester, datasets
from skroot.estimators._state import FORMAT_VERSION
from tests.test_pickles import FOLDER

FIRST_FORMAT, SPLIT = 3, 800


def mixed_table():
    """Return daily temperatures, which have a yearly cycle, beside features that pass through."""
    table = pd.DataFrame(datasets.load_temperatures())[:830]
    kind = pd.Categorical(np.where(table.index.day_of_week < 5, "weekday", "weekend"))
    return table.assign(kind=kind, month=table.index.month, is_first=table.index.day == 1)


def long_table():
    wide = datasets.load_macro()[["realgdp", "realcons", "realint", "realdpi"]]
    return wide.reset_index(names="ds").melt("ds", var_name="unique_id", value_name="y")


def fitted():
    mixed, long = mixed_table()[:SPLIT], long_table()
    known = long[(long["unique_id"] != "realdpi") & (long["ds"] < "2005")]
    return {
        "tester": SeasonalUnitRootTester().fit(mixed),
        "panel": PanelDifferencer(SeasonalUnitRootTester(shared_orders=True)).fit(known),
        "forecaster": DifferencedForecaster().fit(mixed[["kind"]], mixed["temperature"]),
    }


def outputs(models):
    tester, panel, forecaster = models["tester"], models["panel"], models["forecaster"]
    mixed, long = mixed_table(), long_table()
    later, overlapping, last = mixed[SPLIT:], mixed[SPLIT - 5 : SPLIT + 10], mixed[SPLIT + 10 :]
    assert tester.fourier_order_[0] > 0
    pd.testing.assert_frame_equal(tester.transform(later).iloc[:, 1:], later.iloc[:, 1:])

    results = {
        "differences": tester.transform(mixed)["temperature"],
        "levels": tester.inverse_transform(later.assign(temperature=1.0))["temperature"],
        "updated": tester.update(overlapping).transform(last)["temperature"],
        "with a new id": panel.transform(long)["y"],
        "adopted": panel.update(long).order_,
        "fitted values": forecaster.predict(mixed[["kind"]][100:SPLIT]),
        "one step": forecaster.predict_one_step(later[["kind"]], later["temperature"]),
    }
    forecaster.update(overlapping[["kind"]], overlapping["temperature"])
    results["forecast"] = forecaster.forecast(len(last), last[["kind"]])
    results["bounds"] = forecaster.forecast_interval(len(last), last[["kind"]], random_state=0)
    reasons = [*tester.summary()["reason"], *panel.summary()["reason"]]
    numbers = {name: np.array(values, float) for name, values in results.items()}
    return numbers | {"reasons": np.array(reasons, str)}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("version", range(FIRST_FORMAT, FORMAT_VERSION + 1))
def test_stored_estimators_give_their_recorded_output(version):
    stem = FOLDER / f"format-{version}-features"
    found = outputs(pickle.loads(gzip.decompress(stem.with_suffix(".gz").read_bytes())))
    with np.load(stem.with_suffix(".npz")) as expected:
        assert found.pop("reasons").tolist() == expected["reasons"].tolist()
        for name, values in found.items():
            np.testing.assert_allclose(values, expected[name], rtol=1e-9, atol=1e-9, err_msg=name)


if __name__ == "__main__":
    stem = FOLDER / f"format-{FORMAT_VERSION}-features"
    if not stem.with_suffix(".gz").exists():
        stored = pickle.dumps(models := fitted(), protocol=5)
        np.savez_compressed(stem.with_suffix(".npz"), **outputs(models))
        stem.with_suffix(".gz").write_bytes(gzip.compress(stored, mtime=0))
