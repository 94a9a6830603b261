"""
Many series in a long table
===========================

Forecasting libraries keep many series in one long table, with a column for the id and one for the
date. ``PanelDifferencer`` decides on each series of such a table separately. Here, each hour of
the day is an id, with a daily series of electricity demand and one of temperature.
"""

# %%
# Build the long table
# --------------------
# The columns ``unique_id`` and ``ds`` are recognised by their names. The series need not have the
# same length, and the rows may come in any order.

import matplotlib.pyplot as plt
import pandas as pd

from skroot import PanelDifferencer, SeasonalUnitRootTester, datasets
from skroot.plotting import EvidenceDisplay

hourly = datasets.load_electricity_demand()
table = pd.DataFrame(
    {
        "unique_id": hourly.index.strftime("%H:00"),
        "ds": hourly.index.normalize(),
        "demand": hourly["demand"].to_numpy(),
        "temperature": hourly["temperature"].to_numpy(),
    }
)
is_past = table["ds"] < "2014-12-01"
train, test = table[is_past], table[~is_past]
print(train.head(3))

# %%
# Decide on every series
# ----------------------
# The summary has a row for each id and value column. For thousands of series, ``n_jobs`` spreads
# the work over several cores.

panel = PanelDifferencer(SeasonalUnitRootTester(n_jobs=2)).fit(train)
print(panel.summary()["reason"].value_counts().head())

# %%
# Difference later rows, and undo it
# ----------------------------------
# Each series continues from its own last training rows.

differences = panel.transform(test)
print(differences.head(3))
print(panel.inverse_transform(differences).head(3))

# %%
# Look at the evidence
# --------------------
# With more than 40 series, the chart groups them by their decision. Demand has a weekly pattern,
# and temperature has none.

EvidenceDisplay.from_estimator(panel)
plt.show()
