"""The view of a fitted differencer that the forecaster, the plots and the adapters work through."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skroot._types import Bools, Floats, Ints
from skroot.estimators._base import BaseDifferencer
from skroot.estimators._differencer import Differencer
from skroot.frames.table import Table
from skroot.timeline.operations import to_differences
from skroot.timeline.training import Training


class Fitted:
    """What other parts may know of a fitted differencer."""

    def __init__(self, differencer: Differencer) -> None:
        self.training: Training = differencer._recall()
        self._differencer = differencer

    @property
    def labels(self) -> Sequence[Any]:
        """The name of each series, as in the summary."""
        return self._differencer._report["labels"]

    @property
    def spelling(self) -> str | None:
        """How the dates of later tables are to be read."""
        return self._differencer._spelling

    @property
    def level_for_d(self) -> float | None:
        """The level of the tests that chose d; None for Yajima's method."""
        return self._differencer._report["level"]

    def read(self, X: Any) -> Table:
        """Read a table of levels."""
        return self._differencer._read_levels(X, "X", bare=True)

    def differences(self, table: Table) -> Floats:
        """Difference a table, with NaN where the predecessors are unknown."""
        return to_differences(self.training, table, None, np.nan, None)

    def skips_rows(self, table: Table) -> Bools:
        """Mark the ids of a dated table that leave out a row of the calendar."""
        axis = self.training.axis
        if axis is None or table.dates is None:
            return np.zeros(len(table.counts), bool)
        return axis.skips(
            axis.calendar.ticks_of(table.dates), table, self.training.numbers_of(table)
        )

    def outlier_rows(self, series: int) -> Ints:
        """Return where the outliers of a series lie among the rows that the tests saw."""
        report = self._differencer._report
        if report["outlier_rows"] is None:
            return np.zeros(0, np.int64)
        counts = report["evidence"]["outliers"]
        return report["outlier_rows"][counts[:series].sum() :][: counts[series]]


def fit_table(differencer: BaseDifferencer, table: Table) -> dict[str, Ints]:
    """Fit a fresh differencer on a table that is already read; return the fallbacks, unsaid."""
    return differencer._fit_quietly(differencer._note_features(table))[1]
