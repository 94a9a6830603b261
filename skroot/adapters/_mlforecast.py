"""A target transform for mlforecast."""

import copy
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
import pandas as pd
from mlforecast.target_transforms import BaseTargetTransform

from skroot._types import Bools, Floats
from skroot.adapters._levels import StoredLevels, chosen_differencer
from skroot.estimators._base import BaseDifferencer
from skroot.estimators._panel import PanelDifferencer
from skroot.frames.read import as_pandas
from skroot.frames.write import replace_columns


class MLForecastDifferencer(BaseTargetTransform):
    """Difference each series by its own orders, as one of `MLForecast`'s `target_transforms`.

    mlforecast asks for a new fit and for new data under a frozen model in the same way. So the
    orders stay as they are under `new_df=`, and whenever the data end later than those that they
    were chosen on, as the windows of a cross-validation do. To choose anew on later data, use a new
    adapter. The adapter keeps the levels that it has seen.

    Parameters
    ----------
    differencer : DifferencingOrderSelector or SeasonalUnitRootTester, optional
        `SeasonalUnitRootTester()` by default. Its `fill_value` is not used: mlforecast needs NaN.

    Attributes
    ----------
    differencer_ : PanelDifferencer
        Fitted on the data that the orders were chosen on; see its `summary()`.
    """

    def __init__(self, differencer: BaseDifferencer | None = None) -> None:
        self.differencer = differencer
        self._ledgers: list[StoredLevels] = []
        self._chosen_up_to: Any = None
        self._is_frozen = False

    @property
    def differencer_(self) -> PanelDifferencer:
        if not self._ledgers:
            raise AttributeError("The adapter is not fitted yet; fit its MLForecast first.")
        return self._ledgers[0].panel

    def fit_transform(self, df: Any) -> Any:
        """Difference the target, and choose orders for any id that has none."""
        levels = self._long(df, self.target_col)
        if not (self._is_frozen or self._ends_later(levels)):
            self._ledgers, self._chosen_up_to = [], levels[self.time_col].max()
        is_new = np.ones(len(levels), bool)
        for _, own in self._groups(levels):
            is_new &= ~own
        if is_new.any():
            differencer = chosen_differencer(self.differencer).set_params(fill_value=np.nan)
            self._ledgers.append(StoredLevels(differencer, levels[is_new]))
        return self._mapped(df, [self.target_col], StoredLevels.start_anew)

    def update(self, df: Any) -> Any:
        """Difference the rows that follow, and remember their levels."""

        def extend(ledger: StoredLevels, levels: pd.DataFrame) -> Floats:
            ledger.require_next(levels, "Update with all rows after each id's last one.")
            steps = ledger.differences(levels)
            ledger.record(levels)
            return steps

        return self._mapped(df, [self.target_col], extend)

    def inverse_transform(self, df: Any) -> Any:
        """Turn each model's forecast into levels; or, beside the target, its fitted values."""
        columns = [name for name in df.columns if name not in (self.id_col, self.time_col)]
        if self.target_col in columns:
            self._mapped(df, [self.target_col], _require_own_differences)
            return self._mapped(df, columns, StoredLevels.fitted_levels)
        remedy = "Forecast every step up to the horizon, at the frequency of the data."
        return self._mapped(
            df, columns, lambda ledger, steps: ledger.forecast_levels(steps, remedy)
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # mlforecast copies its transforms to run a fitted model on other data.
        twin = copy.copy(self)
        twin.__dict__ = copy.deepcopy(self.__dict__, memo)
        twin._is_frozen = bool(self._ledgers)
        return twin

    def _ends_later(self, levels: pd.DataFrame) -> bool:
        end, known = levels[self.time_col].max(), self._chosen_up_to
        is_alike = self._ledgers and self._ledgers[0].levels.dtypes.iloc[1] == levels.dtypes.iloc[1]
        return bool(
            is_alike and self._ledgers[0].levels.columns.equals(levels.columns) and end > known
        )

    def _long(self, df: Any, column: str) -> pd.DataFrame:
        frame: Any = as_pandas(df[[self.id_col, self.time_col, column]])[0]
        frame = frame.set_axis([self.id_col, self.time_col, self.target_col], axis=1)
        return frame.astype({self.target_col: float}).reset_index(drop=True)

    def _groups(self, long: pd.DataFrame) -> Iterator[tuple[StoredLevels, Bools]]:
        """Yield each ledger with its rows. Ids that come later have ledgers of their own."""
        for ledger in self._ledgers:
            if (own := long[self.id_col].isin(ledger.panel.ids_).to_numpy()).any():
                yield ledger, own

    def _mapped(
        self, df: Any, columns: list[str], action: Callable[[StoredLevels, pd.DataFrame], Floats]
    ) -> Any:
        values = np.full((len(df), len(columns)), np.nan)
        for position, column in enumerate(columns):
            long = self._long(df, column)
            for ledger, own in self._groups(long):
                values[own, position] = action(ledger, long[own])[:, 0]
        positions = [list(df.columns).index(column) for column in columns]
        return replace_columns(df, positions, values)


def _require_own_differences(ledger: StoredLevels, steps: pd.DataFrame) -> Floats:
    """Refuse fitted values whose target is not the difference at their date."""
    if ledger.has(steps).all():
        levels, actual = ledger.fitted_levels(steps), ledger.actual(steps)
        tolerance = 1e-4 * np.nanmax(np.abs(actual), initial=0)
        if not (np.abs(levels - actual) > tolerance).any():
            return levels
    raise ValueError(
        "These fitted values are not one-step predictions of the training rows, so they have no "
        "levels. With max_horizon, leave out fitted=True and use cross_validation."
    )
