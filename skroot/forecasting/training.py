"""Fit the models of all series of a forecaster, and say what could not be done as asked."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skroot._types import Floats, Ints, Label, TableLike
from skroot.exceptions import name_some
from skroot.forecasting.autoregression import fit_autoregressions
from skroot.forecasting.features import Sample
from skroot.forecasting.fitting import FitSettings, SeriesFit, fit_series
from skroot.forecasting.observations import Observations
from skroot.forecasting.parallel import map_series
from skroot.frames.table import Table
from skroot.history.training import Training
from skroot.plan import Plan


def fit_models(
    observed: Observations,
    training: Training,
    flat_ends: tuple[Ints, Ints],
    settings: FitSettings,
    n_jobs: int | None,
) -> tuple[list[SeriesFit], dict[str, Ints]]:
    """Fit a regressor to each series; also return the series that each warning applies to.

    `flat_ends` has the number of values in each series' flat opening and flat ending.
    """
    plan, sample = training.plan, observed.as_sample(training)
    openings, endings = flat_ends
    sample = sample._replace(levels=without_openings(sample.levels, openings))
    if settings.weights is not None:
        weights = settings.weights[: len(sample.levels)]
        # Equal weights change nothing, and must not switch the default to another estimator.
        are_idle = settings.regressor is None and not np.ptp(weights)
        settings = replace(settings, weights=None if are_idle else weights)
    fits = _fit_each(sample, plan, settings, n_jobs)
    # A discontinued series is forecast to stay at its last value.
    for series in np.flatnonzero((endings > 0) & (plan.order == 1) & (plan.lookback == 1)):
        fits[series] = fits[series].without_change()
    names = [i if column.name is None else column.name for i, column in enumerate(settings.columns)]
    return fits, _fallbacks(fits, sample.exogenous, names) | observed.closed_at_end(training)


def _fit_each(
    sample: Sample, plan: Plan, settings: FitSettings, n_jobs: int | None
) -> list[SeriesFit]:
    is_default = settings.regressor is None and settings.lags == "auto"
    if is_default and not settings.columns and settings.weights is None:
        return fit_autoregressions(sample, plan, settings, n_jobs)
    jobs = [(sample.take([series]), plan.take([series])) for series in range(plan.n_series)]
    return map_series(fit_series, jobs, (settings,), n_jobs)


def without_openings(levels: Floats, lengths: Ints) -> Floats:
    """Blank the first `lengths` known values of each column, such as the zeros before a launch."""
    if not lengths.any():
        return levels
    return np.where(np.cumsum(~np.isnan(levels), axis=0) <= lengths, np.nan, levels)


def read_weights(sample_weight: TableLike, target: Table) -> Floats | None:
    """Check the weights of a fit, and put them in the order of the sorted target."""
    if sample_weight is None:
        return None
    n_rows = len(target.values) + target.blank_rows
    weights = np.asarray(sample_weight, float)
    if not weights.ndim:
        weights = np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise ValueError(
            f"sample_weight must have one weight for each of the {n_rows} rows; its shape is "
            f"{weights.shape}."
        )
    if not np.isfinite(weights).all() or (weights < 0).any():
        raise ValueError("sample_weight must be finite and not negative.")
    if not weights.any():
        raise ValueError("sample_weight is zero in all rows; at least one must be non-zero.")
    return weights if target.order is None else weights[target.order]


def _fallbacks(
    fits: Sequence[SeriesFit], exogenous: Floats, names: Sequence[Label]
) -> dict[str, Ints]:
    """Return the series that each cause for a warning applies to. `names` are those of X."""
    too_short = "too few complete rows for the regressor, so the mean difference is forecast"
    causes = {too_short: np.flatnonzero([fit.too_short for fit in fits])}
    lost_rows = np.array([fit.lost_rows for fit in fits])
    if lost_rows.any():
        n_missing = np.isnan(exogenous).sum(axis=0)
        worst_first = np.argsort(-n_missing, kind="stable")[: np.count_nonzero(n_missing)]
        cause = (
            f"up to {lost_rows.max()} of {len(exogenous)} rows are left out of the fit, as column "
            f"{name_some(names[i] for i in worst_first.tolist())} of X has missing values. Fill "
            "them in, or drop that column"
        )
        causes[cause] = np.flatnonzero(lost_rows)
    return causes
