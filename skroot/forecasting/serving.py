"""Combine rows that arrive after fit with the known ones, to update a forecaster or predict them.

`target` and `exogenous` are y and X as sorted tables, and `form` describes the y of fit.
"""

from dataclasses import replace

import numpy as np

from skroot._types import Floats, TableLike
from skroot.exceptions import warn_fallback
from skroot.forecasting.exogenous import require_values, warn_of_new_categories
from skroot.forecasting.observations import (
    Located,
    Observations,
    find_by_exogenous,
    find_by_levels,
    locate,
)
from skroot.forecasting.prediction import Predictor
from skroot.forecasting.series import SeriesState
from skroot.frames.forecast import Form
from skroot.frames.table import Table
from skroot.frames.write import write_like
from skroot.history.operations import require_positive
from skroot.history.training import Training

# A longer gap in an update is more likely a mistyped date than an outage, unless it is within one
# seasonal cycle. Chosen by judgement.
_LONGEST_SILENT_GAP = 10


def predict(observed: Observations, predictor: Predictor, exogenous: Table, form: Form) -> Floats:
    """Give one-step predictions for the rows of X up to the origin, and forecasts for the rest."""
    training = predictor.training
    first_row = find_by_exogenous(observed, training, exogenous)
    where = locate(observed, training, exogenous, form.offset, first_row)
    parts = []
    if where.n_past:
        past = Located(where.times[: where.n_past], where.n_past, None, where.new_labels[:0])
        no_levels = np.full((where.n_past, len(predictor.states)), np.nan)
        parts.append(_one_step(observed, predictor, past, no_levels, exogenous))
    if where.future:
        parts.append(predictor.forecast(where.future))
    return np.concatenate(parts)


def predict_one_step(
    observed: Observations, predictor: Predictor, target: Table, exogenous: Table, form: Form
) -> TableLike:
    """Predict each row from the actual rows before it, and return the same kind as y."""
    where = _locate_levels(observed, predictor, target, exogenous, form)
    require_values(exogenous, exogenous.values[where.n_past :])
    if predictor.is_default:
        warn_of_new_categories(exogenous, predictor.columns)
    return write_like(target, _one_step(observed, predictor, where, target.values, exogenous))


def merge(
    observed: Observations, predictor: Predictor, target: Table, exogenous: Table, form: Form
) -> tuple[Observations, int]:
    """Add rows to the observations. Also return the first row to pass to the differencer."""
    where = _locate_levels(observed, predictor, target, exogenous, form)
    # Rows from before the training data cannot affect a forecast.
    rows = slice(int(np.searchsorted(where.times, observed.times[0])), None)
    where = where._replace(times=where.times[rows])
    merged = observed.merged_with(where, target.values[rows], exogenous.values[rows])
    first_new = int(np.searchsorted(merged.times, observed.times[-1], "right"))
    first_given = (
        int(np.searchsorted(merged.times, where.times[0])) if len(where.times) else first_new
    )
    if predictor.training.axis:
        return merged, first_given
    if predictor.training.numbering:
        # An index that starts at 0 or 1 would look like that of a new table.
        return merged, min(max(first_given, 2), first_new)
    # With neither dates nor an index, the differencer takes all rows as new.
    return merged, first_new


def moved_states(predictor: Predictor, observed: Observations) -> list[SeriesState]:
    """Return each series' state with its forecast origin at the end of the observations."""
    sample = observed.as_sample(predictor.training)
    return [
        predictor.model(series).moved_to(sample.take([series]))
        for series in range(len(predictor.states))
    ]


def moved_form(
    form: Form, before: Observations, after: Observations, training: Training, target: Table
) -> Form:
    """Move on the index label after which a forecast without dates counts."""
    numbers = after.as_sample(training).numbers
    n_steps = int(numbers[-1] - numbers[np.searchsorted(after.times, before.times[-1])])
    last_label = form.last_label + form.label_step * n_steps
    own_labels = target.frame is not None and target.frame.index.dtype.kind in "iu"
    if own_labels and n_steps and not target.dates:
        last_label = max(last_label, int(target.frame.index[-1]))
    return replace(form, last_label=last_label)


def _locate_levels(
    observed: Observations, predictor: Predictor, target: Table, exogenous: Table, form: Form
) -> Located:
    """Check later levels, and find where their rows lie."""
    training = predictor.training
    require_positive(target, training.plan.power != 1)
    first_row = None if target.dates and training.axis else find_by_levels(observed, target.values)
    where = locate(observed, training, target, form.offset, first_row)
    if where.future:
        longest_gap = int(np.diff(where.future.rows, prepend=-1).max()) - 1
        if longest_gap > max(len(observed.times), _LONGEST_SILENT_GAP):
            # A mistyped year would otherwise hold the forecast origin in the future for good.
            raise ValueError(
                f"The new rows leave a gap of {longest_gap:,} rows, which is longer than all known "
                "data. Correct the date if it is a typo; otherwise fit again."
            )
        if longest_gap and exogenous.values.shape[1]:
            warn_fallback(
                "The new rows leave a gap. Its exogenous values are interpolated, and its levels "
                "are forecast. Send the missing rows if you have them."
            )
        elif longest_gap > max(training.plan.period, _LONGEST_SILENT_GAP):
            warn_fallback(
                f"The new rows leave a gap of {longest_gap} rows, which is forecast through. Send "
                "the missing rows, or check the dates for a typo."
            )
    return where


def _one_step(
    observed: Observations, predictor: Predictor, where: Located, levels: Floats, exogenous: Table
) -> Floats:
    """Predict the located rows, after merging their levels and exogenous values with the known."""
    if where.times[0] < observed.times[0]:
        raise ValueError(
            f"The first row, at {exogenous.name_row(0)}, lies before the training data, so nothing "
            "is known to predict it from. Leave out the rows before the training data."
        )
    merged = observed.merged_with(where, levels, exogenous.values[: len(levels)])
    wanted = np.searchsorted(merged.times, where.times)
    return predictor.one_step(merged.as_sample(predictor.training), wanted)
