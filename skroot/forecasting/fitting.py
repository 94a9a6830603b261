"""Fit a regressor to the differences of one series, given their lags and the exogenous columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from skroot._parameters import check_lags_in_use
from skroot._types import Floats, Ints
from skroot.forecasting.columns import Column, as_numbers
from skroot.forecasting.features import Features, FixedPart, GridRows, Layout, Sample, differenced
from skroot.forecasting.regressors import (
    Regressor,
    constant_regressor,
    fit_clone,
    fit_default,
    largest_root,
    least_squares,
    predict_out_of_fold,
)
from skroot.forecasting.series import SeriesState, last_rows, lay_out
from skroot.plan import Plan
from skroot.regression.lagged import LagRegression, lag_windows
from skroot.regression.selection import choose_lags
from skroot.stats.engine.evaluate import auto_ceiling

# The thresholds below were chosen by judgement.
# With fewer complete rows, only the mean step is estimated.
MIN_ROWS = 4
# Beyond this period, a whole cycle of lags costs more in variance than it gains.
LONGEST_CYCLE_OF_LAGS = 60
# With this many steps, one lag is used even if AIC prefers none.
_ROWS_FOR_ONE_LAG = 20
# An autoregression with a larger root owes it to chance, and its forecast would explode.
_LARGEST_ROOT = 1.05


@dataclass(frozen=True)
class FitSettings:
    """What all series of a fit share.

    Attributes
    ----------
    regressor : estimator or None
        None is the default linear model.
    lags : int or "auto"
    columns : sequence of Column
    as_frame : bool
        Whether a user's regressor should get a data frame.
    weights : ndarray of shape (n_rows,) or None
    """

    regressor: Regressor | None
    lags: int | str
    columns: Sequence[Column]
    as_frame: bool
    weights: Floats | None


class SeriesFit(NamedTuple):
    """The fit of one series.

    If the series was `too_short`, the regressor predicts only the mean step. `lost_rows` counts
    the rows that could have been learnt from if no exogenous value had been missing.
    """

    regressor: Regressor
    state: SeriesState
    too_short: bool = False
    lost_rows: int = 0

    def without_change(self) -> "SeriesFit":
        """Return a fit that forecasts steps of zero, and keeps the residuals for its intervals."""
        state = replace(self.state, lags=0, layout="adjusted", correction=np.zeros(0))
        return SeriesFit(constant_regressor(0.0), state)


class _Design(NamedTuple):
    """The complete rows of a regression: their numbers on the grid, lags, targets and weights."""

    rows: Ints
    lags: Floats
    target: Floats
    weights: Floats | None


def fit_series(sample: Sample, plan: Plan, settings: FitSettings) -> SeriesFit:
    """Fit the regressor to a sample of one series."""
    columns = settings.columns
    numbers = as_numbers(columns, sample.exogenous)
    fixed_part = FixedPart.fit(numbers, sample.positions, plan, pattern=bool(plan.pattern.any()))
    rows = lay_out(sample, plan, columns, fixed_part)
    steps = differenced(rows.levels[:, None], plan)[:, 0]
    known_steps = steps[~np.isnan(steps)]
    features = Features(rows, plan, columns, "adjusted")

    wanted_lags = _wanted_lags(steps, plan.period, settings.lags)
    lags = min(wanted_lags, max(len(known_steps) - MIN_ROWS, 0) // 2)
    check_lags_in_use("lags", settings.lags, lags)
    weights = settings.weights
    if weights is not None:
        weights = sample.on_grid(plan, weights[:, None])[:, 0]
    design, lost_rows = _complete_rows(steps, lags, features, weights)

    has_features = bool(lags or columns)
    too_short = len(design.rows) < MIN_ROWS or (not has_features and wanted_lags > 0)
    layout: Layout = "adjusted"
    correction = np.zeros(0)
    regressor: Regressor
    if too_short or not has_features:
        lags, residuals = 0, known_steps if len(known_steps) else np.zeros(1)
        mean = residuals.mean() if too_short else np.average(design.target, weights=design.weights)
        regressor, residuals = constant_regressor(float(mean)), residuals - mean
    elif settings.regressor is None:
        linear = features.at(design.rows, design.lags)
        regressor, residuals = fit_default(linear, design.target, design.weights, steps, lags)
    else:
        layout, (regressor, residuals, correction) = _fit_in_best_layout(
            settings.regressor, rows, plan, design, settings
        )
    mean_step = known_steps.mean() if len(known_steps) else 0.0
    recent, largest_step = last_rows(rows, plan, lags, columns), np.abs(known_steps).max(initial=0)
    state = SeriesState.of(lags, recent, residuals, mean_step, largest_step)
    state = replace(state, layout=layout, fixed_part=fixed_part, correction=correction)
    return SeriesFit(regressor, state, too_short, lost_rows)


def _complete_rows(
    steps: Floats, lags: int, features: Features, weights: Floats | None
) -> tuple[_Design, int]:
    """Select the rows that lack nothing. Also count those that lack only exogenous values."""
    windows = lag_windows(steps[None], lags)[0].T
    usable = ~np.isnan(windows).any(axis=1)
    if weights is not None:
        usable &= weights[lags:] > 0
    lacks_exogenous = np.isnan(np.hstack([features.values, features.changes])[lags:]).any(axis=1)
    complete = usable & ~lacks_exogenous
    rows = np.flatnonzero(complete) + lags
    own_weights = None if weights is None else weights[rows]
    design = _Design(rows, windows[complete, 1:], steps[rows], own_weights)
    return design, int(np.count_nonzero(usable & lacks_exogenous))


def _fit_in_best_layout(
    regressor: Regressor, rows: GridRows, plan: Plan, design: _Design, settings: FitSettings
) -> tuple[Layout, tuple[Regressor, Floats, Floats]]:
    """Give a user's regressor a data frame if X was one, unless it only works on an array."""
    columns = settings.columns
    has_text = any(column.is_coded for column in columns)

    def fit_as(layout: Layout) -> tuple[Layout, tuple[Regressor, Floats, Floats]]:
        features = Features(rows, plan, columns, layout)
        adjusted = Features(rows, plan, columns, "adjusted")
        return layout, _fit_users_regressor(regressor, features, adjusted, design)

    if not (settings.as_frame or has_text):
        return fit_as("array")
    try:
        return fit_as("frame")
    except Exception as frame_error:
        # Code such as `X[:, :3]` fails on a data frame, and each library raises its own error.
        if has_text:
            frame_error.add_note(
                "X has text or categories, so the regressor must encode them, for instance with "
                "a OneHotEncoder in a ColumnTransformer. The default regressor does so itself."
            )
            raise
        try:
            return fit_as("array")
        except Exception:
            raise frame_error from None


def _fit_users_regressor(
    regressor: Regressor, features: Features, adjusted: Features, design: _Design
) -> tuple[Regressor, Floats, Floats]:
    """Return the fitted regressor, its out-of-fold residuals, and `SeriesState.correction`.

    The regressor sees the exogenous columns as they are, but the target has lost its fixed
    seasonal part, and with it the effect of the columns' own seasonality. A linear estimate of
    that effect is therefore added to the target, and later taken out of the predictions.
    """
    given, fixed_part = features.at(design.rows, design.lags), features.fixed_part[design.rows]
    target, weights = design.target, design.weights
    if fixed_part.any():
        linear = least_squares(adjusted.at(design.rows, design.lags), target, weights)
        target = target + fixed_part @ linear.coef_[design.lags.shape[1] :][: fixed_part.shape[1]]
    residuals = design.target - predict_out_of_fold(regressor, given, target, weights)
    fitted = fit_clone(regressor, given, target, weights)
    if not fixed_part.any():
        return fitted, residuals, np.zeros(0)
    # The regressor may shrink or ignore a column, so measure how much of the effect it has kept.
    excess = np.ravel(fitted.predict(given)) - design.target
    correction = least_squares(fixed_part, excess, weights).coef_
    return fitted, residuals + fixed_part @ correction, correction


def _wanted_lags(steps: Floats, period: int, lags: int | str) -> int:
    """Return the number of lags that was given, or else choose it by AIC."""
    if not isinstance(lags, str):
        return int(lags)
    n_steps = int(np.count_nonzero(~np.isnan(steps)))
    most = int(auto_ceiling(np.array([n_steps]))[0])
    has_four_cycles = 4 * period <= n_steps
    if has_four_cycles and period <= LONGEST_CYCLE_OF_LAGS:
        most = max(most, period + 1)
    fewest = int(n_steps >= _ROWS_FOR_ONE_LAG)
    if n_steps < 2 * most + MIN_ROWS:
        return fewest
    with np.errstate(all="ignore"):
        chosen = int(choose_lags(LagRegression(steps[None], lags=most, trend="c"), "aic")[0])
        while chosen > fewest and _is_explosive(steps, chosen):
            chosen -= 1
    return max(chosen, fewest)


def _is_explosive(steps: Floats, lags: int) -> bool:
    coefficients = LagRegression(steps[None], lags=lags, trend="c").fit().coefficients()[:, 0]
    return largest_root(np.nan_to_num(coefficients)) > _LARGEST_ROOT
