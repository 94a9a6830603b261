"""Plots in the style of scikit-learn's Display classes. They need the `plot` extra."""

from typing import Any, Self

import numpy as np
import pandas as pd

from skroot._parameters import check_integer, refuse
from skroot._types import Floats
from skroot.estimators._fitted import Fitted
from skroot.frames.read import column_finder, read_table
from skroot.frames.table import Table
from skroot.regression.series import mean, zero_filled

__all__ = ["DifferencingDisplay", "EvidenceDisplay", "ForecastDisplay"]

_BEFORE, _AFTER, _GUIDE = "#1f5f8b", "#c4592b", "0.45"
_SMALLEST_PVALUE = 1e-4
_MOST_LABELS = 40


def _new_axes(ax: Any, *grid: int, **options: Any) -> Any:
    if ax is not None:
        return ax
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("Plots need matplotlib: pip install matplotlib") from error
    return plt.subplots(*grid, layout="constrained", **options)[1]


def _position(table: Table, column: Any) -> int:
    position = 0 if column is None else column_finder(table)(column)
    if position is None:
        refuse("column", "the name or position of a series", column)
    return position


def _series(table: Table, position: int) -> "pd.Series[float]":
    index = times.to_index() if (times := table.dates or table.labels) else None
    return pd.Series(table.values[:, position], index, float, table.names[position])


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
        position = _position(table, column)
        before, row = _series(table, position), estimator.summary().iloc[position]
        orders, period = f"d = {row['order']}", row.get("period", 1)
        if period > 1:
            orders += f", D = {row['seasonal_order']} at period {period}"
        after = pd.Series(steps[:, position], before.index)
        verdict = f"{before.name}: {orders}\n{row['reason']}"
        return cls(before, after, verdict, lags=max(24, 3 * period)).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on a 2 by 2 array of axes, or on a new figure."""
        axes = np.asarray(_new_axes(ax, 2, 2, figsize=(10, 5), width_ratios=(2, 1)))
        if axes.size != 4:
            refuse("ax", "None or a 2 by 2 array of Axes", ax)
        self.axes_ = axes.reshape(2, 2)
        panels = (("Before", self.before, _BEFORE), ("After", self.after, _AFTER))
        for (left, right), (title, series, colour) in zip(self.axes_, panels, strict=True):
            lags = min(self.lags, len(series) - 1)
            left.plot(series.index, series.to_numpy(), color=colour, linewidth=1)
            left.set_title(title, loc="left")
            band = 1.96 / np.sqrt(max(series.count(), 1))
            right.axhspan(-band, band, color=_GUIDE, alpha=0.2, linewidth=0)
            right.bar(np.arange(1, lags + 1), _autocorrelations(series, lags), 0.6, color=colour)
            right.set_ylim(-1, 1)
            right.set_title("Autocorrelation", loc="left")
        self.axes_[1, 0].sharex(self.axes_[0, 0])
        self.axes_[1, 1].set_xlabel("Lag")
        self.figure_ = self.axes_[0, 0].figure
        self.figure_.suptitle(self.verdict)
        return self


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
        self.ax_ = ax = _new_axes(ax, figsize=(8, 2 + 0.25 * min(len(summary), _MOST_LABELS)))
        tested = "pvalue" in summary
        steps = self._pvalues(summary) if tested else self._criteria(summary)
        for (label, values), marker in zip(steps.items(), "osD^vP<>X", strict=False):
            shown = values.clip(lower=_SMALLEST_PVALUE)
            ax.scatter(shown, rows, 36 if few else 4, marker=marker, label=label, alpha=0.8)
        if tested and self.alpha:
            ax.axvline(
                self.alpha, color=_GUIDE, linestyle="--", label=f"level for d: {self.alpha:g}"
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
        position = _position(table, column)
        bounds = estimator.forecast_interval(
            horizon, X, coverage=coverage, random_state=random_state
        )
        future = [
            _series(read_table(values, allow_1d=True), position)
            for values in (estimator.forecast(horizon, X), *bounds)
        ]
        past = _series(table, position)
        end, start = past.index[-1], future[0].index[0]
        if isinstance(end, pd.Timestamp) != isinstance(start, pd.Timestamp) or start <= end:
            past = past.reset_index(drop=True)
            future = [series.set_axis(len(past) + np.arange(horizon)) for series in future]
        return cls(past, *future, coverage=coverage).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on the axes, or on a new figure."""
        self.ax_ = ax = _new_axes(ax, figsize=(9, 4))
        dates = self.forecast.index
        ax.plot(self.past.index, self.past.to_numpy(), color=_BEFORE, linewidth=1, label="Observed")
        ax.plot(dates, self.forecast.to_numpy(), color=_AFTER, label="Forecast")
        label = f"{100 * self.coverage:g}% interval"
        ax.fill_between(dates, self.lower, self.upper, color=_AFTER, alpha=0.2, lw=0, label=label)
        ax.set_ylabel(str(self.past.name))
        ax.legend(frameon=False)
        self.figure_ = ax.figure
        return self
