"""
A Pipeline on a mixed feature table
===================================

A real feature table has time series beside flags, calendar features and categories. skroot tests
only the time series, and passes the other columns through. This example predicts hourly electricity
demand in Victoria, Australia, and lets a grid search tune ``alpha`` and ``max_d``.
"""

# %%
# Build the table
# ---------------
# Three columns are time series: the temperature, the demand of a day earlier, and the mean
# temperature of the last seven days, which wanders slowly. The other columns are not.

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline

from skroot import DifferencingOrderSelector, datasets

data = datasets.load_electricity_demand()
features = data[["temperature", "workday"]].assign(
    demand_yesterday=data["demand"].shift(24),
    weekly_temperature=data["temperature"].rolling("7D").mean(),
    hour=data.index.hour,
    month=data.index.month,
    weekday=pd.Categorical(data.index.day_name()),
)
X, y = features["2014-07-01":"2014-09-14"], data["demand"]["2014-07-01":"2014-09-14"]
WEEK = 168
X_train, y_train, X_test, y_test = X[:-WEEK], y[:-WEEK], X[-WEEK:], y[-WEEK:]

# %%
# Search over the differencing and the model together
# ---------------------------------------------------
# ``alpha`` is the level of the unit root tests, and ``max_d=0`` turns differencing off. The
# booster receives ``weekday`` as a category, because the selector keeps its dtype.

pipeline = Pipeline(
    [
        ("differencer", DifferencingOrderSelector()),
        ("model", HistGradientBoostingRegressor(max_iter=40, learning_rate=0.2, random_state=0)),
    ]
)
search = GridSearchCV(
    pipeline,
    {"differencer__alpha": [0.01, 0.1], "differencer__max_d": [0, 1]},
    cv=TimeSeriesSplit(3, test_size=WEEK),
    scoring="neg_mean_absolute_error",
).fit(X_train, y_train)

results = pd.DataFrame(search.cv_results_["params"])
results["error (GW)"] = -search.cv_results_["mean_test_score"].round(3)
print(results.to_string(index=False))

# %%
# See what happened to each column
# --------------------------------

print(DifferencingOrderSelector().fit(X_train).summary(brief=True))

# %%
# Predict the last week
# ---------------------
# The test rows directly follow the training rows, so their differences need nothing more.

predicted = pd.Series(search.predict(X_test), X_test.index)
print(f"Mean absolute error in the last week: {(predicted - y_test).abs().mean():.3f} GW")

fig, ax = plt.subplots(figsize=(9, 3.5), layout="constrained")
y_test.plot(ax=ax, color="0.3", label="actual")
predicted.plot(ax=ax, label="predicted")
ax.set(title="Electricity demand in the last week", xlabel="", ylabel="GW")
ax.legend()
plt.show()
