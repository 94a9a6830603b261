"""Give the series of a table the same orders, as `shared_orders` asks.

`skroot.decide.shared` chooses the orders. This module collects the votes, and writes the result
into the plan and the report.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from skroot._types import Block, Bools, Ints
from skroot.decide.fourier_search import cycles_per_season
from skroot.decide.shared import SharedOrders, choose_shared_orders
from skroot.estimators._report import Report
from skroot.frames.table import Table
from skroot.plan import Plan
from skroot.stats.engine.orders import UNKNOWN

# The d and the D that the user gave for each series, with UNKNOWN where none.
Given = tuple[Ints, Ints]


def sharing_groups(table: Table, passed_through: Iterable[int]) -> dict[int, Ints]:
    """Return the sets of series that share their orders, by value column.

    In a long table, each value column is a set. The series of a wide table are one set, under 0.
    """
    n_columns = len(table.names)
    columns = np.delete(np.arange(n_columns), list(passed_through))
    if table.ids is None:
        return {0: columns}
    return {int(column): np.arange(len(table.ids)) * n_columns + column for column in columns}


def vote(
    table: Table,
    plan: Plan,
    voters: Ints,
    is_seasonal: Bools,
    given: Given,
    *,
    may_keep_own: bool,
    max_d: int,
) -> SharedOrders | None:
    """Return the orders that some series share, or None if they keep their own."""
    given_order, given_seasonal_order = (orders[voters] for orders in given)
    shared = choose_shared_orders(
        plan.order[voters],
        plan.seasonal_order[voters],
        is_seasonal[voters],
        plan.period,
        may_keep_own=may_keep_own,
        allows_seasonal=plan.period > 1 and bool((given_seasonal_order != 0).any()),
        levels=lambda members: _levels_of(table, plan, voters[members]),
    )
    if shared is None:
        return None
    # An order that the user gave for all series is the shared one, which new ids get too.
    return replace(
        shared,
        order=_given_to_all(given_order, otherwise=min(shared.order, max_d)),
        seasonal_order=_given_to_all(given_seasonal_order, otherwise=shared.seasonal_order),
    )


def apply_shared_orders(
    plan: Plan,
    report: Report,
    groups: dict[int, Ints],
    shared: dict[int, SharedOrders],
    given: Given,
) -> tuple[Plan, Report]:
    """Overwrite the orders of each group that shares them. The report keeps the own results too."""
    given_order, given_seasonal_order = given
    order, seasonal_order = plan.order.copy(), plan.seasonal_order.copy()
    support = np.full(len(order), np.nan)
    for column, members in groups.items():
        if column not in shared:
            report = report.with_prefix(
                members, "own orders, as the series are too unlike to share: "
            )
            continue
        chosen = shared[column]
        # The shared d was chosen to go with the shared D. So a series for which the user gave
        # another D keeps its own d, and its own pattern.
        members = members[np.isin(given_seasonal_order[members], (UNKNOWN, chosen.seasonal_order))]
        order[members], seasonal_order[members] = chosen.order, chosen.seasonal_order
        support[members] = chosen.share
        note = f"shared orders, backed by {chosen.share:.0%} of the series; own result: "
        report = report.with_prefix(members, note)
    order = np.where(given_order == UNKNOWN, order, plan.order)

    decisions, own_results = {"order": order}, {"own_order": plan.order}
    if "seasonal_order" in report.verdict:
        decisions["seasonal_order"] = seasonal_order
        own_results["own_seasonal_order"] = plan.seasonal_order
    report = replace(
        report,
        verdict=report.verdict | decisions,
        evidence=own_results | {"shared_support": support} | report.evidence,
        shared={column: (s.order, s.seasonal_order, s.share) for column, s in shared.items()},
    )
    # Series that share their orders lose their fixed pattern. Fourier terms always stay, as no
    # difference removes them. Where they describe the seasonal period itself, the pattern holds
    # what they leave out, such as a Christmas peak, and it stays too.
    keeps_own_orders = np.isnan(support)
    pattern = plan.pattern * (keeps_own_orders | season_is_a_smooth_cycle(plan))
    if not pattern.any():
        pattern = np.zeros((0, len(order)))  # A plan without any pattern stores no seasons.
    return replace(plan, order=order, seasonal_order=seasonal_order, pattern=pattern), report


def season_is_a_smooth_cycle(plan: Plan) -> Bools:
    """Return a mask of the series whose Fourier terms describe the seasonal period itself.

    That is the case for the year in weekly data, but not in daily data, whose period is the week.
    """
    if not (len(plan.fourier) and plan.fourier_period):
        return np.zeros(len(plan.order), bool)
    is_same_cycle = bool(cycles_per_season(plan.fourier_period, plan.period))
    return plan.fourier.any(axis=0) & (plan.seasonal_order == 0) & is_same_cycle


def plan_for_new_ids(plan: Plan, report: Report, n_columns: int, n_ids: int) -> Plan | None:
    """Return the plan of ids that were never tested, or None unless all orders are shared."""
    if len(report.shared) + len(report.passed_through) < n_columns:
        return None
    orders = np.zeros((2, n_columns), np.int64)
    for column, (order, seasonal_order, _) in report.shared.items():
        orders[:, column] = order, seasonal_order
    # A new id gets the Box-Cox power that all known ids have, and none if theirs differ.
    powers = plan.power.reshape(-1, n_columns)
    power = np.where((powers == powers[0]).all(axis=0), powers[0], 1.0)
    no_pattern = np.zeros((0, n_columns * n_ids))
    orders = np.tile(orders, n_ids)
    return Plan(orders[0], orders[1], plan.period, no_pattern, np.tile(power, n_ids))


def _given_to_all(orders: Ints, otherwise: int) -> int:
    first = int(orders[0])
    is_common = first != UNKNOWN and (orders == first).all()
    return first if is_common else otherwise


def _levels_of(table: Table, plan: Plan, series: Ints) -> Block:
    """Return some series after Box-Cox, aligned at their ends and padded with NaN in front."""
    id_numbers, columns = np.divmod(series, len(table.names))
    counts = table.counts[id_numbers]
    rows_before_end = np.arange(counts.max())[::-1, None]
    rows = (table.ends[id_numbers] - rows_before_end).clip(0)
    levels = np.where(rows_before_end < counts, table.values[rows, columns], np.nan).astype(float)
    return np.ascontiguousarray(plan.take(series).with_power(levels).T)
