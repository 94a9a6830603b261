"""Search over alpha, the most differences and the period, scoring the forecasts in levels."""

from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skroot import DifferencedForecaster, SeasonalUnitRootTester, datasets

orders = datasets.load_electrical_equipment()
search = GridSearchCV(
    DifferencedForecaster(Ridge(), SeasonalUnitRootTester()),
    {
        "differencer__alpha": [0.01, 0.05, 0.1],
        "differencer__max_d": [1, 2],
        "differencer__period": [1, 4, 12],
    },
    cv=TimeSeriesSplit(4, test_size=12),
    scoring="neg_mean_absolute_error",
).fit(orders.index, orders)

print("Best:", search.best_params_)
print(f"Mean absolute error: {-search.best_score_:.2f}")
print(f"Seasonal naive:      {orders.diff(12)[-48:].abs().mean():.2f}")
print(search.best_estimator_.forecast(6).round(1))
