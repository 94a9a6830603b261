"""The public methods that the differencers of wide and of long tables share.

Each method follows the same steps: check the parameters, read the user's table, call down to
decide or to do the arithmetic, store what was learned, and write the result in the user's format.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skroot._parameters import check_choice, check_flags
from skroot._types import Floats, Ints, Label, TableLike
from skroot.estimators._columns import write_mixed_table
from skroot.estimators._decision import SeriesNames, decide
from skroot.estimators._report import Report
from skroot.estimators._settings import Settings
from skroot.estimators._state import Versioned
from skroot.exceptions import warn_by_cause
from skroot.frames.spellings import PLAIN
from skroot.frames.table import Table
from skroot.frames.write import convert
from skroot.history.learning import extend, learn
from skroot.history.operations import (
    check_levels,
    one_step_levels,
    to_differences,
    to_levels,
    warn_of_filled_rows,
    warn_of_range,
)
from skroot.history.revisions import without_mistyped_dates
from skroot.history.shuffled import warn_if_shuffled
from skroot.history.training import Training

# The fitted attributes that only some settings give.
_OPTIONAL_ATTRIBUTES = ("ar_order_", "seasonal_order_", "seasonality_", "period_", "fourier_order_")


# scikit-learn's own conversion of the output would mangle a Series or a date column, so it is
# turned off with `auto_wrap_output_keys`, and `set_output` is implemented here.
class Differencer(OneToOneFeatureMixin, TransformerMixin, Versioned, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """The base of all differencers. A subclass says how its tables are read."""

    _typed_attributes: ClassVar[Mapping[str, type]] = {"_training": Training, "_report": Report}
    # What a series is called in warnings.
    _noun = "Column"

    _training: Training
    _report: Report

    @abstractmethod
    def _check_settings(self) -> Settings:
        """Check the parameters that say how to decide, and return them."""

    @property
    @abstractmethod
    def _fill_value_and_n_jobs(self) -> tuple[float, int | None]:
        """The two parameters that still matter after `fit`."""

    @abstractmethod
    def _read_training(self, X: TableLike, settings: Settings) -> Table:
        """Read the table given to `fit`, and record its features."""

    @abstractmethod
    def _choose_columns(self, table: Table, settings: Settings) -> dict[int, str]:
        """Return the value columns that are passed through, each with its reason."""

    @abstractmethod
    def _read(self, X: TableLike, argument: str, *, check_names: bool = True) -> Table:
        """Read a later table; `argument` names it in errors.

        A model's predictions seldom carry the column names of `fit`, hence `check_names`.
        """

    @abstractmethod
    def _name_series(self, table: Table) -> SeriesNames:
        """Label the series of a table."""

    def fit(self, X: TableLike, y: object = None) -> Self:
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
        self._fit(X, transform=False)
        return self

    def fit_transform(
        self, X: TableLike, y: object = None, *, history: TableLike | None = None
    ) -> TableLike:
        """Choose the orders of each series, and difference it.

        Parameters
        ----------
        X : table, as for `fit`
        y : ignored
        history : table, optional
            The levels just before X, as for `transform`. They have no part in the choice.

        Returns
        -------
        The same kind and shape as X. The first rows have no previous values, and hold `fill_value`.
        """
        if history is not None:
            return self.fit(X).transform(X, history=history)
        table, differences = self._fit(X, transform=True)
        return self._as_configured(self._write(table, differences))

    def transform(self, X: TableLike, *, history: TableLike | None = None) -> TableLike:
        """Difference rows that follow the training data, or that start where it started.

        Parameters
        ----------
        X : table, as for `fit`
            A long table may have any of the ids seen so far and, with shared orders, new ones.
        history : table, optional
            The levels just before X. Without it, or for an id that it lacks, dates or else values
            tell where X lies.

        Returns
        -------
        The same kind and shape as X. A row whose previous values are unknown holds `fill_value`.
        """
        self._fitted_training()
        table, earlier = self._read(X, "X"), self._read_history(history)
        training, labels = self._state_for(earlier, table)
        check_levels(training, table, earlier)
        warn_if_shuffled(table, training.axis)
        differences, mostly_filled = to_differences(
            training, table, earlier, *self._fill_value_and_n_jobs
        )
        warn_of_filled_rows(mostly_filled, training.plan, labels, self._noun)
        return self._as_configured(self._write(table, differences))

    def inverse_transform(self, X: TableLike, *, history: TableLike | None = None) -> TableLike:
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
        self._fitted_training()
        table, earlier = self._read(X, "X", check_names=False), self._read_history(history)
        training, labels = self._state_for(earlier, table)
        check_levels(training, earlier)
        _, n_jobs = self._fill_value_and_n_jobs
        levels, lost, beyond = to_levels(training, table, earlier, n_jobs)
        cause = (
            "some levels are NaN, because a value that they depend on is missing or was never "
            f"seen. Pass the last {training.plan.max_lookback} levels to update, or as history="
        )
        warn_by_cause({cause: np.flatnonzero(lost)}, labels, self._noun)
        warn_of_range(beyond, labels, self._noun)
        return self._write(table, levels)

    def inverse_one_step(
        self, Xt: TableLike, X: TableLike, *, history: TableLike | None = None
    ) -> TableLike:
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
        The same kind and shape as X; NaN where the previous values are unknown.
        """
        self._fitted_training()
        table, earlier = self._read(X, "X", check_names=False), self._read_history(history)
        training, labels = self._state_for(earlier, table)
        check_levels(training, table, earlier)
        predicted = _in_order_of(table, self._read(Xt, "Xt", check_names=False))
        levels, _, beyond = one_step_levels(training, table, earlier, predicted)
        warn_of_range(beyond, labels, self._noun)
        return self._write(table, levels)

    def update(self, X: TableLike) -> Self:
        """Move the end of the training data forward, without testing again.

        Parameters
        ----------
        X : table, as for `fit`
            The new levels. They may repeat or overlap rows that were seen before, and then the
            newer values replace the earlier ones. New ids of a long table are tested and adopted.

        Returns
        -------
        self
        """
        table = without_mistyped_dates(self._fitted_training(), self._read(X, "X"))
        if table is None:
            return self
        training, report = self._adopt_new_ids(table)
        check_levels(training, table)
        self._store(extend(training, table, *self._fill_value_and_n_jobs), report)
        return self

    def summary(self, *, brief: bool = False) -> pd.DataFrame:
        """Return the decision and its evidence, with one row for each series.

        Parameters
        ----------
        brief : bool, default=False
            Whether to give only the orders and the reason, which fit in a terminal.

        Returns
        -------
        pandas.DataFrame
            The orders, the reason in words, and the statistics, p-values, lags and rows behind
            them. `pvalue_i` belongs to the i-th unit root, and is NaN for a step not reached.
        """
        check_is_fitted(self)
        check_flags(brief=brief)
        return self._report.to_frame(brief=brief)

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

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _fit(self, X: TableLike, *, transform: bool) -> tuple[Table, Floats]:
        """Fit, and return the table that was read. With `transform`, its differences come too."""
        self._forget()
        settings = self._check_settings()
        table = self._read_training(X, settings)
        passed = self._choose_columns(table, settings)
        differences, fallbacks = self._fit_table(table, settings, passed, transform=transform)
        warn_by_cause(fallbacks, self._report.labels, self._noun)
        return table, differences

    def _fit_table(
        self, table: Table, settings: Settings, passed: dict[int, str], *, transform: bool
    ) -> tuple[Floats, dict[str, Ints]]:
        """Decide, and store the result. Return the differences and the causes for a warning."""
        dated, decision = decide(table, self._name_series(table), settings, passed)
        warn_if_shuffled(table, dated.axis)
        training, differences = learn(
            dated, decision.plan, settings.fill_value, settings.n_jobs, transform=transform
        )
        self._store(training, decision.report)
        cause = (
            "the times leave most rows without a predecessor for the seasonal difference, so "
            "those hold fill_value. Fill their gaps, or drop them to count rows"
        )
        return differences, decision.fallbacks | {cause: training.mostly_filled()}

    def _store(self, training: Training, report: Report) -> None:
        """Keep the fitted state, and set the public attributes from it."""
        self._training, self._report = training, report
        plan = training.plan
        self.order_ = plan.order
        self.lookback_ = plan.max_lookback
        self.box_cox_ = plan.power
        if "ar_order" in report.evidence:
            self.ar_order_ = report.evidence["ar_order"]
        if "period" in report.constants:
            self.period_ = int(report.constants["period"])
            self.seasonal_order_ = plan.seasonal_order
            self.seasonality_ = report.verdict["seasonality"]
            self.fourier_order_ = report.verdict.get("fourier_order", np.zeros_like(plan.order))

    def _state_for(self, *tables: Table | None) -> tuple[Training, Sequence[Label]]:
        """Return the stored state and the labels, extended to any new ids of these tables."""
        return self._training, self._report.labels

    def _adopt_new_ids(self, table: Table) -> tuple[Training, Report]:
        """Return the stored state and the report, with a decision on any new ids of a table."""
        return self._training, self._report

    def _write(self, table: Table, values: Floats) -> TableLike:
        return write_mixed_table(table, values, self._report.passed_through)

    def _forget(self) -> None:
        """Drop an earlier fit, so that a fit that fails cannot leave a mixture of the two."""
        for name in ("_training", *_OPTIONAL_ATTRIBUTES):
            self.__dict__.pop(name, None)

    def _fitted_training(self) -> Training:
        """Return what is kept of the training data, or raise scikit-learn's NotFittedError."""
        # `check_is_fitted` is slow next to serving one row, so it is only called to raise.
        if not self.__sklearn_is_fitted__():
            check_is_fitted(self)
        return self._training

    @property
    def _date_spelling(self) -> str | None:
        """How dates given as text were written at fit. Later tables are read in the same way."""
        axis = self._training.axis
        return PLAIN if axis is None or axis.calendar.unit == "count" else axis.spelling

    def _read_history(self, history: TableLike | None) -> Table | None:
        return None if history is None else self._read(history, "history", check_names=False)

    def _as_configured(self, result: TableLike) -> TableLike:
        """Convert a result to the library that `set_output` or the global setting asks for."""
        library = getattr(self, "_output", None) or get_config()["transform_output"]
        return result if library == "default" else convert(result, library, self._names_out(result))

    def _names_out(self, result: TableLike) -> list[str] | None:
        """Return the names that `set_output` gives the columns, or None to keep their own."""
        return None


def _in_order_of(actual: Table, predicted: Table) -> Floats:
    """Return the predictions in the order of the actual rows, which they must match."""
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
