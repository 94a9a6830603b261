"""The step that chooses d, in a series that is rid of its seasonality."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skroot._types import Block, Floats, Ints
from skroot.regression.series import count_observed
from skroot.stats._orders import UNKNOWN, OrderMethod, Orders, Outcome, choose_orders

# Below this, a test too often fails to reject a second root that is not there.
SECOND_ROOT_VALUES = 60
AUTO_MAX_D = 2


@dataclass(frozen=True)
class OrderStep:
    """Chooses d. `max_d` is None for the automatic limit."""

    method: OrderMethod[Any]
    max_d: int | None

    @property
    def highest(self) -> int:
        """The greatest order that any series can get."""
        return AUTO_MAX_D if self.max_d is None else self.max_d

    def limits(self, block: Block, spent: Ints) -> Ints:
        """Return the most that each series may get; `spent` seasonal differences count too."""
        if self.max_d is not None:
            return np.full(len(block), self.max_d)
        return AUTO_MAX_D - (count_observed(block) < SECOND_ROOT_VALUES) - spent

    def choose(self, block: Block, rounding: Floats, given: Ints, limits: Ints) -> Orders:
        """Choose d where it is not given."""
        known = given != UNKNOWN
        tested_up_to = np.where(known, UNKNOWN, limits)
        found: Orders = choose_orders(self.method, block, rounding, tested_up_to, self.highest)
        if self.max_d is None:
            short = count_observed(block) < SECOND_ROOT_VALUES
            untested = short & (found.outcome == Outcome.STILL_ROOT)
            found.outcome[untested] = Outcome.SECOND_ROOT_UNTESTED
        found.outcome[known], found.order[known] = Outcome.GIVEN, given[known]
        return found
