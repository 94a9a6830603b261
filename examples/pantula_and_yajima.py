"""
Pantula's tests beside Yajima's criterion
=========================================

There are two ways to ask how often a series must be differenced. Pantula's procedure tests for two
unit roots and then for one, and stops at the first hypothesis that it cannot reject. Yajima's
estimator tests nothing: it fits an autoregression after each number of differences, and compares
the residual variances. This example runs both on three US economic series.
"""

# %%
# Output and prices grow by percentages, so we take their logarithms. The real interest rate is
# used as it is.

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skroot import datasets, stats

macro = datasets.load_macro()
series = pd.DataFrame(
    {
        "Real interest rate": macro["realint"],
        "Log real GDP": np.log(macro["realgdp"]),
        "Log consumer prices": np.log(macro["cpi"]),
    }
)

# %%
# Pantula's procedure gives one p-value for each number of unit roots. A small p-value says that the
# series has fewer roots than that.

pantula = stats.pantula(series, max_d=2)
print(pantula, end="\n\n")

# %%
# Yajima's paper assumes a mean of zero. These series have none, so we ask for a constant in each
# autoregression.

yajima = stats.yajima(series, max_d=2, trend="c")
print(yajima)

# %%
# The middle row of the picture is read from right to left: the procedure stops at the first bar
# above the dashed line. In the bottom row, the lowest point wins. The choices are marked in orange.
#
# The methods agree that output and prices need one difference. They disagree on the real interest
# rate, and both show that it is a close call: the p-value is just above 0.05, and the criterion
# differs by only 2% between no difference and one.

figure, axes = plt.subplots(3, 3, figsize=(10, 7.5), layout="constrained")
roots, orders = np.array([1, 2]), np.array([0, 1, 2])
for column, name in enumerate(series):
    top, middle, bottom = axes[:, column]
    top.plot(series.index.year + (series.index.quarter - 1) / 4, series[name], color="0.3")
    top.set_title(name)

    chosen = pantula.order[column]
    pvalues = pantula.pvalue[:, column]
    middle.bar(roots, pvalues, color=np.where(roots == chosen, "C1", "C0"))
    for position, pvalue in zip(roots, pvalues, strict=True):
        middle.text(position, max(pvalue, 0.05) + 0.03, f"{pvalue:.3f}", ha="center")
    middle.axhline(0.05, color="0.3", linestyle="--")
    middle.set(title=f"Pantula: d = {chosen}", xlabel="Unit roots under the null hypothesis")
    middle.set(xticks=roots, ylim=(0, 1))

    chosen = yajima.order[column]
    criterion = yajima.criterion[:, column] / yajima.criterion[:, column].min()
    bottom.plot(orders, criterion, marker="o")
    bottom.plot(chosen, criterion[chosen], marker="o", markersize=10, color="C1")
    bottom.set(title=f"Yajima: d = {chosen}", xlabel="Differences", xticks=orders)
axes[1, 0].set_ylabel("p-value")
axes[2, 0].set_ylabel("Criterion, relative to its minimum")
plt.show()
