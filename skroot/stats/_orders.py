"""What every way of choosing d shares: exact series, short series, and the fallback."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from skroot._types import Block, Columns, Floats, Ints
from skroot.regression.exact import NOT_POLYNOMIAL, polynomial_degree
from skroot.regression.series import by_group, count_observed, difference, variance

# With fewer values, every test keeps its null hypothesis nearly always, whatever the series.
MIN_VALUES = 10
UNKNOWN = -1


class Outcome(IntEnum):
    """How an order came about."""

    TESTED = 0
    STILL_ROOT = 1
    SECOND_ROOT_UNTESTED = 2
    GIVEN = 3
    CONSTANT = 4
    POLYNOMIAL = 5
    EMPTY = 6
    TOO_SHORT = 7
    FAILED = 8


_LEAST_VARIANCE = "so d is 1 if that lowers the variance, else 0"


@dataclass(frozen=True)
class OrderMethod(ABC):
    """A way to choose d for series that are long enough and not exact."""

    @abstractmethod
    def choose(self, block: Block, max_d: int, results: Columns) -> None:
        """Fill in "order", "outcome" and the evidence."""

    @abstractmethod
    def blank_evidence(self, count: int, max_d: int) -> Columns:
        """Return the evidence of series that were not tested."""

    def deciding_step(self, order: Ints) -> Ints:
        """Return the column of the evidence at which the procedure stopped."""
        return order

    @property
    def failure(self) -> str:
        """Why a series may give no statistic."""
        return "singular regression"

    def fallbacks(self) -> dict[Outcome, str]:
        """Word the outcomes that call for a warning."""
        return {
            Outcome.EMPTY: "all values are missing, so d is 0",
            Outcome.TOO_SHORT: f"too short to test, {_LEAST_VARIANCE}",
            Outcome.FAILED: f"{self.failure}, {_LEAST_VARIANCE}",
        }


def choose_orders(
    method: OrderMethod, block: Block, rounding: Floats, max_d: Ints, highest: int
) -> Columns:
    """Choose d for each series, up to its own `max_d`; a negative one means not to test.

    An exact polynomial needs no test, and gets its degree up to `highest`.
    """
    counts = count_observed(block)
    degree = polynomial_degree(block, rounding, max(highest, 2))
    exact = degree != NOT_POLYNOMIAL
    skipped = exact | (counts < MIN_VALUES)

    def choose(part: Block, limit: int) -> Columns:
        results = method.blank_evidence(len(part), highest)
        results["order"] = np.zeros(len(part), np.int64)
        results["outcome"] = np.full(len(part), Outcome.TOO_SHORT, np.int8)
        if limit >= 0:
            method.choose(part, limit, results)
        return results

    results = by_group(np.where(skipped, UNKNOWN, max_d), choose, block)
    order, outcome = results["order"], results["outcome"]
    untested = np.flatnonzero((outcome >= Outcome.TOO_SHORT) & ~exact & (max_d >= 0))
    if len(untested):
        steps = difference(block[untested])
        smoother = (variance(steps) < variance(block[untested])) & (count_observed(steps) > 0)
        order[untested] = np.minimum(smoother, max_d[untested])
    order[exact] = np.minimum(degree[exact], highest)
    outcome[exact] = np.where(degree[exact] > highest, Outcome.STILL_ROOT, Outcome.POLYNOMIAL)
    outcome[degree == 0] = Outcome.CONSTANT
    outcome[counts == 0] = Outcome.EMPTY
    return results


def in_callers_units(results: Columns, scale: Floats) -> Columns:
    """Undo the scaling of a block in the one result that has units, a criterion of variances."""
    if "criterion" in results:
        results["criterion"] = results["criterion"] / scale[:, None] / scale[:, None]
    return results


@dataclass(frozen=True)
class StepwiseMethod(OrderMethod):
    """A sequence of tests; column i - 1 of the evidence is about the i-th root."""

    def blank_evidence(self, count: int, max_d: int) -> Columns:
        shape = (count, max_d + 1)
        return {name: np.full(shape, np.nan) for name in ("statistic", "pvalue")} | {
            name: np.zeros(shape, np.int64) for name in ("lags", "nobs")
        }


def record_step(results: Columns, members: Ints, roots: int, step: Columns) -> None:
    """Keep the evidence on one hypothesis."""
    for name in step.keys() & results.keys():
        results[name][members, roots - 1] = step[name]


def record_failures(results: Columns, members: Ints, step: Columns) -> None:
    """Mark the series whose step gave no p-value."""
    failed = np.isnan(step["pvalue"])
    if failed.any():
        causes = np.where(step["too_short"][failed], Outcome.TOO_SHORT, Outcome.FAILED)
        results["outcome"][members[failed]] = causes
