"""Run the models of all series: forecasts, intervals and one-step predictions, all in levels.

Results have shape (n_rows, n_series).
"""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from skroot._parameters import MAX_INTERVAL_HORIZON, refuse
from skroot._types import Floats, Ints, Label
from skroot.exceptions import warn_by_cause, warn_fallback
from skroot.forecasting.autoregression import run_autoregressions
from skroot.forecasting.columns import Column
from skroot.forecasting.exogenous import require_values
from skroot.forecasting.features import Sample
from skroot.forecasting.parallel import map_series
from skroot.forecasting.regressors import Regressor
from skroot.forecasting.series import SeriesModel, SeriesState, linear_coefficients
from skroot.forecasting.shocks import RandomSource
from skroot.history.alignment import Ahead
from skroot.history.operations import warn_of_range
from skroot.history.training import Training

# With this many paths, the simulation error of a 90% bound is about 3% of its distance from the
# forecast.
_N_PATHS = 2000


@dataclass(frozen=True)
class Predictor:
    """The fitted parts of a forecaster.

    `columns` describes X, and the other sequences have one entry for each series. `is_default`
    says that the user gave no regressor.
    """

    training: Training
    names: Sequence[Label]
    regressors: Sequence[Regressor]
    states: Sequence[SeriesState]
    columns: Sequence[Column]
    is_default: bool

    def model(self, series: int) -> SeriesModel:
        """Return the model of one series."""
        plan = self.training.plan.take([series])
        return SeriesModel(self.regressors[series], self.states[series], plan, self.columns)

    def forecast(self, future: Ahead) -> Floats:
        """Forecast future rows, and warn if a user's regressor makes a forecast run away."""
        require_values(future.table, future.table.values)
        if self.columns and future.rows[-1] >= len(future.rows):
            warn_fallback(
                "X skips rows after the training data; their exogenous values are interpolated."
            )
        ahead = self._steps_ahead(future)
        values, runaways = np.empty(ahead.shape), []
        linear = self._plain_autoregressions()
        if linear:
            members = np.array(list(linear))
            states, plan = [self.states[i] for i in linear], self.training.plan.take(members)
            levels = run_autoregressions(list(linear.values()), states, plan, int(ahead.max()) + 1)
            values[:, members] = np.take_along_axis(levels, ahead[:, members], axis=0)
        for series, own_ahead in enumerate(ahead.T):
            if series in linear:
                continue
            model = self.model(series)
            levels = model.forecast(future.table.values, future.positions, own_ahead)
            values[:, series] = levels[own_ahead, 0]
            if not self.is_default and model.has_run_away(levels):
                runaways.append(series)
        cause = (
            "the forecast runs far beyond anything in the data. Use fewer lags, a regularised "
            "regressor, or the default one"
        )
        warn_by_cause({cause: runaways}, self.names)
        return self._in_levels(values, future.positions)

    def interval(
        self,
        future: Ahead,
        coverage: float,
        rng: RandomSource,
        n_jobs: int | None,
        *,
        in_turn: bool,
    ) -> list[Floats]:
        """Return the lower and the upper bounds of future rows.

        Each series draws from its own copy of `rng`, so that its bounds depend neither on the
        other series nor on `n_jobs`. With `in_turn`, the series draw from it one after another.
        """
        require_values(future.table, future.table.values)
        ahead = self._steps_ahead(future)
        horizon = int(ahead.max()) + 1
        if horizon > MAX_INTERVAL_HORIZON:
            refuse("horizon", f"at most {MAX_INTERVAL_HORIZON} for an interval", horizon)
        tails = [(1 - coverage) / 2, (1 + coverage) / 2]
        jobs = [(self.model(series), own_ahead) for series, own_ahead in enumerate(ahead.T)]
        shared = future.table.values, future.positions, tails
        if in_turn:
            bounds = [_quantiles(model, own_ahead, *shared, rng) for model, own_ahead in jobs]
        else:
            bounds = map_series(_quantiles_from_copy, jobs, (*shared, rng), n_jobs)
            rng.random()  # As elsewhere in scikit-learn, a second call draws other numbers.
        return [
            self._in_levels(bound, future.positions, is_bound=True)
            for bound in np.stack(bounds, axis=2)
        ]

    def one_step(self, sample: Sample, wanted: Ints) -> Floats:
        """Predict the rows `wanted` of a sample, each from the actual rows before it."""
        values = [
            self.model(series).predict_one_step(sample.take([series]), wanted)
            for series in range(len(self.states))
        ]
        return self._in_levels(np.column_stack(values), sample.positions[wanted])

    def _plain_autoregressions(self) -> dict[int, tuple[Floats, float]]:
        """Return the coefficients and intercept of each series that needs nothing else.

        Those series are forecast together, which is many times faster for a wide table.
        """
        if self.columns or not self.is_default:
            return {}
        models = zip(self.regressors, self.states, self.training.plan.lookback, strict=True)
        return {
            series: coefficients
            for series, (regressor, state, lookback) in enumerate(models)
            if (coefficients := linear_coefficients(regressor, state)) and state.can_start(lookback)
        }

    def _steps_ahead(self, future: Ahead) -> Ints:
        """Count each series' steps to each row. A seasonal difference also counts holidays."""
        by_position = future.positions - self.training.next_position[0]
        is_seasonal = self.training.plan.seasonal_order > 0
        return np.where(is_seasonal, by_position[:, None], future.rows[:, None])

    def _in_levels(self, values: Floats, positions: Ints, *, is_bound: bool = False) -> Floats:
        """Add the fixed seasonal part back, and undo the Box-Cox power."""
        plan = self.training.plan
        levels, out_of_range = plan.without_power(values + plan.seasonal_part(positions[:, None]))
        if is_bound:  # A lower bound that stops at zero needs no warning.
            out_of_range &= np.isinf(levels)
        warn_of_range(np.asarray(out_of_range.any(axis=0)), self.names, "Column")
        return levels


def _quantiles(
    model: SeriesModel,
    ahead: Ints,
    exogenous: Floats,
    positions: Ints,
    tails: list[float],
    rng: RandomSource,
) -> Floats:
    """Return quantiles of one series' simulated paths, in shape (n_tails, n_rows)."""
    paths = model.forecast(exogenous, positions, ahead, rng, _N_PATHS)
    return np.quantile(paths[ahead], tails, axis=1)


def _quantiles_from_copy(
    model: SeriesModel,
    ahead: Ints,
    exogenous: Floats,
    positions: Ints,
    tails: list[float],
    rng: RandomSource,
) -> Floats:
    return _quantiles(model, ahead, exogenous, positions, tails, deepcopy(rng))
