"""Colours, axes and the choice of a series."""

from typing import Any

import pandas as pd

from skroot._parameters import refuse
from skroot.frames.read import column_finder
from skroot.frames.table import Table

BEFORE, AFTER, GUIDE = "#1f5f8b", "#c4592b", "0.45"


def new_axes(ax: Any, *grid: int, **options: Any) -> Any:
    """Return the axes that were given, or those of a new figure."""
    if ax is not None:
        return ax
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("Plots need matplotlib: pip install matplotlib") from error
    return plt.subplots(*grid, layout="constrained", **options)[1]


def position_of(table: Table, column: Any) -> int:
    """Find a series by name or position; the first by default."""
    position = 0 if column is None else column_finder(table)(column)
    if position is None:
        refuse("column", "the name or position of a series", column)
    return position


def series_at(table: Table, rows: slice, position: int) -> "pd.Series[float]":
    """Return some rows of one column, with their dates."""
    index = times.take(rows).to_index() if (times := table.dates or table.labels) else None
    return pd.Series(table.values[rows, position], index, float, table.names[position])


def tidy_dates(ax: Any, index: "pd.Index[Any]") -> None:
    """Label an axis of dates so that the labels do not run into each other."""
    if isinstance(index, pd.DatetimeIndex):
        from matplotlib.dates import ConciseDateFormatter

        locator = ax.xaxis.get_major_locator()
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=index.tz))
