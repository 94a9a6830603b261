"""
Handing the orders to statsmodels
=================================

skroot chooses the differences, and any other library can do the modelling. SARIMAX takes the
orders as arguments, while a vector autoregression takes the differenced series.
"""

# %%
# SARIMAX takes the orders
# ------------------------
# SARIMAX has no seasonal means of its own, so ``fixed_pattern="difference"`` asks for a seasonal
# difference even if the pattern is fixed.

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from statsmodels.tsa.api import SARIMAX, VAR

from skroot import DifferencingOrderSelector, SeasonalUnitRootTester, datasets

orders = datasets.load_electrical_equipment()
tester = SeasonalUnitRootTester(fixed_pattern="difference").fit(orders)
d, seasonal_d = tester.order_[0], tester.seasonal_order_[0]
model = SARIMAX(orders, order=(1, d, 1), seasonal_order=(0, seasonal_d, 1, tester.period_))
forecast = model.fit(disp=False).forecast(18)
print(forecast[:3].round(1))

# %%
# A vector autoregression takes the differences
# ---------------------------------------------
# Its forecast follows the training data, so ``inverse_transform`` can turn it back into levels.

macro = datasets.load_macro()[["realgdp", "realcons", "unemp"]]
selector = DifferencingOrderSelector(fill_value=np.nan)
differences = selector.fit_transform(macro).dropna()
ahead = VAR(differences).fit(2).forecast(differences.to_numpy()[-2:], 4)
print(pd.DataFrame(selector.inverse_transform(ahead), columns=macro.columns).round(1))

# %%
# Plot the SARIMAX forecast
# -------------------------

fig, ax = plt.subplots(figsize=(8, 4), layout="constrained")
ax.plot(orders[-72:], label="Observed")
ax.plot(forecast, label=f"SARIMAX with d = {d} and D = {seasonal_d}")
ax.set_ylabel("Orders of electrical equipment (index)")
ax.legend()
plt.show()
