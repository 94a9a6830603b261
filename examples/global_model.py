"""
One model for many series
=========================

A global model learns from all series of a table at once, and learns best when they have all been
differenced in the same way. This example takes a long table of US economic series through
``PanelDifferencer``, lag features and one ridge regression to forecasts in levels. It then
forecasts a series that the model has never seen.
"""

# %%
# The long table has one row for each series and quarter, up to 2006. Two years are held out, as is
# disposable income, which will arrive later as a new id.

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.linear_model import Ridge

from skroot import PanelDifferencer, SeasonalUnitRootTester, datasets

names = ["realgdp", "realcons", "realinv", "realgovt", "m1", "realdpi"]
wide = datasets.load_macro()[names].loc[:"2006"].rename_axis("ds")
long = wide.reset_index().melt("ds", var_name="unique_id", value_name="y")

future_dates = wide.index[-8:]
past = long[long["ds"] < future_dates[0]]
train = past[past["unique_id"] != "realdpi"]
newcomer = past[past["unique_id"] == "realdpi"]

# %%
# With ``shared_orders=True``, every series is tested, and then all get the same orders. Taking
# logarithms (``box_cox=0``) turns the differences into growth rates, which are on one scale.

tester = SeasonalUnitRootTester(shared_orders=True, box_cox=0, fill_value=float("nan"))
panel = PanelDifferencer(tester)
differences = panel.fit_transform(train)
print(panel.summary()[["order", "own_order", "seasonal_order"]])

# %%
# The features of a row are the four differences before it in the same series.

LAGS = range(1, 5)


def lag_features(table):
    """Return one column for each lag. The rows of each id must be in order of time."""
    by_id = table.groupby("unique_id")["y"]
    return pd.DataFrame({f"lag {lag}": by_id.shift(lag) for lag in LAGS})


features = lag_features(differences).dropna()
model = Ridge(alpha=1e-3).fit(features, differences.loc[features.index, "y"])

# %%
# The model forecasts one quarter at a time, and each forecast becomes a lag for the next.
# ``inverse_transform`` then adds the forecast differences to the last known levels.


def forecast(differences):
    """Return the forecasts, in levels, for every id of a table of differences."""
    ids = differences["unique_id"].unique()
    path = differences
    for date in future_dates:
        path = pd.concat([path, pd.DataFrame({"ds": date, "unique_id": ids})], ignore_index=True)
        is_new = path["ds"] == date
        path.loc[is_new, "y"] = model.predict(lag_features(path)[is_new])
    return panel.inverse_transform(path[path["ds"].isin(future_dates)])


forecasts = forecast(differences)

# %%
# ``update`` adopts a new id. It gets the shared orders, so the fitted model applies to it as well.

panel.update(newcomer)
forecasts = pd.concat([forecasts, forecast(panel.transform(newcomer))])

predicted = forecasts.pivot(index="ds", columns="unique_id", values="y")
errors = 100 * (predicted / wide.loc[future_dates] - 1).abs().mean()
print(errors.round(1).rename("mean absolute percentage error"))

# %%
# The last panel shows the new id.

titles = ["GDP", "Consumption", "Investment", "Government", "Money stock", "Income (new id)"]
figure, axes = plt.subplots(2, 3, figsize=(10, 5), sharex=True, layout="constrained")
for name, title, ax in zip(names, titles, axes.flat, strict=True):
    ax.plot(wide.loc["2000":, name], label="actual")
    ax.plot(predicted[name], linestyle="--", label="forecast")
    ax.set_title(title)
    ax.set_xticks(pd.to_datetime(["2000", "2003", "2006"]), ["2000", "2003", "2006"])
figure.supylabel("Billions of dollars")
axes[0, 0].legend()
plt.show()
