"""Migrate the stored state of a `DifferencedForecaster` of format 1 or 2."""

import numpy as np

from skroot._types import State
from skroot.estimators._fitted import Fitted
from skroot.estimators._state import to_state
from skroot.estimators._upgrade import upgrade_forecaster
from skroot.forecasting.columns import Column
from skroot.forecasting.features import FixedPart, GridRows
from skroot.forecasting.series import SeriesState


def upgrade(state: State, version: int) -> None:
    """Turn the stored state into that of the present format, in place.

    Those formats did not keep the training rows, so the result has no `_observed`. It forecasts as
    it did, but must be fitted again before it can be updated or give fitted values.
    """
    upgrade_forecaster(state, version)
    if "regressors_" not in state:
        return
    names = state.pop("_exogenous_names") or [None] * state["n_features_in_"]
    state["_columns"] = [to_state(Column(name)) for name in names]
    state["_states"] = [to_state(_series_state(old)) for old in state.pop("_recursions")]
    state["_origin"] = int(Fitted(state["differencer_"]).training.next_position[0])


def _series_state(old: State) -> SeriesState:
    # Every regressor saw the adjusted exogenous values, so the given ones are never read.
    recent = GridRows(old["levels"], old["exogenous"], old["exogenous"])
    return SeriesState(
        old["lags"],
        recent,
        old["residuals"],
        n_rows=old.get("rows", 0),
        mean_step=0.0,
        largest_step=old.get("largest_step", np.inf),
        fixed_part=FixedPart(old["pattern"]),
    )
