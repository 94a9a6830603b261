"""
The year in daily data
======================

The seasonal period of daily data is the week, but their strongest cycle is often the year. A year
is not a whole number of days, and is too long for a mean of each day. So the tester fits it as a
few sines and cosines, and subtracts them before its other tests.
"""

# %%
# Find the cycle
# --------------
# With daily dates, the default ``fourier_period="auto"`` looks for a cycle of one year.
# ``fourier_order_`` is the number of sine and cosine pairs, and is 0 if there is no cycle.

import matplotlib.pyplot as plt
import numpy as np

from skroot import DifferencedForecaster, SeasonalUnitRootTester, datasets
from skroot.plotting import DifferencingDisplay, ForecastDisplay

temperatures = datasets.load_temperatures()["2015":]
horizon = 180
train, test = temperatures[:-horizon], temperatures[-horizon:]

tester = SeasonalUnitRootTester().fit(train)
print("Fourier order:", tester.fourier_order_[0])
print(tester.summary()["reason"].iloc[0])

# %%
# With the cycle subtracted, the temperatures are stationary and need no difference.

DifferencingDisplay.from_estimator(tester, train)
plt.show()

# %%
# Forecast half a year
# --------------------
# The forecaster adds the cycle back for the future dates. Compare it with a forecaster that ignores
# the year, and with the values of a year earlier.

forecaster = DifferencedForecaster().fit(None, train)
without_year = DifferencedForecaster(differencer=SeasonalUnitRootTester(fourier_period=None))

forecasts = {
    "with the yearly cycle": forecaster.forecast(horizon),
    "without it": without_year.fit(None, train).forecast(horizon),
    "repeating last year": train[-365:][:horizon],
}
print("Mean absolute error in degrees Celsius")
for name, forecast in forecasts.items():
    print(f"  {name:22} {np.abs(forecast.to_numpy() - test.to_numpy()).mean():.1f}")

ForecastDisplay.from_estimator(forecaster, temperatures["2019":], horizon, random_state=0)
plt.show()
