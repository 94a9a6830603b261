"""The picture of a forecast."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skroot._parameters import check_integer
from skroot.estimators._fitted import Fitted
from skroot.frames.read import read_table
from skroot.plotting._shared import AFTER, BEFORE, new_axes, position_of, series_at, tidy_dates

_MOST_MARKERS = 60


class ForecastDisplay:
    """A forecast with its interval, after the recent past.

    Parameters
    ----------
    past, forecast, lower, upper : Series
    coverage : float
    actual : Series, optional
        What happened after the past.

    Attributes
    ----------
    ax_ : Axes
    figure_ : Figure
    """

    def __init__(
        self,
        past: "pd.Series[float]",
        forecast: "pd.Series[float]",
        lower: "pd.Series[float]",
        upper: "pd.Series[float]",
        *,
        coverage: float,
        actual: "pd.Series[float] | None" = None,
    ) -> None:
        self.past = past
        self.forecast = forecast
        self.lower = lower
        self.upper = upper
        self.coverage = coverage
        self.actual = actual

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        y: Any,
        horizon: int,
        X: Any = None,
        *,
        column: Any = None,
        coverage: float = 0.9,
        random_state: Any = None,
        ax: Any = None,
    ) -> Self:
        """Plot the forecast of a fitted `DifferencedForecaster`.

        Parameters
        ----------
        estimator : DifferencedForecaster
        y : array, Series or DataFrame
            The training data or their last rows, and any actual values that were held out.
        horizon, X, coverage, random_state
            As for `forecast_interval`.
        column : name or position, optional
            The first series by default.
        ax : Axes, optional
        """
        check_integer("horizon", horizon, 1)
        table = read_table(y, allow_1d=True)
        position = position_of(table, column)
        bounds = estimator.forecast_interval(
            horizon, X, coverage=coverage, random_state=random_state
        )
        future = [
            series_at(read_table(values, allow_1d=True), slice(None), position)
            for values in (estimator.forecast(horizon, X), *bounds)
        ]
        observed = series_at(table, slice(None), position)
        same_axis = observed.index.dtype.kind == future[0].index.dtype.kind
        if not (same_axis and (table.dates or table.labels)):
            # Without times, y is the end of the training data, or all of them and more.
            seen = int(Fitted(estimator.differencer_).training.count[0])
            observed.index = pd.RangeIndex(len(observed)) + max(seen - len(observed), 0)
            future = [series.set_axis(seen + np.arange(horizon)) for series in future]
        is_past = observed.index < future[0].index[0]
        actual = None if is_past.all() else observed[~is_past]
        return cls(observed[is_past], *future, coverage=coverage, actual=actual).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on the axes, or on a new figure."""
        self.ax_ = ax = new_axes(ax, figsize=(9, 4))
        dates = self.forecast.index
        ax.plot(self.past.index, self.past.to_numpy(), color=BEFORE, linewidth=1, label="Observed")
        ax.plot(dates, self.forecast.to_numpy(), color=AFTER, label="Forecast")
        label = f"{100 * self.coverage:g}% interval"
        ax.fill_between(dates, self.lower, self.upper, color=AFTER, alpha=0.2, lw=0, label=label)
        if self.actual is not None:
            actual, style = self.actual, ".:" if len(self.actual) <= _MOST_MARKERS else ":"
            ax.plot(actual.index, actual.to_numpy(), style, color=BEFORE, lw=1, label="Held out")
        tidy_dates(ax, dates)
        ax.set_ylabel(str(self.past.name))
        ax.legend(frameon=False, ncols=4, loc="lower left", bbox_to_anchor=(0, 1))
        self.figure_ = ax.figure
        return self
