"""A verdict in words and columns, for the summary and the warnings."""

from typing import Any

import numpy as np

from skroot._types import Columns, Ints
from skroot.decide.order import SECOND_ROOT_VALUES
from skroot.decide.rule import Rule
from skroot.decide.seasonal_likelihood import SeasonalLikelihood
from skroot.decide.verdict import Finding, Kind, Seasonality, Verdict
from skroot.stats.engine.orders import Outcome

_SEASONAL_FALLBACKS = {
    Finding.TOO_FEW_CYCLES: "too short (too few cycles) to test for a seasonal root, so D is 0",
    Finding.FAILED: "singular seasonal regression, so D is 0",
}


def fallbacks(rule: Rule, verdict: Verdict) -> dict[str, Ints]:
    """Return the series of each outcome that calls for a warning."""
    causes = {}
    if rule.seasonal and verdict.seasonality:
        for finding, words in _SEASONAL_FALLBACKS.items():
            cause = f"{words} (period {rule.seasonal.period})"
            causes[cause] = np.flatnonzero(verdict.seasonality.finding == finding)
    for outcome, words in rule.order.method.fallbacks().items():
        causes[words] = np.flatnonzero(verdict.orders.outcome == outcome)
    return causes


def reasons(rule: Rule, verdict: Verdict) -> tuple[Ints, list[str]]:
    """Return which of the distinct reasons each series has, and those reasons."""
    facts: list[Any] = [verdict.orders.outcome, verdict.orders.order]
    if verdict.seasonality:
        facts += [verdict.seasonality.finding, verdict.seasonality.kind]
    if verdict.set_aside:
        facts += [verdict.set_aside.outliers, verdict.set_aside.opening > 0]
    keys = np.ravel_multi_index(facts, [int(fact.max()) + 1 for fact in facts])
    _, examples, codes = np.unique(keys, return_index=True, return_inverse=True)
    return codes, [_reason(rule, verdict, series) for series in examples]


def evidence(rule: Rule, verdict: Verdict) -> Columns:
    """Return the statistics behind the verdict, as columns of the summary."""
    shown = _seasonal_evidence(verdict.seasonality) if verdict.seasonality else {}
    if verdict.seasonality and isinstance(rule.seasonal, SeasonalLikelihood):
        shown["seasonal_coefficient"] = verdict.seasonality.coefficient
    shown |= rule.order.method.summary_columns(verdict.orders)
    if aside := verdict.set_aside:
        shown |= {"outliers": aside.outliers, "flat_start": aside.opening, "flat_end": aside.ending}
    return shown


def _reason(rule: Rule, verdict: Verdict, series: int) -> str:
    orders, seasonality = verdict.orders, verdict.seasonality
    words = _order_reason(rule, Outcome(orders.outcome[series]), orders.order[series])
    if seasonality and seasonality.finding[series] != Finding.NOT_APPLICABLE:
        finding, kind = Finding(seasonality.finding[series]), Kind(seasonality.kind[series])
        words = f"{_seasonal_reason(finding, kind)}; then {words}"
    if aside := verdict.set_aside:
        if count := aside.outliers[series]:
            words += f"; {count} outlier{'s' if count > 1 else ''} set aside"
        if aside.opening[series]:
            words += "; flat opening left out"
    return words


def _order_reason(rule: Rule, outcome: Outcome, order: int) -> str:
    count = ("no", "one", "two", "three", "four", "five")[order]
    roots = f"{count} unit root{'s' if order > 1 else ''}"
    words = rule.order.method.fallbacks() | {
        Outcome.TESTED: roots,
        Outcome.STILL_ROOT: "still has a root at max_d",
        Outcome.SECOND_ROOT_UNTESTED: f"{roots}; a second needs {SECOND_ROOT_VALUES} values",
        Outcome.OVERRULED: f"{roots} (KPSS overrules the test)",
        Outcome.SECOND_ROOT_UNCLEAR: f"{roots}; too little evidence for another",
        Outcome.GONE_FLAT: "gone flat at its end, so its level has moved",
        Outcome.GIVEN: "order given",
        Outcome.CONSTANT: "constant",
        Outcome.POLYNOMIAL: "exact " + {1: "line", 2: "parabola"}.get(order, "polynomial"),
    }
    return words[outcome]


def _seasonal_reason(finding: Finding, kind: Kind) -> str:
    found = ("no seasonality", "fixed pattern", "seasonal root")[kind]
    if finding in _SEASONAL_FALLBACKS:
        return _SEASONAL_FALLBACKS[finding] + (f", {found}" if kind else "")
    return {
        Finding.TESTED: found,
        Finding.BOTH_ROOTS: "seasonal root (the joint hypothesis stands)",
        Finding.DRIFT: "drifting pattern",
        Finding.GIVEN: "seasonal order given" + (f", {found}" if kind == Kind.FIXED else ""),
        Finding.EXACT_CYCLE: "exactly repeating cycle",
    }[finding]


def _seasonal_evidence(found: Seasonality) -> Columns:
    return {
        "joint_statistic": found.joint.statistic,
        "joint_pvalue": found.joint.pvalue,
        "root_statistic": found.root.statistic,
        "root_pvalue": found.root.pvalue,
        "root_lags": found.root.lags,
        "root_nobs": found.root.nobs,
        "pattern_statistic": found.pattern.statistic,
        "pattern_pvalue": found.pattern.pvalue,
        "drift_statistic": found.drift.statistic,
        "drift_pvalue": found.drift.pvalue,
    }
