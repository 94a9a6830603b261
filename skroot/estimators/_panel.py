"""The differencer for long tables."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted, validate_data

from skroot._blocks import map_blocks
from skroot._records import join_groups
from skroot._types import Floats, Ints
from skroot.decide import report
from skroot.differencing import Rows, carry, invert, on_grid
from skroot.estimators._base import BaseDifferencer, check_differencer, with_defaults
from skroot.estimators._panel_placement import PanelTraining, calendar_slots
from skroot.estimators._selector import DifferencingOrderSelector
from skroot.estimators._state import from_state, to_state
from skroot.estimators._verdict import VerdictHolder
from skroot.exceptions import name_some, warn_by_cause
from skroot.frames.long import Batch, LongTable, read_long
from skroot.timeline.calendar import infer_calendar
from skroot.timeline.memory import difference_all


class PanelDifferencer(VerdictHolder):
    """Choose orders and difference each series of a long table.

    The series may differ in start and length, and the rows may come in any order; they are
    returned in that order. Every column but the id, the time and other dates is differenced.

    Parameters
    ----------
    differencer : DifferencingOrderSelector or SeasonalUnitRootTester, optional
        Its settings apply to every series; `DifferencingOrderSelector()` by default. A dict of
        known orders is keyed by id, by column name, or by (id, column name).
    id_column : str, default="unique_id"
        The column, or index level, that names the series.
    time_column : str, default="ds"
        The column, or index level, of dates or integers.

    Attributes
    ----------
    ids_ : ndarray of shape (n_ids,)
        In sorted order.
    order_ : ndarray of shape (n_series,)
        One entry for each row of `summary()`: each id, and within it each value column.
    ar_order_, seasonal_order_, seasonality_, period_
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

    def __init__(
        self,
        differencer: BaseDifferencer | None = None,
        *,
        id_column: Any = "unique_id",
        time_column: Any = "ds",
    ) -> None:
        self.differencer = differencer
        self.id_column = id_column
        self.time_column = time_column

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose the orders of each series.

        Parameters
        ----------
        X : DataFrame
            One row for each id and time.
        y : ignored

        Returns
        -------
        self
        """
        self._fit(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit, and return X with each series differenced."""
        table, steps = self._fit(X)
        return self._as_configured(table.write(steps))

    def transform(self, X: Any, *, history: Any = None) -> Any:
        """Difference rows that follow each id's training data, or that start where it started.

        Parameters
        ----------
        X : DataFrame
            Any of the ids seen at fit.
        history : DataFrame, optional
            A long table of the levels just before X. Ids that it lacks are placed by their dates.

        Returns
        -------
        DataFrame like X. A row whose predecessors are unknown holds the differencer's `fill_value`.
        """
        training, table = self._recall(), self._read(X)
        result = np.empty(table.values.shape)
        for placed in training.place(table, self._read_history(history)):
            steps, _ = difference_all(placed.plan, placed.past, placed.rows, **self._settings)
            placed.batch.put(steps, result)
        return self._as_configured(table.write(result))

    def inverse_transform(self, X: Any, *, history: Any = None) -> Any:
        """Turn differences, such as a forecast, back into levels.

        Parameters
        ----------
        X : DataFrame
            If there is one value column, it may have any name.
        history : DataFrame, optional
            The levels just before X; needed for an id that neither follows its training data nor
            starts where that started.

        Returns
        -------
        DataFrame like X.
        """
        training, table = self._recall(), self._read(X, renamed=True)
        result, lost = np.empty(table.values.shape), np.zeros(len(self.order_), bool)
        if earlier := self._read_history(history):
            training.require_enough(earlier)
        for placed in training.place(table, earlier):
            if (adrift := placed.adrift & (placed.plan.needs > 0)).any():
                names = name_some(self._report["labels"][i] for i in placed.series[adrift])
                raise ValueError(
                    f"The rows of id {names} neither begin where training began nor follow its "
                    "end. Pass the levels just before them as history=."
                )
            numbers = np.full(len(lost), -1)
            numbers[placed.series[placed.at_start]] = np.flatnonzero(placed.at_start)
            anchors = training.anchors.renumbered(numbers).spread_over(placed.rows, placed.ticks)
            levels = invert(placed.plan, placed.past, placed.rows, anchors)
            lost[placed.series] = placed.rows.lost_in(levels).any(axis=0)
            placed.batch.put(levels, result)
        self._warn_unknown_levels(lost, "Id")
        return table.write(result)

    def inverse_one_step(self, Xt: Any, X: Any, *, history: Any = None) -> Any:
        """Turn one-step predictions of differences into levels, using the actual earlier values.

        Parameters
        ----------
        Xt, X : DataFrame
            The predicted differences and the actual levels, for the same ids and times.
        history : DataFrame, optional
            The levels just before X.

        Returns
        -------
        DataFrame like X; NaN where the predecessors are unknown.
        """
        training, table, steps = self._recall(), self._read(X), self._read(Xt, renamed=True)
        same_ids = table.ids == steps.ids and np.array_equal(table.counts, steps.counts)
        if not (same_ids and np.array_equal(table.dates.ticks, steps.dates.ticks)):
            raise ValueError("Xt and X must have the same ids and times.")
        result = np.empty(table.values.shape)
        for placed in training.place(table, self._read_history(history)):
            placed.batch.put(carry(placed.plan, placed.past, placed.rows), result)
        return table.write(result + steps.values)

    def update(self, X: Any) -> Self:
        """Move the ends of the ids in X forward, without testing again."""
        self._training = to_state(self._recall().extended(self._read(X), **self._settings)[0])
        return self

    def set_params(self, **params: Any) -> Self:
        """Set parameters; those of the default differencer can be set too."""
        defaults = {"differencer": DifferencingOrderSelector}
        return super().set_params(**with_defaults(self, params, **defaults))

    def _fit(self, X: Any) -> tuple[LongTable, Floats]:
        self._forget()
        differencer = clone(check_differencer(self.differencer, DifferencingOrderSelector))
        differencer._check_parameters()
        table = read_long(X, self.id_column, self.time_column)
        validate_data(self, X, skip_check_array=True)
        calendar = infer_calendar(table.dates, table.same_id)
        zeros, batches = np.zeros(len(table.ids), np.int64), list(table.batches())

        def series_of(batch: Batch, *, seasonal: bool = True) -> tuple[Any, Floats]:
            values = batch.widen(table.values)
            if seasonal and calendar.regular:
                slots = calendar_slots(table, calendar, table.dates.ticks[table.starts])
                values = on_grid(Rows(values, batch.widen_slots(slots, zeros)))
            return values, np.tile(table.precision, len(batch.members))

        period = differencer._find_period(calendar, lambda: series_of(batches[0]))
        cycle = period[0] if period else 1
        rule = differencer._rule(cycle)
        labels, label_names = self._labels(table)
        given = differencer._given(len(labels), cycle, _series_finder(table))
        numbers = [batch.series(np.arange(len(table.ids))) for batch in batches]
        verdicts = [
            map_blocks(
                rule,
                *series_of(batch, seasonal=cycle > 1),
                *(orders[series] for orders in given),
                n_jobs=differencer.n_jobs,
                verbose=differencer.verbose,
                growth=rule.growth,
            )
            for batch, series in zip(batches, numbers, strict=True)
        ]
        verdict = join_groups(verdicts, numbers)
        plan = self._adopt(rule, verdict, period, labels, label_names)
        self.ids_, self._value_columns = np.array(table.ids, object), table.names
        self._settings = {"fill_value": float(differencer.fill_value), "n_jobs": differencer.n_jobs}
        training, steps = PanelTraining.before(table, plan, calendar).extended(
            table, **self._settings
        )
        self._training = to_state(training)
        warn_by_cause(report.fallbacks(rule, verdict), labels, "Id")
        return table, steps

    def _labels(self, table: LongTable) -> tuple[list[Any], list[Any]]:
        if len(table.names) == 1:
            return table.ids, [self.id_column]
        pairs = [(name, column) for name in table.ids for column in table.names]
        return pairs, [self.id_column, "column"]

    def _recall(self) -> PanelTraining:
        check_is_fitted(self)
        return from_state(PanelTraining, self._training)

    def _read(self, X: Any, *, renamed: bool = False) -> LongTable:
        table, expected = read_long(X, self.id_column, self.time_column), self._value_columns
        if table.names != expected and not (renamed and len(table.names) == len(expected) == 1):
            raise ValueError(
                f"The value columns are {name_some(table.names)}, but fit saw "
                f"{name_some(expected)}. They must match, in order."
            )
        return table

    def _read_history(self, history: Any) -> LongTable | None:
        return None if history is None else self._read(history)


def _series_finder(table: LongTable) -> Callable[[Any], Ints | None]:
    """Return what finds the series of an id, of a value column, or of a pair of the two."""
    numbers = np.arange(len(table.ids) * len(table.names)).reshape(len(table.ids), -1)
    ids = {name: position for position, name in enumerate(table.ids)}

    def find(key: Any) -> Ints | None:
        if key in ids:
            return numbers[ids[key]]
        if key in table.names:
            return numbers[:, table.names.index(key)]
        if isinstance(key, tuple) and len(key) == 2 and key[0] in ids and key[1] in table.names:
            return numbers[ids[key[0]], [table.names.index(key[1])]]
        return None

    return find
