"""The base of the differencers for wide tables. It owns where rows sit in time."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted, validate_data

from skroot._blocks import for_blocks, map_blocks
from skroot._parameters import (
    MAX_ORDER,
    check_alpha,
    check_integer,
    check_jobs,
    check_max_d,
    check_robust,
    is_number,
    refuse,
)
from skroot._types import Floats, Ints
from skroot.decide import report
from skroot.decide.rule import Rule
from skroot.differencing import Rows, carry, invert, on_grid
from skroot.estimators._placement import Training
from skroot.estimators._state import from_state, to_state
from skroot.estimators._timeline import Timeline
from skroot.estimators._verdict import VerdictHolder, given_orders
from skroot.exceptions import name_some, warn_by_cause
from skroot.frames.read import Table, column_finder, read_table
from skroot.frames.write import write_like
from skroot.timeline.calendar import Calendar
from skroot.timeline.memory import difference_all

# Gives some series (time in rows) and their precision, to estimate a period from.
Sample = Callable[[], tuple[Any, Floats]]


class BaseDifferencer(VerdictHolder):
    """Subclasses say how to decide; this class fits, differences and inverts."""

    alpha: float
    max_d: int | str
    order: Any
    robust: bool | str
    fill_value: float
    n_jobs: int | None
    verbose: int

    @abstractmethod
    def _rule(self, period: int) -> Rule:
        """Check the subclass's parameters, and return the decision that they describe."""

    def _find_period(self, calendar: Calendar | None, sample: Sample) -> tuple[int, str] | None:
        """Return the period and where it came from; None if there is no seasonal step."""
        return None

    def _given(self, count: int, period: int, find: Callable[[Any], Any]) -> tuple[Ints, Ints]:
        """Return the ordinary and the seasonal orders that the user gave."""
        return given_orders("order", self.order, MAX_ORDER, count, find), np.zeros(count, np.int64)

    def _upgrade(self, state: dict[str, Any]) -> None:
        # A refit then gives the verdicts that it would have given.
        state["robust"] = False

    def _is_robust(self, *, at_defaults: bool) -> bool:
        return at_defaults if isinstance(self.robust, str) else bool(self.robust)

    def _check_parameters(self) -> None:
        check_alpha(self.alpha)
        check_robust(self.robust)
        check_max_d(self.max_d, also=("auto",))
        if not is_number(self.fill_value) or np.isinf(self.fill_value):
            refuse("fill_value", "a finite number or NaN", self.fill_value)
        check_jobs(self.n_jobs)
        check_integer(
            "verbose", int(self.verbose) if self.verbose in (True, False) else self.verbose
        )

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose the orders of each column.

        Parameters
        ----------
        X : array, DataFrame or Series of shape (n_rows, n_series)
            Time in rows. Dates, as the index or as one column, are the time axis.
        y : ignored

        Returns
        -------
        self
        """
        self._fit_table(self._read_training(X))
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Choose the orders of each column, and difference it.

        Parameters
        ----------
        X : array, DataFrame or Series of shape (n_rows, n_series)
        y : ignored

        Returns
        -------
        The same kind and shape as X. The first rows have no predecessors, and hold `fill_value`.
        """
        table = self._read_training(X)
        return self._as_configured(write_like(table, self._fit_table(table, transform=True)))

    def transform(self, X: Any, *, history: Any = None) -> Any:
        """Difference rows that follow the training data, or that start where it started.

        Parameters
        ----------
        X : array, DataFrame or Series of shape (n_rows, n_series)
        history : array, DataFrame or Series, optional
            The levels just before X. Without it, dates or else values tell where X lies.

        Returns
        -------
        The same kind and shape as X. A row whose predecessors are unknown holds `fill_value`.
        """
        return self._as_configured(write_like(*self._difference(X, history, self.fill_value)))

    def inverse_transform(self, X: Any, *, history: Any = None) -> Any:
        """Turn differences, such as a forecast, back into levels.

        Parameters
        ----------
        X : array, DataFrame or Series of shape (n_rows, n_series)
            Differences that follow the training data, or that start where it started.
        history : array, DataFrame or Series, optional
            The levels just before X; needed when X lies anywhere else.

        Returns
        -------
        The same kind and shape as X.
        """
        training = self._recall()
        table, earlier = self._read_matching(X, "X"), self._read_history(history)
        plan, placed = training.plan, training.place(table, earlier, differenced=True)
        if earlier is not None and len(earlier.values) < plan.reach:
            raise ValueError(f"history needs {plan.reach} rows; got {len(earlier.values)}.")
        if placed.adrift and plan.reach and table.dates and training.timeline:
            raise ValueError(
                f"X begins at {table.dates.show(0)}, which is neither where training began nor "
                f"next after its end at {training.timeline.last_date()}. "
                "Pass the levels just before X as history=."
            )
        levels, lost = np.empty(table.values.shape), np.zeros(len(plan.order), bool)

        def work(part: slice) -> None:
            rows, anchors = placed.rows.take(part), None
            if placed.at_start:
                numbers = np.full(len(lost), -1)
                numbers[part] = np.arange(part.stop - part.start)
                anchors = training.anchors.renumbered(numbers).spread_over(rows, placed.ticks)
            levels[:, part] = invert(plan.take(part), placed.past.take(part), rows, anchors)
            lost[part] = rows.lost_in(levels[:, part]).any(axis=0)

        for_blocks(work, levels.shape, self.n_jobs)
        self._warn_unknown_levels(lost)
        return write_like(table, levels)

    def inverse_one_step(self, Xt: Any, X: Any, *, history: Any = None) -> Any:
        """Turn one-step predictions of differences into levels, using the actual earlier values.

        Parameters
        ----------
        Xt : array, DataFrame or Series of shape (n_rows, n_series)
            A predicted difference for each row of X.
        X : array, DataFrame or Series of shape (n_rows, n_series)
            The actual levels. No row's own value enters its result.
        history : array, DataFrame or Series, optional
            The levels just before X.

        Returns
        -------
        The same kind and shape as X; NaN where the predecessors are unknown.
        """
        training = self._recall()
        table, predicted = self._read_matching(X, "X"), self._read_matching(Xt, "Xt")
        steps = predicted.values
        if len(steps) != len(table.values):
            raise ValueError(f"Xt has {len(steps)} rows and X has {len(table.values)}.")
        if table.dates and predicted.dates and (table.dates.ticks != predicted.dates.ticks).any():
            raise ValueError("Xt and X must have the same dates.")
        if table.order is not None and not predicted.dates:
            steps = steps[table.order]
        placed = training.place(table, self._read_history(history))
        return write_like(table, carry(training.plan, placed.past, placed.rows) + steps)

    def update(self, X: Any) -> Self:
        """Move the end of the training data forward, without testing again.

        Parameters
        ----------
        X : array, DataFrame or Series of shape (n_rows, n_series)
            The new levels.

        Returns
        -------
        self
        """
        training = self._recall().extended(self._read_levels(X), self.fill_value, self.n_jobs)
        self._training = to_state(training)
        return self

    def _difference(self, X: Any, history: Any, fill_value: float) -> tuple[Table, Floats]:
        training, table = self._recall(), self._read_levels(X)
        past, rows, *_ = training.place(table, self._read_history(history))
        return table, difference_all(training.plan, past, rows, fill_value, self.n_jobs)[0]

    def _read_training(self, X: Any) -> Table:
        self._forget()
        table = read_table(X)
        self._check_features(table, reset=True)
        return table

    def _fit_table(self, table: Table, *, transform: bool = False) -> Floats:
        steps, fallbacks = self._fit_quietly(table, transform=transform)
        warn_by_cause(fallbacks, table.names)
        return steps

    def _fit_quietly(
        self, table: Table, *, transform: bool = False
    ) -> tuple[Floats, dict[str, Ints]]:
        """Decide and remember. Return the transform, if asked, and the fallbacks."""
        self._check_parameters()
        timeline = Timeline.of(table.dates) if table.dates else None
        calendar = timeline.calendar if timeline else None
        slots = np.arange(len(table.values))
        if timeline and table.dates and timeline.calendar.regular:
            slots = timeline.slots(table.dates)
        rows = Rows(table.values, slots[:, None])
        period = self._find_period(calendar, lambda: (on_grid(rows), table.precision))
        cycle = period[0] if period else 1
        rule = self._rule(cycle)
        given = self._given(len(table.names), cycle, column_finder(table))
        verdict = map_blocks(
            rule,
            on_grid(rows) if cycle > 1 else table.values,
            table.precision,
            *given,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
            growth=rule.growth,
        )
        plan = self._adopt(rule, verdict, period, table.names, [None])
        slots = slots if plan.is_seasonal else np.arange(len(slots))
        training, steps = Training.learn(
            plan, table, slots, timeline, self.fill_value, self.n_jobs, transform=transform
        )
        self._training, self._named = to_state(training), table.named and not table.is_1d
        return steps, report.fallbacks(rule, verdict)

    def _recall(self) -> Training:
        check_is_fitted(self)
        return from_state(Training, self._training)

    def _check_features(self, table: Table, *, reset: bool) -> None:
        """Let scikit-learn record or check the names and the number of the columns."""
        if reset and not table.named:  # nothing to read, and its search for names is slow
            self.n_features_in_ = table.width
            self.__dict__.pop("feature_names_in_", None)
        else:
            validate_data(self, table.as_features(), reset=reset, skip_check_array=True)

    def _read_levels(self, X: Any) -> Table:
        table = read_table(X)
        if self.n_features_in_ == len(self.order_) and len(table.names) == table.width:
            self._check_features(table, reset=False)
        return self._match(table, "X")

    def _read_history(self, history: Any) -> Table | None:
        return None if history is None else self._read_matching(history, "history")

    def _read_matching(self, X: Any, name: str) -> Table:
        """Read data that may come bare from a model, without the names or dates of fit."""
        return self._match(read_table(X), name)

    def _match(self, table: Table, name: str) -> Table:
        expected = list(self._report["labels"])
        if len(table.names) != len(expected):
            raise ValueError(
                f"{name} has {len(table.names)} features, but {type(self).__name__} is expecting "
                f"{len(expected)} features as input."
            )
        labelled = table.named and not table.is_1d and list(table.names) != [*range(len(expected))]
        if self._named and labelled and list(table.names) != expected:
            raise ValueError(
                f"{name} has the columns {name_some(table.names)}, but fit saw "
                f"{name_some(expected)}. The feature names must match, in order."
            )
        return table


def with_defaults(estimator: Any, params: dict[str, Any], **defaults: Any) -> dict[str, Any]:
    """Add the default of each inner estimator that is None but has a parameter to be set."""
    addressed = {name.partition("__")[0] for name in params if "__" in name}
    return params | {
        name: default()
        for name, default in defaults.items()
        if name in addressed and params.get(name, getattr(estimator, name)) is None
    }


def check_differencer(differencer: Any, default: type[BaseDifferencer]) -> BaseDifferencer:
    """Return the `differencer` parameter of another estimator, or its default."""
    if not isinstance(differencer, BaseDifferencer | None):
        accepted = "None, a DifferencingOrderSelector or a SeasonalUnitRootTester"
        refuse("differencer", accepted, differencer)
    return default() if differencer is None else differencer
