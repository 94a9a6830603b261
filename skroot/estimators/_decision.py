"""Decide what to do to each series of a table.

`skroot.decide` works on plain blocks of numbers. This module takes a whole table through it: it
settles the periods, runs the rule over the blocks, and returns a plan and a report.

Series are numbered id by id and, within an id, column by column. A wide table has a single id.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from skroot._blocks import map_blocks
from skroot._records import join_groups
from skroot._types import Bools, Ints, Label
from skroot.dated_table import DatedTable
from skroot.decide.period import Period, find_period
from skroot.decide.power import keeps_digits
from skroot.decide.report import fallbacks
from skroot.decide.rule import Rule
from skroot.decide.shared import SharedOrders
from skroot.decide.verdict import Verdict
from skroot.estimators._report import Report
from skroot.estimators._settings import SeasonalSettings, SeriesFinder, Settings
from skroot.estimators._sharing import (
    Given,
    apply_shared_orders,
    season_is_a_smooth_cycle,
    sharing_groups,
    vote,
)
from skroot.frames.batches import select_columns, select_rows
from skroot.frames.table import Table
from skroot.history.operations import require_positive
from skroot.history.training import Training
from skroot.plan import Plan
from skroot.stats.engine.orders import Outcome

_WEEKS_IN_A_YEAR = 365.2425 / 7


class SeriesNames(NamedTuple):
    """The label of each series, the names of the labels' levels, and a way to look series up."""

    labels: Sequence[Label]
    levels: list[Label]
    find: SeriesFinder


@dataclass(frozen=True)
class Decision:
    """What is to be done to some series, and why.

    Attributes
    ----------
    plan : Plan
    report : Report
    fallbacks : dict of ndarray
        For each cause that calls for a warning, the numbers of the series that it affects.
    was_tested : ndarray of shape (n_series,)
        False for a series that says nothing about the orders, as it is constant, discontinued or
        too short.
    """

    plan: Plan
    report: Report
    fallbacks: dict[str, Ints]
    was_tested: Bools


def decide(
    table: Table, names: SeriesNames, settings: Settings, passed: dict[int, str]
) -> tuple[DatedTable, Decision]:
    """Find the calendar and the periods of a table, and decide on each of its series.

    `passed` has the value columns that are not time series, each with its reason.
    """
    dated, period = _settle_period(DatedTable.of(_without(table, passed)), settings)
    rule = _rule_for(settings, period, _fourier_period(dated, period, settings))
    given = settings.given_orders(len(names.labels), rule.period, names.find)
    decision = _decide_each(dated, rule, period, given, settings, passed)
    if settings.shared_orders:
        decision = _share_orders(decision, table, rule, given, settings)
    return replace(dated, table=table), _labelled(decision, names)


def decide_new_ids(
    table: Table, names: SeriesNames, settings: Settings, training: Training, report: Report
) -> Decision:
    """Decide on new ids, with the calendar, the periods and the shared orders of `fit`."""
    period = None
    if "period" in report.constants:
        shown, source = report.constants["period"], report.constants["period_source"]
        period = Period(training.plan.period, int(shown), str(source))
    rule = _rule_for(settings, period, training.plan.fourier_period)

    def find(key: Label) -> Ints | int:
        # A dict of orders also names the ids of `fit`, which this table lacks.
        found = names.find(key)
        return np.zeros(0, np.int64) if found is None else found

    given = settings.given_orders(len(names.labels), rule.period, find)
    dated = DatedTable(_without(table, report.passed_through), training.axis, None)
    decision = _decide_each(dated, rule, period, given, settings, report.passed_through)
    if "shared_support" in report.evidence:
        groups = sharing_groups(table, report.passed_through)
        shared = {column: SharedOrders(*orders) for column, orders in report.shared.items()}
        decision = _with_shared_orders(decision, groups, shared, given)
    return _labelled(decision, names)


def _without(table: Table, passed: dict[int, str]) -> Table:
    if not passed:
        return table
    return select_columns(table, np.delete(np.arange(len(table.names)), list(passed)))


def _labelled(decision: Decision, names: SeriesNames) -> Decision:
    report = replace(decision.report, labels=names.labels, label_names=names.levels)
    return Decision(decision.plan, report, decision.fallbacks, decision.was_tested)


def _settle_period(dated: DatedTable, settings: Settings) -> tuple[DatedTable, Period | None]:
    if not isinstance(settings, SeasonalSettings):
        return dated, None
    given = None if isinstance(settings.period, str) else int(settings.period)
    return find_period(dated, given, robust=settings.has_safeguards)


def _fourier_period(dated: DatedTable, period: Period | None, settings: Settings) -> float | None:
    """Return the length, in positions, of the smooth cycle to look for; None if there is none."""
    if not isinstance(settings, SeasonalSettings) or settings.fourier_period is None:
        return None
    if not isinstance(settings.fourier_period, str):
        return dated.positions_in(float(settings.fourier_period))
    # A user who sets period=1 asks for no seasonal step at all.
    if not settings.has_safeguards or settings.period == 1:
        return None
    if dated.has_dates:
        return dated.positions_per_year()
    return _WEEKS_IN_A_YEAR if period and period.rows == 52 else None


def _rule_for(settings: Settings, period: Period | None, fourier_period: float | None) -> Rule:
    rule = settings.rule(period.rows if period else 1)
    if fourier_period is None:
        return rule
    is_given = not isinstance(getattr(settings, "fourier_period", "auto"), str)
    return replace(rule, fourier_period=fourier_period, fourier_given=is_given)


def _decide_each(
    dated: DatedTable,
    rule: Rule,
    period: Period | None,
    given: Given,
    settings: Settings,
    passed: dict[int, str],
) -> Decision:
    """Decide on each series by itself.

    `dated` lacks the columns that are `passed` through, whereas `given` and the result have them.
    """
    series = np.arange(len(given[0])).reshape(len(dated.table.counts), -1)
    tested = np.delete(series, list(passed), axis=1) if passed else series
    _check_box_cox_applies(dated.table, rule.box_cox)

    parts, groups = [], []
    for own_table, own_rule, ids in _split_by_gaps(dated, rule):
        members = tested[ids].ravel()
        verdict = _run_rule(own_rule, own_table, (given[0][members], given[1][members]), settings)
        part = _decision_of(own_rule, verdict, period)
        if rule.fourier_given and own_rule.fourier_period is None:
            cause = "most times are missing, so fourier_period is not used. Fill the gaps"
            part.fallbacks[cause] = np.arange(len(members))
        parts.append(part)
        groups.append(members)
    if passed:
        parts.append(_passed_through(list(passed.values()) * len(series), rule))
        groups.append(series[:, list(passed)].ravel())
    decision = parts[0] if len(parts) == 1 else _combine(parts, groups)
    return replace(decision, report=replace(decision.report, passed_through=passed))


def _split_by_gaps(dated: DatedTable, rule: Rule) -> list[tuple[DatedTable, Rule, Bools | slice]]:
    """Return parts of a table, each with its rule and its ids.

    The tests see an id that consists mostly of gaps with its long gaps shortened. That keeps the
    seasons but not the phase of a smooth cycle, so such ids are tested without one.
    """
    if rule.fourier_period is None:
        return [(dated, rule, slice(None))]
    is_sparse = dated.is_mostly_gaps(rule.period)
    without_cycle = replace(rule, fourier_period=None, fourier_given=False)
    if is_sparse.all() or not is_sparse.any():
        return [(dated, without_cycle if is_sparse.all() else rule, slice(None))]
    return [
        (replace(dated, table=select_rows(dated.table, dated.table.each_row(ids))), own_rule, ids)
        for ids, own_rule in ((~is_sparse, rule), (is_sparse, without_cycle))
    ]


def _run_rule(rule: Rule, dated: DatedTable, given: Given, settings: Settings) -> Verdict:
    """Run the rule on ids of similar length at a time, and put the verdicts back in order."""
    table = dated.table
    verdicts, groups = [], []
    for batch, grid in dated.grids(rule.period, with_gaps=rule.fourier_period is not None):
        series = batch.series(np.arange(len(table.counts)))
        precision = np.tile(table.precision, len(batch.members))
        given_order, given_seasonal_order = (orders[series] for orders in given)
        if rule.is_settled(given_order).all():
            grid = grid[:1]  # The values do not matter, so there is no need to copy them.
        verdict = map_blocks(
            rule,
            grid,
            precision,
            given_order,
            given_seasonal_order,
            n_jobs=settings.n_jobs,
            verbose=settings.verbose,
            memory_factor=rule.memory_factor,
            cost=rule.cost,
        )
        verdicts.append(verdict)
        groups.append(series)
    return join_groups(verdicts, groups)


def _decision_of(rule: Rule, verdict: Verdict, period: Period | None) -> Decision:
    """Turn a verdict, which has series in rows, into a plan, which has them in columns."""
    pattern = verdict.pattern.T if verdict.pattern.any() else verdict.pattern.T[:0]
    n_harmonics = int(verdict.fourier_order.max()) if verdict.fourier.any() else 0
    fourier = verdict.fourier[:, :n_harmonics].reshape(len(verdict.power), 2 * n_harmonics).T
    plan = Plan(
        verdict.orders.order,
        verdict.seasonal_order,
        rule.period,
        pattern.copy(),
        verdict.power,
        fourier.copy(),
        rule.fourier_period,
    )
    untested = [Outcome.CONSTANT, Outcome.GONE_FLAT, Outcome.EMPTY, Outcome.TOO_SHORT]
    says_nothing = (verdict.orders.outcome[:, None] == untested).any(axis=1)
    says_nothing &= verdict.seasonality.kind == 0 if verdict.seasonality else True
    return Decision(plan, Report.of(rule, verdict, period), fallbacks(rule, verdict), ~says_nothing)


def _passed_through(reasons: list[str], rule: Rule) -> Decision:
    """Return the decision to leave some series as they are."""
    zeros = np.zeros(len(reasons), np.int64)
    plan = Plan(zeros, zeros, rule.period, np.zeros((0, len(zeros))), np.ones(len(zeros)))
    report = Report.of_reasons([f"passed through: {reason}" for reason in reasons])
    return Decision(plan, report, {}, zeros > 0)


def _combine(parts: list[Decision], groups: list[Ints]) -> Decision:
    """Merge the decisions on groups of series, and put the series back in their order."""
    order = np.argsort(np.concatenate(groups))
    plan, report = parts[0].plan, parts[0].report
    for part in parts[1:]:
        plan, report = plan.followed_by(part.plan), report.followed_by(part.report)
    causes: dict[str, Ints] = {}
    for part, members in zip(parts, groups, strict=True):
        for cause, affected in part.fallbacks.items():
            causes[cause] = np.union1d(causes.get(cause, members[:0]), members[affected])
    was_tested = np.concatenate([part.was_tested for part in parts])
    return Decision(plan.take(order), report.take(order), causes, was_tested[order])


def _share_orders(
    decision: Decision, table: Table, rule: Rule, given: Given, settings: Settings
) -> Decision:
    """Let the series vote on their orders, and give all of them the result."""
    plan, report = decision.plan, decision.report
    is_seasonal = plan.seasonal_order > 0
    if "seasonality" in report.verdict and rule.fixed_pattern != "keep":
        is_seasonal |= report.verdict["seasonality"] != "none"
    is_seasonal &= ~season_is_a_smooth_cycle(plan)
    groups, shared = sharing_groups(table, report.passed_through), {}
    for column, members in groups.items():
        was_tested = decision.was_tested[members]
        voters = members[was_tested] if was_tested.any() else members
        may_keep_own, max_d = isinstance(settings.shared_orders, str), rule.order.highest
        orders = vote(
            table, plan, voters, is_seasonal, given, may_keep_own=may_keep_own, max_d=max_d
        )
        if orders is not None:
            shared[column] = orders
    result = _with_shared_orders(decision, groups, shared, given)
    # If no series could be tested, the shared orders rest on fallbacks, and the warning stays.
    return result if decision.was_tested.any() else replace(result, fallbacks=decision.fallbacks)


def _with_shared_orders(
    decision: Decision, groups: dict[int, Ints], shared: dict[int, SharedOrders], given: Given
) -> Decision:
    plan, report = apply_shared_orders(decision.plan, decision.report, groups, shared, given)
    # That a series was too short to test does not matter if it gets the shared orders.
    keeps_own = np.isnan(report.evidence["shared_support"])
    causes = {cause: series[keeps_own[series]] for cause, series in decision.fallbacks.items()}
    return Decision(plan, report, causes, decision.was_tested)


def _check_box_cox_applies(table: Table, power: float | str | None) -> None:
    """Refuse values that a power given by the user cannot transform and restore."""
    if power is None or isinstance(power, str) or power == 1:
        return
    require_positive(table, True)
    largest = np.fmax.reduceat(table.values, table.starts).astype(float)
    loses_digits = ~keeps_digits(largest, power)
    if loses_digits.any():
        id_number, column = np.argwhere(loses_digits)[0].tolist()
        raise ValueError(
            f"Column {table.names[column]!r} has values near {largest[id_number, column]:.0e}, "
            f"whose digits box_cox={power:g} would lose. Change its unit so that they are nearer "
            "to 1."
        )
