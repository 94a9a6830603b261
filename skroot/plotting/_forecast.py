"""The picture of a forecast."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skroot._parameters import check_integer
from skroot.frames.read import read_table
from skroot.plotting._shared import AFTER, BEFORE, new_axes, position_of, series_at


class ForecastDisplay:
    """A forecast with its interval, after the recent past.

    Parameters
    ----------
    past, forecast, lower, upper : Series
    coverage : float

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
    ) -> None:
        self.past = past
        self.forecast = forecast
        self.lower = lower
        self.upper = upper
        self.coverage = coverage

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
            The past to show: the training data, or their last rows.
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
            series_at(read_table(values, allow_1d=True), position)
            for values in (estimator.forecast(horizon, X), *bounds)
        ]
        past = series_at(table, position)
        end, start = past.index[-1], future[0].index[0]
        if isinstance(end, pd.Timestamp) != isinstance(start, pd.Timestamp) or start <= end:
            past = past.reset_index(drop=True)
            future = [series.set_axis(len(past) + np.arange(horizon)) for series in future]
        return cls(past, *future, coverage=coverage).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on the axes, or on a new figure."""
        self.ax_ = ax = new_axes(ax, figsize=(9, 4))
        dates = self.forecast.index
        ax.plot(self.past.index, self.past.to_numpy(), color=BEFORE, linewidth=1, label="Observed")
        ax.plot(dates, self.forecast.to_numpy(), color=AFTER, label="Forecast")
        label = f"{100 * self.coverage:g}% interval"
        ax.fill_between(dates, self.lower, self.upper, color=AFTER, alpha=0.2, lw=0, label=label)
        ax.set_ylabel(str(self.past.name))
        ax.legend(frameon=False)
        self.figure_ = ax.figure
        return self
