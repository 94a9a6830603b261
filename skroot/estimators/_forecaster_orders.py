"""Fit a forecaster's differencer, with the orders of what exogenous columns leave unexplained."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from sklearn.base import clone

from skroot._parameters import is_integer
from skroot._types import Bools, Floats, Ints
from skroot.estimators._base import BaseDifferencer
from skroot.estimators._fitted import Fitted, fit_table
from skroot.forecasting.parallel import map_series
from skroot.forecasting.training import without_openings
from skroot.forecasting.unexplained import unexplained_part
from skroot.frames.table import Table


def fit_differencer(
    template: BaseDifferencer, target: Table, numbers: Floats, n_jobs: int | None
) -> tuple[BaseDifferencer, dict[str, Ints]]:
    """Fit a clone to y; return it and the causes for a warning.

    `numbers` has the exogenous columns, in shape (n_rows, n_numbers). If they change the orders of
    a series, the clone is fitted again with those orders given, so that it still differences and
    inverts y itself.
    """
    if template.n_jobs is None and n_jobs is not None:
        template = clone(template).set_params(n_jobs=n_jobs)
    differencer = clone(template)
    fallbacks = fit_table(differencer, target)
    if not numbers.shape[1] or not allows_safeguards(template):
        return differencer, fallbacks
    own = Fitted(differencer).training.plan
    unexplained, is_explained = _unexplained_levels(Fitted(differencer), target, numbers, n_jobs)
    if not is_explained.any():
        return differencer, fallbacks

    tester = clone(template).set_params(box_cox=None)
    if hasattr(differencer, "period_"):
        tester.set_params(period=differencer.period_)
    fit_table(tester, replace(target, values=unexplained))
    found = Fitted(tester).training.plan
    changed = (found.order != own.order) | (found.seasonal_order != own.seasonal_order)
    if not getattr(template, "shared_orders", False):
        changed &= is_explained
    if not changed.any():
        return differencer, fallbacks

    differencer = clone(template)
    _give_orders(differencer, "order", found.order, changed, target)
    _give_orders(differencer, "seasonal_order", found.seasonal_order, changed, target)
    return differencer, fit_table(differencer, target)


def allows_safeguards(differencer: BaseDifferencer) -> bool:
    """Tell whether the forecaster may add its own rules. `robust=False` turns them off."""
    return bool(differencer.robust)


def _unexplained_levels(
    fitted: Fitted, target: Table, numbers: Floats, n_jobs: int | None
) -> tuple[Floats, Bools]:
    """Return the series to test, in the shape of y, and a mask of those that X explains in part."""
    training = fitted.training
    levels = training.plan.with_power(np.array(target.values, float))
    openings, endings = fitted.flat_ends()
    active = without_openings(levels, openings)
    positions = training.positions_from_start(len(levels))
    is_explained = np.zeros(levels.shape[1], bool)
    # A discontinued series keeps its own orders, with which it is forecast to stay flat.
    candidates = np.flatnonzero(endings == 0).tolist()
    jobs = [(active[:, series], training.plan.take([series])) for series in candidates]
    rests = map_series(unexplained_part, jobs, (numbers, positions), n_jobs)
    for series, rest in zip(candidates, rests, strict=True):
        if rest is not None:
            levels[:, series], is_explained[series] = rest, True
    return levels, is_explained


def _give_orders(
    differencer: BaseDifferencer, parameter: str, orders: Ints, changed: Bools, target: Table
) -> None:
    """Add the orders of the changed series to a parameter, unless it already gives all orders."""
    given = differencer.get_params().get(parameter, 0)
    if given is None or isinstance(given, Mapping):
        # A key is a name if any name is an integer. Otherwise positions are safer, as names may
        # be repeated.
        keys = target.names if any(map(is_integer, target.names)) else range(len(orders))
        added = {keys[series]: int(orders[series]) for series in np.flatnonzero(changed).tolist()}
        differencer.set_params(**{parameter: dict(given or {}) | added})
