"""Put a verdict into the words and columns of the summary, and into the words of warnings."""

import numpy as np

from skroot._types import Columns, Ints, Numbers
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
    """Map the cause of each warning to the positions of the series that it concerns, if any."""
    causes = {}
    if rule.fourier_given and verdict.fourier_evidence:
        cause = (
            f"too short (too few cycles) to estimate a cycle of {rule.fourier_period:g} rows, so "
            "none is subtracted; that takes about two cycles"
        )
        causes[cause] = np.flatnonzero(verdict.fourier_evidence.too_short)
    if rule.seasonal and verdict.seasonality:
        for finding, words in _SEASONAL_FALLBACKS.items():
            cause = f"{words} (period {rule.seasonal.period})"
            causes[cause] = np.flatnonzero(verdict.seasonality.finding == finding)
    for outcome, words in rule.order.method.fallbacks().items():
        causes[words] = np.flatnonzero(verdict.orders.outcome == outcome)
    return causes


def reasons(rule: Rule, verdict: Verdict) -> tuple[Ints, list[str]]:
    """Return a code for each series, and the list of distinct reasons that the codes index.

    Series that share all the facts in a reason share its text, which is built only once.
    """
    if len(verdict.power) == 1:
        return np.zeros(1, np.int64), [_reason(rule, verdict, 0)]
    facts: list[Numbers] = [verdict.orders.outcome, verdict.orders.order, verdict.fourier_order]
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
    if cycle := verdict.fourier_evidence:
        shown |= {"fourier_statistic": cycle.statistic, "fourier_pvalue": cycle.pvalue}
    shown |= rule.order.method.summary_columns(verdict.orders)
    if aside := verdict.set_aside:
        shown |= {"outliers": aside.outliers, "flat_start": aside.opening, "flat_end": aside.ending}
    return shown


def _reason(rule: Rule, verdict: Verdict, series: int) -> str:
    """Word the verdict on one series, step by step."""
    orders, seasonality, steps = verdict.orders, verdict.seasonality, []
    if harmonics := verdict.fourier_order[series]:
        length = round(rule.fourier_period or 0, 2)
        steps.append(f"smooth cycle of {length:g} rows ({_counted(harmonics, 'harmonic')})")
    if seasonality and seasonality.finding[series] != Finding.NOT_APPLICABLE:
        finding, kind = Finding(seasonality.finding[series]), Kind(seasonality.kind[series])
        words = _seasonal_reason(finding, kind)
        steps.append(words.replace("no seasonality", "no other seasonality") if steps else words)
    words = _order_reason(rule, Outcome(orders.outcome[series]), orders.order[series])
    steps.append(f"then {words}" if steps else words)
    if aside := verdict.set_aside:
        if count := aside.outliers[series]:
            steps.append(f"{_counted(count, 'outlier')} set aside")
        if aside.opening[series]:
            steps.append("flat opening left out")
    return "; ".join(steps)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' if count > 1 else ''}"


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
