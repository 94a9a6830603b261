"""
One table of several tests for a paper
======================================

Applied papers usually report several unit-root tests for each series, in levels and in first
differences. Each function of ``skroot.stats`` tests all columns of a table in one call, so the
whole table takes a few lines.
"""

# %%
# We test the logarithms of four US economic series. The levels may have a linear trend, which
# differencing turns into a constant.

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skroot import datasets, stats

names = {"realgdp": "GDP", "realcons": "Consumption", "realinv": "Investment", "cpi": "Prices"}
levels = np.log(datasets.load_macro()[list(names)]).rename(columns=names)
forms = {"Levels": (levels, "ct"), "Differences": (levels.diff().dropna(), "c")}

tests = {
    "ADF": stats.dickey_fuller,
    "DF-GLS": stats.dfgls,
    "PP": stats.phillips_perron,
    "WS": stats.weighted_symmetric,
    "KPSS": stats.kpss,
}

# %%
# ``to_frame`` turns a result into a data frame with one row for each series. We stack those frames.

results = pd.concat(
    {
        (form, name): test(data, trend=trend).to_frame()
        for form, (data, trend) in forms.items()
        for name, test in tests.items()
    },
    names=["form", "test", "series"],
)

# %%
# Each cell shows the statistic, with one star for each of the levels 10%, 5% and 1% at which the
# null hypothesis is rejected. The lags or the bandwidth follow in parentheses. ADF is the augmented
# Dickey-Fuller test, PP the Phillips-Perron test and WS the weighted symmetric test. Use
# ``table.to_latex()`` or ``table.to_csv()`` to move the table into a paper.


def format_cell(row):
    stars = "*" * sum(row["pvalue"] < level for level in (0.1, 0.05, 0.01))
    return f"{row['statistic']:.2f}{stars} ({row['lags']:.0f})"


def by_test(values):
    """Give each test a column, and keep the rows and columns in their original order."""
    rows = pd.MultiIndex.from_product([forms, levels.columns])
    return values.unstack("test").reindex(index=rows, columns=list(tests))


table = by_test(results.apply(format_cell, axis=1))
print(table.to_string())

# %%
# The null hypothesis of KPSS is stationarity, and that of the other tests is a unit root. A star
# therefore means opposite things in their columns. The picture colours each cell by what it
# suggests at the 5% level, so that the tests can be compared at a glance.

rejected = by_test(results["pvalue"]) < 0.05
suggests_root = ~rejected
suggests_root["KPSS"] = rejected["KPSS"]

figure, ax = plt.subplots(figsize=(9, 4.5), layout="constrained")
ax.imshow(suggests_root, cmap="coolwarm", vmin=-1.2, vmax=2.2, aspect="auto")
for (row, column), cell in np.ndenumerate(table):
    ax.text(column, row, cell, ha="center", va="center")
ax.set_xticks(range(len(tests)), list(tests))
ax.set_yticks(range(len(table)), [f"{name}, {form.lower()}" for form, name in table.index])
ax.axhline(len(names) - 0.5, color="white", linewidth=4)
ax.set_title("Orange cells suggest a unit root, and blue cells stationarity")
plt.show()
