"""From a user's data to a result: the part that every public test function shares."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skroot._blocks import map_blocks
from skroot._parameters import check_choice
from skroot._types import Block, Bools, Columns, Floats
from skroot.dated_table import with_gaps
from skroot.exceptions import warn_by_cause
from skroot.frames.read import read_table, warn_of_lookalikes
from skroot.frames.table import Table
from skroot.regression.exact import NOT_POLYNOMIAL, polynomial_degree, standardize
from skroot.stats._result import UnitRootResult
from skroot.stats.engine.base import SeasonalTest, Test
from skroot.stats.engine.evaluate import LagRule, evaluate, null_distribution
from skroot.stats.engine.orders import MIN_VALUES, Found, OrderMethod, choose_orders


@dataclass(frozen=True)
class Run:
    """A test evaluated on a user's table."""

    test: Test
    rule: LagRule
    table: Table
    results: Columns

    def fields(self, statistic: str, part: int | None = None) -> dict[str, Any]:
        """Return the fields of a UnitRootResult; `part` picks one of several like statistics."""
        values = self.results[statistic] if part is None else self.results[statistic][:, part]
        distribution = null_distribution(self.test, self.rule, self.results, statistic)
        null_hypothesis, alternative = self.test.hypotheses()
        return {
            "statistic": as_given(self.table, values),
            "pvalue": as_given(self.table, distribution.pvalue(values)),
            "lags": as_given(self.table, self.results["lags"]),
            "nobs": as_given(self.table, self.results["nobs"]),
            "name": f"{self.test.title} ({statistic})",
            "null_hypothesis": null_hypothesis,
            "alternative": alternative,
            "_distributions": (distribution,),
            "_columns": shown_columns(self.table),
        }


def run(test: Test, y: Any, lags: Any, max_lags: int | None = None) -> Run:
    """Evaluate a test on each series, and warn of those that give no statistic."""
    rule = LagRule(lags, max_lags)
    rule.check_for(test)
    table = warn_of_lookalikes(read_table(y, allow_1d=True))
    if isinstance(test, SeasonalTest):
        table, period = with_gaps(table, test.period)
        test = replace(test, period=period)
    _require_rows(table, test.shortest(0), test.name)
    results = map_blocks(partial(_evaluate_block, test, rule), table.values, table.precision)
    exact, short = results["exact"], results["too_short"]
    failed = np.isnan(results[test.statistics[0]]) & ~short & ~exact
    causes = {
        "constant or an exact line or parabola, so the result is NaN": exact,
        "too few complete rows, so the result is NaN": short & ~exact,
        f"{test.failure}, so the result is NaN": failed,
    }
    if not isinstance(lags, str):
        capped = (results["lags"] < lags) & ~short & ~exact
        causes[f"too short for lags={lags}, so fewer were used"] = capped
    _warn_columns(table, causes)
    return Run(test, rule, table, results)


def run_test(
    test: Test, y: Any, lags: Any, max_lags: int | None = None, statistic: str | None = None
) -> UnitRootResult:
    """Run a test that reports one statistic."""
    statistic = test.statistics[0] if statistic is None else statistic
    check_choice("statistic", statistic, test.statistics)
    return UnitRootResult(**run(test, y, lags, max_lags).fields(statistic))


def run_orders(
    method: OrderMethod[Found], y: Any, max_d: int, *, centre: bool
) -> tuple[Table, Found]:
    """Choose the order of each series, and warn of those that fell back."""
    table = warn_of_lookalikes(read_table(y, allow_1d=True))
    _require_rows(table, MIN_VALUES, "Choosing an order")
    found = map_blocks(partial(_order_block, method, max_d, centre), table.values, table.precision)
    fallbacks = method.fallbacks().items()
    _warn_columns(table, {words: found.outcome == outcome for outcome, words in fallbacks})
    return table, found


def _require_rows(table: Table, needed: int, name: str) -> None:
    """Refuse a table in which no series could be long enough."""
    if len(table.values) < needed:
        raise ValueError(
            f"{name} needs at least {needed} rows with these options; got {len(table.values)}."
        )


def _warn_columns(table: Table, causes: dict[str, Bools]) -> None:
    """Warn once, naming the columns that each cause marks."""
    warn_by_cause({cause: np.flatnonzero(marks) for cause, marks in causes.items()}, table.names)


def as_given(table: Table, values: NDArray[Any], axis: int = 0) -> Any:
    """Drop the axis of the columns if the user gave one series."""
    if not table.is_1d:
        return values
    single = values.take(0, axis=axis)
    return single if single.ndim else single.item()


def shown_columns(table: Table) -> Any:
    """Return the labels of a report's rows; None for one series."""
    return None if table.is_1d else table.names


def _evaluate_block(test: Test, rule: LagRule, block: Block, precision: Floats) -> Columns:
    _, rounding = standardize(block, precision, centre=not test.needs_origin)
    exact = polynomial_degree(block, rounding, test.blind_degree) != NOT_POLYNOMIAL
    block[exact] = np.nan
    return evaluate(test, block, rule) | {"exact": exact}


def _order_block(
    method: OrderMethod[Found], max_d: int, centre: bool, block: Block, precision: Floats
) -> Found:
    scale, rounding = standardize(block, precision, centre=centre)
    limits = np.full(len(block), max_d)
    found = choose_orders(method, block, rounding, limits, max_d)
    found.to_callers_units(scale)
    return found
