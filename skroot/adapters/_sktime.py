"""A transformer for sktime."""

import sys
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sktime.transformations.base import BaseTransformer

from skroot.adapters._levels import StoredLevels, chosen_differencer
from skroot.estimators._base import BaseDifferencer
from skroot.estimators._fitted import Fitted
from skroot.estimators._selector import DifferencingOrderSelector
from skroot.estimators._tester import SeasonalUnitRootTester

_ID, _TIME = "skroot series", "skroot time"


class SktimeDifferencer(BaseTransformer):
    """Choose orders and difference, as a step of sktime's pipelines.

    `update` adds levels and keeps the orders. The inverse takes rows that it has levels for as
    one-step predictions, and later rows as a forecast, which must have every step. The bounds of an
    interval cannot be inverted: wrap the whole pipeline in `ConformalIntervals` instead.

    Parameters
    ----------
    differencer : DifferencingOrderSelector or SeasonalUnitRootTester, optional
        `SeasonalUnitRootTester()` by default.

    Attributes
    ----------
    differencer_ : PanelDifferencer
        See its `summary()`. On a panel or hierarchy, sktime keeps one adapter for each series.

    Examples
    --------
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> from skroot import datasets
    >>> from skroot.adapters import SktimeDifferencer
    >>> y = datasets.load_electrical_equipment().to_period()
    >>> model = SktimeDifferencer() * NaiveForecaster("mean")
    >>> len(model.fit(y).predict([1, 2, 3]))
    3
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "skroot",
        "maintainers": "skroot",
        "X_inner_mtype": "pd.DataFrame",
        "fit_is_empty": False,
        "transform-returns-same-time-index": True,
        "capability:inverse_transform": True,
        "capability:missing_values": True,
        "capability:categorical_in_X": False,
    }

    def __init__(self, differencer: BaseDifferencer | None = None) -> None:
        self.differencer = differencer
        super().__init__()

    def update(self, X: Any, y: Any = None, update_params: bool = True) -> Self:
        """Add new levels. A forecast starts from them, whatever `update_params` says."""
        return super().update(X, y, update_params=True)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings that sktime's checks try."""
        seasonal = SeasonalUnitRootTester(2, order=1, seasonal_order=1)
        return [{}, {"differencer": DifferencingOrderSelector(order=1)}, {"differencer": seasonal}]

    def _fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        self._ledger = StoredLevels(chosen_differencer(self.differencer), _long(X))
        self.differencer_ = self._ledger.panel
        return self

    def _update(self, X: pd.DataFrame, y: Any = None) -> Self:
        self._ledger.record(_long(X))
        return self

    def _transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        rows = _long(X)
        if rows[_TIME].min() > self._ledger.levels[_TIME].max():
            self._ledger.require_next(rows[:1], "Call update with the rows in between first.")
        return pd.DataFrame(self._ledger.differences(rows), X.index, X.columns)

    def _inverse_transform(self, X: pd.DataFrame, y: Any = None) -> pd.DataFrame:
        ledger, steps = self._ledger, _long(X)
        levels, known = np.empty(X.shape), ledger.has(steps)
        if known.any():
            fitted = ledger.fitted_levels(steps[known])
            # A row without predecessors has no difference, and keeps its actual level.
            has_none = np.isnan(ledger.fitted_levels(steps[known].fillna(0)))
            levels[known] = np.where(has_none, ledger.actual(steps[known]), fitted)
        if not known.all():
            if Fitted(self.differencer_).training.plan.max_lookback:
                _refuse_bounds()
            remedy = "Use fh=range(1, h + 1), and pick the steps from the result."
            levels[~known] = ledger.forecast_levels(steps[~known], remedy)
        return pd.DataFrame(levels, X.index, X.columns)


def _long(X: pd.DataFrame) -> pd.DataFrame:
    long = pd.DataFrame(X.to_numpy(float, na_value=np.nan), columns=list(map(str, X.columns)))
    long.insert(0, _TIME, X.index)
    long.insert(0, _ID, 0)
    return long


def _refuse_bounds() -> None:
    """Refuse to sum up quantiles. They arrive just as a forecast does, so only the caller tells."""
    frame: Any = sys._getframe()
    while frame is not None and frame.f_code.co_name != "_predict":
        if frame.f_code.co_name in ("_predict_interval", "_predict_quantiles"):
            raise ValueError(
                "The bounds of an interval for differences do not sum up to those for levels. "
                "Wrap the whole pipeline in ConformalIntervals."
            )
        frame = frame.f_back
