"""The adapter that makes a differencer a step of sktime's pipelines."""

from typing import ClassVar, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster
from sktime.transformations.base import BaseTransformer

from skroot._types import State, TableLike
from skroot.adapters._callers import innermost_method
from skroot.adapters._levels import (
    StoredLevels,
    fit_panel,
    has_seen_later_data,
    refit_on_earlier_data,
)
from skroot.estimators._base import BaseDifferencer, check_differencer, with_defaults
from skroot.estimators._selector import DifferencingOrderSelector
from skroot.estimators._tester import SeasonalUnitRootTester
from skroot.exceptions import name_some, warn_fallback

_ID, _TIME = "skroot series", "skroot time"

# The methods of sktime's extension interface from which a forecaster calls its transformers.
_BOUNDS = ("_predict_interval", "_predict_quantiles")
_PURPOSES = ("_fit", "_update", "_predict", *_BOUNDS)


class SktimeDifferencer(BaseTransformer):
    """Choose orders and difference, as a step of sktime's pipelines.

    The forecast origin is the last row of the latest `fit` or `update`. The inverse treats rows up
    to the origin as one-step predictions, and later rows as a forecast, which must have every step.
    It never uses a level after the origin.

    `update` adds levels and keeps the orders. If it moves the origin back into the training data,
    the orders are chosen again from the levels up to there, with a warning if they change.

    The bounds of an interval cannot be inverted; wrap the whole pipeline in `ConformalIntervals`.

    Parameters
    ----------
    differencer : DifferencingOrderSelector or SeasonalUnitRootTester, optional
        `SeasonalUnitRootTester()` by default.

    Attributes
    ----------
    differencer_ : PanelDifferencer
        Its `summary()` shows the orders and the reasons. On a panel or hierarchy, sktime keeps one
        adapter for each series.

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

    _tags: ClassVar[dict[str, object]] = {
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

    def set_params(self, **params: object) -> Self:
        """Set parameters, including those of the default differencer."""
        return super().set_params(**with_defaults(self, params, differencer=SeasonalUnitRootTester))

    def update(self, X: TableLike, y: TableLike = None, update_params: bool = True) -> Self:
        """Add levels and move the forecast origin to their end, whatever `update_params` is."""
        return super().update(X, y, update_params=True)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, object]]:
        """Return the settings that sktime's checks try."""
        seasonal = SeasonalUnitRootTester(2, order=1, seasonal_order=1)
        return [{}, {"differencer": DifferencingOrderSelector(order=1)}, {"differencer": seasonal}]

    def __setstate__(self, state: State) -> None:
        if "_ledger" in state:  # pickled with version 1.1
            state["_all_levels"] = state["_up_to_origin"] = state.pop("_ledger")
        self.__dict__.update(state)

    def _fit(self, X: pd.DataFrame, y: TableLike = None) -> Self:
        levels = _as_long(X)
        differencer = check_differencer(self.differencer, SeasonalUnitRootTester)
        self.differencer_ = fit_panel(differencer, levels)
        # These two are one object, unless an update has moved the origin back.
        self._all_levels = self._up_to_origin = StoredLevels(self.differencer_, levels)
        return self

    def _update(self, X: pd.DataFrame, y: TableLike = None) -> Self:
        rows, store = _as_long(X), self._all_levels
        store.record(rows)
        is_past = store.levels[_TIME] <= rows[_TIME].max()
        if not is_past.all():
            past, panel = store.levels[is_past], store.panel
            if has_seen_later_data(panel, past):
                panel = refit_on_earlier_data(panel, past)
            store = StoredLevels(panel, past)
        self._up_to_origin, self.differencer_ = store, store.panel
        return self

    def _transform(self, X: pd.DataFrame, y: TableLike = None) -> pd.DataFrame:
        rows = _as_long(X)
        # With update_params=False, a wrapper such as OptionalPassthrough does not pass `update` on,
        # and the new levels arrive only here. Updating twice with the same rows does no harm.
        if innermost_method(BaseForecaster, _PURPOSES) == "_update":
            self._update(X)
        store = self._up_to_origin
        if rows[_TIME].min() > store.levels[_TIME].max():
            store.require_next(rows[:1], "Call update with the rows in between first.")
        _warn_of_other_levels(store, rows)
        return pd.DataFrame(store.differences(rows), X.index, X.columns)

    def _inverse_transform(self, X: pd.DataFrame, y: TableLike = None) -> pd.DataFrame:
        store, differences = self._up_to_origin, _as_long(X)
        levels, is_past = np.empty(X.shape), store.has(differences)
        if is_past.any():
            past = differences[is_past]
            # A row without predecessors has no difference, so it keeps its actual level.
            lacks_predecessors = np.isnan(store.fitted_levels(past.fillna(0)))
            levels[is_past] = np.where(
                lacks_predecessors, store.actual(past), store.fitted_levels(past)
            )
        if not is_past.all():
            if store.has_differences and innermost_method(BaseForecaster, _PURPOSES) in _BOUNDS:
                raise ValueError(
                    "The bounds of an interval for differences do not add up to bounds for levels. "
                    "Wrap the whole pipeline in ConformalIntervals."
                )
            remedy = (
                "Use fh=range(1, h + 1), and pick the steps from the result. If the adapter is "
                "inside another transformer, update that one with update_params=True."
            )
            levels[~is_past] = store.forecast_levels(differences[~is_past], remedy)
        return pd.DataFrame(levels, X.index, X.columns)


def _as_long(X: pd.DataFrame) -> pd.DataFrame:
    """Return one of sktime's series as a long table with a single id."""
    long = pd.DataFrame(X.to_numpy(float, na_value=np.nan), columns=list(map(str, X.columns)))
    long.insert(0, _TIME, X.index)
    long.insert(0, _ID, 0)
    return long


def _warn_of_other_levels(store: StoredLevels, rows: pd.DataFrame) -> None:
    """Warn if `rows` differ from the levels stored for the same times, which the inverse uses."""
    overlap = rows[store.has(rows)]
    values = overlap.iloc[:, 2:]
    # The tolerance allows for an earlier step of the pipeline that rounds differently each time.
    is_same = np.isclose(values, store.actual(overlap), rtol=1e-9, atol=0, equal_nan=True)
    columns = [name for name, same in zip(values.columns, is_same.T, strict=True) if not same.all()]
    if columns and store.has_differences:
        warn_fallback(
            f"Column {name_some(columns)} has other values than the adapter has seen at the same "
            "times. The differences are right, but inverse_transform would add them to the values "
            "seen earlier. Call fit or update with the new values first."
        )
