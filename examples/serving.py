"""
Serving a stored model every day
================================

A difference needs earlier rows, so a model in production has to be given them, or has to remember
them. This example stores a pipeline and a forecaster, serves each of them one day at a time, and
checks that they give the same numbers as for all days at once.
"""

# %%
# Prepare daily data
# ------------------
# The target is the mean electricity demand of each day in Victoria. Both heat and cold raise it.

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

from skroot import DifferencedForecaster, DifferencingOrderSelector, datasets

daily = datasets.load_electricity_demand().resample("D").mean()
X = pd.DataFrame(
    {
        "heat": (daily["temperature"] - 18).clip(lower=0),
        "cold": (18 - daily["temperature"]).clip(lower=0),
        "workday": daily["workday"] > 0.5,
    }
)
y = daily["demand"]
n_train, n_days = 300, 42
new_rows = slice(n_train, n_train + n_days)

# %%
# Serve a pipeline with windows
# -----------------------------
# This pipeline explains the daily change in demand by the changes in the features, so it is given
# ``order=1``. A request holds the day itself and the ``lookback_`` rows before it, and the last
# prediction is the answer. The stored pipeline never changes.

pipeline = make_pipeline(DifferencingOrderSelector(order=1), Ridge())
stored = pickle.dumps(pipeline.fit(X[1:n_train], y.diff()[1:n_train]))

pipeline = pickle.loads(stored)
lookback = pipeline[0].lookback_
changes = [
    pipeline.predict(X[day - lookback : day + 1])[-1] for day in range(n_train, n_train + n_days)
]
print("The pipeline equals one batch:", np.allclose(changes, pipeline.predict(X[new_rows])))

# %%
# Serve a forecaster with update
# ------------------------------
# Each morning the forecaster predicts the day from its weather. Each evening, ``update`` gives it
# the actual demand, and it is stored again. Sending the last three days is a simple way to pass on
# corrections, since the newer value wins.

forecaster = DifferencedForecaster().fit(X[:n_train], y[:n_train])
in_one_batch = forecaster.predict_one_step(X[new_rows], y[new_rows])
stored = pickle.dumps(forecaster)

forecasts = []
for day in range(n_train, n_train + n_days):
    forecaster = pickle.loads(stored)
    forecasts.append(forecaster.forecast(1, X[day : day + 1]))
    forecaster.update(X[day - 2 : day + 1], y[day - 2 : day + 1])
    stored = pickle.dumps(forecaster)
served = pd.concat(forecasts)

print("The forecaster equals one batch:", np.allclose(served, in_one_batch))
print(f"Mean absolute error: {(served - y[new_rows]).abs().mean():.3f} GW")
print(f"Repeating last week: {y.diff(7)[new_rows].abs().mean():.3f} GW")

# %%
# Plot the served forecasts
# -------------------------

fig, ax = plt.subplots(figsize=(9, 4), layout="constrained")
ax.plot(y[new_rows], label="Actual")
ax.plot(served, "o", markersize=4, label="Forecast of that morning")
ax.set_ylabel("Mean demand (GW)")
ax.legend()
fig.autofmt_xdate()
plt.show()
