"""From a user's table to the fields of a result: the steps that every public function shares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypedDict

import numpy as np

from skroot._blocks import map_blocks
from skroot._parameters import check_choice
from skroot._types import Block, Bools, Columns, Floats, Label, Numbers, TableLike
from skroot.dated_table import with_gaps
from skroot.distributions.distribution import Distribution
from skroot.exceptions import warn_by_cause
from skroot.frames.read import read_table, warn_of_lookalikes
from skroot.frames.table import Table
from skroot.regression.exact import NOT_POLYNOMIAL, polynomial_degree, standardize
from skroot.stats._result import PerSeries, UnitRootResult
from skroot.stats.engine.base import SeasonalTest, Test
from skroot.stats.engine.evaluate import LagRule, evaluate, null_distribution
from skroot.stats.engine.orders import MIN_VALUES, Found, OrderMethod, choose_orders

# What `Test.work` gives for one value of a typical test with five lags. `map_blocks` counts costs
# in multiples of such a test.
_TYPICAL_WORK_PER_VALUE = 25


class ResultFields(TypedDict):
    """The arguments of UnitRootResult, which its subclasses take too."""

    statistic: PerSeries
    pvalue: PerSeries
    lags: PerSeries
    nobs: PerSeries
    name: str
    null_hypothesis: str
    alternative: str
    _distributions: tuple[Distribution, ...]
    _columns: Sequence[Label] | None


@dataclass(frozen=True)
class Run:
    """A test that has been evaluated on a user's table. `results` is the output of `evaluate`."""

    test: Test
    rule: LagRule
    table: Table
    results: Columns

    def fields(self, statistic: str, column: int | None = None) -> ResultFields:
        """Return the fields of the result for one statistic, with its p-values.

        A statistic of shape (n_series, n_frequencies) needs the `column` of one frequency.
        """
        values = self.results[statistic] if column is None else self.results[statistic][:, column]
        distribution = null_distribution(self.test, self.rule, self.results, statistic)
        null_hypothesis, alternative = self.test.hypotheses()
        return ResultFields(
            statistic=as_given(self.table, values),
            pvalue=as_given(self.table, distribution.pvalue(values)),
            lags=as_given(self.table, self.results["lags"]),
            nobs=as_given(self.table, self.results["nobs"]),
            name=f"{self.test.title} ({statistic})",
            null_hypothesis=null_hypothesis,
            alternative=alternative,
            _distributions=(distribution,),
            _columns=series_names(self.table),
        )


def run_test(
    test: Test,
    y: TableLike,
    lags: int | str,
    max_lags: int | None = None,
    statistic: str | None = None,
) -> UnitRootResult:
    """Run a test on each series of `y`, and return the result for one of its statistics."""
    statistic = test.statistics[0] if statistic is None else statistic
    check_choice("statistic", statistic, test.statistics)
    return UnitRootResult(**run(test, y, lags, max_lags).fields(statistic))


def run(test: Test, y: TableLike, lags: int | str, max_lags: int | None = None) -> Run:
    """Evaluate a test on each series of `y`, and warn about those that give no statistic."""
    rule = LagRule(lags, max_lags)
    rule.check_for(test)
    table = warn_of_lookalikes(read_table(y, allow_1d=True))
    if isinstance(test, SeasonalTest):
        # A missing date would shift all later seasons, so it becomes a row of NaN.
        table, period = with_gaps(table, test.period)
        test = replace(test, period=period)
    _require_rows(table, test.shortest(0), test.name)
    results = map_blocks(
        partial(_evaluate_block, test, rule),
        table.values,
        table.precision,
        cost=_cost(test, rule, len(table.values)),
    )
    _warn_columns(table, _problems(test, lags, results))
    return Run(test, rule, table, results)


def run_orders(
    method: OrderMethod[Found], y: TableLike, max_d: int, *, centre: bool
) -> tuple[Table, Found]:
    """Choose the order of each series of `y`, and warn about those that needed a fallback.

    `centre` says that the method ignores the level of a series, which may then be subtracted.
    """
    table = warn_of_lookalikes(read_table(y, allow_1d=True))
    _require_rows(table, MIN_VALUES, "Choosing an order")
    found = map_blocks(
        partial(_order_block, method, max_d, centre),
        table.values,
        table.precision,
        cost=method.cost,
    )
    fallbacks = method.fallbacks().items()
    _warn_columns(table, {words: found.outcome == outcome for outcome, words in fallbacks})
    return table, found


def as_given(table: Table, values: Numbers, axis: int = 0) -> PerSeries:
    """Return `values`, without their `axis` of series if the user gave a single series."""
    if not table.is_1d:
        return values
    single = values.take(0, axis=axis)
    return single if single.ndim else single.item()


def series_names(table: Table) -> Sequence[Label] | None:
    """Return the names that a result shows for the series, or None for a single series."""
    return None if table.is_1d else table.names


def _require_rows(table: Table, needed: int, name: str) -> None:
    """Raise a ValueError if the table is too short for any of its series to be tested."""
    if len(table.values) < needed:
        raise ValueError(
            f"{name} needs at least {needed} rows with these options; got {len(table.values)}."
        )


def _cost(test: Test, rule: LagRule, n_rows: int) -> float:
    """Estimate the time for one value, as a multiple of that of a typical test."""
    max_lags = int(rule.ceiling(test, np.array([n_rows]))[0])
    return test.slowness * test.work(n_rows, max_lags) / (_TYPICAL_WORK_PER_VALUE * n_rows)


def _problems(test: Test, lags: int | str, results: Columns) -> dict[str, Bools]:
    """Return the wording of each problem, with a mask of the series that have it."""
    is_exact, is_short = results["exact"], results["too_short"]
    is_testable = ~is_exact & ~is_short
    has_failed = is_testable & np.isnan(results[test.statistics[0]])
    problems = {
        "constant or an exact line or parabola, so the result is NaN": is_exact,
        "too few complete rows, so the result is NaN": is_short & ~is_exact,
        f"{test.failure}, so the result is NaN": has_failed,
    }
    if not isinstance(lags, str):
        has_fewer_lags = is_testable & (results["lags"] < lags)
        problems[f"too short for lags={lags}, so fewer were used"] = has_fewer_lags
    return problems


def _warn_columns(table: Table, problems: dict[str, Bools]) -> None:
    """Give a single warning that names the columns in each problem's mask."""
    warn_by_cause({words: np.flatnonzero(mask) for words, mask in problems.items()}, table.names)


def _evaluate_block(test: Test, rule: LagRule, block: Block, precision: Floats) -> Columns:
    """Evaluate a test on a block of shape (n_series, n_rows), and mark its "exact" polynomials.

    `precision` is the relative rounding error of each series, as the user stored it.
    """
    _, rounding = standardize(block, precision, centre=not test.needs_origin)
    # An exact polynomial has no noise, so its statistic would be a ratio of rounding errors.
    is_exact = polynomial_degree(block, rounding, test.blind_degree) != NOT_POLYNOMIAL
    block[is_exact] = np.nan
    return evaluate(test, block, rule) | {"exact": is_exact}


def _order_block(
    method: OrderMethod[Found], max_d: int, centre: bool, block: Block, precision: Floats
) -> Found:
    """Choose the order of each series in a block of shape (n_series, n_rows)."""
    scale, rounding = standardize(block, precision, centre=centre)
    found = choose_orders(method, block, rounding, np.full(len(block), max_d), max_d)
    found.to_callers_units(scale)
    return found
