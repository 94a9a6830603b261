"""What is remembered of the training data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skroot._types import Ints
from skroot.calendars.axis import Axis
from skroot.differencing import Plan, Rows
from skroot.exceptions import name_some
from skroot.frames.dates import NO_DATE
from skroot.frames.table import Table
from skroot.history.memory import Fingerprints, InitialValues


@dataclass(frozen=True)
class Training:
    """Enough of the training data to place later rows, and to invert them.

    Attributes
    ----------
    ids : list or None
        None for a wide table, which counts as one id.
    axis, numbering : Axis or None
        The dates; and an index of row numbers, which places nothing but can raise a doubt.
    count, next_position : ndarray of shape (ids,)
        The rows seen, and the position after the last, counted from the id's first row.
    jumps : ndarray of shape (jumps, 2)
        Of a wide table, each row whose position is not the next one, and that position.
    tail : Rows
        The last rows, as many as the differences reach back, with a column of positions for each id.
    signatures : Fingerprints or None
        Of a wide table, by which rows without dates are recognised.
    """

    plan: Plan
    ids: list[Any] | None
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
        """Return the state in which every id is about to start."""
        zeros = np.zeros(len(table.counts), np.int64)
        last_rows = unknown_last_rows(zeros, plan.max_lookback, table.values.shape[1])
        jumps = np.zeros((0, 2), np.int64)
        return cls(
            plan,
            table.ids,
            axis,
            numbering,
            zeros,
            zeros,
            jumps,
            last_rows,
            np.full(last_rows.positions.shape, NO_DATE),
            InitialValues.none(),
            None,
        )

    @property
    def width(self) -> int:
        """The series of each id."""
        return len(self.plan.order) // len(self.count)

    @property
    def lookback_by_id(self) -> Ints:
        """The most earlier rows that any series of each id reaches back."""
        return self.plan.lookback.reshape(-1, self.width).max(axis=1)

    def mostly_filled(self) -> Ints:
        """Return the seasonally differenced series in which most later rows got no difference."""
        lookback, rows = self.plan.lookback, np.repeat(self.count, self.width)
        filled = np.bincount(self.initial_values.series, minlength=len(lookback)) - lookback
        return np.flatnonzero(
            (self.plan.seasonal_order > 0) & (2 * filled > np.abs(rows - lookback))
        )

    def numbers_of(self, table: Table) -> Ints:
        """Return where each id of a table stands among those of training."""
        if table.ids is None or self.ids is None or table.ids == self.ids:
            return np.arange(len(self.count))
        known = {name: position for position, name in enumerate(self.ids)}
        if unseen := [name for name in table.ids if name not in known]:
            raise ValueError(
                f"Id {name_some(unseen)} was not seen at fit. Call update with its rows to adopt it, "
                "or fit with shared_orders=True so that any id can be transformed."
            )
        return np.array([known[name] for name in table.ids])

    def positions_from_start(self, count: int) -> Ints:
        """Return the positions of rows without dates that begin with the training data."""
        known = min(count, int(self.count[0]))
        rows, (starts, positions) = np.arange(known), np.vstack([[0, 0], self.jumps]).T
        run = np.searchsorted(starts, rows, "right") - 1
        return np.concatenate(
            [positions[run] + rows - starts[run], self.positions_after(count - known)]
        )

    def positions_after(self, count: int) -> Ints:
        """Return the positions of rows without dates that follow the training data."""
        axis = self.axis
        skips_seasons = axis and axis.seasons.closed_dates != axis.calendar.closed_dates
        if count and axis and skips_seasons and self.plan.is_seasonal:
            positions = axis.seasons.positions(
                np.append(axis.first, axis.following(count).timestamps)
            )
            return positions[1:] - positions[0]
        return self.next_position[0] + np.arange(count)


def unknown_last_rows(first_positions: Ints, depth: int, width: int) -> Rows:
    """Return missing rows that lead up to each id's first position."""
    values = np.full((depth, len(first_positions) * width), np.nan)
    return Rows(values, first_positions + np.arange(-depth, 0)[:, None])
