"""Functions that return the orders alone, for those who need no transformer."""

from typing import Any

from skroot._types import TableLike
from skroot.estimators._base import BaseDifferencer
from skroot.estimators._decision import SeriesNames, decide
from skroot.estimators._selector import DifferencingOrderSelector
from skroot.estimators._settings import settings_of
from skroot.estimators._tester import SeasonalUnitRootTester
from skroot.exceptions import warn_by_cause
from skroot.frames.read import column_finder, read_table, warn_of_lookalikes
from skroot.frames.table import Table
from skroot.plan import Plan
from skroot.stats.engine.run import as_given


def ndiffs(y: TableLike, **params: Any) -> Any:
    """Return the number of ordinary differences that make a series stationary.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows.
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
    table, plan = _decide_only(DifferencingOrderSelector(**params), y)
    return as_given(table, plan.order)


def nsdiffs(y: TableLike, period: int | str = "auto", **params: Any) -> Any:
    """Return how many seasonal differences to take: 0 or 1.

    A fixed pattern needs none. To difference it as R does, pass `fixed_pattern="difference"`.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows.
    period : int or "auto", default="auto"
        The number of rows in a seasonal cycle. "auto" reads it from the dates or the values.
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
    table, plan = _decide_only(SeasonalUnitRootTester(period, **params), y)
    return as_given(table, plan.seasonal_order)


def _decide_only(differencer: BaseDifferencer, y: TableLike) -> tuple[Table, Plan]:
    """Run the tests without fitting the estimator, since nothing is to be transformed later."""
    settings = settings_of(differencer)
    table = warn_of_lookalikes(read_table(y, allow_1d=True))
    names = SeriesNames(table.names, [None], column_finder(table))
    _, decision = decide(table, names, settings, passed={})
    warn_by_cause(decision.fallbacks, table.names)
    return table, decision.plan
