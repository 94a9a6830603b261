"""A plot of one series before and after differencing."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skroot._parameters import refuse
from skroot._types import Floats, Ints, Label, TableLike
from skroot.estimators._differencer import Differencer
from skroot.estimators._fitted import Fitted
from skroot.frames.table import Table
from skroot.history.alignment import place
from skroot.plotting._shared import (
    BLUE,
    GREY,
    ORANGE,
    check_differencer,
    format_dates,
    is_passed_through,
    position_of,
    pyplot,
    series_at,
)
from skroot.regression.series import mean, zero_filled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEFAULT_LAGS = 24
# As many characters as fit across the default figure.
_TITLE_WIDTH = 105


class DifferencingDisplay:
    """One series before and after differencing, with its autocorrelations and the decision.

    The upper panel also shows the smooth cycle that is subtracted, and the rows that the tests did
    not see. Use :meth:`from_estimator` to create the plot.

    Parameters
    ----------
    before, after : Series
        The series in levels, and after the transformation.
    verdict : str
        The title of the figure.
    lags : int, default=24
        How many autocorrelations to show.
    outliers : array of int, optional
        The rows that were set aside. Single rows are circled, and runs of rows are shaded.
    flat_start, flat_end : array of int, optional
        The rows of a constant stretch at the start and at the end of the series.
    cycle : Series, optional
        A smooth cycle to draw over `before`, in the same units.

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes, of shape (2, 2)
        The series are on the left, and their autocorrelations on the right.
    figure_ : matplotlib Figure

    Examples
    --------
    >>> from skroot import SeasonalUnitRootTester, datasets
    >>> from skroot.plotting import DifferencingDisplay
    >>> orders = datasets.load_electrical_equipment()
    >>> tester = SeasonalUnitRootTester().fit(orders)
    >>> display = DifferencingDisplay.from_estimator(tester, orders)
    """

    def __init__(
        self,
        before: "pd.Series[float]",
        after: "pd.Series[float]",
        verdict: str,
        *,
        lags: int = _DEFAULT_LAGS,
        outliers: Sequence[int] | Ints = (),
        flat_start: Sequence[int] | Ints = (),
        flat_end: Sequence[int] | Ints = (),
        cycle: "pd.Series[float] | None" = None,
    ) -> None:
        self.before = before
        self.after = after
        self.verdict = verdict
        self.lags = lags
        self.outliers = outliers
        self.flat_start = flat_start
        self.flat_end = flat_end
        self.cycle = cycle

    @classmethod
    def from_estimator(
        cls,
        estimator: Differencer,
        X: TableLike,
        *,
        column: Label = None,
        ax: ArrayLike | None = None,
    ) -> Self:
        """Plot one series of X, and what a fitted differencer makes of it.

        Parameters
        ----------
        estimator : DifferencingOrderSelector, SeasonalUnitRootTester or PanelDifferencer
            The fitted differencer.
        X : array, Series or DataFrame
            The data in levels. If they begin where the training data began, the plot marks the
            rows that were set aside.
        column : name or position, optional
            The series to plot. By default, it is the first one that is not passed through. For a
            long table, give its label in `summary()`: the id, or (id, column) if there are several
            value columns.
        ax : array of matplotlib Axes, of shape (2, 2), optional
            Where to draw. By default, a new figure is created.

        Returns
        -------
        DifferencingDisplay
        """
        check_differencer(estimator)
        fitted, summary = Fitted(estimator), estimator.summary()
        table = fitted.read(X)
        series = _find_series(fitted, table, column)
        rows_and_column = fitted.place_of(table, series)
        if rows_and_column is None:
            raise ValueError(f"X has no rows of {column!r}.")
        name = table.names[series] if table.ids is None else fitted.labels[series]
        before = series_at(table, *rows_and_column)
        before.name = name
        # A table holds zeros in place of a column that is not numeric.
        if rows_and_column[1] in fitted.passed_through and not before.any():
            refuse("column", "a column of numbers", name)
        after = pd.Series(fitted.differences(table)[rows_and_column], before.index)
        marks = fitted.set_aside(table, series)
        return cls(
            before,
            after,
            _title(name, summary.iloc[[series]]),
            lags=max(_DEFAULT_LAGS, 3 * fitted.training.plan.period),
            outliers=marks.outliers,
            flat_start=marks.opening,
            flat_end=marks.ending,
            cycle=_cycle_in_levels(fitted, table, series, rows_and_column[0], before),
        ).plot(ax)

    def plot(self, ax: ArrayLike | None = None) -> Self:
        """Draw on a 2 by 2 array of axes, or on a new figure, and return the display."""
        if ax is None:
            _, ax = pyplot().subplots(
                2, 2, figsize=(10, 5), width_ratios=(2, 1), layout="constrained"
            )
        if np.size(ax) != 4:
            refuse("ax", "None or a 2 by 2 array of Axes", ax)
        self.axes_ = np.reshape(ax, (2, 2))
        panels = (("Before", self.before, BLUE), ("After", self.after, ORANGE))
        for (left, right), (title, series, colour) in zip(self.axes_, panels, strict=True):
            # Thousands of rows need a thinner line to stay legible.
            width = 1 if len(series) < 1000 else 0.5
            left.plot(series.index, series.to_numpy(), color=colour, linewidth=width)
            left.set_title(title, loc="left")
            _draw_autocorrelations(right, series, min(self.lags, len(series) - 1), colour)
        upper, lower = self.axes_[:, 0]
        self._annotate(upper)
        lower.sharex(upper)
        format_dates(lower, self.before)
        self.axes_[1, 1].set_xlabel("Lag")
        self.figure_ = upper.figure
        self.figure_.suptitle(self.verdict)
        return self

    def _annotate(self, ax: "Axes") -> None:
        """Add the cycle, the rows that were set aside and the constant stretches, with a legend."""
        if self.cycle is not None:
            ax.plot(self.cycle.index, self.cycle.to_numpy(), color="black", label="Fitted cycle")
        rows = np.asarray(self.outliers, np.int64)
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
        if single_rows := [run[0] for run in runs if len(run) == 1]:
            values = self.before.iloc[single_rows]
            ax.scatter(values.index, values, 60, "none", ec=ORANGE, zorder=3, label="Set aside")
        for run in runs:
            if len(run) > 1:
                self._shade(ax, run, ORANGE, "Stretch set aside")
        for flat, label in ((self.flat_start, "Constant start"), (self.flat_end, "Constant end")):
            if len(flat):
                self._shade(ax, flat, GREY, label)

        handles, labels = ax.get_legend_handles_labels()
        if entries := dict(zip(labels, handles, strict=True)):  # one entry for all the stretches
            ax.legend(
                entries.values(),
                entries.keys(),
                loc="lower right",
                bbox_to_anchor=(1, 1),
                borderpad=0,
                ncols=3,
                frameon=False,
            )

    def _shade(self, ax: "Axes", rows: Sequence[int] | Ints, colour: str, label: str) -> None:
        start, end = self.before.index[[rows[0], rows[-1]]]
        # The outline keeps a short stretch visible in a long series.
        ax.axvspan(start, end, color=colour, alpha=0.25, linewidth=2, label=label)


def _find_series(fitted: Fitted, table: Table, column: Label) -> int:
    """Return the row of the summary that `column` stands for."""
    if column is None:
        width = fitted.training.width
        first = 0 if table.ids is None else int(fitted.training.numbers_of(table)[0]) * width
        return first + min(set(range(width)) - set(fitted.passed_through), default=0)
    if table.ids is None:
        return position_of(table, column)
    if column not in fitted.labels:
        refuse("column", f"a label of summary(), such as {fitted.labels[0]!r}", column)
    return list(fitted.labels).index(column)


def _title(name: Label, summary: pd.DataFrame) -> str:
    """Describe the decision in a summary of one row: the orders, and below them the reason."""
    row = summary.iloc[0]
    if is_passed_through(summary)[0]:
        return f"{name}\n{row['reason']}"
    orders = f"d = {row['order']}"
    if row.get("period", 1) > 1:
        orders += f", D = {row['seasonal_order']} at period {row['period']}"
    if (power := row.get("box_cox", 1)) != 1:
        orders += f", after the power {power:g}" if power else ", after the logarithm"
    return f"{name}: {orders}\n{textwrap.fill(row['reason'], _TITLE_WIDTH)}"


def _cycle_in_levels(
    fitted: Fitted, table: Table, series: int, rows: slice, levels: "pd.Series[float]"
) -> "pd.Series[float] | None":
    """Return the smooth cycle of a series, laid around its moving average; None if it has none."""
    plan = fitted.training.plan.take([series])
    if plan.fourier_period is None or not plan.fourier.any():
        return None
    positions = place(fitted.training, table).positions[rows, None]
    pattern = replace(plan, fourier=plan.fourier[:0]).seasonal_part(positions)
    cycle = plan.seasonal_part(positions) - pattern
    remainder = plan.with_power(np.array(levels, float)[:, None]) - cycle
    window = pd.DataFrame(remainder).rolling(round(plan.fourier_period), 1, center=True)
    fitted_levels, _ = plan.without_power(window.mean().to_numpy() + cycle)
    return pd.Series(fitted_levels[:, 0], levels.index)


def _draw_autocorrelations(ax: "Axes", series: "pd.Series[float]", lags: int, colour: str) -> None:
    """Draw a bar for each lag, over the band that holds 95% of those of white noise."""
    band = 1.96 / np.sqrt(max(series.count(), 1))
    ax.axhspan(-band, band, color=GREY, alpha=0.2, linewidth=0)
    ax.bar(np.arange(1, lags + 1), _autocorrelations(series, lags), 0.6, color=colour)
    ax.set_ylim(-1, 1)
    ax.set_title("Autocorrelation", loc="left")


def _autocorrelations(series: "pd.Series[float]", lags: int) -> Floats:
    """Return the autocorrelations at lags 1 to `lags`. Missing values count as the mean."""
    block = np.asarray(series, float)[None]
    centred = zero_filled(block - mean(block))[0]
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    return products / (centred @ centred or np.nan)
