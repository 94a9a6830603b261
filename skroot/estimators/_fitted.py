"""The one place where other parts of skroot reach into a fitted differencer.

The forecaster, the plots and the adapters use `Fitted` and the two functions below it, so that a
differencer's private attributes can change without them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skroot._types import Bools, Floats, Ints, Label, TableLike
from skroot.dated_table import tested_positions
from skroot.differencing import compact
from skroot.estimators._base import BaseDifferencer
from skroot.estimators._differencer import Differencer
from skroot.frames.table import Table
from skroot.history.alignment import Location, place
from skroot.history.learning import extend
from skroot.history.operations import check_levels, to_differences
from skroot.history.training import Training


class Marks(NamedTuple):
    """The rows of one series that were set aside, and those of its flat start and flat end."""

    outliers: Ints
    opening: Ints
    ending: Ints


class Fitted:
    """A read-only view of a fitted differencer. Its `training` is the stored state."""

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
        """Find the rows of a series that the tests did not see, counted from its first row.

        There are none unless the table begins where the training data began.
        """
        report, no_rows = self._differencer._report, np.zeros(0, np.int64)
        found = self.place_of(table, series)
        if found is None or report.outlier_rows is None:
            return Marks(no_rows, no_rows, no_rows)
        (rows, column), located = found, place(self.training, table)
        if not table.each_row(located.at_start)[rows.start]:
            return Marks(no_rows, no_rows, no_rows)

        n_training_rows = self.training.count[series // self.training.width]
        values = table.values[rows, column][:n_training_rows]
        tested_at = self._rows_as_tested(table, located, rows)[:n_training_rows]
        counts = report.evidence["outliers"]
        hidden = report.outlier_rows[counts[:series].sum() :][: counts[series]]
        observed = np.flatnonzero(~np.isnan(values))
        n_flat_start = report.evidence["flat_start"][series]
        n_flat_end = report.evidence["flat_end"][series] if len(values) == n_training_rows else 0
        return Marks(
            outliers=np.flatnonzero(np.isin(tested_at, hidden)),
            opening=observed[:n_flat_start],
            ending=observed[len(observed) - n_flat_end :],
        )

    def _rows_as_tested(self, table: Table, located: Location, rows: slice) -> Ints:
        """Return where the tests saw the rows of one id. For seasonal tests, gaps were rows too."""
        training, plan = self.training, self.training.plan
        if plan.period == 1 and plan.fourier_period is None:
            return np.arange(rows.stop - rows.start)
        positions = tested_positions(training.axis, training.numbering, table)
        positions = located.positions if positions is None else positions
        return compact(positions[rows, None], plan.period)[:, 0]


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
