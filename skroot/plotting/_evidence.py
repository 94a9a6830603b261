"""The picture of the evidence for a whole table."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skroot.estimators._fitted import Fitted
from skroot.plotting._shared import GUIDE, new_axes

_SMALLEST_PVALUE = 1e-4
_MOST_LABELS = 40


class EvidenceDisplay:
    """The evidence for a whole table: each step's p-value, series by series.

    Under Yajima's method it shows each order's criterion, as its excess over the least.

    Parameters
    ----------
    summary : DataFrame
        What a fitted differencer's `summary()` returns.
    alpha : float, optional
        The level of the steps that choose d, drawn as a guide line.

    Attributes
    ----------
    ax_ : Axes
    figure_ : Figure
    """

    def __init__(self, summary: pd.DataFrame, *, alpha: float | None = None) -> None:
        self.summary = summary
        self.alpha = alpha

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Plot the summary of a fitted selector, tester or `PanelDifferencer`."""
        return cls(estimator.summary(), alpha=Fitted(estimator).level_for_d).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on the axes, or on a new figure."""
        keys = [name for name in ("seasonal_order", "order") if name in self.summary]
        summary = self.summary.sort_values(keys, kind="stable")
        rows, few = np.arange(len(summary)), len(summary) <= _MOST_LABELS
        self.ax_ = ax = new_axes(ax, figsize=(8, 2 + 0.25 * min(len(summary), _MOST_LABELS)))
        tested = "pvalue" in summary
        steps = self._pvalues(summary) if tested else self._criteria(summary)
        for (label, values), marker in zip(steps.items(), "osD^vP<>X", strict=False):
            shown = values.clip(lower=_SMALLEST_PVALUE)
            ax.scatter(shown, rows, 36 if few else 4, marker=marker, label=label, alpha=0.8)
        if tested and self.alpha:
            ax.axvline(
                self.alpha, color=GUIDE, linestyle="--", label=f"level for d: {self.alpha:g}"
            )
        what = "p-value" if tested else "Criterion, as excess over the least"
        ax.set(xscale="log", xlabel=f"{what} (cut off at {_SMALLEST_PVALUE:g})")
        orders = "d = " + summary["order"].astype(str)
        if "seasonal_order" in summary:
            orders += ", D = " + summary["seasonal_order"].astype(str)
        if few:
            ax.set_yticks(rows, [f"{name}  ({text})" for name, text in orders.items()])
            ax.grid(axis="y", alpha=0.3)
        else:
            firsts = rows[~orders.duplicated().to_numpy()]
            sizes = np.diff([*firsts, len(rows)])
            labels = [f"{orders.iloc[i]} ({n} series)" for i, n in zip(firsts, sizes, strict=True)]
            ax.set_yticks(firsts, labels)
            ax.grid(axis="y")
        ax.set_ylim(len(rows) - 0.5, -0.5)
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
        self.figure_ = ax.figure
        return self

    @staticmethod
    def _pvalues(summary: pd.DataFrame) -> dict[str, Any]:
        names = {"joint_pvalue": "both roots", "root_pvalue": "seasonal root"}
        names |= {"pattern_pvalue": "no pattern", "drift_pvalue": "no drift"}
        names |= {
            name: f"root {name[7:]}" for name in sorted(summary.columns) if name[:7] == "pvalue_"
        }
        return {
            label: summary[name]
            for name, label in names.items()
            if name in summary and summary[name].notna().any()
        }

    @staticmethod
    def _criteria(summary: pd.DataFrame) -> dict[str, Any]:
        criteria = summary.filter(like="criterion_")
        least = criteria.min(axis=1)
        return {
            f"d = {name[10:]}": (criteria[name] - least) / least.abs() for name in criteria.columns
        }
