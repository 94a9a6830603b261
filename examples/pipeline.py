"""Estimate the change in unemployment from the changes in other series, in a Pipeline."""

from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skroot import DifferencingOrderSelector, datasets

macro = datasets.load_macro()
X, y = macro[["realgdp", "realcons", "realinv"]][1:], macro["unemp"].diff()[1:]

for name, first in (("levels", "passthrough"), ("differences", DifferencingOrderSelector())):
    pipeline = make_pipeline(first, StandardScaler(), Ridge())
    scores = cross_val_score(
        pipeline, X, y, cv=TimeSeriesSplit(8), scoring="neg_mean_absolute_error"
    )
    print(f"Mean absolute error from {name}: {-scores.mean():.3f}")
