"""The decision for a block of series, as a small object that a worker process can run."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from skroot._types import Block, Columns, Floats, Ints
from skroot.regression.exact import standardize
from skroot.regression.series import count_observed
from skroot.stats._orders import UNKNOWN, OrderMethod, Outcome, choose_orders, in_callers_units

# Below this, a test too often fails to reject a second root that is not there.
SECOND_ROOT_VALUES = 60
AUTO_MAX_D = 2


@dataclass(frozen=True)
class OrderRule:
    """Chooses d. `max_d` is None for the automatic limit."""

    method: OrderMethod
    max_d: int | None
    centre: bool = True

    # Working memory, against that of choosing d alone.
    growth: ClassVar[int] = 1

    def __call__(
        self, block: Block, precision: Floats, given_order: Ints, given_seasonal: Ints
    ) -> Columns:
        scale, rounding = standardize(block, precision, centre=self.centre)
        return in_callers_units(self.choose(block, rounding, given_order), scale)

    @property
    def highest(self) -> int:
        """The greatest order that any series can get."""
        return AUTO_MAX_D if self.max_d is None else self.max_d

    def choose(self, block: Block, rounding: Floats, given: Ints, spent: Ints | int = 0) -> Columns:
        """Choose d where it is not given. `spent` differences count against the automatic limit."""
        limits = np.full(len(block), self.highest)
        short = np.zeros(len(block), bool)
        if self.max_d is None:
            short = count_observed(block) < SECOND_ROOT_VALUES
            limits = limits - short - spent
        known = given != UNKNOWN
        results = choose_orders(
            self.method, block, rounding, np.where(known, UNKNOWN, limits), self.highest
        )
        outcome = results["outcome"]
        outcome[short & (outcome == Outcome.STILL_ROOT)] = Outcome.SECOND_ROOT_UNTESTED
        outcome[known], results["order"][known] = Outcome.GIVEN, given[known]
        return results | {"limit": limits}

    def fallbacks(self, results: Columns) -> dict[str, Ints]:
        """Return the series of each outcome that calls for a warning."""
        return {
            words: np.flatnonzero(results["outcome"] == outcome)
            for outcome, words in self.method.fallbacks().items()
        }

    def reason(self, outcome: int, order: int) -> str:
        """Put an outcome in words."""
        count = ("no", "one", "two", "three", "four", "five")[order]
        roots = f"{count} unit root{'s' if order > 1 else ''}"
        words = self.method.fallbacks() | {
            Outcome.TESTED: roots,
            Outcome.STILL_ROOT: "still has a root at max_d",
            Outcome.SECOND_ROOT_UNTESTED: f"{roots}; a second needs {SECOND_ROOT_VALUES} values",
            Outcome.GIVEN: "order given",
            Outcome.CONSTANT: "constant",
            Outcome.POLYNOMIAL: "exact " + {1: "line", 2: "parabola"}.get(order, "polynomial"),
        }
        return words[Outcome(outcome)]

    def reasons(self, results: Columns) -> tuple[Ints, list[str]]:
        """Return the distinct reasons, and which of them each series has."""
        distinct, codes = np.unique(results["outcome"] + 16 * results["order"], return_inverse=True)
        return codes, [self.reason(int(code % 16), int(code // 16)) for code in distinct]

    def evidence(self, results: Columns) -> Columns:
        """Return the columns of the summary: the deciding test first, then every step."""
        if "criterion" in results:
            shown = {name: results[name] for name in ("ar_order", "lags", "nobs")}
            return shown | {f"criterion_{d}": row for d, row in enumerate(results["criterion"].T)}
        deciding = self.method.deciding_step(results["order"]).clip(0, self.highest)
        series = np.arange(len(deciding))
        names = ("statistic", "pvalue", "lags", "nobs")
        shown = {name: results[name][series, deciding] for name in names}
        for step in reversed(range(self.highest + 1)):
            shown |= {f"{name}_{step + 1}": results[name][:, step].copy() for name in names[:2]}
        return shown
