"""The step that chooses d, once any seasonality has been taken out of the series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skroot._records import Record
from skroot._types import Block, Bools, Floats, Ints
from skroot.regression.series import count_observed
from skroot.stats.engine.orders import UNKNOWN, OrderMethod, Orders, Outcome, choose_orders

# With fewer values, a test too often fails to reject a second unit root that is not there. Chosen
# by simulation.
SECOND_ROOT_VALUES = 60
# The most differences, ordinary and seasonal together, under `max_d="auto"`.
AUTO_MAX_D = 2

# Each method returns its own kind of record, and the step works with all of them.
Method = OrderMethod[Any]


@dataclass
class Context(Record):
    """What the seasonal step found that bears on d. Each field has shape (n_series,).

    Attributes
    ----------
    seasonal_order : ndarray
        The seasonal differences that were taken.
    lost_rows : ndarray
        The rows that those differences used up.
    both_roots : ndarray
        Whether the joint test failed to reject a seasonal and an ordinary unit root together.
    """

    seasonal_order: Ints
    lost_rows: Ints
    both_roots: Bools

    @classmethod
    def without_seasons(cls, count: int) -> "Context":
        """Return the context of `count` series that have had no seasonal step."""
        return cls(np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, bool))


@dataclass(frozen=True)
class OrderStep:
    """Chooses d by one method. `max_d` is None for the automatic limit."""

    method: Method
    max_d: int | None

    @property
    def highest(self) -> int:
        """The greatest order that any series can get."""
        return AUTO_MAX_D if self.max_d is None else self.max_d

    def choose(self, block: Block, rounding: Floats, given: Ints, context: Context) -> Orders:
        """Choose d for the series, of shape (n_series, n_positions), whose `given` is UNKNOWN.

        `rounding` is the rounding error of each series' values.
        """
        limits, short = np.full(len(block), self.highest), np.zeros(len(block), bool)
        if self.max_d is None:
            short = count_observed(block) < SECOND_ROOT_VALUES
            limits = limits - short - context.seasonal_order
        limits[given != UNKNOWN] = UNKNOWN
        found: Orders = choose_orders(self.method, block, rounding, limits, self.highest)
        found.outcome[short & (found.outcome == Outcome.STILL_ROOT)] = Outcome.SECOND_ROOT_UNTESTED
        found.order[context.both_roots & (found.order == 0) & (limits > 0)] = 1
        found.assume(given)
        return found
