"""What the displays have in common: colours, axes, and finding the series to plot."""

from types import ModuleType
from typing import TYPE_CHECKING

import pandas as pd

from skroot._parameters import refuse
from skroot._types import Bools, Label
from skroot.estimators._differencer import Differencer
from skroot.frames.read import column_finder
from skroot.frames.table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREY = "#1f5f8b", "#c4592b", "0.45"


def pyplot() -> ModuleType:
    """Import matplotlib's pyplot, which is optional and so is not imported with skroot."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("Plots need matplotlib: pip install matplotlib") from error
    return plt


def check_differencer(estimator: object) -> None:
    """Raise an error unless the estimator is one of skroot's differencers."""
    if not isinstance(estimator, Differencer):
        refuse("estimator", "a selector, a tester or a PanelDifferencer", estimator)


def is_passed_through(summary: pd.DataFrame) -> Bools:
    """Return a mask of the rows of a summary that stand for features, not for time series."""
    return summary["reason"].str.startswith("passed through").to_numpy(bool)


def position_of(table: Table, column: Label) -> int:
    """Return the position of a series in a wide table. None stands for the first series."""
    position = 0 if column is None else column_finder(table)(column)
    if position is None:
        refuse("column", "the name or position of a series", column)
    return position


def series_at(table: Table, rows: slice, position: int) -> "pd.Series[float]":
    """Return some rows of one column as a Series, indexed by their dates if they have any."""
    times = table.dates or table.labels
    index = times.take(rows).to_index() if times else None
    return pd.Series(table.values[rows, position], index, float, table.names[position])


def format_dates(ax: "Axes", series: "pd.Series[float]") -> None:
    """If the series has dates, shorten the labels of the x axis so that they do not overlap."""
    if isinstance(series.index, pd.DatetimeIndex):
        from matplotlib.dates import ConciseDateFormatter

        locator = ax.xaxis.get_major_locator()
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=series.index.tz))
