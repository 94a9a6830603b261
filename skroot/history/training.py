"""What a fitted differencer keeps of its training data."""

from dataclasses import dataclass

import numpy as np

from skroot._types import Ints, Label
from skroot.calendars.axis import Axis
from skroot.differencing import Rows
from skroot.exceptions import name_some
from skroot.frames.dates import NO_DATE
from skroot.frames.table import Table
from skroot.history.fingerprints import Fingerprints
from skroot.history.initial_values import InitialValues
from skroot.plan import Plan


@dataclass(frozen=True)
class Training:
    """Enough of the training data to align later rows with them, and to invert those rows.

    Series are numbered id by id and, within an id, column by column.

    Attributes
    ----------
    plan : Plan
        What is done to each series.
    ids : list or None
        The ids of a long table. None for a wide table, which counts as one id.
    axis : Axis or None
        The calendar, and each id's first and last date. None without dates.
    numbering : Axis or None
        The same for an undated table whose index holds rising row numbers.
    count : ndarray of shape (n_ids,)
        The number of rows seen.
    next_position : ndarray of shape (n_ids,)
        The position after the last row. Each id's first row has position 0.
    jumps : ndarray of shape (n_jumps, 2)
        For a wide table, the number and the position of each row that comes after a gap. They
        give the training rows their seasons when they are sent again without dates.
    last_rows : Rows
        The last rows seen, at least as many as the lookback. The values have a column for each
        series, and the positions one for each id.
    last_timestamps : ndarray of shape (n_last_rows, n_ids)
        The dates of those rows, or NO_DATE.
    initial_values : InitialValues
    fingerprints : Fingerprints or None
        None for a long table, whose rows always have times.
    """

    plan: Plan
    ids: list[Label] | None
    axis: Axis | None
    numbering: Axis | None
    count: Ints
    next_position: Ints
    jumps: Ints
    last_rows: Rows
    last_timestamps: Ints
    initial_values: InitialValues
    fingerprints: Fingerprints | None

    @classmethod
    def before(
        cls, table: Table, plan: Plan, axis: Axis | None, numbering: Axis | None
    ) -> "Training":
        """Return the state in which no row of a table has been seen yet."""
        zeros = np.zeros(len(table.counts), np.int64)
        last_rows = unknown_last_rows(zeros, plan.max_lookback, table.values.shape[1])
        return cls(
            plan=plan,
            ids=table.ids,
            axis=axis,
            numbering=numbering,
            count=zeros,
            next_position=zeros,
            jumps=np.zeros((0, 2), np.int64),
            last_rows=last_rows,
            last_timestamps=np.full(last_rows.positions.shape, NO_DATE),
            initial_values=InitialValues.none(),
            fingerprints=None,
        )

    @property
    def width(self) -> int:
        """The number of value columns, which is the number of series of each id."""
        return len(self.plan.order) // len(self.count)

    @property
    def lookback_by_id(self) -> Ints:
        """For each id, the longest lookback of any of its series."""
        return self.plan.lookback.reshape(-1, self.width).max(axis=1)

    def mostly_filled(self) -> Ints:
        """Return the seasonally differenced series in which gaps cost most of the differences."""
        lookback = self.plan.lookback
        n_expected = np.abs(np.repeat(self.count, self.width) - lookback)
        n_lost = np.bincount(self.initial_values.series, minlength=len(lookback)) - lookback
        return np.flatnonzero((self.plan.seasonal_order > 0) & (2 * n_lost > n_expected))

    def numbers_of(self, table: Table) -> Ints:
        """Return, for each id of a table, its index in `ids`."""
        if table.ids is None or self.ids is None or table.ids == self.ids:
            return np.arange(len(self.count))
        numbers = {name: number for number, name in enumerate(self.ids)}
        if unseen := [name for name in table.ids if name not in numbers]:
            raise ValueError(
                f"Id {name_some(unseen)} was not seen at fit. Call update with its rows to adopt "
                "it, or fit with shared_orders=True so that any id can be transformed."
            )
        return np.array([numbers[name] for name in table.ids])

    def positions_from_start(self, n_rows: int) -> Ints:
        """Return the positions of undated rows that begin where the training data began."""
        n_seen = min(n_rows, int(self.count[0]))
        rows = np.arange(n_seen)
        # Positions count on from the last jump before each row.
        jump_rows, jump_positions = np.vstack([[0, 0], self.jumps]).T
        jump = np.searchsorted(jump_rows, rows, "right") - 1
        seen = jump_positions[jump] + rows - jump_rows[jump]
        return np.concatenate([seen, self.positions_after(n_rows - n_seen)])

    def positions_after(self, n_rows: int) -> Ints:
        """Return the positions of undated rows that follow the training data."""
        axis = self.axis
        # A day that is closed every year has no row, but the weekdays go on through it.
        closures_skip_seasons = axis and axis.seasons.closed_dates != axis.calendar.closed_dates
        if n_rows and axis and closures_skip_seasons and self.plan.is_seasonal:
            timestamps = np.append(axis.first, axis.following(n_rows).timestamps)
            positions = axis.seasons.positions(timestamps)
            return positions[1:] - positions[0]
        return self.next_position[0] + np.arange(n_rows)


def unknown_last_rows(first_positions: Ints, depth: int, width: int) -> Rows:
    """Return `depth` rows of NaN that lead up to each id's first position, for `width` columns."""
    values = np.full((depth, len(first_positions) * width), np.nan)
    return Rows(values, first_positions + np.arange(-depth, 0)[:, None])
