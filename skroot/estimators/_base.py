"""The base of the selector and the tester: how they read a wide table."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import validate_data

from skroot._parameters import refuse
from skroot._types import State, TableLike
from skroot.estimators._decision import SeriesNames
from skroot.estimators._differencer import Differencer
from skroot.estimators._settings import Settings, settings_of
from skroot.estimators._upgrade import upgrade_wide
from skroot.exceptions import name_some
from skroot.frames.read import column_finder, read_table, warn_of_lookalikes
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
        return self._note_features(warn_of_lookalikes(read_table(X)))

    def _note_features(self, table: Table) -> Table:
        self._named = table.named and not table.is_1d
        if table.named:
            validate_data(self, _as_features(table), skip_check_array=True)
        else:  # nothing to read, and scikit-learn's search for names is slow
            self.n_features_in_ = table.width
            self.__dict__.pop("feature_names_in_", None)
        return table

    def _name_series(self, table: Table) -> SeriesNames:
        return SeriesNames(table.names, [None], column_finder(table))

    def _read(self, X: TableLike, argument: str, *, check_names: bool = True) -> Table:
        table, expected = read_table(X, spelling=self._date_spelling), list(self._report.labels)
        warn_of_lookalikes(table, as_series=False)
        if check_names and self.n_features_in_ == len(expected) and len(table.names) == table.width:
            validate_data(self, _as_features(table), reset=False, skip_check_array=True)
        if len(table.names) != len(expected):
            raise ValueError(
                f"{argument} has {len(table.names)} features, but {type(self).__name__} is expecting "
                f"{len(expected)} features as input."
            )
        names = list(table.names)
        if self._named and table.named and not table.is_1d and names != expected:
            # Without names of text, `set_output` calls the columns x0, x1 and so on, and a frame
            # made from an array numbers them. But numbers that fit saw too are real names.
            is_numbered = names == [*range(len(names))] and set(names).isdisjoint(expected)
            is_generated = names == [f"x{i}" for i in table.positions]
            if not (is_numbered or (is_generated and not hasattr(self, "feature_names_in_"))):
                raise ValueError(
                    f"{argument} has the columns {name_some(names)}, but fit saw "
                    f"{name_some(expected)}. The feature names must match, in order."
                )
        return table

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
    return clone(differencer)
