"""The adapter that makes a differencer one of mlforecast's target transforms."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from mlforecast import MLForecast
from mlforecast.target_transforms import BaseTargetTransform

from skroot._types import Floats, State, TableLike
from skroot.adapters._callers import innermost_method
from skroot.adapters._levels import (
    StoredLevels,
    fit_panel,
    has_seen_later_data,
    refit_on_earlier_data,
    stores_for,
    with_new_ids,
)
from skroot.estimators._base import BaseDifferencer, check_differencer, target_differencer
from skroot.estimators._panel import PanelDifferencer
from skroot.estimators._tester import SeasonalUnitRootTester
from skroot.exceptions import name_some
from skroot.frames.read import as_pandas
from skroot.frames.write import replace_columns

# The methods of MLForecast that decide what a call of `fit_transform` is for. The last three run a
# model that is already fitted; when `cross_validation` refits, it calls `fit`.
_PURPOSES = ("fit", "predict", "cross_validation", "forecast_fitted_values")


class MLForecastDifferencer(BaseTargetTransform):
    """Choose orders and difference the target, as one of `MLForecast`'s `target_transforms`.

    Every fit chooses the orders from the data that it is given. A fitted model that runs on new
    data, as with ``predict(new_df=...)`` or ``cross_validation(refit=False)``, keeps them. The
    exception is new data that end earlier than the training data: the orders are then chosen
    again, so that they do not depend on the forecast's own future, with a warning if they change.

    The adapter stores the levels that it has seen, because it needs them to invert forecasts.

    Parameters
    ----------
    differencer : DifferencingOrderSelector or SeasonalUnitRootTester, optional
        By default ``SeasonalUnitRootTester(shared_orders="auto")``, which gives all series the same
        orders unless they are too unlike. Its `fill_value` is not used, as mlforecast needs NaN.

    Attributes
    ----------
    differencer_ : PanelDifferencer
        The differencer of the latest fit. Its `summary()` shows the orders and the reasons.
    """

    def __init__(self, differencer: BaseDifferencer | None = None) -> None:
        self.differencer = differencer
        # The decisions of the latest fit. Only a pickle of version 1.1 can hold more than one.
        self._panels: list[PanelDifferencer] = []
        # The levels that forecasts continue. Ids that come after the fit are stored separately.
        self._stores: list[StoredLevels] = []

    @property
    def differencer_(self) -> PanelDifferencer:
        if not self._panels:
            raise AttributeError("The adapter is not fitted yet; fit its MLForecast first.")
        return self._panels[0]

    def fit_transform(self, df: TableLike) -> TableLike:
        """Difference the target, and choose its orders unless a fitted model is being run."""
        levels = self._as_long(df, self.target_col)
        purpose = innermost_method(MLForecast, _PURPOSES)
        self._stores = []
        if purpose in ("fit", None) or not self._panels:
            self._panels = []  # a fit that fails must not leave the earlier one behind
            self._panels = [fit_panel(self._differencer_to_fit(), levels)]
            panels = self._panels
        elif purpose != "forecast_fitted_values" and any(
            has_seen_later_data(panel, levels) for panel in self._panels
        ):
            # Fitted values are exempt, since they are in-sample by definition.
            panels = [refit_on_earlier_data(self.differencer_, levels)]
        else:
            panels = self._panels

        for panel in panels:
            is_known = levels[self.id_col].isin(panel.ids_)
            if is_known.any():
                self._stores += stores_for(panel, levels[is_known])
                levels = levels[~is_known]
        self._store_new_ids(levels)
        return self._apply(df, [self.target_col], lambda store, _: store.own_differences())

    def update(self, df: TableLike) -> TableLike:
        """Difference the rows that follow each id's last row, and store their levels."""
        levels = self._as_long(df, self.target_col)
        for store in self._stores:
            is_known = levels[self.id_col].isin(store.levels[self.id_col])
            if is_known.any():
                store.require_next(
                    levels[is_known], "Update with all rows after each id's last one."
                )
                levels = levels[~is_known]
        self._store_new_ids(levels)

        def extend(store: StoredLevels, rows: pd.DataFrame) -> Floats:
            differences = store.differences(rows)
            store.record(rows)
            return differences

        return self._apply(df, [self.target_col], extend)

    def inverse_transform(self, df: TableLike) -> TableLike:
        """Turn each model's forecasts into levels, or its fitted values if `df` has the target."""
        columns = [name for name in df.columns if name not in (self.id_col, self.time_col)]
        if self.target_col in columns:
            self._apply(df, [self.target_col], _require_one_step)
            return self._apply(df, columns, StoredLevels.fitted_levels)
        remedy = "Forecast every step up to the horizon, at the frequency of the data."
        return self._apply(df, columns, lambda store, rows: store.forecast_levels(rows, remedy))

    def __setstate__(self, state: State) -> None:
        if "_ledgers" in state:  # pickled with version 1.1
            state["_stores"] = state.pop("_ledgers")
            state["_panels"] = [store.panel for store in state["_stores"]]
            del state["_chosen_up_to"], state["_is_frozen"]
        self.__dict__.update(state)

    def _differencer_to_fit(self) -> BaseDifferencer:
        if self.differencer is None:
            return SeasonalUnitRootTester(shared_orders="auto", fill_value=np.nan)
        differencer = check_differencer(self.differencer, SeasonalUnitRootTester)
        return target_differencer(differencer).set_params(fill_value=np.nan)

    def _store_new_ids(self, levels: pd.DataFrame) -> None:
        """Give new ids the shared orders if there are any, or else their own, and store them."""
        if not levels.empty:
            self._stores += stores_for(with_new_ids(self.differencer_, levels), levels)

    def _as_long(self, df: TableLike, column: str) -> pd.DataFrame:
        """Return the ids, the times and one column, under the target's name, as a pandas frame."""
        frame: TableLike = as_pandas(df[[self.id_col, self.time_col, column]])[0]
        frame = frame.set_axis([self.id_col, self.time_col, self.target_col], axis=1)
        if frame[self.target_col].dtype != np.float32:
            frame = frame.astype({self.target_col: float})
        return frame.reset_index(drop=True)

    def _apply(
        self,
        df: TableLike,
        columns: list[str],
        action: Callable[[StoredLevels, pd.DataFrame], Floats],
    ) -> TableLike:
        """Return `df` with each of `columns` replaced by what `action` makes of its rows."""
        for column in columns:
            long = self._as_long(df, column)
            # mlforecast's own transforms fail if the target's precision changes between calls.
            values = np.empty((len(long), 1), long[self.target_col].dtype)
            is_done = np.zeros(len(long), bool)
            for store in self._stores:
                is_own = long[self.id_col].isin(store.levels[self.id_col]).to_numpy()
                if is_own.any():
                    values[is_own] = action(store, long[is_own].astype({self.target_col: float}))
                    is_done |= is_own
            if not is_done.all():
                unknown = name_some(dict.fromkeys(long[~is_done][self.id_col]))
                raise ValueError(
                    f"The adapter has no levels of id {unknown}. Fit with it, or pass its levels "
                    "as new_df."
                )
            df = replace_columns(df, [list(df.columns).index(column)], values)
        return df


def _require_one_step(store: StoredLevels, targets: pd.DataFrame) -> Floats:
    """Return the targets of fitted values, after checking that they are their dates' differences.

    With `max_horizon`, mlforecast dates the target of a later step by its forecast origin.
    """
    if store.has(targets).all():
        actual = targets.copy()
        actual[actual.columns[2:]] = store.actual(targets)
        expected = store.differences(actual)
        # Later transforms may have rounded the targets to single precision and back.
        by_id = pd.Series(expected[:, 0]).groupby(targets.iloc[:, 0].to_numpy())
        highest, lowest = by_id.transform("max").to_numpy(), by_id.transform("min").to_numpy()
        tolerance = 1e-4 * (highest - lowest) + 1e-6 * np.maximum(highest, -lowest)
        if not (np.abs(targets.iloc[:, 2].to_numpy() - expected[:, 0]) > tolerance).any():
            return expected
    raise ValueError(
        "These fitted values are not one-step predictions of the training rows, so they have no "
        "levels. With max_horizon, leave out fitted=True and use cross_validation."
    )
