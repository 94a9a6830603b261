"""The downward decision on seasonality: both roots, the seasonal one, a pattern, and then d."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from skroot._types import Block, Bools, Columns, Floats, Ints
from skroot.decide.order import OrderRule
from skroot.regression.exact import NOT_POLYNOMIAL, polynomial_degree, standardize
from skroot.regression.series import (
    by_group,
    count_observed,
    difference,
    mean,
    pick,
    repeat_seasons,
)
from skroot.stats._base import SeasonalTest
from skroot.stats._evaluate import LagRule, evidence
from skroot.stats._hasza_fuller import HaszaFuller
from skroot.stats._orders import MIN_VALUES, UNKNOWN, Outcome
from skroot.stats._pattern import PatternDrift, fit_pattern, pattern_test

# The shares of alpha, which add up to one. The joint step needs none: it can only stop the descent.
ROOT_SHARE, PATTERN_SHARE, ORDER_SHARE = 0.25, 0.25, 0.5
# Only a series with a pattern can fail this step, and it cannot fail the one before, so it spends
# part of that share. A small part, as a changing variance also makes the test reject.
DRIFT_SHARE = 0.05
# A lag at the period costs a cycle of rows, which shorter series cannot spare.
_CYCLES_FOR_SEASONAL_LAG = 8
_STEPS = ("joint", "root", "pattern", "drift")

SEASONALITIES = ("none", "fixed", "stochastic")
_NONE, _FIXED, _STOCHASTIC = range(3)


class Finding(IntEnum):
    """How the kind of seasonality came about."""

    TESTED = 0
    BOTH_ROOTS = 1
    GIVEN = 2
    EXACT_CYCLE = 3
    NOT_APPLICABLE = 4
    TOO_FEW_CYCLES = 5
    FAILED = 6
    DRIFT = 7


_FALLBACKS = {
    Finding.TOO_FEW_CYCLES: "too short (too few cycles) to test for a seasonal root, so D is 0",
    Finding.FAILED: "singular seasonal regression, so D is 0",
}


@dataclass(frozen=True)
class SeasonalRule(OrderRule):
    """Chooses D, the pattern and d. The inherited method already has its share of alpha."""

    period: int = 1
    alpha: float = 0.05
    kind: type[SeasonalTest] = HaszaFuller
    lag_rule: LagRule = LagRule()  # noqa: RUF009  (frozen)
    fixed_pattern: str = "subtract"

    growth = 2

    def __call__(
        self, block: Block, precision: Floats, given_order: Ints, given_seasonal: Ints
    ) -> Columns:
        scale, rounding = standardize(block, precision, centre=True)
        found = self._classify(block, rounding, given_seasonal)
        fixed = found["seasonality"] == _FIXED
        stochastic = found["seasonality"] == _STOCHASTIC
        exact = found["finding"] == Finding.EXACT_CYCLE
        assumed = np.where(exact & (given_order == UNKNOWN), found.pop("degree"), given_order)
        remainder = self._remainder(block, fixed, stochastic)
        results = self.choose(remainder, 2 * rounding, assumed, stochastic.astype(np.int64))
        order, outcome, free = results["order"], results["outcome"], given_order == UNKNOWN

        both = (found["finding"] == Finding.BOTH_ROOTS) & free
        order[both] = np.maximum(order, np.minimum(results["limit"], 1))[both]
        outcome[exact & free] = np.where(order > 0, Outcome.POLYNOMIAL, Outcome.CONSTANT)[
            exact & free
        ]
        seasonal_order = stochastic.astype(np.int64)
        if self.fixed_pattern == "difference":
            # A seasonal difference contains an ordinary one.
            differenced = fixed & (given_seasonal == UNKNOWN)
            seasonal_order[differenced] = 1
            order[differenced & free] = np.maximum(order[differenced & free] - 1, 0)
        pattern = np.zeros((len(block), self.period))
        if self.fixed_pattern == "subtract" and fixed.any():
            fitted = by_group(order[fixed], self._fit_pattern, block[fixed])["pattern"]
            pattern[fixed] = fitted / scale[fixed, None]
        return results | found | {"seasonal_order": seasonal_order, "pattern": pattern}

    def _classify(self, block: Block, rounding: Floats, given: Ints) -> Columns:
        """Return the kind of seasonality, how it was found, and the evidence."""
        count, counts = len(block), count_observed(block)
        found: Columns = {
            f"{step}_{name}": np.full(count, np.nan)
            for step in _STEPS
            for name in ("statistic", "pvalue")
        }
        found |= {name: np.zeros(count, np.int64) for name in ("root_lags", "root_nobs", "degree")}
        kind = found["seasonality"] = np.where(given == 1, _STOCHASTIC, _NONE).astype(np.int8)
        finding = found["finding"] = np.full(count, Finding.NOT_APPLICABLE, np.int8)
        if self.period == 1:
            return found
        plain = (polynomial_degree(block, rounding, max(self.highest, 2)) != NOT_POLYNOMIAL) | (
            counts == 0
        )
        finding[~plain] = Finding.TOO_FEW_CYCLES
        finding[given != UNKNOWN] = Finding.GIVEN
        undecided = ~plain & (given != 1) & (counts >= 2 * self.period)
        if undecided.any():
            undecided &= ~self._find_exact_cycles(block, rounding, undecided, found)
        enough = counts >= max(3 * self.period + 1, 2 * self.period + 8)
        self._test_roots(block, np.flatnonzero(undecided & enough & (given == UNKNOWN)), found)
        members = np.flatnonzero(undecided & (kind == _NONE) & (counts >= MIN_VALUES))
        if len(members):
            step = pattern_test(pick(block, members), self.period)
            _record(found, "pattern", members, step)
            kind[members[step["pvalue"] < PATTERN_SHARE * self.alpha]] = _FIXED
        members = np.flatnonzero((kind == _FIXED) & (finding == Finding.TESTED))
        if len(members):
            step = evidence(PatternDrift(self.period, True), pick(block, members), LagRule())
            _record(found, "drift", members, step)
            drifting = members[step["pvalue"] < DRIFT_SHARE * self.alpha]
            kind[drifting], finding[drifting] = _STOCHASTIC, Finding.DRIFT
        return found

    def _find_exact_cycles(
        self, block: Block, rounding: Floats, candidates: Bools, found: Columns
    ) -> Bools:
        seasonal = difference(block, self.period)
        degree = polynomial_degree(seasonal, 2 * rounding, 1)
        exact = candidates & (degree != NOT_POLYNOMIAL)
        if exact.any():
            exact &= count_observed(seasonal) >= self.period
            rising = np.abs(mean(seasonal)) > 2 * rounding
            found["degree"] = np.minimum(np.where(degree > 0, 2, rising), self.highest)
            found["seasonality"][exact], found["finding"][exact] = _FIXED, Finding.EXACT_CYCLE
        return exact

    def _test_roots(self, block: Block, members: Ints, found: Columns) -> None:
        kind, finding = found["seasonality"], found["finding"]
        if len(members) and self.kind is HaszaFuller:
            series = pick(block, members)
            tests = [(HaszaFuller(self.period, means, True), series) for means in (True, False)]
            step = self._strongest(tests)
            _record(found, "joint", members, step)
            stands = step["pvalue"] >= self.alpha
            kind[members[stands]], finding[members[stands]] = _STOCHASTIC, Finding.BOTH_ROOTS
            members = members[~stands]
        if len(members):
            series = pick(block, members)
            long = count_observed(series) >= _CYCLES_FOR_SEASONAL_LAG * self.period + MIN_VALUES
            step = by_group(long, self._root_step, series)
            _record(found, "root", members, step)
            failed = np.isnan(step["pvalue"])
            rejected = step["pvalue"] < ROOT_SHARE * self.alpha
            kind[members[~failed & (rejected != self.kind.assumes_root)]] = _STOCHASTIC
            cause = np.where(step["too_short"], Finding.TOO_FEW_CYCLES, Finding.FAILED)
            finding[members] = np.where(failed, cause, Finding.TESTED)

    def _root_step(self, block: Block, long: int) -> Columns:
        return self._strongest(self.kind.root_steps(block, self.period, long=bool(long)))

    def _strongest(self, tests: Sequence[tuple[SeasonalTest, Block]]) -> Columns:
        """Keep the test with the least p-value, multiplied by their number (Bonferroni)."""
        steps = [evidence(test, series, self.lag_rule) for test, series in tests]
        best = np.argmin([np.nan_to_num(step["pvalue"], nan=2) for step in steps], axis=0)
        names = ("statistic", "pvalue", "lags", "nobs", "too_short")
        kept = {name: np.choose(best, [step[name] for step in steps]) for name in names}
        return kept | {"pvalue": np.minimum(len(steps) * kept["pvalue"], 1)}

    def _remainder(self, block: Block, fixed: Bools, stochastic: Bools) -> Block:
        """Take out the seasonality that was found, so that d can be tested."""
        if not (fixed.any() or stochastic.any()):
            return block
        remainder = block.copy()
        # Estimated from first differences, the pattern is consistent whatever d proves to be.
        pattern = fit_pattern(block[fixed], 1, self.period)
        remainder[fixed] -= repeat_seasons(pattern, block.shape[1])
        remainder[stochastic, self.period :] = difference(block[stochastic], self.period)
        remainder[stochastic, : self.period] = np.nan
        return remainder

    def _fit_pattern(self, block: Block, order: int) -> Columns:
        return {"pattern": fit_pattern(block, order, self.period)}

    def fallbacks(self, results: Columns) -> dict[str, Ints]:
        seasonal = {
            f"{words} (period {self.period})": np.flatnonzero(results["finding"] == finding)
            for finding, words in _FALLBACKS.items()
        }
        return seasonal | super().fallbacks(results)

    def reasons(self, results: Columns) -> tuple[Ints, list[str]]:
        order_codes, order_words = super().reasons(results)
        keys = (order_codes * len(Finding) + results["finding"]) * 3 + results["seasonality"]
        _, examples, codes = np.unique(keys, return_index=True, return_inverse=True)
        words = [
            self._seasonal_reason(results["finding"][i], results["seasonality"][i])
            + order_words[order_codes[i]]
            for i in examples
        ]
        return codes, words

    def _seasonal_reason(self, finding: int, kind: int) -> str:
        if finding == Finding.NOT_APPLICABLE:
            return ""
        found = ("no seasonality", "fixed pattern", "seasonal root")[kind]
        words = {
            Finding.TESTED: found,
            Finding.BOTH_ROOTS: "seasonal root (the joint hypothesis stands)",
            Finding.DRIFT: "drifting pattern",
            Finding.GIVEN: "seasonal order given" + (f", {found}" if kind == _FIXED else ""),
            Finding.EXACT_CYCLE: "exactly repeating cycle",
        } | {key: text + (f", {found}" if kind else "") for key, text in _FALLBACKS.items()}
        return f"{words[Finding(finding)]}; then "

    def evidence(self, results: Columns) -> Columns:
        steps = {name: values for name, values in results.items() if name.startswith(_STEPS)}
        steps.pop("pattern")
        ordered = {name: steps[name] for step in _STEPS for name in steps if name.startswith(step)}
        return ordered | super().evidence(results)


def _record(found: Columns, step_name: str, members: Ints, step: Columns) -> None:
    for name, values in step.items():
        if f"{step_name}_{name}" in found:
            found[f"{step_name}_{name}"][members] = values
