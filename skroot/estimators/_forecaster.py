"""`DifferencedForecaster`, which differences a target, regresses on its lags and returns levels.

This module checks and reads the arguments, and holds the fitted state. The work is done in
`skroot.forecasting`.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted

from skroot._parameters import MAX_HORIZON, check_integer, check_jobs, is_number, refuse
from skroot._types import Floats, State, TableLike
from skroot.estimators._base import BaseDifferencer, check_differencer, with_defaults
from skroot.estimators._fitted import Fitted, update_table
from skroot.estimators._forecaster_orders import allows_safeguards, fit_differencer
from skroot.estimators._forecaster_upgrade import upgrade
from skroot.estimators._state import Versioned, from_state, to_state
from skroot.estimators._tester import SeasonalUnitRootTester
from skroot.exceptions import warn_by_cause
from skroot.forecasting import serving
from skroot.forecasting.columns import Column, as_numbers
from skroot.forecasting.exogenous import refuse_identifiers, warn_of_new_categories
from skroot.forecasting.fitting import FitSettings
from skroot.forecasting.observations import Observations
from skroot.forecasting.prediction import Predictor
from skroot.forecasting.regressors import Regressor, linear_regressor, weight_parameter
from skroot.forecasting.series import SeriesState
from skroot.forecasting.shocks import RandomSource
from skroot.forecasting.tables import read_future, read_pair, write_forecasts
from skroot.forecasting.training import fit_models, read_weights
from skroot.frames.forecast import Form
from skroot.frames.table import Table
from skroot.history.ahead import Ahead, place_ahead

_ON_LONG_TABLES = "To forecast a long table, pivot it to one column for each id."
_REFIT = (
    "This forecaster was stored by skroot 1.1 or earlier, without its training rows. Fit it again "
    "to use update or predict_one_step, or to predict those rows."
)


class DifferencedForecaster(RegressorMixin, Versioned):
    """Difference y, fit a regressor to its lags, and forecast in levels.

    Because the predictions are levels, a search can compare differencers that choose different
    orders.

    Parameters
    ----------
    regressor : estimator, optional
        Any regressor, which is cloned for each series. The default is a linear autoregression
        whose forecast cannot explode. The features are, in this order, the lags of the differenced
        series, the exogenous columns and, if y is differenced, the same differences of the numeric
        columns. If X is a data frame, they come as a pandas data frame with the names "lag_1",
        "lag_2", ..., those of X, and those of X followed by "_diff".
    differencer : DifferencingOrderSelector or SeasonalUnitRootTester, optional
        The default is `SeasonalUnitRootTester()`. With exogenous columns, it chooses the orders of
        what they leave unexplained.
    lags : int or "auto", default="auto"
        The number of lags, which is reduced for a short series. "auto" chooses by AIC.
    n_jobs : int, optional
        The number of workers that share the series in `fit` and `forecast_interval`. It also
        applies to a differencer that has no `n_jobs` of its own.

    Attributes
    ----------
    differencer_ : estimator
        The fitted differencer. Its `summary()` explains the orders.
    regressors_ : list of estimators
        One for each series. The default ones have `coef_`, `intercept_` and `predict`.
    lags_ : ndarray of shape (n_series,)
        The number of lags that each series' regressor uses.
    n_features_in_ : int
        The number of exogenous columns.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if there are any and all are strings.

    Examples
    --------
    >>> from skroot import DifferencedForecaster, datasets
    >>> orders = datasets.load_electrical_equipment()
    >>> forecast = DifferencedForecaster().fit(None, orders).forecast(12)
    >>> str(forecast.index[0].date()), len(forecast)
    ('2016-06-01', 12)
    """

    _typed_attributes: ClassVar[Mapping[str, type]] = {"_target": Form, "_observed": Observations}
    _typed_lists: ClassVar[Mapping[str, type]] = {"_columns": Column, "_states": SeriesState}

    def __init__(
        self,
        regressor: Regressor | None = None,
        differencer: BaseDifferencer | None = None,
        *,
        lags: int | str = "auto",
        n_jobs: int | None = None,
    ) -> None:
        self.regressor = regressor
        self.differencer = differencer
        self.lags = lags
        self.n_jobs = n_jobs

    def fit(self, X: TableLike, y: TableLike, sample_weight: TableLike = None) -> Self:
        """Choose the orders, and fit a regressor to each series.

        Parameters
        ----------
        X : table of shape (n_rows, n_columns), time index, or None
            The exogenous columns, row by row with y. They may hold text and categories.
        y : array, Series or DataFrame of shape (n_rows,) or (n_rows, n_series)
            The levels of the series to forecast, with time in rows.
        sample_weight : array-like of shape (n_rows,), optional
            Passed on to the regressor. The weights have no part in the choice of the orders.

        Returns
        -------
        self
        """
        for name in ("regressors_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        template = self._check_parameters(is_weighted=sample_weight is not None)
        target, exogenous, columns, form = read_pair(X, y)
        weights = read_weights(sample_weight, target)
        if self.regressor is None:
            refuse_identifiers(exogenous, columns)

        numbers = as_numbers(columns, exogenous.values)
        differencer, fallbacks = fit_differencer(template, target, numbers, self.n_jobs)
        fitted = Fitted(differencer)
        may_close = (fitted.flat_ends()[1] == 0) & allows_safeguards(differencer)
        observed = Observations.of(target, exogenous.values, fitted.training, may_close)
        settings = FitSettings(self.regressor, self.lags, columns, exogenous.named, weights)
        fits, causes = fit_models(
            observed, fitted.training, fitted.flat_ends(), settings, self.n_jobs
        )

        self.differencer_, self.n_features_in_ = differencer, len(columns)
        if columns and all(isinstance(column.name, str) for column in columns):
            self.feature_names_in_ = np.array([column.name for column in columns], object)
        self._target, self._columns, self._observed = form, columns, observed
        self._origin = int(fitted.training.next_position[0])
        self._states = [fit.state for fit in fits]
        self.lags_ = np.array([fit.state.lags for fit in fits])
        self.regressors_ = [fit.regressor for fit in fits]
        warn_by_cause(fallbacks | causes, target.names)
        return self

    def update(self, X: TableLike, y: TableLike = None) -> Self:
        """Move the forecast origin to the end of new rows, without fitting again.

        Parameters
        ----------
        X : table of shape (n_rows, n_columns), time index, or None
        y : array, Series or DataFrame of shape (n_rows,) or (n_rows, n_series)
            The rows may repeat or overlap known ones, and then the newer value wins. A missing
            value replaces nothing. Without exogenous columns, `update(y)` works too.

        Returns
        -------
        self
        """
        predictor, known = self._predictor(), self._observations()
        if y is None and not self._columns:
            X, y = None, X
        target, exogenous, columns = self._read_later_rows(X, y)
        observed, first_row = serving.merge(known, predictor, target, exogenous, self._target)
        if first_row < len(observed.times):
            update_table(self.differencer_, observed.as_table(predictor.training, first_row))

        training = Fitted(self.differencer_).training
        observed = observed.until_end_of(training)
        self._states = serving.moved_states(replace(predictor, training=training), observed)
        self._target = serving.moved_form(self._target, known, observed, training, target)
        self._columns, self._observed = columns, observed
        self._origin = int(training.next_position[0])
        warn_by_cause(observed.closed_at_end(training), predictor.names)
        return self

    def predict(self, X: TableLike) -> Floats:
        """Forecast the rows of X, or give one-step fitted values for rows that are already known.

        Parameters
        ----------
        X : table of shape (n_rows, n_columns), or time index
            The rows are placed by their dates, or by an index that counts on from that of fit,
            and a gap after the origin is forecast through. Rows that have neither follow the
            origin, unless their values show that they are training rows.

        Returns
        -------
        ndarray of shape (n_rows,) or (n_rows, n_series)
        """
        if X is None:
            raise ValueError(
                "predict needs the rows to forecast. Without any, use forecast(horizon)."
            )
        predictor, table = self._read_future(X, None)
        if hasattr(self, "_observed"):
            values = serving.predict(self._observed, predictor, table, self._target)
        else:
            values = predictor.forecast(self._place_without_observations(predictor, table))
        values = table.unsorted(values)
        return values[:, 0] if self._target.is_1d else values

    def predict_one_step(self, X: TableLike, y: TableLike) -> TableLike:
        """Predict each row from the actual values before it, without changing the forecaster.

        The result equals that of calling `predict` and then `update` on one row after another.

        Parameters
        ----------
        X : table of shape (n_rows, n_columns), time index, or None
        y : array, Series or DataFrame of shape (n_rows,) or (n_rows, n_series)
            The actual levels of later rows, of training rows, or of both.

        Returns
        -------
        The same kind and shape as y.
        """
        predictor, observed = self._predictor(), self._observations()
        target, exogenous, columns = self._read_later_rows(X, y)
        predictor = replace(predictor, columns=columns)
        return serving.predict_one_step(observed, predictor, target, exogenous, self._target)

    def forecast(self, horizon: int, X: TableLike = None) -> TableLike:
        """Forecast the rows after the origin, which is the last row of `fit` or `update`.

        Parameters
        ----------
        horizon : int
            The number of rows to forecast.
        X : table of shape (horizon, n_columns), optional
            The future values of the exogenous columns, if fit had any.

        Returns
        -------
        The same kind as y. A pandas object has the future dates as its index.
        """
        predictor, future = self._read_horizon(X, horizon)
        values = predictor.forecast(future)
        return write_forecasts(self._target, predictor.training, future, [values])[0]

    def forecast_interval(
        self,
        horizon: int,
        X: TableLike = None,
        *,
        coverage: float = 0.9,
        random_state: int | RandomSource | None = None,
    ) -> tuple[TableLike, ...]:
        """Return the lower and upper quantiles of simulated future levels.

        The paths resample the residuals at their recent size. Each path has its own drift and
        variance, which reflect the uncertainty of the fit. The orders are taken as true.

        Parameters
        ----------
        horizon : int
            The number of rows to forecast.
        X : table of shape (horizon, n_columns), optional
            The future values of the exogenous columns, if fit had any.
        coverage : float, default=0.9
            The probability that the interval holds the actual value.
        random_state : int, RandomState or Generator, optional
            Pass an integer to get the same bounds in every call.

        Returns
        -------
        lower, upper : each like the result of `forecast`
        """
        if not (is_number(coverage) and 0 < coverage < 1):
            refuse("coverage", "a number between 0 and 1", coverage)
        predictor, future = self._read_horizon(X, horizon)
        if isinstance(random_state, np.random.Generator):
            rng: RandomSource = random_state
        else:
            rng = check_random_state(random_state)
        # A forecaster stored by an earlier release must draw the numbers that it drew then.
        in_turn = not hasattr(self, "_observed")
        bounds = predictor.interval(future, coverage, rng, self.n_jobs, in_turn=in_turn)
        return write_forecasts(self._target, predictor.training, future, bounds)

    def set_params(self, **params: object) -> Self:
        """Set parameters, including those of the default regressor and differencer."""
        defaults = {"regressor": linear_regressor, "differencer": SeasonalUnitRootTester}
        return super().set_params(**with_defaults(self, params, **defaults))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "regressors_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = tags.input_tags.allow_nan = True
        tags.input_tags.string = True
        return tags

    def __getstate__(self) -> State:
        state = super().__getstate__()
        for name in self._typed_lists.keys() & state.keys():
            state[name] = [to_state(part) for part in state[name]]
        return state

    def __setstate__(self, state: State) -> None:
        super().__setstate__(state)
        for name in self._typed_lists.keys() & vars(self).keys():
            kind = self._typed_lists[name]
            setattr(self, name, [from_state(kind, part) for part in getattr(self, name)])

    def _upgrade(self, state: State, version: int) -> None:
        upgrade(state, version)

    def _check_parameters(self, *, is_weighted: bool) -> BaseDifferencer:
        """Check the parameters, and return the differencer that is to be cloned."""
        check_integer("lags", self.lags, also=("auto",))
        check_jobs(self.n_jobs)
        if self.regressor is not None:
            if not (hasattr(self.regressor, "fit") and hasattr(self.regressor, "predict")):
                refuse("regressor", "None or an estimator with fit and predict", self.regressor)
            if is_weighted:
                weight_parameter(self.regressor)
        return check_differencer(self.differencer, SeasonalUnitRootTester, _ON_LONG_TABLES)

    def _predictor(self) -> Predictor:
        check_is_fitted(self)
        fitted = Fitted(self.differencer_)
        if fitted.training.next_position[0] != self._origin:
            raise ValueError(
                "differencer_ was updated on its own, so the forecaster lacks the new rows. Fit "
                "again, and from then on call the forecaster's update(X, y)."
            )
        parts = self.regressors_, self._states, self._columns
        return Predictor(fitted.training, fitted.labels, *parts, self.regressor is None)

    def _observations(self) -> Observations:
        if not hasattr(self, "_observed"):
            raise ValueError(_REFIT)
        return self._observed

    def _read_later_rows(self, X: TableLike, y: TableLike) -> tuple[Table, Table, list[Column]]:
        spelling = Fitted(self.differencer_).spelling
        target, exogenous, columns, _ = read_pair(X, y, spelling, self._columns, self._target)
        return target, exogenous, columns

    def _read_future(self, X: TableLike, horizon: int | None) -> tuple[Predictor, Table]:
        predictor, spelling = self._predictor(), Fitted(self.differencer_).spelling
        table, columns = read_future(X, horizon, spelling, self._columns)
        if self.regressor is None:
            warn_of_new_categories(table, columns)
        return replace(predictor, columns=columns), table

    def _read_horizon(self, X: TableLike, horizon: int) -> tuple[Predictor, Ahead]:
        check_is_fitted(self)
        check_integer("horizon", horizon, 1, MAX_HORIZON)
        predictor, table = self._read_future(X, horizon)
        offset = self._target.offset
        return predictor, place_ahead(predictor.training, table, offset, may_repeat=False)

    def _place_without_observations(self, predictor: Predictor, table: Table) -> Ahead:
        try:
            return place_ahead(predictor.training, table, self._target.offset, may_repeat=True)
        except ValueError as error:
            raise ValueError(f"{error} {_REFIT}") from None
