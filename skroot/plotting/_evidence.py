"""A chart of the tests behind each decision, with a row for each series."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skroot._types import Floats
from skroot.decide.fourier import CYCLE_SHARE
from skroot.decide.seasonal import ORDER_SHARE, PATTERN_SHARE, ROOT_SHARE
from skroot.decide.seasonal_tests import DRIFT_SHARE
from skroot.estimators._differencer import Differencer
from skroot.estimators._fitted import Fitted
from skroot.plotting._shared import check_differencer, is_passed_through, pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more series than this, the rows are groups of series that have the same decision.
_MOST_ROWS = 40
_SMALLEST_PVALUE = 0.001
_DEFAULT_LEVEL = 0.05
_SORTED_BY = ("seasonality", "seasonal_order", "order", "own_seasonal_order", "own_order")
_ORDINALS = ("", "Second ", "Third ", "Fourth ", "Fifth ")


class _Question(NamedTuple):
    """One column of the chart.

    Attributes
    ----------
    heading : str
        The question, and the rule that answers it.
    answers : ndarray of shape (n_series,)
        1 for yes, 0 for no, and NaN for a series that was not tested.
    evidence : list of str
        The p-value or the statistic of each series, as it is printed.
    """

    heading: str
    answers: Floats
    evidence: list[str]


class EvidenceDisplay:
    """The tests behind the decisions on a whole table.

    Each column asks whether the series have a property, such as a seasonal pattern or a unit root.
    A cell is dark if the answer is yes, and empty if the test was not needed. Up to 40 series get
    a row each, with their p-values. More are grouped by their decision, and a cell then gives the
    share of the group that answered yes. With Yajima's method, each column is an order.

    Use :meth:`from_estimator` to create the plot.

    Parameters
    ----------
    summary : DataFrame
        The result of a fitted differencer's `summary()`.
    alpha : float, optional
        The level of the tests that choose d. The levels of the seasonal tests follow from it.
    assumes_no_root : bool, default=False
        Whether stationarity is the null hypothesis, as in the KPSS and Canova-Hansen tests.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure

    Examples
    --------
    >>> from skroot import DifferencingOrderSelector, datasets
    >>> from skroot.plotting import EvidenceDisplay
    >>> selector = DifferencingOrderSelector().fit(datasets.load_macro())
    >>> display = EvidenceDisplay.from_estimator(selector)
    """

    def __init__(
        self, summary: pd.DataFrame, *, alpha: float | None = None, assumes_no_root: bool = False
    ) -> None:
        self.summary = summary
        self.alpha = alpha
        self.assumes_no_root = assumes_no_root

    @classmethod
    def from_estimator(cls, estimator: Differencer, *, ax: "Axes | None" = None) -> Self:
        """Plot the evidence of a fitted differencer.

        Parameters
        ----------
        estimator : DifferencingOrderSelector, SeasonalUnitRootTester or PanelDifferencer
            The fitted differencer.
        ax : matplotlib Axes, optional
            Where to draw. By default, a new figure is created.

        Returns
        -------
        EvidenceDisplay
        """
        check_differencer(estimator)
        summary, fitted = estimator.summary(), Fitted(estimator)
        display = cls(summary, alpha=fitted.level_for_d, assumes_no_root=fitted.assumes_no_root)
        return display.plot(ax)

    def plot(self, ax: "Axes | None" = None) -> Self:
        """Draw the chart on `ax`, or on a new figure, and return the display."""
        keys = [name for name in _SORTED_BY if name in self.summary]
        summary = self.summary.sort_values(keys, kind="stable")
        summary = summary.iloc[np.argsort(is_passed_through(summary), kind="stable")]
        decisions = _describe_decisions(summary)
        questions = list(self._tests(summary) if "pvalue" in summary else _criteria(summary))
        asked = [question for question in questions if not np.isnan(question.answers).all()]
        questions = asked or questions[-1:]

        answers = np.column_stack([question.answers for question in questions])
        if len(summary) <= _MOST_ROWS:
            labels = [f"{name}  ({decision})" for name, decision in decisions.items()]
            evidence = np.column_stack([question.evidence for question in questions])
            texts = np.char.add(np.where(answers == 1, "yes, ", "no, "), evidence)
            note = "Dark cells answer yes."
        else:
            groups = pd.DataFrame(answers).groupby(decisions.to_numpy(), sort=False)
            labels = [f"{decision} ({size:,} series)" for decision, size in groups.size().items()]
            answers = groups.mean().to_numpy()
            texts = np.array([[_share_in_words(share) for share in row] for row in answers])
            note = "A cell counts the series that were tested."
        if np.isnan(answers).any():
            note += " An empty cell was not tested."
        if decisions.str.contains("by KPSS").any():
            note += (
                '\n"by KPSS": the KPSS test found a unit root that the test shown here rejected.'
            )

        if ax is None:
            width = 0.085 * max(map(len, labels)) + 1.7 * max(len(questions), 2)
            size = (width, 1.3 + 0.3 * len(labels))
            _, ax = pyplot().subplots(figsize=size, layout="constrained")
        _draw_cells(ax, answers, texts)
        headings = [question.heading for question in questions]
        ax.set_xticks(range(len(questions)), headings, fontsize="small")
        ax.set_yticks(range(len(labels)), labels)
        ax.set_xlabel(note, loc="right", fontsize="small")
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _tests(self, summary: pd.DataFrame) -> Iterator[_Question]:
        """Yield the questions about seasonality, and then those about d."""
        level = self.alpha or _DEFAULT_LEVEL
        is_seasonal = "joint_pvalue" in summary
        if is_seasonal:
            yield from self._seasonal_tests(summary, level)
        n_steps = sum(name.startswith("pvalue_") for name in summary.columns)
        # The KPSS method counts the roots upward, and Pantula's method counts them downward.
        upward = self.assumes_no_root and not is_seasonal
        for step in range(n_steps) if upward else reversed(range(n_steps)):
            question = f"{_ORDINALS[step]}unit root?".capitalize()
            yield _from_test(question, summary[f"pvalue_{step + 1}"], level, yes_if_below=upward)
        if not n_steps:
            yield _from_test("Unit root?", summary["pvalue"], level, yes_if_below=upward)

    def _seasonal_tests(self, summary: pd.DataFrame, level_for_d: float) -> Iterator[_Question]:
        # Without a seasonal period, the tests of d get the whole of alpha.
        has_period = "period" not in summary or (summary["period"] > 1).any()
        alpha = level_for_d / ORDER_SHARE if has_period else level_for_d
        if "fourier_pvalue" in summary:
            yield _from_test("Smooth cycle?", summary["fourier_pvalue"], CYCLE_SHARE * alpha)
        pattern = _from_test("Seasonal pattern?", summary["pattern_pvalue"], PATTERN_SHARE * alpha)
        both_roots, joint_pvalues = "Seasonal and\nordinary unit root?", summary["joint_pvalue"]

        if "seasonal_coefficient" in summary:
            # With the safeguards, a likelihood ratio tells a fixed pattern from a drifting one, and
            # the joint test matters only if the pattern drifts.
            drifts = summary["seasonality"] == "stochastic"
            ratios = summary["drift_statistic"].where(summary["seasonality"] != "none")
            yield pattern
            yield _Question(
                "Pattern drifts?\n(2 log likelihood ratio)",
                np.where(ratios.isna(), np.nan, drifts),
                [f"{ratio:+.1f}" for ratio in ratios],
            )
            yield _from_test(both_roots, joint_pvalues.where(drifts), alpha, yes_if_below=False)
        else:
            yield _from_test(both_roots, joint_pvalues, alpha, yes_if_below=False)
            yield _from_test(
                "Seasonal unit root?",
                summary["root_pvalue"],
                ROOT_SHARE * alpha,
                yes_if_below=self.assumes_no_root,
            )
            yield pattern
            yield _from_test("Pattern drifts?", summary["drift_pvalue"], DRIFT_SHARE * alpha)


def _from_test(
    question: str, pvalues: "pd.Series[float]", level: float, *, yes_if_below: bool = True
) -> _Question:
    """Answer a question with a test. `yes_if_below` is False if yes is the null hypothesis."""
    rejected = pvalues < level
    answers = np.where(pvalues.isna(), np.nan, rejected == yes_if_below)
    evidence = [
        f"p < {_SMALLEST_PVALUE}" if pvalue < _SMALLEST_PVALUE else f"p = {pvalue:.3f}"
        for pvalue in pvalues
    ]
    rule = f"yes if p {'<' if yes_if_below else '≥'} {level:g}"
    return _Question(f"{question}\n({rule})", answers, evidence)


def _criteria(summary: pd.DataFrame) -> Iterator[_Question]:
    """Yield a question for each order that Yajima's method compared."""
    criteria = summary.filter(like="criterion_")
    least = criteria.min(axis=1)
    for name, values in criteria.items():
        excess = ((values - least) / least.abs()).to_numpy()
        order = str(name).removeprefix("criterion_")
        yield _Question(
            f"Is d = {order} best?\n(Yajima's criterion)",
            np.where(np.isnan(excess), np.nan, excess == 0),
            [f"{share:+.1%}" if share else "lowest" for share in excess],
        )


def _describe_decisions(summary: pd.DataFrame) -> "pd.Series[str]":
    """Return a few words on each series, such as "d = 1, D = 0, fixed pattern"."""
    # With shared orders, the tests explain a series' own orders, so those are named first.
    words = _describe_orders(summary, "own_" if "own_order" in summary else "")
    if "seasonality" in summary:
        has_cycle = summary["fourier_order"] > 0 if "fourier_order" in summary else False
        pattern = np.where(summary["seasonality"] == "fixed", ", fixed pattern", "")
        words += np.where(has_cycle, ", smooth cycle", pattern)
    words += np.where(summary["reason"].str.contains("KPSS overrules"), ", by KPSS", "")
    if "own_order" in summary:
        with_shared = "own " + words + "; shared " + _describe_orders(summary, "")
        words = words.where(summary["shared_support"].isna(), with_shared)
    return words.where(~is_passed_through(summary), "passed through")


def _describe_orders(summary: pd.DataFrame, prefix: str) -> "pd.Series[str]":
    words = "d = " + summary[f"{prefix}order"].astype(int).astype(str)
    if "seasonal_order" in summary:
        words += ", D = " + summary[f"{prefix}seasonal_order"].astype(int).astype(str)
    return words


def _share_in_words(share: float) -> str:
    return {0.0: "all no", 1.0: "all yes"}.get(share, f"{share:.0%} yes")


def _draw_cells(ax: "Axes", shades: Floats, texts: NDArray[np.str_]) -> None:
    """Draw a table of shaded cells. Both arrays have shape (n_rows, n_columns)."""
    # The limits leave out the palest and the darkest blues, so that "no" differs from "empty".
    ax.imshow(shades, "Blues", vmin=-0.15, vmax=1.2, aspect="auto", interpolation="none")
    for row, column in np.argwhere(~np.isnan(shades)):
        colour = "white" if shades[row, column] > 0.55 else "black"
        ax.text(column, row, texts[row, column], ha="center", va="center", color=colour, size=9)
    n_rows, n_columns = shades.shape
    ax.hlines(np.arange(1, n_rows) - 0.5, -0.5, n_columns - 0.5, "white", linewidth=1)
    ax.vlines(np.arange(1, n_columns) - 0.5, -0.5, n_rows - 0.5, "white", linewidth=2)
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
