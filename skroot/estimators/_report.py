"""The decisions of a fitted differencer and their evidence, as `summary` shows them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from skroot._types import Columns, Ints, Label, Numbers
from skroot.decide import report as wording
from skroot.decide.period import Period
from skroot.decide.rule import Rule
from skroot.decide.verdict import Kind, Verdict
from skroot.frames.write import report_frame

_SEASONALITY_NAMES = np.array([kind.name.lower() for kind in Kind])
# What a column shows for a series that was not tested. Other columns show NaN or 0.
_UNTESTED: dict[str, str | float] = {"seasonality": "none", "box_cox": 1.0}


@dataclass(frozen=True)
class Report:
    """Everything in the summary. Each array has one entry for each series, unless noted.

    Attributes
    ----------
    labels, label_names : sequence
        The summary's index, and the names of its levels.
    verdict : dict of ndarray
        The columns of the brief summary, such as the orders.
    reasons, reason_codes : list of str, and ndarray
        The distinct reasons, and the position of each series' reason among them. Thousands of
        series share a few reasons, so this keeps a stored model small.
    evidence : dict of ndarray
        The further columns of the full summary.
    constants : dict
        The columns that are the same for all series, such as the period.
    outlier_rows : ndarray or None
        The rows that were set aside, series after series, with `evidence["outliers"]` entries
        for each. None without the safeguards.
    level : float or None
        The significance level of the tests that chose d; None for Yajima's method.
    passed_through : dict
        The value columns that are not time series, each with its reason.
    shared : dict
        For each value column whose series share their orders: d, D, and the share of the series
        behind them. All series of a wide table are listed under 0.
    """

    labels: Sequence[Label]
    label_names: list[Label]
    verdict: Columns
    reason_codes: Numbers
    reasons: list[str]
    evidence: Columns
    constants: dict[str, float | str]
    outlier_rows: Ints | None
    level: float | None
    passed_through: dict[int, str] = field(default_factory=dict)
    shared: dict[int, tuple[int, int, float]] = field(default_factory=dict)

    @classmethod
    def of(cls, rule: Rule, verdict: Verdict, period: Period | None) -> "Report":
        """Describe what a rule decided. The series have no labels yet."""
        decisions: Columns = {"order": verdict.orders.order}
        constants: dict[str, float | str] = {}
        if period and verdict.seasonality:
            decisions["seasonal_order"] = verdict.seasonal_order
            decisions["seasonality"] = _SEASONALITY_NAMES[verdict.seasonality.kind]
            constants = {"period": period.shown, "period_source": period.source}
        if rule.fourier_period is not None:
            decisions["fourier_order"] = verdict.fourier_order
            constants["fourier_period"] = rule.fourier_period
        if rule.box_cox is not None:
            decisions["box_cox"] = verdict.power
        reason_codes, reasons = wording.reasons(rule, verdict)
        # Different findings can have the same words.
        merged_codes, distinct = _factorize(reasons)
        return cls(
            labels=(),
            label_names=[],
            verdict=decisions,
            reason_codes=merged_codes[reason_codes],
            reasons=distinct,
            evidence=wording.evidence(rule, verdict),
            constants=constants,
            outlier_rows=verdict.set_aside.rows if verdict.set_aside else None,
            level=getattr(rule.order.method, "alpha", None),
        )

    @classmethod
    def of_reasons(cls, reasons: list[str]) -> "Report":
        """Describe series that were not tested, given the reason for each."""
        codes, distinct = _factorize(reasons)
        return cls((), [], {}, codes, distinct, {}, {}, None, None)

    def followed_by(self, other: "Report") -> "Report":
        """Return one report on these series and then those of another."""
        sizes = len(self.reason_codes), len(other.reason_codes)
        reasons = list(dict.fromkeys(self.reasons + other.reasons))
        new_codes = np.array([reasons.index(reason) for reason in other.reasons], np.int32)
        outlier_rows = [
            rows for rows in (self.outlier_rows, other.outlier_rows) if rows is not None
        ]
        old_codes = np.array([reasons.index(reason) for reason in self.reasons], np.int32)
        return replace(
            self,
            labels=[*self.labels, *other.labels],
            verdict=_stack_columns(self.verdict, other.verdict, sizes),
            reason_codes=np.append(old_codes[self.reason_codes], new_codes[other.reason_codes]),
            reasons=reasons,
            evidence=_stack_columns(self.evidence, other.evidence, sizes),
            outlier_rows=np.concatenate(outlier_rows) if outlier_rows else None,
        )

    def take(self, order: Ints) -> "Report":
        """Reorder the series, so that the one that was at `order[i]` comes at position i."""
        outlier_rows = self.outlier_rows
        if outlier_rows is not None:
            new_owners = np.repeat(np.argsort(order), self.evidence["outliers"])
            outlier_rows = outlier_rows[np.argsort(new_owners, kind="stable")]
        return replace(
            self,
            labels=[self.labels[series] for series in order] if self.labels else (),
            verdict={name: column[order] for name, column in self.verdict.items()},
            reason_codes=self.reason_codes[order],
            evidence={name: column[order] for name, column in self.evidence.items()},
            outlier_rows=outlier_rows,
        )

    def with_prefix(self, series: Ints, prefix: str) -> "Report":
        """Put some words in front of the reasons of some series."""
        in_use, new_codes = np.unique(self.reason_codes[series], return_inverse=True)
        codes = self.reason_codes.copy()
        codes[series] = len(self.reasons) + new_codes
        reasons = self.reasons + [prefix + self.reasons[code] for code in in_use]
        return replace(self, reason_codes=codes, reasons=reasons)

    def to_frame(self, *, brief: bool) -> pd.DataFrame:
        """Return the summary, with or without the evidence."""
        columns = self.verdict | {"reason": np.array(self.reasons, object)[self.reason_codes]}
        if not brief:
            columns |= self.evidence | self.constants  # type: ignore[arg-type]
        return report_frame(columns, self.labels, self.label_names)


def _factorize(reasons: list[str]) -> tuple[Numbers, list[str]]:
    """Return the position of each reason among the distinct ones, and those."""
    places: dict[str, int] = {}
    codes = [places.setdefault(reason, len(places)) for reason in reasons]
    return np.array(codes, np.int32), list(places)


def _stack_columns(upper: Columns, lower: Columns, sizes: tuple[int, int]) -> Columns:
    """Put two sets of columns one above the other, and fill in the columns that either lacks."""
    stacked = {}
    for name, column in (upper | lower).items():
        blank = _UNTESTED.get(name, np.nan if column.dtype.kind == "f" else 0)
        parts = [
            part[name] if name in part else np.full(size, blank, column.dtype)
            for part, size in zip((upper, lower), sizes, strict=True)
        ]
        stacked[name] = np.concatenate(parts)
    return stacked
