"""Thousands of series of different lengths, in a long table."""

import numpy as np
import pandas as pd

from skroot import DifferencingOrderSelector, PanelDifferencer

rng = np.random.default_rng(0)
wide = pd.DataFrame(rng.standard_normal((150, 3000)), pd.date_range("2024", periods=150, name="ds"))
wide.iloc[:, 1000:] = wide.iloc[:, 1000:].cumsum()
long = wide.melt(var_name="unique_id", value_name="y", ignore_index=False).reset_index()
long = long[long["ds"] >= wide.index[long["unique_id"] % 50]]  # each starts on its own day

is_past = long["ds"] < wide.index[-7]
panel = PanelDifferencer(DifferencingOrderSelector(n_jobs=2)).fit(long[is_past])
print(panel.summary()["reason"].value_counts())

no_change = long[~is_past].assign(y=0.0)
print(panel.inverse_transform(no_change).tail(3))
