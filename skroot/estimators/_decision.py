"""Decide what to do to each series of a table.

`skroot.decide` works on plain blocks of numbers. This module takes a whole table through it: it
settles the period, runs the rule over the blocks, and returns a plan and a report.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skroot._blocks import map_blocks
from skroot._records import join_groups
from skroot._types import Ints, Label
from skroot.dated_table import DatedTable
from skroot.decide.period import Period, find_period
from skroot.decide.power import keeps_digits
from skroot.decide.report import fallbacks
from skroot.decide.rule import Rule
from skroot.decide.verdict import Verdict
from skroot.estimators._report import Report
from skroot.estimators._settings import SeasonalSettings, SeriesFinder, Settings
from skroot.frames.table import Table
from skroot.history.operations import require_positive
from skroot.plan import Plan


class SeriesNames(NamedTuple):
    """The label of each series, the names of the labels' levels, and a way to look series up."""

    labels: Sequence[Label]
    levels: list[Label]
    find: SeriesFinder


@dataclass(frozen=True)
class Decision:
    """The outcome of the tests on a table.

    Attributes
    ----------
    dated : DatedTable
        The table, with its calendar and period settled.
    plan : Plan
    report : Report
    fallbacks : dict of ndarray
        For each cause that calls for a warning, the positions of the series that it affects.
    """

    dated: DatedTable
    plan: Plan
    report: Report
    fallbacks: dict[str, Ints]


def decide(table: Table, names: SeriesNames, settings: Settings) -> Decision:
    """Find the calendar and the period of a table, and test each of its series."""
    dated, period = _settle_period(DatedTable.of(table), settings)
    rule = settings.rule(period.rows if period else 1)
    given = settings.given_orders(len(names.labels), rule.period, names.find)
    _check_box_cox_applies(table, rule.box_cox)
    verdict = _run_rule(rule, dated, given, settings)
    report = Report.of(rule, verdict, period, names.labels, names.levels)
    return Decision(dated, _plan_of(rule, verdict), report, fallbacks(rule, verdict))


def _settle_period(dated: DatedTable, settings: Settings) -> tuple[DatedTable, Period | None]:
    if not isinstance(settings, SeasonalSettings):
        return dated, None
    given = None if isinstance(settings.period, str) else int(settings.period)
    return find_period(dated, given, robust=settings.has_safeguards)


def _run_rule(
    rule: Rule, dated: DatedTable, given: tuple[Ints, Ints], settings: Settings
) -> Verdict:
    """Run the rule on ids of similar length at a time, and put the verdicts back in order."""
    table = dated.table
    verdicts, groups = [], []
    for batch, grid in dated.grids(rule.period):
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
            growth=rule.growth,
        )
        verdicts.append(verdict)
        groups.append(series)
    return join_groups(verdicts, groups)


def _plan_of(rule: Rule, verdict: Verdict) -> Plan:
    """Turn a verdict, which has series in rows, into a plan, which has them in columns."""
    pattern = verdict.pattern.T if verdict.pattern.any() else verdict.pattern.T[:0]
    order, seasonal_order = verdict.orders.order, verdict.seasonal_order
    return Plan(order, seasonal_order, rule.period, pattern.copy(), verdict.power)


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
