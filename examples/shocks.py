"""
Outages and other shocks
========================

A few extreme rows can decide a unit-root test. By default, skroot looks for short disturbances
and hides them from the tests. This example puts an outage into the US consumer price index, and
compares the decisions with and without that safeguard.
"""

# %%
# Lose three quarters of the data
# -------------------------------
# Failed loads often leave zeros behind. The series also has real shocks, such as the fall in prices
# at the end of 2008.

import matplotlib.pyplot as plt

from skroot import DifferencingOrderSelector, datasets
from skroot.plotting import DifferencingDisplay

prices = datasets.load_macro()["cpi"]
damaged = prices.copy()
damaged["1990-01":"1990-09"] = 0

# %%
# Compare the decisions
# ---------------------
# The outage changes the result of the plain test, which ``robust=False`` selects. With the
# safeguards, the damaged series gets the same order as the original one.

selector = DifferencingOrderSelector().fit(damaged)
fits = {
    "original series": DifferencingOrderSelector().fit(prices),
    "damaged, robust=False": DifferencingOrderSelector(robust=False).fit(damaged),
    "damaged, default": selector,
}
for name, fitted in fits.items():
    print(f"{name:22} d = {fitted.order_[0]}: {fitted.summary()['reason'].iloc[0]}")

# %%
# See what was set aside
# ----------------------
# The marked rows are hidden from the tests only. ``transform`` differences the values as they are,
# so the outage still shows in the lower panel, and ``inverse_transform`` restores it exactly.

DifferencingDisplay.from_estimator(selector, damaged)
plt.show()
