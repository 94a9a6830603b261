"""The adapters that are kept as pickles, and the results that are recorded with them.

To write the pickles of a release, run this file with that release installed and name a new file:

    python tests/frameworks/stored.py tests/frameworks/pickles/1.1.pickle.gz
"""

import copy
import gzip
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from mlforecast import MLForecast
from sklearn.dummy import DummyRegressor

from skroot import SeasonalUnitRootTester
from skroot.adapters import MLForecastDifferencer, SktimeDifferencer

MONTHS = pd.date_range("2010-01", periods=90, freq="MS")


def make_series():
    """Return a fixed pattern on a random walk, a seasonal random walk, noise and a random walk."""
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(4, 96))
    columns = {
        "fixed": shocks[0].cumsum() + 8 * np.tile(rng.normal(size=12), 8),
        "seasonal": 5 * shocks[1].reshape(8, 12).cumsum(axis=0).ravel(),
        "noise": shocks[2],
        "walk": shocks[3].cumsum(),
    }
    return (100 + pd.DataFrame(columns)[:90]).set_axis(MONTHS.rename("ds"))


def as_long(wide):
    return wide.reset_index().melt("ds", var_name="unique_id", value_name="y")


def constant_model(adapter):
    regressor = DummyRegressor(strategy="constant", constant=0.1)
    return MLForecast({"y_hat": regressor}, "MS", lags=[1], target_transforms=[adapter])


def make_adapters(wide):
    """Return each adapter, with the levels that it has seen."""
    default, late = MLForecastDifferencer(), MLForecastDifferencer()
    constant_model(default).fit(as_long(wide[:72])).update(as_long(wide[72:78]))
    # In version 1.1, a second fit on later data kept the old orders and added those of new ids.
    constant_model(late).fit(as_long(wide.iloc[:72, :2])).fit(as_long(wide[:78]))
    periods = wide.to_period()
    logarithm = SktimeDifferencer(SeasonalUnitRootTester(box_cox=0))
    return {
        "mlforecast": default,
        "mlforecast with later ids": late,
        "sktime": SktimeDifferencer().fit(periods[:72]).update(periods[72:78]),
        "sktime with a logarithm": logarithm.fit(periods[:78]),
    }


def results_of(adapter, wide):
    """Forecast, and then forecast again from later months."""
    adapter = copy.deepcopy(adapter)
    if isinstance(adapter, SktimeDifferencer):
        periods = wide.to_period()
        steps = 0 * periods + 0.1
        forecast = adapter.inverse_transform(steps[70:84])
        differences = adapter.update(periods[78:84]).transform(periods[:84])
        return [
            part.to_numpy() for part in (forecast, differences, adapter.inverse_transform(steps))
        ]
    model = constant_model(MLForecastDifferencer()).fit(as_long(wide[:78]))
    # Only the adapter is stored, since mlforecast's own pickles depend on its version.
    model.ts.target_transforms = [adapter]
    forecasts = [model.predict(14)]
    model.update(as_long(wide[78:84]))
    forecasts += [model.predict(3), model.predict(14, new_df=as_long(wide))]
    return [forecast["y_hat"].to_numpy() for forecast in forecasts]


if __name__ == "__main__":
    series = make_series()
    cases = {
        name: (pickle.dumps(adapter), [part.tolist() for part in results_of(adapter, series)])
        for name, adapter in make_adapters(series).items()
    }
    Path(sys.argv[1]).write_bytes(gzip.compress(pickle.dumps((series.to_dict("list"), cases))))
