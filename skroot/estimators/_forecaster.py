"""The forecaster that differences, regresses on lags, and returns levels."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import RegressorMixin, clone
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from skroot._parameters import check_integer, check_jobs, is_number, refuse
from skroot._types import Floats, Ints
from skroot.differencing import Rows, cycle_at, on_grid
from skroot.estimators._base import BaseDifferencer, check_differencer, with_defaults
from skroot.estimators._recursion import Recursion, fit_recursion
from skroot.estimators._state import Versioned, from_state, to_state
from skroot.estimators._tester import SeasonalUnitRootTester
from skroot.estimators._timeline import Timeline, is_fresh
from skroot.exceptions import name_some, warn_by_cause, warn_fallback
from skroot.frames.dates import Dates
from skroot.frames.exogenous import (
    describe_target,
    read_exogenous,
    with_shared_dates,
    write_forecast,
)
from skroot.frames.read import Table, read_unsorted, require_series, sort_by_dates
from skroot.frames.write import in_callers_order

_PATHS = 2000


class _Future(NamedTuple):
    """Rows to forecast. Their distance from training is counted in rows and in calendar steps."""

    table: Table
    rows_ahead: Ints
    slots_ahead: Ints


def _least_squares() -> Any:
    from sklearn.linear_model import LinearRegression  # only now, as it is slow to load

    return LinearRegression()


class DifferencedForecaster(RegressorMixin, Versioned):
    """Difference y, fit a regressor on its lags, forecast recursively, and return levels.

    As its predictions are levels, a search over the differencer's settings compares like with like.

    Parameters
    ----------
    regressor : estimator, optional
        Any regressor, cloned for each series; `LinearRegression()` by default. Its features are
        lags 1 to `lags_` of the differences, then the exogenous columns, then, if y is
        differenced, the same differences of those columns.
    differencer : DifferencingOrderSelector or SeasonalUnitRootTester, optional
        `SeasonalUnitRootTester()` by default.
    lags : int or "auto", default="auto"
        Capped by the length. "auto" chooses by AIC for each series, avoids an explosive fit, and
        takes at least one from 20 rows on.
    n_jobs : int, optional
        How many series are fitted at once.

    Attributes
    ----------
    differencer_ : estimator
        The fitted differencer; see its `summary()`.
    regressors_ : list of estimators
        One for each series.
    lags_ : ndarray of shape (n_series,)
    n_features_in_ : int
        The number of exogenous columns.

    Examples
    --------
    >>> from skroot import DifferencedForecaster, datasets
    >>> orders = datasets.load_electrical_equipment()
    >>> forecast = DifferencedForecaster().fit(None, orders).forecast(12)
    >>> str(forecast.index[0].date()), len(forecast)
    ('2016-06-01', 12)
    """

    def __init__(
        self,
        regressor: Any = None,
        differencer: BaseDifferencer | None = None,
        *,
        lags: int | str = "auto",
        n_jobs: int | None = None,
    ) -> None:
        self.regressor = regressor
        self.differencer = differencer
        self.lags = lags
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any) -> Self:
        """Choose the orders, and fit a regressor to each series.

        Parameters
        ----------
        X : table of shape (n_rows, n_columns), time index, or None
            Exogenous columns, if there are any, row by row with y.
        y : array, Series or DataFrame of shape (n_rows,) or (n_rows, n_series)

        Returns
        -------
        self
        """
        self.__dict__.pop("regressors_", None)
        regressor = self._checked_regressor()
        target = require_series(read_unsorted(y, allow_1d=True))
        exogenous = read_exogenous(X, len(target.values))
        numbers = sort_by_dates(exogenous).numbers or target.numbers
        tables = with_shared_dates(target, exogenous)
        target, exogenous = map(sort_by_dates, tables)
        differencer = clone(check_differencer(self.differencer, SeasonalUnitRootTester))
        differencer._check_features(target, reset=True)
        _, fallbacks = differencer._fit_quietly(target)
        training = differencer._recall()
        plan, slots = training.plan, training.slots_from_start(len(target.values))[:, None]
        rows = Rows(np.hstack([target.values, exogenous.values], dtype=float), slots)
        shared = list(range(len(plan.order), rows.values.shape[1]))

        def task(series: int) -> Any:
            own = rows.take([series, *shared])
            return delayed(fit_recursion)(regressor, own, plan.take([series]), self.lags)

        fitted = Parallel(self.n_jobs)(task(series) for series in range(len(plan.order)))
        regressors, recursions, too_short = zip(*fitted, strict=True)
        self.differencer_, self.n_features_in_ = differencer, len(exogenous.names)
        self._exogenous_names = list(exogenous.names) if exogenous.named else None
        self._numbering = to_state(Timeline.of(numbers)) if numbers else None
        self._target = describe_target(target)
        self._recursions = [to_state(recursion) for recursion in recursions]
        self.lags_ = np.array([recursion.lags for recursion in recursions])
        self.regressors_ = list(regressors)
        cause = "too few complete rows for the regressor, so the mean difference is forecast"
        warn_by_cause(fallbacks | {cause: np.flatnonzero(too_short)}, target.names)
        return self

    def predict(self, X: Any) -> Floats:
        """Forecast the rows of X, which must lie after the training data.

        Parameters
        ----------
        X : table of shape (n_rows, n_columns), or time index
            With dates, or with a pandas index that counts on from that of fit, a gap after
            training is forecast through. Otherwise the rows follow the training data.

        Returns
        -------
        ndarray of shape (n_rows,) or (n_rows, n_series)
        """
        if X is None:
            raise ValueError(
                "predict needs the rows to forecast. Without any, use forecast(horizon)."
            )
        future = self._read_future(X, None)
        values = in_callers_order(future.table.order, self._point_forecast(future))
        return values[:, 0] if self._target["is_1d"] else values

    def forecast(self, horizon: int, X: Any = None) -> Any:
        """Forecast the next rows.

        Parameters
        ----------
        horizon : int
        X : table of shape (horizon, n_columns), optional
            The future exogenous values, if fit had any.

        Returns
        -------
        The same kind as y; a pandas object has the future dates as its index.
        """
        future = self._read_future(X, horizon)
        return self._write(future, self._point_forecast(future))

    def forecast_interval(
        self, horizon: int, X: Any = None, *, coverage: float = 0.9, random_state: Any = None
    ) -> tuple[Any, Any]:
        """Return the lower and upper quantiles of simulated future levels.

        The paths resample out-of-fold residuals. They take the orders and the fitted regressor as
        true, so on a short series the intervals are somewhat narrow.

        Parameters
        ----------
        horizon : int
        X : table of shape (horizon, n_columns), optional
        coverage : float, default=0.9
            Between 0 and 1.
        random_state : int, RandomState or Generator, optional

        Returns
        -------
        lower, upper : each like the result of `forecast`
        """
        if not (is_number(coverage) and 0 < coverage < 1):
            refuse("coverage", "a number between 0 and 1", coverage)
        future = self._read_future(X, horizon)
        is_generator = isinstance(random_state, np.random.Generator)
        rng = random_state if is_generator else check_random_state(random_state)
        tails = [(1 - coverage) / 2, (1 + coverage) / 2]
        bounds = [
            np.quantile(self._paths(future, series, rng, _PATHS), tails, axis=1)
            for series in range(len(self.regressors_))
        ]
        lower, upper = np.stack(bounds, axis=2)
        return self._write(future, lower), self._write(future, upper)

    def set_params(self, **params: Any) -> Self:
        """Set parameters; those of the default regressor and differencer can be set too."""
        defaults = {"regressor": _least_squares, "differencer": SeasonalUnitRootTester}
        return super().set_params(**with_defaults(self, params, **defaults))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "regressors_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = tags.input_tags.allow_nan = True
        return tags

    def _checked_regressor(self) -> Any:
        check_integer("lags", self.lags, also=("auto",))
        check_jobs(self.n_jobs)
        regressor = _least_squares() if self.regressor is None else self.regressor
        if not (hasattr(regressor, "fit") and hasattr(regressor, "predict")):
            refuse("regressor", "None or an estimator with fit and predict", regressor)
        return regressor

    def _read_future(self, X: Any, horizon: int | None) -> _Future:
        check_is_fitted(self)
        if horizon is not None:
            check_integer("horizon", horizon, 1)
        table = sort_by_dates(read_exogenous(X, horizon or 0))
        self._check_exogenous(table, horizon)
        training, count = self.differencer_._recall(), len(table.values)
        timeline, times = training.timeline, table.dates
        if times and times.counted and not (timeline and timeline.calendar.unit == "count"):
            timeline = None
        if timeline is None or times is None:
            timeline = from_state(Timeline, self._numbering) if self._numbering else None
            times = table.numbers
            table = replace(table, dates=None) if table.dates and table.dates.counted else table
            # A new table counts from 0 again, unless it is the training table itself.
            repeated = horizon is None and count == training.count
            if timeline and times and is_fresh(times) and not (repeated and timeline.starts(times)):
                times = None
        if timeline is None or times is None:
            return _Future(table, np.arange(count), np.arange(count))
        timeline.calendar.check(times)
        if not timeline.is_after(times):
            raise ValueError(
                f"X begins at {times.show(0)}, but only rows after the training data, which end at "
                f"{timeline.last_date()}, can be forecast. Those right after them are "
                "forecast(horizon, X), with no dates or with an index from 0."
            )
        seasonal = training.plan.is_seasonal
        return _Future(table, *timeline.steps_ahead(times, training.count, seasonal=seasonal))

    def _check_exogenous(self, table: Table, horizon: int | None) -> None:
        if horizon is not None and len(table.values) != horizon:
            raise ValueError(f"X has {len(table.values)} rows, but the horizon is {horizon}.")
        if len(table.names) != self.n_features_in_:
            raise ValueError(
                f"X has {len(table.names)} exogenous columns, but fit saw {self.n_features_in_}. "
                "Pass their future values as X."
            )
        if table.named and self._exogenous_names not in (None, list(table.names)):
            raise ValueError(
                f"X has the columns {name_some(table.names)}, but fit saw "
                f"{name_some(self._exogenous_names or [])}. They must match, in order."
            )
        if (missing := np.isnan(table.values).any(axis=0)).any():
            names = name_some(table.names[i] for i in np.flatnonzero(missing).tolist())
            raise ValueError(f"Column {names} of X has missing values in the rows to forecast.")

    def _point_forecast(self, future: _Future) -> Floats:
        if self.n_features_in_ and future.rows_ahead[-1] >= len(future.rows_ahead):
            warn_fallback(
                "X skips rows after the training data; their exogenous values are interpolated."
            )
        return np.hstack([self._paths(future, series) for series in range(len(self.regressors_))])

    def _paths(self, future: _Future, series: int, rng: Any = None, paths: int = 1) -> Floats:
        training = self.differencer_._recall()
        plan = training.plan.take([series])
        ahead = future.slots_ahead if plan.seasonal_order[0] else future.rows_ahead
        recursion = from_state(Recursion, self._recursions[series])
        slots = training.next_slot + future.slots_ahead[:, None]
        exogenous = future.table.values.astype(float) - cycle_at(recursion.pattern, slots)
        exogenous = on_grid(Rows(exogenous, ahead[:, None]))
        levels = recursion.run(self.regressors_[series], exogenous, rng, paths)[ahead]
        return levels + plan.seasonal_part(slots)

    def _write(self, future: _Future, values: Floats) -> Any:
        training = self.differencer_._recall()
        dates: Dates | None = future.table.dates
        if dates is None and training.timeline and training.count > 1:
            dates = training.timeline.following(future.slots_ahead[-1] + 1).take(future.slots_ahead)
        rows = in_callers_order(future.table.order, np.arange(len(values)))
        dates = dates.take(rows) if dates else None
        return write_forecast(self._target, values[rows], future.rows_ahead[rows], dates)
