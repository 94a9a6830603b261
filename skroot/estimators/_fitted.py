"""The view of a fitted differencer that the forecaster, the plots and the adapters work through."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skroot._types import Bools, Floats, Ints, Label, TableLike
from skroot.dated_table import tested_positions
from skroot.differencing import compact
from skroot.estimators._base import BaseDifferencer
from skroot.estimators._differencer import Differencer
from skroot.frames.table import Table
from skroot.history.alignment import place
from skroot.history.learning import extend
from skroot.history.operations import check_levels, to_differences
from skroot.history.training import Training


class Marks(NamedTuple):
    """The rows of one series that are outliers, and that make its flat opening and ending."""

    outliers: Ints
    opening: Ints
    ending: Ints


class Fitted:
    """What other parts may know of a fitted differencer."""

    def __init__(self, differencer: Differencer) -> None:
        self.training: Training = differencer._fitted_training()
        self._differencer = differencer

    @property
    def labels(self) -> Sequence[Label]:
        """The name of each series, as in the summary."""
        return self._differencer._report.labels

    @property
    def spelling(self) -> str | None:
        """How the dates of later tables are to be read."""
        return self._differencer._date_spelling

    @property
    def level_for_d(self) -> float | None:
        """The level of the tests that chose d; None for Yajima's method."""
        return self._differencer._report.level

    @property
    def assumes_no_root(self) -> bool:
        """Whether the method, or the seasonal test, has stationarity as its null hypothesis."""
        settings = self._differencer._check_settings()
        return getattr(settings, "method", None) == "kpss" or settings.test == "canova_hansen"

    @property
    def passed_through(self) -> dict[int, str]:
        """The value columns that are not time series, each with its reason."""
        return self._differencer._report.passed_through

    def flat_ends(self) -> tuple[Ints, Ints]:
        """Count the values in each series' flat opening and ending; 0 without the safeguards."""
        evidence, none = self._differencer._report.evidence, 0 * self.training.plan.order
        return evidence.get("flat_start", none), evidence.get("flat_end", none)

    def read(self, X: TableLike) -> Table:
        """Read a table of levels."""
        table = self._differencer._read(X, "X", check_names=False)
        check_levels(self.training, table)
        return table

    def differences(self, table: Table) -> Floats:
        """Difference a table, with NaN where the predecessors are unknown."""
        return to_differences(self.training, table, None, np.nan, None).values

    def skips_rows(self, table: Table) -> Bools:
        """Mark the ids of a dated table that leave out a row of the calendar."""
        axis = self.training.axis
        if axis is None or table.dates is None:
            return np.zeros(len(table.counts), bool)
        return axis.skips(
            axis.calendar.timestamps_of(table.dates), table, self.training.numbers_of(table)
        )

    def place_of(self, table: Table, series: int) -> tuple[slice, int] | None:
        """Return the rows and the column of a series in a table; None if it lacks that id."""
        number, column = divmod(series, self.training.width)
        found = np.flatnonzero(self.training.numbers_of(table) == number)
        if not len(found):
            return None
        return slice(table.starts[found[0]], table.ends[found[0]] + 1), column

    def set_aside(self, table: Table, series: int) -> Marks:
        """Find what the screen saw, in a table that begins where the training data began."""
        report, located = self._differencer._report, place(self.training, table)
        own, none = self.place_of(table, series), np.zeros(0, np.int64)
        if own is None or report.outlier_rows is None:
            return Marks(none, none, none)
        if not table.each_row(located.at_start)[own[0].start]:
            return Marks(none, none, none)
        evidence, period = report.evidence, self.training.plan.period
        count = self.training.count[series // self.training.width]
        values = table.values[own][:count]
        # The tests saw gaps as rows if there was a period.
        seen_at = np.arange(len(values))
        if period > 1:
            positions = tested_positions(self.training.axis, self.training.numbering, table)
            positions = located.positions if positions is None else positions
            seen_at = compact(positions[own[0], None][:count], period)[:, 0]
        before, number = evidence["outliers"][:series].sum(), evidence["outliers"][series]
        outliers = np.flatnonzero(np.isin(seen_at, report.outlier_rows[before:][:number]))
        observed = np.flatnonzero(~np.isnan(values))
        ending = evidence["flat_end"][series] * (len(values) == count)
        opening = observed[: evidence["flat_start"][series]]
        return Marks(outliers, opening, observed[len(observed) - ending :])


def update_table(differencer: BaseDifferencer, table: Table) -> None:
    """Update a differencer with a table that is already read.

    Dates or an index of row numbers tell which rows were seen before. Without either, all are new.
    """
    training = differencer._fitted_training()
    check_levels(training, table)
    settings = differencer._fill_value_and_n_jobs
    differencer._training = extend(training, table, *settings, compare_values=False)


def fit_table(differencer: BaseDifferencer, table: Table) -> dict[str, Ints]:
    """Fit a fresh differencer on a table that is already read; return the causes for a warning."""
    settings = differencer._check_settings()
    differencer._note_features(table)
    _, fallbacks = differencer._fit_table(table, settings, {}, transform=False)
    return fallbacks
