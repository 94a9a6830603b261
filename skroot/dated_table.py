"""A training table with its calendar, laid out for the tests."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skroot._types import Block, Bools, Floats, Ints
from skroot.calendars.axis import Axis
from skroot.calendars.inference import infer_calendar, infer_numbering
from skroot.differencing import Rows, compact, is_sparse, on_grid
from skroot.frames.batches import Batch, batches
from skroot.frames.table import Table
from skroot.regression.series import count_observed, difference, variance, without_season_means

# One period serves the whole table, so a sample of it is enough to find that.
_SAMPLED_SERIES = 64
_ROWS_COMPARED = 5000
# 364, 365 and 365.25 days all mean a year.
_YEAR_TOLERANCE = 0.005
_PLAINLY_LESS = 0.75


@dataclass(frozen=True)
class DatedTable:
    """A table, with the axis of its dates and that of its row numbers."""

    table: Table
    axis: Axis | None
    numbering: Axis | None

    @classmethod
    def of(cls, table: Table) -> "DatedTable":
        """Find the calendars."""
        dates, labels = table.dates, table.labels
        axis = Axis.of(dates, table, infer_calendar(dates, table.counts)) if dates else None
        numbering = Axis.of(labels, table, infer_numbering(labels)) if labels else None
        return cls(table, axis, numbering)

    def with_period(self, period: int) -> tuple["DatedTable", int]:
        """Settle how seasons are counted; also return the positions in a period."""
        if self.axis is None:
            return self._without_false_holes(period), period
        if not self.axis.calendar.regular:
            return self, period
        calendar = self.axis.calendar
        axis = replace(self.axis, period=period)
        return replace(self, axis=axis), calendar.rows_in(period)

    @property
    def has_dates(self) -> bool:
        """Whether the times are dates, as opposed to integers or nothing."""
        return self.axis is not None and self.axis.calendar.unit != "count"

    def positions_per_year(self) -> float | None:
        """Return the length of a year in positions, if the dates are weekly or finer."""
        return self.axis.seasons.positions_per_year() if self.axis else None

    def positions_in(self, cycle: float) -> float:
        """Return the length of a cycle in positions. A year stays a year despite any closures."""
        if self.axis is None or (year := self.positions_per_year()) is None:
            return cycle
        never_closed = replace(self.axis.seasons, open_steps="", closed_dates=())
        steps_per_year = never_closed.positions_per_year() or year
        is_a_year = steps_per_year != year and abs(cycle / steps_per_year - 1) < _YEAR_TOLERANCE
        return year if is_a_year else cycle

    def is_mostly_gaps(self, period: int) -> Bools:
        """Return a mask of the ids whose long gaps `grids` shortens."""
        table, positions = self.table, self._positions()
        if positions is None:
            return np.zeros(len(table.counts), bool)
        return is_sparse(positions[table.ends] - positions[table.starts], table.counts, period)

    def grids(
        self, period: int, *, with_gaps: bool = False
    ) -> Iterator[tuple[Batch, NDArray[Any]]]:
        """Yield the series with time in rows. With a period, a gap becomes rows of NaN."""
        positions = self._positions() if period > 1 or with_gaps else None
        for batch in batches(self.table):
            values = self.table.values
            yield (
                batch,
                batch.values(values)
                if positions is None
                else _grid(batch.rows(values, positions), period),
            )

    def sample(self, most_rows: int) -> tuple[Block, Floats]:
        """Return the last rows of a fair sample of the series, and their precision."""
        table, positions = self.table, self._positions()
        positions = self._row_numbers() if positions is None else positions
        counts, ends, width = table.counts, table.ends + 1, table.values.shape[1]
        typical = np.median(counts)
        usable = np.flatnonzero(counts >= typical / 2)
        series = np.arange(0, len(usable) * width, -(-len(usable) * width // _SAMPLED_SERIES))
        ids, columns = usable[series // width], series % width
        grids: list[Floats] = []
        for own in np.unique(ids):
            rows = slice(ends[own] - min(int(counts[own]), most_rows), ends[own])
            values = table.values[rows][:, columns[ids == own]]
            grids.extend(_grid(Rows(values, positions[rows, None]), most_rows).T)
        length = min(int(np.median([len(grid) for grid in grids])), most_rows)
        block = np.full((len(grids), length), np.nan)
        for row, grid in zip(block, grids, strict=True):
            row[-len(grid) :] = grid[-length:]
        return block, table.precision[columns]

    def _without_false_holes(self, period: int) -> "DatedTable":
        """Close the holes in row numbers if the seasons plainly run across them.

        `dropna` leaves holes that are gaps in time, and `drop_duplicates` holes that are none.
        """
        if period == 1 or self.numbering is None or self._positions() is None:
            return self
        calendar = self.numbering.calendar
        unspaced = replace(calendar, regular=False, step=1, phase=0, stride=calendar.step)
        longest = self.numbering.longest_step * calendar.step
        numbering = replace(
            self.numbering, calendar=unspaced, longest_step=longest, pace=float(calendar.step)
        )
        closed = replace(self, numbering=numbering)
        with np.errstate(all="ignore"):
            noise = [_noise_beside_seasons(each, period) for each in (self, closed)]
        return closed if np.mean(noise[1] < _PLAINLY_LESS * noise[0]) > 0.5 else self

    def _positions(self) -> Ints | None:
        return tested_positions(self.axis, self.numbering, self.table)

    def _row_numbers(self) -> Ints:
        return np.arange(len(self.table.values))


def tested_positions(axis: Axis | None, numbering: Axis | None, table: Table) -> Ints | None:
    """Return the positions at which the seasonal tests see the rows; None if as they come."""
    if axis is None or table.dates is None:
        return positions_by_labels(numbering, table)
    timestamps = axis.calendar.timestamps_of(table.dates)
    return (
        axis.positions(timestamps, table, timestamps[table.starts])
        if axis.seasons.regular
        else None
    )


def positions_by_labels(numbering: Axis | None, table: Table) -> Ints | None:
    """Return the positions from 0 that an index of row numbers gives, if it has any holes."""
    labels = table.labels
    if not (numbering and labels and numbering.calendar.regular):
        return None
    positions, rest = np.divmod(labels.timestamps - labels.timestamps[0], numbering.calendar.step)
    fits = labels.fine == numbering.calendar.fine and not rest.any()
    return positions if fits and positions[-1] >= len(positions) else None


def with_gaps(table: Table, period: int) -> tuple[Table, int]:
    """Put NaN for each gap in a wide table; also return the positions in a period."""
    dated, rows = DatedTable.of(table).with_period(period)
    if dated.axis and table.dates:
        dated.axis.check(table.dates.timestamps, table, seasonal=True, strict=False)
    return replace(table, values=next(dated.grids(rows))[1]), rows


def _noise_beside_seasons(dated: DatedTable, period: int) -> Floats:
    steps = difference(dated.sample(max(_ROWS_COMPARED, 4 * period))[0])
    counts = count_observed(steps)
    spare = np.where(counts > 2 * period, counts - period, np.nan)
    return variance(without_season_means(steps, period)) * counts / spare


def _grid(rows: Rows, period: int) -> NDArray[Any]:
    return on_grid(Rows(rows.values, compact(rows.positions, period)))
