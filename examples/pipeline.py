"""
Differencing features in a Pipeline
===================================

Trending features make a regression follow the trend instead of the relation that matters. This
example estimates the quarterly change in US unemployment from output, consumption and investment,
once from their levels and once from their differences.
"""

# %%
# Load the data
# -------------
# The features are levels. The selector decides for each column how often to difference it.

import matplotlib.pyplot as plt
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skroot import DifferencingOrderSelector, datasets

macro = datasets.load_macro()
X, y = macro[["realgdp", "realcons", "realinv"]][1:], macro["unemp"].diff()[1:]

# %%
# Cross-validate with and without the selector
# --------------------------------------------
# ``TimeSeriesSplit`` keeps the rows in order, which differences need. In each fold, the selector
# sees only the training rows, and differences the first test row against the last of them.

errors = {}
for name, first_step in (("levels", "passthrough"), ("differences", DifferencingOrderSelector())):
    pipeline = make_pipeline(first_step, StandardScaler(), Ridge())
    errors[name] = -cross_val_score(
        pipeline, X, y, cv=TimeSeriesSplit(8), scoring="neg_mean_absolute_error"
    )
    print(f"Mean absolute error from {name}: {errors[name].mean():.3f}")

# %%
# Compare the folds
# -----------------

fig, ax = plt.subplots(figsize=(8, 4), layout="constrained")
for name, by_fold in errors.items():
    ax.plot(range(1, 9), by_fold, "o-", label=f"From {name}")
ax.set(xlabel="Fold", ylabel="Mean absolute error (percentage points)", ylim=(0, None))
ax.legend()
plt.show()
