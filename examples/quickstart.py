"""
Choose, apply and undo differences
==================================

How often must each series of a table be differenced to become stationary? This example answers
that for twelve quarterly series of the US economy. It then differences rows that were held out,
and turns the differences back into levels.
"""

# %%
# Choose the orders
# -----------------
# ``fit`` tests each column. The summary gives the number of differences and the reason for it.

import matplotlib.pyplot as plt

from skroot import DifferencingOrderSelector, datasets
from skroot.plotting import EvidenceDisplay

macro = datasets.load_macro()
train, test = macro[:-8], macro[-8:]

selector = DifferencingOrderSelector().fit(train)
print(selector.summary()[["order", "reason"]].to_string())

# %%
# Difference new rows, and undo it
# --------------------------------
# The selector remembers the end of the training data, so the first held-out row gets a difference
# too. ``inverse_transform`` adds the differences up again.

differences = selector.transform(test)
print(differences.iloc[:, :4].round(1))

levels = selector.inverse_transform(differences)
print(f"Back in levels, the largest error is {(levels - test).abs().max().max():.1g}")

# %%
# Look at the evidence
# --------------------
# The tests go downward, from the most unit roots to a single one. A root is assumed until a
# test rejects it, and each root takes one difference.

EvidenceDisplay.from_estimator(selector)
plt.show()
