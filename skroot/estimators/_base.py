"""The base of the selector and the tester: how they read a wide table."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import validate_data

from skroot._parameters import refuse
from skroot._types import State, TableLike
from skroot.estimators._columns import (
    column_names,
    find_passed_columns,
    read_mixed_table,
    with_placeholders,
)
from skroot.estimators._decision import SeriesNames
from skroot.estimators._differencer import Differencer
from skroot.estimators._settings import Settings, settings_of
from skroot.estimators._upgrade import upgrade_wide
from skroot.exceptions import name_some
from skroot.frames.dates import holds_dates
from skroot.frames.read import as_pandas, column_finder, read_table, warn_of_lookalikes
from skroot.frames.table import Table


class BaseDifferencer(Differencer):
    """A differencer of wide tables, which have time in rows and one series in each column."""

    fill_value: float
    n_jobs: int | None

    def _check_settings(self) -> Settings:
        return settings_of(self)

    @property
    def _fill_value_and_n_jobs(self) -> tuple[float, int | None]:
        return self.fill_value, self.n_jobs

    def _upgrade(self, state: State, version: int) -> None:
        upgrade_wide(state, version)

    def _read_training(self, X: TableLike, settings: Settings) -> Table:
        return self._note_features(read_mixed_table(X, settings.columns))

    def _choose_columns(self, table: Table, settings: Settings) -> dict[int, str]:
        passed = find_passed_columns(table, settings, column_finder(table))
        warn_of_lookalikes(table, unchanged=passed)
        return passed

    def _note_features(self, table: Table) -> Table:
        """Record the columns of the training table, and return it."""
        self._named = table.named and not table.is_1d
        self._left_out = {column.position: column.name for column in table.left_out}
        if table.named:
            validate_data(self, _as_features(table), skip_check_array=True)
        else:  # An array has no names, and scikit-learn's search for them is slow.
            self.n_features_in_ = table.width
            self.__dict__.pop("feature_names_in_", None)
        return table

    def _name_series(self, table: Table) -> SeriesNames:
        return SeriesNames(table.names, [None], column_finder(table))

    def _read(self, X: TableLike, argument: str, *, check_names: bool = True) -> Table:
        if argument == "history":
            X = self._without_extra_columns(X)
        table = read_table(X, spelling=self._date_spelling, skip=self._positions_to_skip(X))
        table = with_placeholders(table)
        warn_of_lookalikes(table, as_series=False, unchanged=self._report.passed_through)
        has_same_names = self._named and table.named and table.names == self._report.labels
        if not has_same_names:
            self._check_columns(table, argument, check_names=check_names)
        return table

    def _positions_to_skip(self, X: TableLike) -> list[int]:
        """Find the columns that held no numbers at fit, by name if possible."""
        if not self._left_out:
            return []
        names = column_names(X) or []
        if self._named and all(name in names for name in self._left_out.values()):
            return [names.index(name) for name in self._left_out.values()]
        return list(self._left_out) if np.shape(X)[1:] == (self.n_features_in_,) else []

    def _without_extra_columns(self, history: TableLike) -> TableLike:
        """Drop the columns of a history that fit did not see.

        A `ColumnTransformer` gives each step some of the columns of X, but the whole history.
        """
        names, labels = column_names(history) or [], list(self._report.labels)
        seen = list(getattr(self, "feature_names_in_", labels))
        has_names = self._named or hasattr(self, "feature_names_in_")
        if not (has_names and len(names) > len(seen) and set(labels) <= set(names)):
            return history
        frame, _ = as_pandas(history)
        assert frame is not None
        kept = [name for name in seen if name in names]
        if self._training.axis and len(kept) == len(labels):
            # The dates of fit were in its index, but this table may have them in a column.
            extra = [name for name in names if name not in seen]
            kept += [name for name in extra if holds_dates(frame[name], self._date_spelling)][:1]
        return frame[kept]

    def _check_columns(self, table: Table, argument: str, *, check_names: bool) -> None:
        """Refuse a table whose columns are not those of fit."""
        names, expected = list(table.names), list(self._report.labels)
        has_date_column = self.n_features_in_ != len(expected) or len(names) != table.width
        is_array_again = not (table.named or hasattr(self, "feature_names_in_"))
        if check_names and not has_date_column and not is_array_again:
            validate_data(self, _as_features(table), reset=False, skip_check_array=True)
        if len(names) != len(expected):
            raise ValueError(
                f"{argument} has {len(names)} features, but {type(self).__name__} is expecting "
                f"{len(expected)} features as input."
            )
        if not (self._named and table.named) or table.is_1d or names == expected:
            return
        # Without names of text, `set_output` calls the columns x0, x1 and so on, and a frame made
        # from an array numbers them. But numbers that fit saw too are real names.
        is_numbered = names == [*range(len(names))] and set(names).isdisjoint(expected)
        is_generated = names == [f"x{position}" for position in table.positions]
        if not (is_numbered or (is_generated and not hasattr(self, "feature_names_in_"))):
            raise ValueError(
                f"{argument} has the columns {name_some(names)}, but fit saw "
                f"{name_some(expected)}. The feature names must match, in order."
            )

    def _names_out(self, result: TableLike) -> list[str] | None:
        width = np.shape(result)[1] if len(np.shape(result)) > 1 else 1
        has_own = hasattr(self, "feature_names_in_") and not isinstance(result, np.ndarray)
        if width == self.n_features_in_ and not (has_own and width > len(self.order_)):
            return list(self.get_feature_names_out())
        return [*map(str, self._report.labels)] if isinstance(result, np.ndarray) else None


def _as_features(table: Table) -> TableLike:
    """Return something from which scikit-learn can read the names and number of columns."""
    if table.is_1d and table.named:
        return pd.DataFrame(table.values[:1], columns=list(table.names))
    return table.source if table.named else np.empty((1, table.width))


def with_defaults(estimator: BaseEstimator, params: State, **defaults: Any) -> State:
    """Let `set_params` reach an inner estimator that was left at None, as a grid search does.

    Return `params`, with the default of each such estimator added if one of its own parameters
    is being set.
    """
    addressed = {name.partition("__")[0] for name in params if "__" in name}
    return params | {
        name: default()
        for name, default in defaults.items()
        if name in addressed and params.get(name, getattr(estimator, name)) is None
    }


def check_differencer(
    differencer: object, default: type[BaseDifferencer], hint: str = ""
) -> BaseDifferencer:
    """Return the `differencer` parameter of another estimator, or its default."""
    if not isinstance(differencer, BaseDifferencer | None):
        accepted = "None, a DifferencingOrderSelector or a SeasonalUnitRootTester"
        refuse("differencer", accepted, differencer, hint)
    return default() if differencer is None else differencer


def target_differencer(differencer: BaseDifferencer) -> BaseDifferencer:
    """Return an unfitted copy that treats every column as a time series, as a target is."""
    return clone(differencer).set_params(columns="all")
