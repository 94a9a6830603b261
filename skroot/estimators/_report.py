"""The decisions of a fitted differencer and their evidence, as `summary` shows them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skroot._types import Columns, Ints, Label, Numbers
from skroot.decide import report as wording
from skroot.decide.period import Period
from skroot.decide.rule import Rule
from skroot.decide.verdict import Kind, Verdict
from skroot.frames.write import report_frame

_SEASONALITY_NAMES = np.array([kind.name.lower() for kind in Kind])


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

    @classmethod
    def of(
        cls,
        rule: Rule,
        verdict: Verdict,
        period: Period | None,
        labels: Sequence[Label],
        label_names: list[Label],
    ) -> "Report":
        """Describe what a rule decided."""
        decisions: Columns = {"order": verdict.orders.order}
        constants: dict[str, float | str] = {}
        if period and verdict.seasonality:
            decisions["seasonal_order"] = verdict.seasonal_order
            decisions["seasonality"] = _SEASONALITY_NAMES[verdict.seasonality.kind]
            constants = {"period": period.shown, "period_source": period.source}
        if rule.box_cox is not None:
            decisions["box_cox"] = verdict.power
        reason_codes, reasons = wording.reasons(rule, verdict)
        return cls(
            labels=labels,
            label_names=label_names,
            verdict=decisions,
            reason_codes=reason_codes.astype(np.int32),
            reasons=reasons,
            evidence=wording.evidence(rule, verdict),
            constants=constants,
            outlier_rows=verdict.set_aside.rows if verdict.set_aside else None,
            level=getattr(rule.order.method, "alpha", None),
        )

    def to_frame(self, *, brief: bool) -> pd.DataFrame:
        """Return the summary, with or without the evidence."""
        columns = self.verdict | {"reason": np.array(self.reasons, object)[self.reason_codes]}
        if not brief:
            columns |= self.evidence | self.constants  # type: ignore[arg-type]
        return report_frame(columns, self.labels, self.label_names)
