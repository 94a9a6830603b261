"""What wide and long differencers share: decide, remember, difference and invert."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn import get_config
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skroot._blocks import map_blocks
from skroot._parameters import check_choice, check_flags
from skroot._records import join_groups
from skroot._types import Floats, Ints
from skroot.dated_table import DatedTable
from skroot.decide import report
from skroot.decide.period import Period
from skroot.decide.power import keeps_digits
from skroot.decide.rule import Rule
from skroot.decide.verdict import Kind, Verdict
from skroot.differencing import Plan
from skroot.estimators._state import Versioned, from_state, to_state
from skroot.exceptions import warn_by_cause
from skroot.frames.spellings import PLAIN
from skroot.frames.table import Table
from skroot.frames.write import convert, report_frame, write_like
from skroot.history.learning import extend, learn
from skroot.history.operations import one_step_levels, to_differences, to_levels, warn_of_range
from skroot.history.training import Training
from skroot.stats._yajima import EstimatedOrders

if TYPE_CHECKING:
    import pandas as pd

    from skroot.estimators._base import BaseDifferencer

_OPTIONAL = ("ar_order_", "seasonal_order_", "seasonality_", "period_")


@dataclass(frozen=True)
class SeriesNames:
    """The label of each series, the names of the labels' levels, and what finds a key's series."""

    labels: Sequence[Any]
    levels: list[Any]
    find: Callable[[Any], Any]


# scikit-learn's own conversion of output would mangle a Series or a date column, so it is off.
class Differencer(OneToOneFeatureMixin, TransformerMixin, Versioned, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Subclasses say how a table is read, and whose settings decide."""

    _noun = "Column"

    @property
    @abstractmethod
    def _chooser(self) -> "BaseDifferencer":
        """The estimator whose parameters say what to do."""

    @abstractmethod
    def _read_training(self, X: Any) -> Table:
        """Read the table of fit, and record its features."""

    @abstractmethod
    def _read(self, X: Any, name: str, *, bare: bool = False) -> Table:
        """Read a later table; `bare` data may come from a model, without the names of fit."""

    @abstractmethod
    def _name_series(self, table: Table) -> SeriesNames:
        """Label the series of the table of fit."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose the orders of each series.

        Parameters
        ----------
        X : array, DataFrame or Series of shape (n_rows, n_columns)
            Time in rows. Dates, as the index or as one column, are the time axis. For a
            `PanelDifferencer`, a data frame with one row for each id and time.
        y : ignored

        Returns
        -------
        self
        """
        self._forget()
        self._fit_table(self._read_training(X))
        return self

    def fit_transform(self, X: Any, y: Any = None, *, history: Any = None) -> Any:
        """Choose the orders of each series, and difference it.

        Parameters
        ----------
        X : table, as for `fit`
        y : ignored
        history : table, optional
            The levels just before X, as for `transform`. They have no part in the choice.

        Returns
        -------
        The same kind and shape as X. The first rows have no predecessors, and hold `fill_value`.
        """
        if history is not None:
            return self.fit(X).transform(X, history=history)
        self._forget()
        table = self._read_training(X)
        return self._as_configured(write_like(table, self._fit_table(table, transform=True)))

    def transform(self, X: Any, *, history: Any = None) -> Any:
        """Difference rows that follow the training data, or that start where it started.

        Parameters
        ----------
        X : table, as for `fit`
            A long table may have any of the ids seen at fit.
        history : table, optional
            The levels just before X. Without it, or for an id that it lacks, dates or else values
            tell where X lies.

        Returns
        -------
        The same kind and shape as X. A row whose predecessors are unknown holds `fill_value`.
        """
        training, table = self._recall(), self._read_levels(X, "X")
        steps = to_differences(training, table, self._read_history(history), *self._settings)
        return self._as_configured(write_like(table, steps))

    def inverse_transform(self, X: Any, *, history: Any = None) -> Any:
        """Turn differences, such as a forecast, back into levels.

        Parameters
        ----------
        X : table, as for `fit`
            Differences that follow the training data, or that start where it started. If there
            is one value column, it may have any name.
        history : table, optional
            The levels just before X; needed when X lies anywhere else.

        Returns
        -------
        The same kind and shape as X.
        """
        training, table = self._recall(), self._read(X, "X", bare=True)
        levels, lost, beyond = to_levels(
            training, table, self._read_history(history), self._settings[1]
        )
        cause = "some levels are NaN, as a value that they depend on is missing; see history="
        warn_by_cause({cause: np.flatnonzero(lost)}, self._report["labels"], self._noun)
        warn_of_range(beyond, self._report["labels"], self._noun)
        return write_like(table, levels)

    def inverse_one_step(self, Xt: Any, X: Any, *, history: Any = None) -> Any:
        """Turn one-step predictions of differences into levels, using the actual earlier values.

        Parameters
        ----------
        Xt : table, as for `fit`
            A predicted difference for each row of X.
        X : table, as for `fit`
            The actual levels. No row's own value enters its result.
        history : table, optional
            The levels just before X.

        Returns
        -------
        The same kind and shape as X; NaN where the predecessors are unknown.
        """
        training, table = self._recall(), self._read_levels(X, "X", bare=True)
        steps = _row_by_row(self._read(Xt, "Xt", bare=True), table)
        levels, _, beyond = one_step_levels(training, table, self._read_history(history), steps)
        warn_of_range(beyond, self._report["labels"], self._noun)
        return write_like(table, levels)

    def update(self, X: Any) -> Self:
        """Move the end of the training data forward, without testing again.

        Parameters
        ----------
        X : table, as for `fit`
            The new levels, or all of them from the start.

        Returns
        -------
        self
        """
        self._training = to_state(
            extend(self._recall(), self._read_levels(X, "X"), *self._settings)
        )
        return self

    def summary(self, *, brief: bool = False) -> "pd.DataFrame":
        """Return the verdict and its evidence, one row for each series.

        Parameters
        ----------
        brief : bool, default=False
            Give the verdict and its reason alone, to fit a terminal.

        Returns
        -------
        pandas.DataFrame
            The orders, the reason in words, and the statistics, p-values, lags and rows behind
            them. `pvalue_i` belongs to the i-th unit root, and is NaN for a step not reached.
        """
        check_is_fitted(self)
        check_flags(brief=brief)
        kept = self._report
        columns = kept["verdict"] | {
            "reason": np.array(kept["reasons"], object)[kept["reason_codes"]]
        }
        if not brief:
            columns |= kept["evidence"] | kept["constants"]
        return report_frame(columns, kept["labels"], kept["label_names"])

    def set_output(self, *, transform: str | None = None) -> Self:
        """Make `transform` return "pandas" or "polars" frames, or by "default" the kind given."""
        if transform is not None:
            check_choice("transform", transform, ("default", "pandas", "polars"))
            self._output = transform
        return self

    def __sklearn_clone__(self) -> Self:
        return super().__sklearn_clone__().set_output(transform=getattr(self, "_output", None))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_training")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    @property
    def _settings(self) -> tuple[float, int | None]:
        return self._chooser.fill_value, self._chooser.n_jobs

    @property
    def _spelling(self) -> str | None:
        """How to read the dates of later tables: as those of fit were read."""
        axis = self._training["axis"]
        return PLAIN if axis is None or axis["calendar"]["unit"] == "count" else axis["spelling"]

    def _recall(self) -> Training:
        check_is_fitted(self)
        return from_state(Training, self._training)

    def _read_history(self, history: Any) -> Table | None:
        return None if history is None else self._read_levels(history, "history", bare=True)

    def _read_levels(self, X: Any, name: str, *, bare: bool = False) -> Table:
        table = self._read(X, name, bare=bare)
        if (self.box_cox_ != 1).any():
            powers = self.box_cox_.reshape(-1, len(table.names))[self._recall().numbers_of(table)]
            _require_positive(table, table.each_row(powers != 1))
        return table

    def _as_configured(self, result: Any) -> Any:
        library = getattr(self, "_output", get_config()["transform_output"])
        return result if library == "default" else convert(result, library, self._names_out(result))

    def _names_out(self, result: Any) -> list[str] | None:
        """Return the names that `set_output` gives the columns; None to keep their own."""
        return None

    def _forget(self) -> None:
        """Drop an earlier fit, so that one that fails leaves no mixture of two."""
        for name in ("_training", *_OPTIONAL):
            self.__dict__.pop(name, None)

    def _fit_table(self, table: Table, *, transform: bool = False) -> Floats:
        steps, fallbacks = self._fit_quietly(table, transform=transform)
        warn_by_cause(fallbacks, self._report["labels"], self._noun)
        return steps

    def _fit_quietly(
        self, table: Table, *, transform: bool = False
    ) -> tuple[Floats, dict[str, Ints]]:
        """Decide and remember. Return the transform, if asked, and the fallbacks."""
        self._chooser._check_parameters()
        dated, period = self._chooser._find_period(DatedTable.of(table))
        plan, fallbacks = self._decide(dated, period)
        training, steps = learn(dated, plan, *self._settings, transform=transform)
        self._training = to_state(training)
        cause = (
            "the times leave most rows without a predecessor for the seasonal difference, so "
            "those hold fill_value. Fill their gaps, or drop them to count rows"
        )
        return steps, fallbacks | {cause: training.mostly_filled()}

    def _decide(self, dated: DatedTable, period: Period | None) -> tuple[Plan, dict[str, Ints]]:
        chooser, table = self._chooser, dated.table
        names, rule = self._name_series(table), chooser._rule(period.rows if period else 1)
        given = chooser._given(len(names.labels), rule.period, names.find)
        if not isinstance(rule.box_cox, str | None) and rule.box_cox != 1:
            _require_positive(table, True)
            _require_digits(table, rule.box_cox)
        verdicts, groups = [], []
        for batch, grid in dated.grids(rule.period):
            series = batch.series(np.arange(len(table.counts)))
            per_series = (
                np.tile(table.precision, len(batch.members)),
                *(own[series] for own in given),
            )
            grid = grid[:1] if rule.is_settled(given[0][series]).all() else grid
            options = {"n_jobs": chooser.n_jobs, "verbose": chooser.verbose, "growth": rule.growth}
            verdicts.append(map_blocks(rule, grid, *per_series, **options))  # type: ignore[arg-type]
            groups.append(series)
        verdict = join_groups(verdicts, groups)
        return self._adopt(rule, verdict, period, names), report.fallbacks(rule, verdict)

    def _adopt(
        self, rule: Rule, verdict: Verdict, period: Period | None, names: SeriesNames
    ) -> Plan:
        """Set the fitted attributes and the summary, and return what is to be done."""
        self.order_ = verdict.orders.order
        orders: dict[str, Any] = {"order": self.order_}
        constants = {}
        self.box_cox_ = verdict.power
        if isinstance(verdict.orders, EstimatedOrders):
            self.ar_order_ = verdict.orders.ar_order
        if period and verdict.seasonality:
            self.period_, self.seasonal_order_ = period.shown, verdict.seasonal_order
            kinds = np.array([kind.name.lower() for kind in Kind])
            self.seasonality_ = kinds[verdict.seasonality.kind]
            orders |= {"seasonal_order": self.seasonal_order_, "seasonality": self.seasonality_}
            constants = {"period": period.shown, "period_source": period.source}
        if rule.box_cox is not None:
            orders["box_cox"] = self.box_cox_
        codes, reasons = report.reasons(rule, verdict)
        self._report: dict[str, Any] = {
            "labels": names.labels,
            "label_names": names.levels,
            "verdict": orders,
            "reason_codes": codes.astype(np.int16),
            "reasons": reasons,
            "evidence": report.evidence(rule, verdict),
            "constants": constants,
            "outlier_rows": verdict.set_aside.rows if verdict.set_aside else None,
            "level": getattr(rule.order.method, "alpha", None),
        }
        pattern = verdict.pattern.T if verdict.pattern.any() else verdict.pattern.T[:0]
        return Plan(self.order_, verdict.seasonal_order, rule.period, pattern.copy(), verdict.power)


def _require_positive(table: Table, has_power: Any) -> None:
    if (outside := (table.values <= 0) & has_power).any():
        row, column = np.argwhere(outside)[0].tolist()
        raise ValueError(
            f"Column {table.names[column]!r} holds {table.values[row, column]:g} at "
            f"{table.name_row(row)}, but a Box-Cox power needs positive values. Correct it, make "
            "it NaN, or fit with box_cox=None."
        )


def _require_digits(table: Table, power: float) -> None:
    largest = np.fmax.reduceat(table.values, table.starts).astype(float)
    if (lost := ~keeps_digits(largest, power)).any():
        own, column = np.argwhere(lost)[0].tolist()
        raise ValueError(
            f"Column {table.names[column]!r} has values near {largest[own, column]:.0e}, whose "
            f"digits box_cox={power:g} would lose. Change its unit so that they are nearer to 1."
        )


def _row_by_row(predicted: Table, actual: Table) -> Floats:
    """Return the predictions in the order of the actual rows."""
    if actual.ids != predicted.ids:
        raise ValueError("Xt and X must have the same ids and times.")
    steps = predicted.values
    rows = [len(table.values) + table.blank_rows for table in (predicted, actual)]
    if rows[0] != rows[1] and not (actual.dates and predicted.dates):
        raise ValueError(f"Xt has {rows[0]} rows and X has {rows[1]}.")
    if actual.dates and predicted.dates:
        same = np.array_equal(actual.dates.timestamps, predicted.dates.timestamps)
        if not (same and np.array_equal(actual.counts, predicted.counts)):
            what = "dates" if actual.ids is None else "ids and times"
            raise ValueError(f"Xt and X must have the same {what}.")
    elif actual.order is not None:
        steps = steps[actual.order]
    return steps
