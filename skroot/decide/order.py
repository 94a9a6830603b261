"""The step that chooses d, in a series that is rid of its seasonality."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skroot._records import Record
from skroot._types import Block, Bools, Floats, Ints
from skroot.regression.series import count_observed
from skroot.stats.engine.orders import UNKNOWN, OrderMethod, Orders, Outcome, choose_orders

# Below this, a test too often fails to reject a second root that is not there.
SECOND_ROOT_VALUES = 60
AUTO_MAX_D = 2


@dataclass
class Context(Record):
    """What the earlier steps found that bears on d.

    Attributes
    ----------
    lost_rows : ndarray
        The values that went into a seasonal difference.
    both_roots : ndarray
        Whether the joint hypothesis of a seasonal and an ordinary root stands.
    """

    seasonal_order: Ints
    lost_rows: Ints
    both_roots: Bools


@dataclass(frozen=True)
class OrderStep:
    """Chooses d. `max_d` is None for the automatic limit."""

    method: OrderMethod[Any]
    max_d: int | None

    @property
    def highest(self) -> int:
        """The greatest order that any series can get."""
        return AUTO_MAX_D if self.max_d is None else self.max_d

    def choose(self, block: Block, rounding: Floats, given: Ints, context: Context) -> Orders:
        """Choose d where it is not given."""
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
