"""Hand the orders to statsmodels: SARIMAX takes them, and VAR takes the differences."""

import numpy as np
from statsmodels.tsa.api import SARIMAX, VAR

from skroot import DifferencingOrderSelector, SeasonalUnitRootTester, datasets

orders = datasets.load_electrical_equipment()
# SARIMAX has no seasonal means of its own, so a fixed pattern is differenced too.
tester = SeasonalUnitRootTester(fixed_pattern="difference").fit(orders)
d, seasonal_d = tester.order_[0], tester.seasonal_order_[0]
model = SARIMAX(orders, order=(1, d, 1), seasonal_order=(0, seasonal_d, 1, tester.period_))
print(model.fit(disp=False).forecast(3).round(1))

macro = datasets.load_macro()[["realgdp", "realcons", "unemp"]]
selector = DifferencingOrderSelector(fill_value=np.nan)
steps = selector.fit_transform(macro).dropna()
ahead = VAR(steps).fit(2).forecast(steps.to_numpy()[-2:], 4)
print(selector.inverse_transform(ahead).round(1))
