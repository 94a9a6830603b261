"""The forecaster that differences, regresses on lags, and returns levels."""

from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin, clone
from sklearn.utils import check_random_state
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted

from skroot._parameters import (
    MAX_HORIZON,
    MAX_INTERVAL_HORIZON,
    check_integer,
    check_jobs,
    is_number,
    refuse,
)
from skroot._types import Floats, Ints
from skroot.differencing import Plan, Rows, cycle_at, on_grid
from skroot.estimators._base import BaseDifferencer, check_differencer, with_defaults
from skroot.estimators._fitted import Fitted, fit_table
from skroot.estimators._state import Versioned, to_state
from skroot.estimators._tester import SeasonalUnitRootTester
from skroot.estimators._upgrade import upgrade_forecaster
from skroot.exceptions import name_some, warn_by_cause, warn_fallback
from skroot.forecasting.autoregression import fit_autoregressions, run_autoregressions
from skroot.forecasting.exogenous import read_exogenous, with_shared_dates
from skroot.forecasting.recursion import Recursion, SeriesFit, fit_recursion, linear_regressor
from skroot.frames.dates import NO_DATE
from skroot.frames.forecast import Form
from skroot.frames.read import (
    read_unsorted,
    refuse_missing_keys,
    require_series,
    sort_by_dates,
    warn_of_lookalikes,
)
from skroot.frames.table import Table
from skroot.history.alignment import Ahead, place_ahead
from skroot.history.operations import warn_of_range
from skroot.history.training import Training

_PATHS = 2000
_ON_LONG = "To forecast a long table, pivot it to one column for each id."


class DifferencedForecaster(RegressorMixin, Versioned):
    """Difference y, fit a regressor on its lags, forecast recursively, and return levels.

    As its predictions are levels, a search over the differencer's settings compares like with like.

    Parameters
    ----------
    regressor : estimator, optional
        Any regressor, cloned for each series. Its features are lags 1 to `lags_` of the
        differences, then the exogenous columns, then, if y is differenced, the same differences
        of those columns. The default is a linear autoregression that cannot explode.
    differencer : DifferencingOrderSelector or SeasonalUnitRootTester, optional
        `SeasonalUnitRootTester()` by default.
    lags : int or "auto", default="auto"
        Capped by the length. "auto" chooses by AIC for each series.
    n_jobs : int, optional
        How many series are fitted at once.

    Attributes
    ----------
    differencer_ : estimator
        The fitted differencer; see its `summary()`.
    regressors_ : list of estimators
        One for each series. The default's have `coef_`, `intercept_` and `predict`.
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
        self._check_parameters()
        differencer = clone(check_differencer(self.differencer, SeasonalUnitRootTester, _ON_LONG))
        target = require_series(read_unsorted(y, allow_1d=True))
        exogenous = read_exogenous(X, len(target.values))
        form = Form.of(warn_of_lookalikes(target))
        target, exogenous = map(sort_by_dates, with_shared_dates(target, exogenous))
        warn_of_lookalikes(exogenous, as_series=False)
        fallbacks = fit_table(differencer, target)
        chosen = Fitted(differencer)
        training = chosen.training
        plan, count = training.plan, int(training.count[0])
        values = np.hstack([target.values[:count], exogenous.values[:count]], dtype=float)
        opening, ending = chosen.flat_ends()
        for series in np.flatnonzero(opening):  # before a launch, there is nothing to learn
            values[np.flatnonzero(~np.isnan(values[:, series]))[: opening[series]], series] = np.nan
        fitted = self._fit_series(Rows(values, training.positions_from_start(count)[:, None]), plan)
        # Nor does the past tell anything of a series that has gone flat.
        for series in np.flatnonzero((ending > 0) & (plan.order == 1) & (plan.lookback == 1)):
            fitted[series] = fitted[series].standing_still()
        regressors, recursions, too_short = zip(*fitted, strict=True)
        self.differencer_, self.n_features_in_ = differencer, len(exogenous.names)
        self._exogenous_names = list(exogenous.names) if exogenous.named else None
        self._target = to_state(form)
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
        fitted, future = self._read_future(X, None)
        values = future.table.unsorted(self._point_forecast(fitted, future))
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
        fitted, future = self._read_future(X, horizon)
        return self._write(fitted.training, future, self._point_forecast(fitted, future))[0]

    def forecast_interval(
        self, horizon: int, X: Any = None, *, coverage: float = 0.9, random_state: Any = None
    ) -> tuple[Any, ...]:
        """Return the lower and upper quantiles of simulated future levels.

        The paths resample the residuals at their recent size. Each has its own drift and variance,
        drawn from what the data leave open about them. The orders are taken as true.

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
        fitted, future = self._read_future(X, horizon)
        is_generator = isinstance(random_state, np.random.Generator)
        rng = random_state if is_generator else check_random_state(random_state)
        tails = [(1 - coverage) / 2, (1 + coverage) / 2]
        plan, ahead = fitted.training.plan, _steps_ahead(fitted.training, future)
        if ahead.max() >= MAX_INTERVAL_HORIZON:
            refuse(
                "horizon", f"at most {MAX_INTERVAL_HORIZON} for an interval", int(ahead.max()) + 1
            )
        bounds = [
            np.quantile(self._paths(plan, future, steps, series, rng)[steps], tails, axis=1)
            for series, steps in enumerate(ahead.T)
        ]
        lower, upper = (_in_levels(fitted, future, bound) for bound in np.stack(bounds, axis=2))
        return self._write(fitted.training, future, lower, upper)

    def set_params(self, **params: Any) -> Self:
        """Set parameters; those of the default regressor and differencer can be set too."""
        defaults = {"regressor": linear_regressor, "differencer": SeasonalUnitRootTester}
        return super().set_params(**with_defaults(self, params, **defaults))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "regressors_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = tags.input_tags.allow_nan = True
        return tags

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        upgrade_forecaster(state, version)

    def _check_parameters(self) -> None:
        check_integer("lags", self.lags, also=("auto",))
        check_jobs(self.n_jobs)
        regressor = self.regressor
        if not (regressor is None or (hasattr(regressor, "fit") and hasattr(regressor, "predict"))):
            refuse("regressor", "None or an estimator with fit and predict", regressor)

    def _fit_series(self, rows: Rows, plan: Plan) -> list[SeriesFit]:
        """Fit the columns that the plan has; any further ones are exogenous."""
        count = len(plan.order)
        shared = list(range(count, rows.values.shape[1]))
        if self.regressor is None and isinstance(self.lags, str) and not shared:
            return fit_autoregressions(rows, plan)
        return Parallel(self.n_jobs)(
            delayed(fit_recursion)(
                self.regressor, rows.take([i, *shared]), plan.take([i]), self.lags
            )
            for i in range(count)
        )

    def _read_future(self, X: Any, horizon: int | None) -> tuple[Fitted, Ahead]:
        check_is_fitted(self)
        if horizon is not None:
            check_integer("horizon", horizon, 1, MAX_HORIZON)
        fitted = Fitted(self.differencer_)
        table = read_exogenous(X, horizon or 0, fitted.spelling)
        if table.dates:
            refuse_missing_keys(table.dates.timestamps == NO_DATE, table.values, "X has no date")
        table = warn_of_lookalikes(sort_by_dates(table), as_series=False)
        self._check_exogenous(table, horizon)
        offset = Form(**self._target).offset
        return fitted, place_ahead(fitted.training, table, offset, may_repeat=horizon is None)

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

    def _point_forecast(self, fitted: Fitted, future: Ahead) -> Floats:
        if self.n_features_in_ and future.rows[-1] >= len(future.rows):
            warn_fallback(
                "X skips rows after the training data; their exogenous values are interpolated."
            )
        plan, ahead = fitted.training.plan, _steps_ahead(fitted.training, future)
        recursions = [Recursion(**state) for state in self._recursions]
        values, runaways = np.empty(ahead.shape), []
        together = np.zeros(len(recursions), bool)
        if self.regressor is None and not self.n_features_in_:
            together[:] = [
                hasattr(regressor, "coef_") and recursion.can_start(max_lookback)
                for regressor, recursion, max_lookback in zip(
                    self.regressors_, recursions, plan.lookback, strict=True
                )
            ]
        if len(members := np.flatnonzero(together)):
            own = [self.regressors_[i] for i in members], [recursions[i] for i in members]
            levels = run_autoregressions(*own, plan.take(members), int(ahead.max()) + 1)
            values[:, members] = np.take_along_axis(levels, ahead[:, members], axis=0)
        for series in np.flatnonzero(~together).tolist():
            levels = self._paths(plan, future, ahead[:, series], series)
            values[:, series] = levels[ahead[:, series], 0]
            if self.regressor is not None and recursions[series].has_run_away(
                plan.take([series]), levels
            ):
                runaways.append(series)
        cause = (
            "the forecast runs far beyond anything in the data. Use fewer lags, a regularised "
            "regressor, or the default one"
        )
        warn_by_cause({cause: runaways}, fitted.labels)
        return _in_levels(fitted, future, values, is_bound=False)

    def _paths(
        self, plan: Plan, future: Ahead, ahead: Ints, series: int, rng: Any = None
    ) -> Floats:
        """Run one series over all rows up to the last; with `rng`, along many paths."""
        plan, recursion = plan.take([series]), Recursion(**self._recursions[series])
        exogenous = future.table.values.astype(float) - cycle_at(
            recursion.pattern, future.positions[:, None]
        )
        exogenous = on_grid(Rows(exogenous, ahead[:, None]))
        return recursion.run(
            plan, self.regressors_[series], exogenous, rng, 1 if rng is None else _PATHS
        )

    def _write(self, training: Training, future: Ahead, *results: Floats) -> tuple[Any, ...]:
        form = Form(**self._target)
        dates, axis = future.table.dates, training.axis
        if dates is None and axis and training.count[0] > 1 and form.shows_dates:
            timestamps, is_sure = axis.following(future.rows[-1] + 1)
            dates = axis.calendar.as_dates(timestamps[future.rows])
            if not is_sure:
                warn_fallback(
                    "The training dates do not tell for certain which dates come next, so those of "
                    "the forecast are a guess. Pass the future dates as X."
                )
        order = future.table.order
        rows = np.arange(len(future.rows)) if order is None else np.argsort(order)
        dates = dates.take(rows) if dates else None
        return tuple(form.write(values[rows], future.rows[rows], dates) for values in results)


def _in_levels(fitted: Fitted, future: Ahead, values: Floats, *, is_bound: bool = True) -> Floats:
    """Add the pattern back, and undo the power. That a bound stops at zero is no fallback."""
    plan = fitted.training.plan
    levels, beyond = plan.without_power(values + plan.seasonal_part(future.positions[:, None]))
    marked: Any = (beyond & np.isinf(levels) if is_bound else beyond).any(axis=0)
    warn_of_range(marked, fitted.labels, "Column")
    return levels


def _steps_ahead(training: Training, future: Ahead) -> Ints:
    """Count the steps to each row, for each series: a seasonal difference also sees holidays."""
    by_positions = (future.positions - training.next_position[0])[:, None]
    return np.where(training.plan.seasonal_order > 0, by_positions, future.rows[:, None])
