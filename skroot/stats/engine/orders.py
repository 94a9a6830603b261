"""What all methods of choosing the number of differences d have in common.

A method, such as Pantula's or Yajima's, is a subclass of `OrderMethod`. `choose_orders` runs it on
the series that can be tested, and settles the others: exact polynomials, series that are too short,
and series for which the test gives no result.
"""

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
# Stands for an order that was not given, and for the limit of a series that is not to be tested.
UNKNOWN = -1


class Outcome(IntEnum):
    """How an order came about. Code compares these values by size, so their order matters."""

    # The tests decided.
    TESTED = 0
    STILL_ROOT = 1  # Even after max_d differences, a unit root is not rejected.
    OVERRULED = 2  # KPSS contradicted a rejection of the unit root, and d is one higher.
    SECOND_ROOT_UNTESTED = 3  # The series is too short to test for a second unit root.
    SECOND_ROOT_UNCLEAR = 4  # The evidence for a second unit root is too weak.
    # No test was needed.
    GONE_FLAT = 5  # The series ends in a long constant stretch.
    GIVEN = 6
    CONSTANT = 7
    POLYNOMIAL = 8
    EMPTY = 9
    # No test was possible, and d is 1 if differencing lowers the variance.
    TOO_SHORT = 10
    FAILED = 11


_LEAST_VARIANCE = "so d is 1 if that lowers the variance, else 0"


@dataclass
class Orders(Record):
    """The order of each series, and the Outcome that led to it. Subclasses add the evidence."""

    order: Ints
    outcome: NDArray[np.int8]

    def assume(self, given: Ints) -> None:
        """Replace the orders by the given ones, except where those are UNKNOWN."""
        is_given = given != UNKNOWN
        self.order[is_given] = given[is_given]
        self.outcome[is_given] = Outcome.GIVEN

    def to_callers_units(self, scale: Floats) -> None:
        """Undo the factor by which each series was scaled, in any evidence that has units."""


@dataclass
class TestedOrders(Orders):
    """Orders that come from a sequence of tests.

    Attributes
    ----------
    steps : Evidence
        Its arrays have shape (n_series, max_d + 1), and column i - 1 is about the i-th unit root.
    """

    steps: Evidence

    def record(self, members: Ints, roots: int, step: Evidence) -> None:
        """Store the test of `roots` unit roots, which was run on the series at `members`."""
        self.steps.put((members, roots - 1), step)

    def record_failures(self, members: Ints, step: Evidence) -> None:
        """Set the outcome of those series at `members` whose test gave no p-value."""
        failed = np.isnan(step.pvalue)
        if failed.any():
            causes = np.where(step.too_short[failed], Outcome.TOO_SHORT, Outcome.FAILED)
            self.outcome[members[failed]] = causes


Found = TypeVar("Found", bound=Orders)


@dataclass(frozen=True)
class OrderMethod(ABC, Generic[Found]):
    """A way to choose d for series that are long enough and are no exact polynomials."""

    @abstractmethod
    def blank(self, count: int, max_d: int) -> Found:
        """Return the record of `count` series that have not been tested."""

    @abstractmethod
    def choose(self, block: Block, max_d: int, found: Found) -> None:
        """Choose each series' d, up to `max_d`, and write it into the blank record `found`."""

    @abstractmethod
    def summary_columns(self, found: Found) -> Columns:
        """Return the evidence as columns of an estimator's summary."""

    @property
    def failure(self) -> str:
        """The words for why a series may give no statistic."""
        return "singular regression"

    @property
    def cost(self) -> float:
        """The time for one value, as a rough multiple of the default method's."""
        return 1

    def fallbacks(self) -> dict[Outcome, str]:
        """Return the text of the warning for each outcome that calls for one."""
        return {
            Outcome.EMPTY: "all values are missing, so d is 0",
            Outcome.TOO_SHORT: f"too short to test, {_LEAST_VARIANCE}",
            Outcome.FAILED: f"{self.failure}, {_LEAST_VARIANCE}",
        }


def untested(count: int) -> tuple[Ints, NDArray[np.int8]]:
    """Return the orders and the outcomes of a blank record of `count` series."""
    return np.zeros(count, np.int64), np.full(count, Outcome.TOO_SHORT, np.int8)


def choose_orders(
    method: OrderMethod[Found], block: Block, rounding: Floats, max_d: Ints, highest: int
) -> Found:
    """Choose d for each series of a block.

    Parameters
    ----------
    method : OrderMethod
    block : ndarray of shape (n_series, n_rows)
    rounding : ndarray of shape (n_series,)
        The rounding error of one value of each series.
    max_d : ndarray of shape (n_series,)
        The most differences that the tests may give each series. A negative one is not tested.
    highest : int
        The greatest order of all. An exact polynomial needs no test, and gets its degree up to
        this order.
    """
    counts = count_observed(block)
    degree = polynomial_degree(block, rounding, max(highest, 2))
    is_exact = degree != NOT_POLYNOMIAL
    limits = np.where(is_exact | (counts < MIN_VALUES), UNKNOWN, max_d)

    def test_group(series: Block, limit: int) -> Found:
        found = method.blank(len(series), highest)
        if limit >= 0:
            method.choose(series, limit, found)
        return found

    found = by_group(limits, test_group, block)

    has_no_result = found.outcome >= Outcome.TOO_SHORT.value
    if not has_no_result.any():
        return found
    fallen_back = np.flatnonzero(has_no_result & ~is_exact & (max_d >= 0))
    if len(fallen_back):
        order = _order_of_least_variance(block[fallen_back])
        found.order[fallen_back] = np.minimum(order, max_d[fallen_back])
    exceeds_highest = degree[is_exact] > highest
    found.order[is_exact] = np.minimum(degree[is_exact], highest)
    found.outcome[is_exact] = np.where(exceeds_highest, Outcome.STILL_ROOT, Outcome.POLYNOMIAL)
    found.outcome[degree == 0] = Outcome.CONSTANT
    found.outcome[counts == 0] = Outcome.EMPTY
    return found


def _order_of_least_variance(block: Block) -> Ints:
    """Return 1 for the series whose differences have a lower variance than they do, else 0."""
    differences = difference(block)
    is_lower = (variance(differences) < variance(block)) & (count_observed(differences) > 0)
    return is_lower.astype(np.int64)


@dataclass(frozen=True)
class StepwiseMethod(OrderMethod[TestedOrders]):
    """A method that runs a sequence of tests, one for each unit root."""

    def blank(self, count: int, max_d: int) -> TestedOrders:
        return TestedOrders(*untested(count), Evidence.blank(count, max_d + 1))

    def deciding_step(self, order: Ints) -> Ints:
        """Return the column of `TestedOrders.steps` whose test settled each order."""
        return order

    def summary_columns(self, found: TestedOrders) -> Columns:
        """Return the deciding test first, and then every step from the most roots downward."""
        steps = found.steps
        n_series, n_steps = steps.pvalue.shape
        deciding = np.arange(n_series), self.deciding_step(found.order).clip(0, n_steps - 1)
        columns = {
            name: getattr(steps, name)[deciding] for name in ("statistic", "pvalue", "lags", "nobs")
        }
        for step in reversed(range(n_steps)):
            columns[f"statistic_{step + 1}"] = steps.statistic[:, step].copy()
            columns[f"pvalue_{step + 1}"] = steps.pvalue[:, step].copy()
        return columns
