"""The differencer for long tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from sklearn.utils.validation import validate_data

from skroot._parameters import refuse
from skroot._types import Ints, Label, State, TableLike
from skroot.estimators._base import BaseDifferencer, check_differencer, with_defaults
from skroot.estimators._decision import SeriesNames
from skroot.estimators._differencer import Differencer
from skroot.estimators._selector import DifferencingOrderSelector
from skroot.estimators._settings import Settings, settings_of
from skroot.estimators._upgrade import upgrade_long
from skroot.exceptions import name_some
from skroot.frames.long import Layout, read_long
from skroot.frames.lookalikes import warn_of_value_columns
from skroot.frames.table import Table


class PanelDifferencer(Differencer):
    """Choose orders and difference each series of a long table.

    The series may differ in start and length, and the rows may come in any order; they are
    returned in that order. Columns that are not differenced pass through.

    Parameters
    ----------
    differencer : DifferencingOrderSelector or SeasonalUnitRootTester, optional
        Its settings apply to every series; `DifferencingOrderSelector()` by default. A dict of
        known orders is keyed by id, by column name, or by (id, column name).
    id_column : str or list of str, default="unique_id"
        The column or index level that names the series. With several, an id is a tuple.
    time_column : str, default="ds"
        The column, or index level, of dates or integers.
    value_columns : list of str, optional
        The columns to difference; by default, all others that hold numbers.

    Attributes
    ----------
    ids_ : ndarray of shape (n_ids,)
        In sorted order.
    order_ : ndarray of shape (n_series,)
        One entry for each row of `summary()`: each id, and within it each value column.
    box_cox_, ar_order_, seasonal_order_, seasonality_, period_
        As on the differencer, if it has them.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features_in_,)

    Examples
    --------
    >>> from skroot import PanelDifferencer, datasets
    >>> wide = datasets.load_macro()[["realgdp", "realint"]].reset_index(names="ds")
    >>> long = wide.melt("ds", var_name="unique_id", value_name="y")
    >>> PanelDifferencer().fit(long).summary()["order"].to_dict()
    {'realgdp': 1, 'realint': 0}
    """

    _noun = "Id"

    def __init__(
        self,
        differencer: BaseDifferencer | None = None,
        *,
        id_column: Label | list[Label] = "unique_id",
        time_column: Label = "ds",
        value_columns: Sequence[Label] | None = None,
    ) -> None:
        self.differencer = differencer
        self.id_column = id_column
        self.time_column = time_column
        self.value_columns = value_columns

    def set_params(self, **params: object) -> Self:
        """Set parameters; those of the default differencer can be set too."""
        defaults = {"differencer": DifferencingOrderSelector}
        return super().set_params(**with_defaults(self, params, **defaults))

    def _check_settings(self) -> Settings:
        return settings_of(check_differencer(self.differencer, DifferencingOrderSelector))

    @property
    def _fill_value_and_n_jobs(self) -> tuple[float, int | None]:
        return self._fill_and_jobs

    def _upgrade(self, state: State, version: int) -> None:
        upgrade_long(state, version)

    def _layout(self) -> Layout:
        wanted = [self.value_columns] if isinstance(self.value_columns, str) else self.value_columns
        if not (wanted is None or (np.iterable(wanted) and len(wanted))):
            refuse("value_columns", "None or a list of columns", wanted)
        return Layout(self.id_column, self.time_column, None if wanted is None else list(wanted))

    def _read_training(self, X: TableLike, settings: Settings) -> Table:
        layout = self._layout()
        table = read_long(X, layout)
        validate_data(self, table.frame, skip_check_array=True)
        if layout.value_columns is None:
            warn_of_value_columns(table)
        self.ids_ = np.fromiter(table.ids or (), object)
        self._value_columns = list(table.names)
        self._passed = [name for name in table.frame.columns if name not in self._value_columns]
        self._fill_and_jobs = settings.fill_value, settings.n_jobs
        return table

    def _read(self, X: TableLike, argument: str, *, check_names: bool = True) -> Table:
        expected = self._value_columns
        layout = replace(self._layout(), passed=self._passed, spelling=self._date_spelling)
        may_be_renamed = not check_names and argument != "history" and len(expected) == 1
        if may_be_renamed and expected[0] not in getattr(
            X, "column_names", getattr(X, "columns", ())
        ):
            layout = replace(layout, value_columns=None)
        table = read_long(X, layout)
        if table.names != expected and not (may_be_renamed and len(table.names) == 1):
            raise ValueError(
                f"The value columns of {argument} are {name_some(table.names)}, but fit saw "
                f"{name_some(expected)}. They must match, in order."
            )
        return table

    def _name_series(self, table: Table) -> SeriesNames:
        ids, columns, levels = table.ids or [], list(table.names), self._layout().id_columns
        numbers = np.arange(len(ids) * len(columns)).reshape(len(ids), -1)
        places = {name: position for position, name in enumerate(ids)}

        def find(key: Label) -> Ints | None:
            if key in places:
                return numbers[places[key]]
            if key in columns:
                return numbers[:, columns.index(key)]
            if isinstance(key, tuple) and len(key) > 1 and key[-1] in columns:
                own = places.get(key[0] if len(key) == 2 else key[:-1])
                return None if own is None else numbers[own, [columns.index(key[-1])]]
            return None

        if len(columns) == 1:
            return SeriesNames(ids, levels, find)
        parts = ids if len(levels) > 1 else [(name,) for name in ids]
        labels = [(*name, column) for name in parts for column in columns]
        return SeriesNames(labels, [*levels, "column"], find)
