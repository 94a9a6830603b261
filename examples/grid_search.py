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
# Hourly electricity demand depends on the temperature, which is a time series, and on the calendar.
# The selector passes flags, categories and calendar features through, so the whole table can go
# into the pipeline.

import matplotlib.pyplot as plt
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    SeasonalUnitRootTester,
    datasets,
)
from skroot.plotting import ForecastDisplay

electricity = datasets.load_electricity_demand().loc["2014-02":"2014-03"]
X, demand = electricity[["temperature", "workday"]], electricity["demand"]
X = X.assign(hour=X.index.hour, weekday=X.index.day_name().astype("category"))

booster = HistGradientBoostingRegressor(max_iter=30, learning_rate=0.2, max_depth=4)
search = GridSearchCV(
    Pipeline([("differencer", DifferencingOrderSelector()), ("regressor", booster)]),
    {"differencer__alpha": [0.01, 0.1], "differencer__max_d": [1, 2]},
    cv=TimeSeriesSplit(3, test_size=168),
    scoring="neg_mean_absolute_error",
).fit(X, demand)

print("Best:", search.best_params_)
print(f"Mean absolute error: {-search.best_score_:.2f} GW")
print(search.best_estimator_["differencer"].summary(brief=True).to_string())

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
