"""
A seasonal pattern that drifts
==============================

A seasonal pattern that stays the same can be subtracted. One that changes over the years has a
seasonal unit root, and needs a seasonal difference. This example finds out which kind the monthly
orders of electrical equipment in the euro area have.
"""

# %%
# Fit the tester
# --------------
# The tester reads the period of 12 from the dates. ``order`` is the number of ordinary differences
# and ``seasonal_order`` the number of seasonal ones.

import matplotlib.pyplot as plt
import numpy as np

from skroot import SeasonalUnitRootTester, datasets, stats
from skroot.plotting import DifferencingDisplay

orders = datasets.load_electrical_equipment()

tester = SeasonalUnitRootTester(fill_value=np.nan).fit(orders)
print(tester.summary()[["period", "order", "seasonal_order", "reason"]].to_string())

# %%
# Check the result
# ----------------
# The first year has no seasonal difference, and ``fill_value=np.nan`` marks it as missing. A
# unit-root test on the rest confirms that no further difference is needed.

differences = tester.transform(orders)
print(stats.weighted_symmetric(differences))

# %%
# Compare the series before and after
# -----------------------------------
# The seasonal difference removes the peaks of the autocorrelation at 12, 24 and 36 months. The slow
# swings that remain are the business cycle, which a forecasting model can use.

DifferencingDisplay.from_estimator(tester, orders)
plt.show()
