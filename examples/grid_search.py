"""
Searching over alpha and max_d
==============================

A differencer's settings can be tuned like those of any other estimator. ``alpha`` is the level of
the tests, and ``max_d`` limits the number of differences. This example tunes them for the features
of a mixed table, and then for the target of a forecaster.
"""

# %%
# A table of mixed features
# -------------------------
# The quarterly change in US unemployment is explained by eleven other series, the quarter, and a
# flag for a shrinking economy. The selector passes the last two through, so the whole table can go
# into the pipeline.

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    SeasonalUnitRootTester,
    datasets,
)
from skroot.plotting import ForecastDisplay

macro = datasets.load_macro()
features = macro.drop(columns="unemp").assign(
    quarter=macro.index.quarter, is_shrinking=macro["realgdp"].diff() < 0
)
X, y = features[1:], macro["unemp"].diff()[1:]

steps = [
    ("differencer", DifferencingOrderSelector()),
    ("scaler", StandardScaler()),
    ("regressor", Ridge(alpha=10)),
]
search = GridSearchCV(
    Pipeline(steps),
    {"differencer__alpha": [0.01, 0.05, 0.1, 0.2], "differencer__max_d": [0, 1, 2]},
    cv=TimeSeriesSplit(5, test_size=20),
    scoring="neg_mean_absolute_error",
).fit(X, y)

print("Best:", search.best_params_)
print(search.best_estimator_["differencer"].summary(brief=True).to_string())

# %%
# Look at the whole grid
# ----------------------
# Allowing a difference matters much more than the level of the tests. With ``max_d=0``, the
# features stay in levels, and ``alpha`` has no effect.

results = pd.DataFrame(search.cv_results_)
errors = -results.pivot_table(
    "mean_test_score", index="param_differencer__alpha", columns="param_differencer__max_d"
)
ax = errors.rename_axis(columns="max_d").plot(marker="o", ylim=(0, 0.25), xticks=errors.index)
ax.set(xlabel="alpha", ylabel="Mean absolute error (percentage points)")
plt.show()

# %%
# The target of a forecaster
# --------------------------
# ``DifferencedForecaster`` predicts levels, so candidates that difference the target in different
# ways get comparable scores. Without exogenous columns, X is the time index.

orders = datasets.load_electrical_equipment()
search = GridSearchCV(
    DifferencedForecaster(Ridge(), SeasonalUnitRootTester()),
    {
        "differencer__alpha": [0.01, 0.1],
        "differencer__max_d": [1, 2],
        "differencer__period": [1, 12],
    },
    cv=TimeSeriesSplit(4, test_size=12),
    scoring="neg_mean_absolute_error",
).fit(orders.index, orders)

print("Best:", search.best_params_)
print(f"Mean absolute error: {-search.best_score_:.2f}")
print(f"Repeating last year: {orders.diff(12)[-48:].abs().mean():.2f}")

# %%
# Forecast with the best settings
# -------------------------------

ForecastDisplay.from_estimator(search.best_estimator_, orders[-72:], 18, random_state=0)
plt.show()
