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


def series_at(table: Table, position: int) -> "pd.Series[float]":
    """Return one series of a wide table, with its dates."""
    index = times.to_index() if (times := table.dates or table.labels) else None
    return pd.Series(table.values[:, position], index, float, table.names[position])
