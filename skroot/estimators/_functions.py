"""The bare orders, for those who need no transformer."""

from typing import Any

from skroot.estimators._base import BaseDifferencer
from skroot.estimators._selector import DifferencingOrderSelector
from skroot.estimators._tester import SeasonalUnitRootTester
from skroot.frames.read import read_table, warn_of_lookalikes
from skroot.stats.engine.run import as_given


def ndiffs(y: Any, **params: Any) -> Any:
    """Return how often to difference.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
    **params
        Parameters of `DifferencingOrderSelector`.

    Returns
    -------
    int or ndarray of shape (n_series,)

    Examples
    --------
    >>> from skroot import datasets, ndiffs
    >>> ndiffs(datasets.load_macro()["realgdp"])
    1
    """
    return _fitted(DifferencingOrderSelector(**params), y, "order_")


def nsdiffs(y: Any, period: int | str = "auto", **params: Any) -> Any:
    """Return how many seasonal differences to take: 0 or 1.

    A fixed pattern needs none. To difference it as R does, pass `fixed_pattern="difference"`.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
    period : int or "auto", default="auto"
    **params
        Parameters of `SeasonalUnitRootTester`.

    Returns
    -------
    int or ndarray of shape (n_series,)

    Examples
    --------
    >>> from skroot import datasets, nsdiffs
    >>> nsdiffs(datasets.load_electrical_equipment(), 12)
    1
    """
    return _fitted(SeasonalUnitRootTester(period, **params), y, "seasonal_order_")


def _fitted(differencer: BaseDifferencer, y: Any, attribute: str) -> Any:
    table = warn_of_lookalikes(read_table(y, allow_1d=True))
    differencer._fit_table(table)
    return as_given(table, getattr(differencer, attribute))
