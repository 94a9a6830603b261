"""Choosing the number of lags by an information criterion."""

import numpy as np

from skroot._types import Floats, Ints
from skroot.regression.lagged import LagRegression

CRITERIA = ("aic", "bic", "hqic")


def choose_lags(regression: LagRegression, criterion: str) -> Ints:
    """Return the number of lags that minimises the criterion, on the regression's common rows."""
    lags = np.arange(regression.lags + 1)[:, None]
    rows = regression.nobs
    score = rows * np.log(regression.rss_by_lags()) + lags * _penalty(criterion, rows)
    # Gaps can leave so few rows that a long autoregression fits by chance.
    affordable = regression.dof + regression.lags - lags >= np.maximum(lags, 3)
    return np.where(affordable & ~np.isnan(score), score, np.inf).argmin(axis=0)


def _penalty(criterion: str, rows: Ints) -> Floats | float:
    if criterion == "aic":
        return 2.0
    return np.log(rows) if criterion == "bic" else 2 * np.log(np.log(rows))
