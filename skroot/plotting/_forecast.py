"""A plot of a forecast and its prediction interval."""

from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from skroot._parameters import check_integer
from skroot._types import Label, TableLike
from skroot.estimators._fitted import Fitted
from skroot.estimators._forecaster import DifferencedForecaster
from skroot.frames.read import read_table
from skroot.plotting._shared import BLUE, ORANGE, format_dates, position_of, pyplot, series_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More held-out values than this are drawn as a line without markers.
_MOST_MARKERS = 60


class ForecastDisplay:
    """A forecast and its prediction interval, after the observed values.

    Use :meth:`from_estimator` to create the plot.

    Parameters
    ----------
    past : Series
        The observed values up to the start of the forecast.
    forecast, lower, upper : Series
        The forecast, and the bounds of its interval.
    coverage : float
        The probability that the interval is meant to cover.
    actual : Series, optional
        Held-out values, to compare with the forecast.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure

    Examples
    --------
    >>> from skroot import DifferencedForecaster, datasets
    >>> from skroot.plotting import ForecastDisplay
    >>> orders = datasets.load_electrical_equipment()
    >>> forecaster = DifferencedForecaster().fit(None, orders[:-12])
    >>> display = ForecastDisplay.from_estimator(forecaster, orders[-60:], horizon=12)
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
        estimator: DifferencedForecaster,
        y: TableLike,
        horizon: int,
        X: TableLike = None,
        *,
        column: Label = None,
        coverage: float = 0.9,
        random_state: int | np.random.RandomState | None = None,
        ax: "Axes | None" = None,
    ) -> Self:
        """Plot the forecast of a fitted `DifferencedForecaster`.

        Parameters
        ----------
        estimator : DifferencedForecaster
            The fitted forecaster.
        y : array, Series or DataFrame
            The training data or their last rows, followed by any values that were held out.
        horizon : int
            How many rows to forecast.
        X : array or DataFrame, optional
            The future values of the regressors, if the forecaster was fitted with any.
        column : name or position, optional
            The series to plot. By default, it is the first one.
        coverage : float, default=0.9
            The probability that the interval is meant to cover.
        random_state : int or RandomState, optional
            The seed of the simulated paths behind the interval.
        ax : matplotlib Axes, optional
            Where to draw. By default, a new figure is created.

        Returns
        -------
        ForecastDisplay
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
            # Without dates, a short y is taken to be the last training rows, and a longer one to
            # be all of them followed by held-out rows.
            n_seen = int(Fitted(estimator.differencer_).training.count[0])
            observed.index = pd.RangeIndex(len(observed)) + max(n_seen - len(observed), 0)
            future = [series.set_axis(n_seen + np.arange(horizon)) for series in future]
        is_past = observed.index < future[0].index[0]
        actual = None if is_past.all() else observed[~is_past]
        return cls(observed[is_past], *future, coverage=coverage, actual=actual).plot(ax)

    def plot(self, ax: "Axes | None" = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        if ax is None:
            _, ax = pyplot().subplots(figsize=(9, 4), layout="constrained")
        dates = self.forecast.index
        ax.plot(self.past.index, self.past.to_numpy(), color=BLUE, linewidth=1, label="Observed")
        ax.plot(dates, self.forecast.to_numpy(), color=ORANGE, label="Forecast")
        label = f"{100 * self.coverage:g}% interval"
        ax.fill_between(dates, self.lower, self.upper, color=ORANGE, alpha=0.2, lw=0, label=label)
        if self.actual is not None:
            actual, style = self.actual, ".:" if len(self.actual) <= _MOST_MARKERS else ":"
            ax.plot(actual.index, actual.to_numpy(), style, color=BLUE, lw=1, label="Held out")
        format_dates(ax, self.forecast)
        ax.set_ylabel(str(self.past.name))
        ax.legend(frameon=False, ncols=4, loc="lower left", bbox_to_anchor=(0, 1))
        self.ax_, self.figure_ = ax, ax.figure
        return self
