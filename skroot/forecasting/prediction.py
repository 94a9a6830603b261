"""Run the models of all series: forecasts, intervals and one-step predictions, all in levels.

Results have shape (n_rows, n_series). The models work on adjusted levels, which are the values
after the Box-Cox power and without the fixed seasonal part.
"""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skroot._parameters import MAX_INTERVAL_HORIZON, refuse
from skroot._types import Floats, Ints, Label
from skroot.exceptions import warn_by_cause, warn_fallback
from skroot.forecasting.autoregression import run_autoregressions
from skroot.forecasting.columns import Column
from skroot.forecasting.exogenous import require_values
from skroot.forecasting.features import Sample
from skroot.forecasting.parallel import map_default_models, map_series
from skroot.forecasting.regressors import Regressor
from skroot.forecasting.series import SeriesModel, SeriesState, linear_coefficients
from skroot.forecasting.shocks import RandomSource
from skroot.history.ahead import Ahead
from skroot.history.operations import warn_of_range
from skroot.history.training import Training

# With this many paths, the simulation error of a 90% bound is about 3% of its distance from the
# forecast.
_N_PATHS = 2000
# The default model simulates this many steps, of all series together, in about 40 ms.
_STEPS_PER_TASK = 600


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
        skips_rows = future.rows[-1] >= len(future.rows)
        if self.columns and skips_rows:
            warn_fallback(
                "X skips rows after the training data; their exogenous values are interpolated."
            )
        values, runaways = self._forecast_adjusted(future, self._steps_ahead(future))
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
        other series nor on `n_jobs`. With `in_turn`, the series draw from it one after another,
        which a forecaster pickled by version 1.1 or earlier needs to give the same bounds.
        """
        require_values(future.table, future.table.values)
        steps = self._steps_ahead(future)
        horizon = int(steps.max()) + 1
        if horizon > MAX_INTERVAL_HORIZON:
            refuse("horizon", f"at most {MAX_INTERVAL_HORIZON} for an interval", horizon)
        centres: list[Floats | None] = [None] * len(self.states)
        if self.is_default:
            # A linear model's paths are its point forecast plus filtered shocks. If recent levels
            # are missing, the paths have to go through the full recursion instead.
            forecasts = self._forecast_adjusted(future, steps)[0]
            centres = [
                None if np.isnan(state.recent.levels).any() else forecast
                for state, forecast in zip(self.states, forecasts.T, strict=True)
            ]
        jobs = [(self.model(i), steps[:, i], centre) for i, centre in enumerate(centres)]
        simulation = _Simulation(future.table.values, future.positions, coverage, rng, in_turn)
        if self.is_default and not in_turn:
            size = max(_STEPS_PER_TASK // horizon, 1)
            bounds = map_default_models(simulation.bounds, jobs, size, n_jobs)
        else:
            bounds = map_series(simulation.bounds, jobs, (), 1 if in_turn else n_jobs)
        if not in_turn:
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

    def _forecast_adjusted(self, future: Ahead, steps: Ints) -> tuple[Floats, list[int]]:
        """Forecast the adjusted levels. Also list the series whose forecast has run away."""
        values, runaways = np.empty(steps.shape), []
        linear = self._plain_autoregressions()
        if linear:
            members = np.array(list(linear))
            states, plan = [self.states[i] for i in linear], self.training.plan.take(members)
            levels = run_autoregressions(list(linear.values()), states, plan, int(steps.max()) + 1)
            values[:, members] = np.take_along_axis(levels, steps[:, members], axis=0)
        for series, own_steps in enumerate(steps.T):
            if series in linear:
                continue
            model = self.model(series)
            levels = model.forecast(future.table.values, future.positions, own_steps)
            values[:, series] = levels[own_steps, 0]
            if not self.is_default and model.has_run_away(levels):
                runaways.append(series)
        return values, runaways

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
        """Return the step of each future row, from 0, with shape (n_rows, n_series).

        A seasonal difference must stay in step with the calendar, so such a series counts a skipped
        holiday as a step. The other series count rows.
        """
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


class _Simulation(NamedTuple):
    """What the simulations of all series share."""

    exogenous: Floats
    positions: Ints
    coverage: float
    rng: RandomSource
    in_turn: bool

    def bounds(self, model: SeriesModel, steps: Ints, centre: Floats | None) -> Floats:
        """Return the bounds of one series' adjusted levels, in shape (2, n_rows).

        `centre` is the point forecast if the paths are that plus the filtered shocks, else None.
        """
        linear = linear_coefficients(model.regressor, model.state)
        rng = self.rng if self.in_turn else deepcopy(self.rng)
        shocks = model.draw_shocks(steps[-1] + 1, rng, _N_PATHS)
        tails = np.array([1 - self.coverage, 1 + self.coverage]) / 2
        if centre is None or linear is None:
            paths = model.forecast(self.exogenous, self.positions, steps, shocks)
            return _quantiles(paths[steps], tails)
        # One filter over all rows is twice as fast as the recursion.
        coefficients, _ = linear
        return centre + _quantiles(model.propagate(shocks, coefficients)[steps], tails)


def _quantiles(paths: Floats, shares: Floats) -> Floats:
    """Return what `np.quantile` gives along the rows of `paths`, which are sorted in place.

    Sorting is several times faster than the selection in that function.
    """
    paths.sort(axis=1)
    below, fraction = np.divmod(shares * (paths.shape[1] - 1), 1)
    lower = paths[:, below.astype(int)]
    upper = paths[:, np.minimum(below.astype(int) + 1, paths.shape[1] - 1)]
    return np.where(np.isnan(paths[:, -1:]), np.nan, lower + fraction * (upper - lower)).T
