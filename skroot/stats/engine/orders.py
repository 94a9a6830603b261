"""What every way of choosing d shares: exact series, short series, and the fallback."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from skroot._records import Record
from skroot._types import Block, Columns, Floats, Ints
from skroot.regression.exact import NOT_POLYNOMIAL, polynomial_degree
from skroot.regression.series import by_group, count_observed, difference, variance
from skroot.stats.engine.evaluate import Evidence

# With fewer values, every test keeps its null hypothesis nearly always, whatever the series.
MIN_VALUES = 10
UNKNOWN = -1
_WORTH_A_GROUP = 2**18


class Outcome(IntEnum):
    """How an order came about."""

    TESTED = 0
    STILL_ROOT = 1
    OVERRULED = 2
    SECOND_ROOT_UNTESTED = 3
    SECOND_ROOT_UNCLEAR = 4
    GONE_FLAT = 5
    GIVEN = 6
    CONSTANT = 7
    POLYNOMIAL = 8
    EMPTY = 9
    TOO_SHORT = 10
    FAILED = 11


_LEAST_VARIANCE = "so d is 1 if that lowers the variance, else 0"


@dataclass
class Orders(Record):
    """The order of each series, and the Outcome that led to it. Subclasses add the evidence."""

    order: Ints
    outcome: NDArray[np.int8]

    def assume(self, given: Ints) -> None:
        """Take over the orders that are not UNKNOWN."""
        known = given != UNKNOWN
        self.outcome[known], self.order[known] = Outcome.GIVEN, given[known]

    def to_callers_units(self, scale: Floats) -> None:
        """Undo the scaling of the block, in any evidence that has units."""


@dataclass
class TestedOrders(Orders):
    """Orders from a sequence of tests; column i - 1 of `steps` is about the i-th root."""

    steps: Evidence

    def record(self, members: Ints, roots: int, step: Evidence) -> None:
        """Keep the evidence on one hypothesis."""
        self.steps.put((members, roots - 1), step)

    def record_failures(self, members: Ints, step: Evidence) -> None:
        """Mark the series whose step gave no p-value."""
        failed = np.isnan(step.pvalue)
        if failed.any():
            causes = np.where(step.too_short[failed], Outcome.TOO_SHORT, Outcome.FAILED)
            self.outcome[members[failed]] = causes


Found = TypeVar("Found", bound=Orders)


@dataclass(frozen=True)
class OrderMethod(ABC, Generic[Found]):
    """A way to choose d for series that are long enough and not exact."""

    @abstractmethod
    def blank(self, count: int, max_d: int) -> Found:
        """Return the record of series that were not tested."""

    @abstractmethod
    def choose(self, block: Block, max_d: int, found: Found) -> None:
        """Fill in a blank record."""

    @abstractmethod
    def summary_columns(self, found: Found) -> Columns:
        """Return the evidence as the summary shows it."""

    @property
    def failure(self) -> str:
        """Why a series may give no statistic."""
        return "singular regression"

    @property
    def cost(self) -> float:
        """The time for one value, as a rough multiple of the default method's."""
        return 1

    def fallbacks(self) -> dict[Outcome, str]:
        """Word the outcomes that call for a warning."""
        return {
            Outcome.EMPTY: "all values are missing, so d is 0",
            Outcome.TOO_SHORT: f"too short to test, {_LEAST_VARIANCE}",
            Outcome.FAILED: f"{self.failure}, {_LEAST_VARIANCE}",
        }


def untested(count: int) -> tuple[Ints, NDArray[np.int8]]:
    """Return the order and the outcome of a blank record."""
    return np.zeros(count, np.int64), np.full(count, Outcome.TOO_SHORT, np.int8)


def choose_orders(
    method: OrderMethod[Found], block: Block, rounding: Floats, max_d: Ints, highest: int
) -> Found:
    """Choose d for each series, up to its own `max_d`; a negative one means not to test.

    An exact polynomial needs no test, and gets its degree up to `highest`.
    """
    counts = count_observed(block)
    degree = polynomial_degree(block, rounding, max(highest, 2))
    exact = degree != NOT_POLYNOMIAL
    skipped = exact | (counts < MIN_VALUES)

    def choose(part: Block, group: int) -> Found:
        found = method.blank(len(part), highest)
        if (limit := group // 2) >= 0:
            method.choose(part, limit, found)
        return found

    # A few series with gaps would put many complete ones on the slower path.
    incomplete = counts < block.shape[1]
    apart = incomplete & ((~incomplete).sum() * block.shape[1] > _WORTH_A_GROUP)
    found = by_group(2 * np.where(skipped, UNKNOWN, max_d) + apart, choose, block)
    order, outcome = found.order, found.outcome
    fallen = np.flatnonzero((outcome >= Outcome.TOO_SHORT) & ~exact & (max_d >= 0))
    if len(fallen):
        steps = difference(block[fallen])
        smoother = (variance(steps) < variance(block[fallen])) & (count_observed(steps) > 0)
        order[fallen] = np.minimum(smoother, max_d[fallen])
    order[exact] = np.minimum(degree[exact], highest)
    outcome[exact] = np.where(degree[exact] > highest, Outcome.STILL_ROOT, Outcome.POLYNOMIAL)
    outcome[degree == 0] = Outcome.CONSTANT
    outcome[counts == 0] = Outcome.EMPTY
    return found


@dataclass(frozen=True)
class StepwiseMethod(OrderMethod[TestedOrders]):
    """A sequence of tests, one for each root."""

    def blank(self, count: int, max_d: int) -> TestedOrders:
        return TestedOrders(*untested(count), Evidence.blank(count, max_d + 1))

    def deciding_step(self, order: Ints) -> Ints:
        """Return the column of the evidence at which the procedure stopped."""
        return order

    def summary_columns(self, found: TestedOrders) -> Columns:
        """Show the deciding test first, and then every step."""
        steps, highest = found.steps, found.steps.pvalue.shape[1] - 1
        deciding = np.arange(len(found.order)), self.deciding_step(found.order).clip(0, highest)
        shown = {
            name: getattr(steps, name)[deciding] for name in ("statistic", "pvalue", "lags", "nobs")
        }
        for step in reversed(range(highest + 1)):
            shown[f"statistic_{step + 1}"] = steps.statistic[:, step].copy()
            shown[f"pvalue_{step + 1}"] = steps.pvalue[:, step].copy()
        return shown
