"""The picture of the evidence for a whole table."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skroot._types import Floats
from skroot.decide.seasonal import ORDER_SHARE, PATTERN_SHARE, ROOT_SHARE
from skroot.decide.seasonal_tests import DRIFT_SHARE
from skroot.estimators._fitted import Fitted
from skroot.plotting._shared import new_axes

_MOST_LABELS = 40
_SMALLEST_PVALUE = 0.001
_USUAL_LEVEL = 0.05
_ROOTS = ("A unit root", "Two unit roots", "Three roots", "Four roots", "Five roots")
_TIMES = (
    "as it is",
    "after one difference",
    "after two",
    "after three",
    "after four",
    "after five",
)


class _Step(NamedTuple):
    """A column of the picture. `shade` is 1 or 0 for each series, and NaN if it was not reached."""

    heading: str
    shade: Floats
    figures: Floats
    form: str = "p"


class EvidenceDisplay:
    """The evidence for a whole table: a column for each hypothesis, dark where it is rejected.

    Up to 40 series have a row each, with their p-values. More are grouped by verdict, with the
    share of each group that rejects. Under Yajima's method the columns are the orders.

    Parameters
    ----------
    summary : DataFrame
        What a fitted differencer's `summary()` returns.
    alpha : float, optional
        The level of the steps that choose d, from which those of the others follow.
    assumes_no_root : bool, default=False
        Whether the method is KPSS, or the seasonal test Canova and Hansen's.

    Attributes
    ----------
    ax_ : Axes
    figure_ : Figure
    """

    def __init__(
        self, summary: pd.DataFrame, *, alpha: float | None = None, assumes_no_root: bool = False
    ) -> None:
        self.summary = summary
        self.alpha = alpha
        self.assumes_no_root = assumes_no_root

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Plot the summary of a fitted selector, tester or `PanelDifferencer`."""
        summary, fitted = estimator.summary(), Fitted(estimator)
        display = cls(summary, alpha=fitted.level_for_d, assumes_no_root=fitted.assumes_no_root)
        return display.plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on the axes, or on a new figure."""
        keys = [name for name in ("seasonality", "seasonal_order", "order") if name in self.summary]
        summary = self.summary.sort_values(keys, kind="stable")
        tested, verdicts = "pvalue" in summary, _verdicts(summary)
        steps = list(self._hypotheses(summary) if tested else _criteria(summary))
        steps = [step for step in steps if not np.isnan(step.shade).all()] or steps[-1:]
        shades = np.column_stack([step.shade for step in steps])
        if len(summary) <= _MOST_LABELS:
            labels = [f"{name}  ({verdict})" for name, verdict in verdicts.items()]
            texts = np.column_stack([_written(step) for step in steps])
            note = "p-values; dark if rejected." if tested else "Excess over the least criterion."
        else:
            groups = pd.DataFrame(shades).groupby(verdicts.to_numpy(), sort=False)
            labels = [f"{verdict} ({size:,} series)" for verdict, size in groups.size().items()]
            shades = groups.mean().to_numpy()
            texts = np.array([[f"{share:.0%}" for share in row] for row in shades])
            note = "Of the series that reach a step, the share that reject."
            note = note if tested else "The share of the series whose criterion is least there."

        size = (4 + 1.4 * len(steps), 1.4 + 0.3 * len(labels))
        self.ax_ = ax = new_axes(ax, figsize=size)
        ax.imshow(shades, "Blues", vmin=-0.15, vmax=1.2, aspect="auto", interpolation="none")
        for row, column in np.argwhere(~np.isnan(shades)):
            colour = "white" if shades[row, column] > 0.55 else "black"
            ax.text(column, row, texts[row, column], ha="center", va="center", color=colour)
        ax.set_xticks(range(len(steps)), [step.heading for step in steps], fontsize="small")
        ax.set_yticks(range(len(labels)), labels)
        ax.tick_params(length=0, labeltop=True, labelbottom=False)
        ax.spines[:].set_visible(False)
        ax.set_xlabel(note, loc="right", fontsize="small")
        self.figure_ = ax.figure
        return self

    def _hypotheses(self, summary: pd.DataFrame) -> Iterator[_Step]:
        """Yield the null hypotheses in the order in which they are tested."""
        level, seasonal = self.alpha or _USUAL_LEVEL, "joint_pvalue" in summary
        if seasonal:
            yield from self._seasonal_hypotheses(summary, level / ORDER_SHARE)
        steps = range(sum(name.startswith("pvalue_") for name in summary.columns))
        if self.assumes_no_root and not seasonal:
            for i in steps:
                yield _test(f"Stationary\n{_TIMES[i]}", summary[f"pvalue_{i + 1}"], level)
        elif steps:
            for i in reversed(steps):
                yield _test(_ROOTS[i], summary[f"pvalue_{i + 1}"], level)
        else:
            yield _test(_ROOTS[0], summary["pvalue"], level)

    def _seasonal_hypotheses(self, summary: pd.DataFrame, alpha: float) -> Iterator[_Step]:
        root = "No seasonal root" if self.assumes_no_root else "A seasonal root"
        yield _test("A seasonal and\nan ordinary root", summary["joint_pvalue"], alpha)
        yield _test(root, summary["root_pvalue"], ROOT_SHARE * alpha)
        yield _test("No pattern", summary["pattern_pvalue"], PATTERN_SHARE * alpha)
        if "seasonal_coefficient" not in summary:
            yield _test("The pattern is fixed", summary["drift_pvalue"], DRIFT_SHARE * alpha)
            return
        ratio = np.where(summary["seasonality"] == "none", np.nan, summary["drift_statistic"])
        drifts = np.where(np.isnan(ratio), np.nan, summary["seasonality"] == "stochastic")
        yield _Step("The pattern is fixed\n(2 log likelihood ratio)", drifts, ratio, "+.1f")


def _test(hypothesis: str, pvalues: "pd.Series[float]", level: float) -> _Step:
    figures = np.asarray(pvalues, float)
    rejected = np.where(np.isnan(figures), np.nan, figures < level)
    return _Step(f"{hypothesis}\n(level {level:g})", rejected, figures)


def _criteria(summary: pd.DataFrame) -> Iterator[_Step]:
    criteria = summary.filter(like="criterion_")
    least = criteria.min(axis=1)
    for name, values in criteria.items():
        excess = ((values - least) / least.abs()).to_numpy()
        heading = f"d = {str(name).removeprefix('criterion_')}"
        yield _Step(heading, np.where(np.isnan(excess), np.nan, excess == 0), excess, "+.1%")


def _written(step: _Step) -> list[str]:
    if step.form != "p":
        return [format(figure, step.form) for figure in step.figures]
    return [f"< {_SMALLEST_PVALUE}" if p < _SMALLEST_PVALUE else f"{p:.3f}" for p in step.figures]


def _verdicts(summary: pd.DataFrame) -> "pd.Series[str]":
    verdicts = "d = " + summary["order"].astype(str)
    if "seasonal_order" in summary:
        verdicts += ", D = " + summary["seasonal_order"].astype(str)
        verdicts += np.where(summary["seasonality"] == "fixed", ", fixed pattern", "")
    return verdicts + np.where(summary["reason"].str.contains("KPSS overrules"), ", by KPSS", "")
