"""The differencer for long tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from skroot._parameters import refuse
from skroot._types import Ints, Label, State, TableLike
from skroot.estimators._base import BaseDifferencer, check_differencer, with_defaults
from skroot.estimators._columns import column_names, find_passed_columns
from skroot.estimators._decision import SeriesNames, decide_new_ids
from skroot.estimators._differencer import Differencer
from skroot.estimators._report import Report
from skroot.estimators._selector import DifferencingOrderSelector
from skroot.estimators._settings import Settings, settings_of
from skroot.estimators._sharing import plan_for_new_ids
from skroot.estimators._upgrade import upgrade_long
from skroot.exceptions import name_some, warn_by_cause
from skroot.frames.batches import series_of
from skroot.frames.long import Layout, read_long
from skroot.frames.lookalikes import warn_of_value_columns
from skroot.frames.table import Table
from skroot.history.new_ids import rows_of_new_ids, with_ids_in_order, with_new_ids
from skroot.history.training import Training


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
        The columns to difference. By default, these are all others that hold numbers, except for
        those that the differencer's `columns` passes through.

    Attributes
    ----------
    ids_ : ndarray of shape (n_ids,)
        The ids seen by `fit` and `update`, in sorted order.
    order_ : ndarray of shape (n_series,)
        One entry for each row of `summary()`: each id, and within it each value column.
    lookback_ : int
        How many earlier rows of an id it takes to difference one row.
    box_cox_ : ndarray of shape (n_series,)
        The Box-Cox power of each series; 1 is none.
    ar_order_ : ndarray of shape (n_series,)
        The autoregressive orders, if the differencer uses Yajima's method.
    seasonal_order_, seasonality_, fourier_order_ : ndarray of shape (n_series,)
        As on `SeasonalUnitRootTester`, if the differencer is one.
    period_ : int
        The seasonal period of the whole table, if the differencer is a `SeasonalUnitRootTester`.
    n_features_in_ : int
        The number of columns seen by `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names.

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
        self._value_columns = list(table.names)
        self._passed = [name for name in table.frame.columns if name not in self._value_columns]
        self._fill_and_jobs = settings.fill_value, settings.n_jobs
        return table

    def _choose_columns(self, table: Table, settings: Settings) -> dict[int, str]:
        if self.value_columns is not None and isinstance(settings.columns, str):
            return {}  # The user has named the series.
        passed = find_passed_columns(table, settings, self._name_series(table).find)
        if self.value_columns is None:
            warn_of_value_columns(table, passed)
        return passed

    def _store(self, training: Training, report: Report) -> None:
        super()._store(training, report)
        self.ids_ = np.fromiter(training.ids or (), object)

    def _state_for(self, *tables: Table | None) -> tuple[Training, Sequence[Label]]:
        training, labels = self._training, self._report.labels
        for table in tables:
            new = None if table is None else rows_of_new_ids(training, table)
            if new is None:
                continue
            plan = plan_for_new_ids(training.plan, self._report, training.width, len(new.counts))
            if plan is not None:
                training = with_new_ids(training, new, plan)
                labels = [*labels, *self._name_series(new).labels]
        return training, labels

    def _adopt_new_ids(self, table: Table) -> tuple[Training, Report]:
        training, report = self._training, self._report
        if (new := rows_of_new_ids(training, table)) is None:
            return training, report
        names = self._name_series(new)
        decision = decide_new_ids(new, names, self._check_settings(), training, report)
        warn_by_cause(decision.fallbacks, names.labels, self._noun)
        training = with_new_ids(training, new, decision.plan)
        report = report.followed_by(decision.report)
        # Keep the ids sorted, as `fit` has them.
        ranks, _ = pd.factorize(np.fromiter(training.ids or (), object), sort=True)
        order = np.argsort(ranks)
        return with_ids_in_order(training, order), report.take(series_of(order, training.width))

    def _read(self, X: TableLike, argument: str, *, check_names: bool = True) -> Table:
        expected = self._value_columns
        layout = replace(self._layout(), passed=self._passed, spelling=self._date_spelling)
        columns = column_names(X) or []
        may_be_renamed = not check_names and argument != "history" and len(expected) == 1
        if may_be_renamed and expected[0] not in columns:
            layout = replace(layout, value_columns=None)
        elif argument == "history" and all(name in columns for name in expected):
            # In a Pipeline, a history may have columns that this step never saw.
            layout = replace(layout, value_columns=expected)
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
