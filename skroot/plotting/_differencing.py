"""The picture of one series and its verdict."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skroot._parameters import refuse
from skroot._types import Floats
from skroot.estimators._fitted import Fitted
from skroot.plotting._shared import AFTER, BEFORE, GUIDE, new_axes, position_of, series_at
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

    Attributes
    ----------
    axes_ : ndarray of Axes, of shape (2, 2)
    figure_ : Figure
    """

    def __init__(
        self, before: "pd.Series[float]", after: "pd.Series[float]", verdict: str, *, lags: int = 24
    ) -> None:
        self.before = before
        self.after = after
        self.verdict = verdict
        self.lags = lags

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, *, column: Any = None, ax: Any = None) -> Self:
        """Plot one column of X under a fitted differencer.

        Parameters
        ----------
        estimator : DifferencingOrderSelector or SeasonalUnitRootTester
        X : table
            Levels, usually the training data.
        column : name or position, optional
            The first series by default.
        ax : array of Axes of shape (2, 2), optional
        """
        if not hasattr(estimator, "_note_features"):
            refuse(
                "estimator", "a DifferencingOrderSelector or a SeasonalUnitRootTester", estimator
            )
        fitted = Fitted(estimator)
        table = fitted.read(X)
        steps = fitted.differences(table)
        position = position_of(table, column)
        before, row = series_at(table, position), estimator.summary().iloc[position]
        orders, period = f"d = {row['order']}", row.get("period", 1)
        if period > 1:
            orders += f", D = {row['seasonal_order']} at period {period}"
        after = pd.Series(steps[:, position], before.index)
        verdict = f"{before.name}: {orders}\n{row['reason']}"
        return cls(before, after, verdict, lags=max(24, 3 * period)).plot(ax)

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
        self.axes_[1, 0].sharex(self.axes_[0, 0])
        self.axes_[1, 1].set_xlabel("Lag")
        self.figure_ = self.axes_[0, 0].figure
        self.figure_.suptitle(self.verdict)
        return self
