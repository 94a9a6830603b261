"""The fitted model of one series, and the recursion that turns its predictions into levels.

All levels here are adjusted: they have had their Box-Cox power and lost their fixed seasonal part.
A step is one value of the differenced series.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import NamedTuple

import numpy as np
import pandas as pd

from skroot._types import Floats, Ints
from skroot.differencing import Rows, Stepper, on_grid
from skroot.forecasting.columns import Column, as_numbers
from skroot.forecasting.features import (
    Features,
    FixedPart,
    GridRows,
    Layout,
    Sample,
    differenced,
    interpolated,
)
from skroot.forecasting.regressors import Regressor
from skroot.forecasting.shocks import RandomSource, draw_shocks
from skroot.plan import Plan
from skroot.regression.lagged import complete_windows

# Enough residuals to describe their distribution, while the stored model stays small.
_RESIDUALS_KEPT = 2000
# A forecast has run away if its steps are this many times the largest in the data. Chosen by
# judgement.
_RUNAWAY_RATIO = 3

_NO_FIXED_PART = FixedPart()

# Takes the lags of some rows, in shape (n_rows, n_lags), and those rows' numbers. Returns a step
# for each.
StepPredictor = Callable[[Floats, Ints], Floats]


@dataclass(frozen=True)
class SeriesState:
    """What one series needs, besides its regressor, to be forecast.

    Attributes
    ----------
    lags : int
    recent : GridRows
        The rows from the start of the last complete window to the forecast origin.
    residuals : ndarray
        The last errors of the regressor.
    n_rows : int
        The number of rows in the fit, which says how uncertain it is. 0 takes the fit as true.
    mean_step, largest_step : float
        The mean, and the largest size, of the steps in the training data.
    layout : {"adjusted", "array", "frame"}
        The form in which the regressor takes its features.
    fixed_part : FixedPart
        The seasonality of the exogenous columns.
    correction : ndarray of shape (n_numbers,) or (0,)
        A user's regressor sees the columns with their seasonality. These coefficients say how
        much of it ends up in its predictions, from which it is then subtracted.
    """

    lags: int
    recent: GridRows
    residuals: Floats
    n_rows: int
    mean_step: float
    largest_step: float
    layout: Layout = "adjusted"
    fixed_part: FixedPart = _NO_FIXED_PART
    correction: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(
        cls, lags: int, recent: GridRows, residuals: Floats, mean_step: float, largest_step: float
    ) -> "SeriesState":
        """Describe a fit, given all of its residuals."""
        kept = residuals[-_RESIDUALS_KEPT:].copy()
        return cls(lags, recent, kept, len(residuals), float(mean_step), float(largest_step))

    def can_start(self, lookback: int) -> bool:
        """Tell whether enough levels are known to forecast from."""
        needed, levels = max(lookback + self.lags, 1), self.recent.levels
        return len(levels) >= needed and not np.isnan(levels[:needed]).any()


class SeriesModel(NamedTuple):
    """One series' regressor and state, with its plan and the columns of X."""

    regressor: Regressor
    state: SeriesState
    plan: Plan
    columns: Sequence[Column]

    def moved_to(self, sample: Sample) -> SeriesState:
        """Return the state whose forecast origin is the end of a sample of this series."""
        rows = lay_out(sample, self.plan, self.columns, self.state.fixed_part)
        return replace(self.state, recent=last_rows(rows, self.plan, self.state.lags, self.columns))

    def forecast(
        self, exogenous: Floats, positions: Ints, ahead: Ints, shocks: Floats | None = None
    ) -> Floats:
        """Forecast every row up to the last of those given, in shape (n_rows, n_paths).

        `exogenous` and `positions` belong to the rows that lie `ahead` of the origin, counted
        from 0. `shocks` has a row for each level to be forecast, and a column for each path.
        Without it, there is one path.
        """
        state, n_known = self.state, len(self.state.recent.levels)
        adjusted = as_numbers(self.columns, exogenous) - state.fixed_part.at(positions, self.plan)
        future = GridRows(
            np.full(ahead[-1] + 1, np.nan),
            on_grid(Rows(adjusted, ahead[:, None])),
            on_grid(Rows(exogenous, ahead[:, None])),
        )
        rows = state.recent.followed_by(future)
        n_paths = 1 if shocks is None else shocks.shape[1]
        levels = np.repeat(rows.levels[:, None], n_paths, axis=1)
        if not state.can_start(self.plan.max_lookback):
            return levels[n_known:]
        predict_steps = self._step_predictor(rows)
        next_shocks = repeat(0.0) if shocks is None else iter(shocks)

        def next_steps(lags: Floats, row: int) -> Floats:
            return predict_steps(lags.T, np.full(n_paths, row)) + next(next_shocks)

        return fill_recursively(self.plan, levels, state.lags, next_steps)[n_known:]

    def draw_shocks(self, horizon: int, rng: RandomSource, n_paths: int) -> Floats:
        """Draw shocks for the missing levels before the origin, and for `horizon` rows after it."""
        n_steps = horizon + np.count_nonzero(np.isnan(self.state.recent.levels))
        return draw_shocks(self.state.residuals, self.state.n_rows, rng, (int(n_steps), n_paths))

    def propagate(self, shocks: Floats, coefficients: Floats) -> Floats:
        """Return how far shocks of shape (n_rows, n_paths) move the levels of an autoregression."""
        from scipy.signal import lfilter  # Imported here because it is slow to load.

        of_lags = np.append(1, -coefficients[: self.state.lags])
        return lfilter([1], np.convolve(of_lags, _difference_weights(self.plan)), shocks, axis=0)

    def predict_one_step(self, sample: Sample, wanted: Ints) -> Floats:
        """Predict the rows `wanted` of a sample, in rising order, each from the rows before it."""
        places = sample.places(self.plan)[wanted]
        rows = lay_out(sample, self.plan, self.columns, self.state.fixed_part)
        window = max(self.plan.max_lookback + self.state.lags, 1)
        start = _last_complete_window(rows.levels[: places[0]], window)
        if start is None:
            start = int(np.argmax(~np.isnan(rows.levels)))
        predictions = np.full(len(places), np.nan)
        has_started = places >= start
        if has_started.any() and not np.isnan(rows.levels[start]):
            rows = rows.with_exogenous_filled(self.columns).starting_at(start)
            predictions[has_started] = self._one_step(rows, places[has_started] - start)
        return predictions

    def has_run_away(self, forecast: Floats) -> bool:
        """Tell whether a forecast of shape (n_rows, 1) goes far beyond anything in the data."""
        known = self.state.recent.levels
        steps = differenced(np.vstack([known[:, None], forecast]), self.plan)[len(known) :]
        rounding = 1e-9 * np.fmax.reduce(np.abs(known), initial=0)
        return bool((np.abs(steps) > _RUNAWAY_RATIO * self.state.largest_step + rounding).any())

    def _one_step(self, rows: GridRows, wanted: Ints) -> Floats:
        """Predict some of the rows, the first of which has a known level."""
        lookback, n_lags = self.plan.max_lookback, self.state.lags
        predict_steps = self._step_predictor(rows)
        # Unknown earlier steps count as average ones, and unknown early levels as the last known.
        known = pd.Series(rows.levels[:lookback]).ffill().to_numpy()
        padding = np.full(n_lags, np.nan)
        levels = np.concatenate([padding, known, rows.levels[lookback : wanted[-1] + 1]])[:, None]

        def with_mean(lags: Floats) -> Floats:
            return np.where(np.isnan(lags), self.state.mean_step, lags)

        def next_step(lags: Floats, row: int) -> Floats:
            return predict_steps(with_mean(lags.T), np.array([row - n_lags]))

        fill_recursively(self.plan, levels, n_lags, next_step, first_row=n_lags + lookback)
        steps = differenced(levels, self.plan)[:, 0]
        # Rows that come too early to be differenced get the level before them.
        predictions = levels[np.maximum(wanted - 1, 0) + n_lags, 0]
        can_predict = wanted >= lookback
        if can_predict.any():
            padded = wanted[can_predict] + n_lags
            lags = with_mean(steps[padded[:, None] - np.arange(1, n_lags + 1)])
            carried = _carried(self.plan, levels[:, 0], padded)
            predictions[can_predict] = carried + predict_steps(lags, wanted[can_predict])
        return predictions

    def _step_predictor(self, rows: GridRows) -> StepPredictor:
        regressor, state = self.regressor, self.state
        rows = rows.with_exogenous_filled(self.columns)
        features = Features(rows, self.plan, self.columns, state.layout)
        coefficients = linear_coefficients(regressor, state)

        def predict_steps(lags: Floats, numbers: Ints) -> Floats:
            if coefficients is not None:
                # Skipping scikit-learn's checks at each step makes intervals several times faster.
                weights, intercept = coefficients
                return features.at(numbers, lags)[:, : len(weights)] @ weights + intercept
            steps = np.ravel(regressor.predict(features.at(numbers, lags)))
            if len(state.correction):
                return steps - features.fixed_part[numbers] @ state.correction
            return steps

        return predict_steps


def linear_coefficients(regressor: Regressor, state: SeriesState) -> tuple[Floats, float] | None:
    """Return the coefficients and the intercept of a default regressor, or None for any other."""
    from sklearn.dummy import DummyRegressor
    from sklearn.linear_model import LinearRegression

    is_plain = state.layout == "adjusted" and type(regressor) in (LinearRegression, DummyRegressor)
    fitted = vars(regressor)
    return (fitted["coef_"], fitted["intercept_"]) if is_plain and "coef_" in fitted else None


def lay_out(
    sample: Sample, plan: Plan, columns: Sequence[Column], fixed_part: FixedPart
) -> GridRows:
    """Put a sample of one series on its grid, and subtract the fixed parts."""
    adjusted = as_numbers(columns, sample.exogenous) - fixed_part.at(sample.positions, plan)
    return GridRows(
        sample.adjusted_levels(plan)[:, 0],
        sample.on_grid(plan, adjusted),
        sample.on_grid(plan, sample.exogenous),
    )


def last_rows(rows: GridRows, plan: Plan, lags: int, columns: Sequence[Column]) -> GridRows:
    """Keep the rows that a forecast starts from.

    They begin with the last window of levels that is long enough for all lags and has no gap.
    If there is no such window, the gaps are interpolated.
    """
    window = max(plan.max_lookback + lags, 1)
    start = _last_complete_window(rows.levels, window)
    if start is None:
        start = max(len(rows.levels) - window, 0)
        rows = replace(rows, levels=interpolated(rows.levels[:, None])[:, 0])
    return rows.with_exogenous_filled(columns).starting_at(start)


def fill_recursively(
    plan: Plan,
    levels: Floats,
    lags: int,
    predict: Callable[[Floats, int], Floats],
    first_row: int = 0,
) -> Floats:
    """Replace each missing level from `first_row` on by its prediction, in order and in place.

    `levels` has shape (n_rows, n_columns), where the columns are series or simulated paths.
    `predict` takes the last `lags` steps, newest first and in shape (lags, n_columns), and the
    number of the row. It returns a step for each column.
    """
    stepper, missing = Stepper(plan), np.isnan(levels)
    missing[:first_row] = False
    has_gap = np.asarray(missing.any(axis=1))
    if not has_gap.any():
        return levels
    steps = differenced(levels, plan)
    # Only a missing level, and the rows whose steps reach back to it, need any work.
    affected = np.convolve(has_gap, np.ones(plan.max_lookback + 1))[: len(levels)] > 0
    for row in np.flatnonzero(affected).tolist():
        carried = stepper.carried(levels, row)
        if has_gap[row]:
            predicted = carried + predict(steps[row - lags : row][::-1], row)
            levels[row] = np.where(missing[row], predicted, levels[row])
        steps[row] = levels[row] - carried
    return levels


def _carried(plan: Plan, levels: Floats, rows: Ints) -> Floats:
    """Return the level that each of some rows would have if its step were zero."""
    weights = _difference_weights(plan)
    lags = np.flatnonzero(weights)[1:]
    return -levels[rows[:, None] - lags] @ weights[lags]


def _difference_weights(plan: Plan) -> Floats:
    """Return the weight of each lag of the levels in a step, from lag 0 to the lookback."""
    weights = np.ones(1)
    for lag in [1] * int(plan.order[0]) + [plan.period] * int(plan.seasonal_order[0]):
        weights = np.append(weights, np.zeros(lag)) - np.append(np.zeros(lag), weights)
    return weights


def _last_complete_window(levels: Floats, length: int) -> int | None:
    """Return where the last `length` consecutive known levels begin, or None if there are none."""
    if len(levels) < length:
        return None
    if not np.isnan(levels[-length:]).any():
        return len(levels) - length
    starts = np.flatnonzero(complete_windows(~np.isnan(levels[None]), length - 1))
    return int(starts[-1]) if len(starts) else None
