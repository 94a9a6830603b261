"""Choose the number of lags of a regression by an information criterion."""

import numpy as np

from skroot._types import Floats, Ints
from skroot.regression.lagged import Fit, LagRegression

CRITERIA = ("aic", "bic", "hqic")
# A candidate needs this many residual degrees of freedom, like the tests themselves.
_MIN_DOF = 3


def choose_lags(regression: LagRegression, criterion: str, *, always: int = 0) -> Ints:
    """Return the number of lags that minimises the criterion, for each series.

    All candidates are fitted on the same rows, so that their criteria can be compared. The first
    `always` lags belong to every candidate, and the result counts only the lags beyond them.
    """
    return best_lags(regression.rss_by_lags()[always:], regression.nobs, regression.dof, criterion)


def choose_and_fit(regression: LagRegression, criterion: str) -> tuple[Fit, Ints]:
    """Choose each series' lags, and return the fit with those lags and the lags themselves."""
    lags = choose_lags(regression, criterion)
    return regression.fit_with_own_lags(lags), lags


def best_lags(rss: Floats, nobs: Ints, dof: Ints, criterion: str) -> Ints:
    """Return the number of lags that minimises nobs * log(rss) + lags * penalty.

    Parameters
    ----------
    rss : ndarray of shape (max_lags + 1, n_series)
        The residual sums of squares with 0, 1, ... lags; NaN for a singular regression.
    nobs, dof : ndarray of shape (n_series,)
        The rows of the regressions, and the degrees of freedom of the one with the most lags.
    criterion : {"aic", "bic", "hqic"}
    """
    max_lags = len(rss) - 1
    lags = np.arange(max_lags + 1)[:, None]
    score = nobs * np.log(rss) + lags * _penalty(criterion, nobs)
    # Gaps can leave so few rows that a long autoregression fits by chance.
    has_enough_rows = dof >= np.maximum(lags, _MIN_DOF) - (max_lags - lags)
    return np.where(has_enough_rows & ~np.isnan(score), score, np.inf).argmin(axis=0)


def _penalty(criterion: str, nobs: Ints) -> Floats | float:
    """Return what the criterion adds for each lag."""
    if criterion == "aic":
        return 2.0
    return np.log(nobs) if criterion == "bic" else 2 * np.log(np.log(nobs))
