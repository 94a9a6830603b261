"""The picture of one series and its verdict."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skroot._parameters import refuse
from skroot._types import Floats
from skroot.estimators._differencer import Differencer
from skroot.estimators._fitted import Fitted
from skroot.frames.table import Table
from skroot.plotting._shared import (
    AFTER,
    BEFORE,
    GUIDE,
    new_axes,
    position_of,
    series_at,
    tidy_dates,
)
from skroot.regression.series import mean, zero_filled


def _autocorrelations(series: "pd.Series[float]", lags: int) -> Floats:
    block = np.asarray(series, float)[None]
    centred = zero_filled(block - mean(block))[0]
    products = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    return products / (centred @ centred or np.nan)


class DifferencingDisplay:
    """One series before and after differencing, with autocorrelations and the verdict.

    Parameters
    ----------
    before, after : Series
    verdict : str
    lags : int, default=24
        How many autocorrelations to show.
    outliers, flat_start, flat_end : array of int, optional
        The rows to mark as such.

    Attributes
    ----------
    axes_ : ndarray of Axes, of shape (2, 2)
    figure_ : Figure
    """

    def __init__(
        self,
        before: "pd.Series[float]",
        after: "pd.Series[float]",
        verdict: str,
        *,
        lags: int = 24,
        outliers: Any = (),
        flat_start: Any = (),
        flat_end: Any = (),
    ) -> None:
        self.before = before
        self.after = after
        self.verdict = verdict
        self.lags = lags
        self.outliers = outliers
        self.flat_start = flat_start
        self.flat_end = flat_end

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, *, column: Any = None, ax: Any = None) -> Self:
        """Plot one series of X under a fitted differencer.

        Parameters
        ----------
        estimator : DifferencingOrderSelector, SeasonalUnitRootTester or PanelDifferencer
        X : table
            Levels. If they begin as the training data did, what was set aside is marked.
        column : name or position, optional
            The first series by default. In a long table, its label in `summary()`: the id, or
            (id, column) if there are several value columns.
        ax : array of Axes of shape (2, 2), optional
        """
        if not isinstance(estimator, Differencer):
            refuse("estimator", "a selector, a tester or a PanelDifferencer", estimator)
        fitted = Fitted(estimator)
        table = fitted.read(X)
        series = _number_of(fitted, table, column)
        if (place := fitted.place_of(table, series)) is None:
            raise ValueError(f"X has no rows of {column!r}.")
        name = table.names[series] if table.ids is None else fitted.labels[series]
        before = series_at(table, *place).rename(name)
        after = pd.Series(fitted.differences(table)[place], before.index)
        row = estimator.summary().iloc[series]
        orders, period = f"d = {row['order']}", row.get("period", 1)
        if period > 1:
            orders += f", D = {row['seasonal_order']} at period {period}"
        if (power := row.get("box_cox", 1)) != 1:
            orders += f", after the power {power:g}" if power else ", after the logarithm"
        marks = fitted.set_aside(table, series)
        return cls(
            before,
            after,
            f"{name}: {orders}\n{row['reason']}",
            lags=max(24, 3 * period),
            outliers=marks.outliers,
            flat_start=marks.opening,
            flat_end=marks.ending,
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on a 2 by 2 array of axes, or on a new figure."""
        axes = np.asarray(new_axes(ax, 2, 2, figsize=(10, 5), width_ratios=(2, 1)))
        if axes.size != 4:
            refuse("ax", "None or a 2 by 2 array of Axes", ax)
        self.axes_ = axes.reshape(2, 2)
        panels = (("Before", self.before, BEFORE), ("After", self.after, AFTER))
        for (left, right), (title, series, colour) in zip(self.axes_, panels, strict=True):
            lags = min(self.lags, len(series) - 1)
            left.plot(series.index, series.to_numpy(), color=colour, linewidth=1)
            left.set_title(title, loc="left")
            band = 1.96 / np.sqrt(max(series.count(), 1))
            right.axhspan(-band, band, color=GUIDE, alpha=0.2, linewidth=0)
            right.bar(np.arange(1, lags + 1), _autocorrelations(series, lags), 0.6, color=colour)
            right.set_ylim(-1, 1)
            right.set_title("Autocorrelation", loc="left")
        self._mark(self.axes_[0, 0])
        self.axes_[1, 0].sharex(self.axes_[0, 0])
        tidy_dates(self.axes_[1, 0], self.before.index)
        self.axes_[1, 1].set_xlabel("Lag")
        self.figure_ = self.axes_[0, 0].figure
        self.figure_.suptitle(self.verdict)
        return self

    def _mark(self, ax: Any) -> None:
        if len(self.outliers):
            odd = self.before.iloc[self.outliers]
            ax.scatter(odd.index, odd, 60, "none", edgecolors=AFTER, zorder=3, label="Set aside")
        for rows, label in ((self.flat_start, "Flat opening"), (self.flat_end, "Flat ending")):
            if len(rows):
                start, end = self.before.index[[rows[0], rows[-1]]]
                ax.axvspan(start, end, color=GUIDE, alpha=0.2, linewidth=0, label=label)
        if ax.get_legend_handles_labels()[0]:
            ax.legend(loc="lower right", bbox_to_anchor=(1, 1), borderpad=0, ncols=3, frameon=False)


def _number_of(fitted: Fitted, table: Table, column: Any) -> int:
    if table.ids is None:
        return position_of(table, column)
    if column is None:
        return int(fitted.training.numbers_of(table)[0]) * fitted.training.width
    if column not in fitted.labels:
        refuse("column", f"a label of summary(), such as {fitted.labels[0]!r}", column)
    return list(fitted.labels).index(column)
