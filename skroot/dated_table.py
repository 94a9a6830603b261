"""A table together with its calendar, and the layouts in which the tests need it.

The seasonal tests compare values that are one period apart, so they need a grid: an array with one
row for each position in the calendar, and NaN where the table has a gap.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from skroot._types import Block, Bools, Floats, Ints, Numbers
from skroot.calendars.axis import Axis
from skroot.calendars.inference import infer_calendar, infer_numbering
from skroot.differencing import Rows, compact, is_sparse, on_grid
from skroot.frames.batches import Batch, batches
from skroot.frames.table import Table
from skroot.regression.series import count_observed, difference, variance, without_season_means

# These values are judgements. One period serves the whole table, so a sample is enough to find it.
_SAMPLED_SERIES = 64
_ROWS_COMPARED = 5000
# 364, 365 and 365.25 days all mean a year.
_YEAR_TOLERANCE = 0.005
# Holes in an index are no gaps if ignoring them leaves less than this share of the noise variance.
_CLEARLY_LESS_NOISE = 0.75


@dataclass(frozen=True)
class DatedTable:
    """A table with its time axis.

    Attributes
    ----------
    table : Table
    axis : Axis or None
        The calendar of its dates, or of a long table's integer times.
    numbering : Axis or None
        The same for an undated table whose index holds rising row numbers.
    """

    table: Table
    axis: Axis | None
    numbering: Axis | None

    @classmethod
    def of(cls, table: Table) -> "DatedTable":
        """Infer the calendar from a table's dates, or the spacing of its row numbers."""
        dates, labels = table.dates, table.labels
        axis = Axis.of(dates, table, infer_calendar(dates, table.counts)) if dates else None
        numbering = Axis.of(labels, table, infer_numbering(labels)) if labels else None
        return cls(table, axis, numbering)

    def with_period(self, period: int) -> tuple["DatedTable", int]:
        """Settle how seasons are counted for a period that the user or the dates gave.

        Also return the number of positions in that period. It can be smaller, as when a period of
        24 hours is given for a shop that is open for ten.
        """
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

    def grids(self, period: int, *, with_gaps: bool = False) -> Iterator[tuple[Batch, Numbers]]:
        """Yield batches of series, each with its values in shape (n_rows, n_series).

        With a period above 1, or with `with_gaps`, each gap becomes rows of NaN.
        """
        positions = self._positions() if period > 1 or with_gaps else None
        for batch in batches(self.table):
            if positions is None:
                yield batch, batch.values(self.table.values)
            else:
                yield batch, _grid(batch.rows(self.table.values, positions), period)

    def sample(self, most_rows: int) -> tuple[Block, Floats]:
        """Return the last rows of an evenly spread sample of the series, and their precision.

        The block has shape (n_sampled, n_rows). Its series are aligned at their ends.
        """
        table, positions = self.table, self._positions()
        if positions is None:
            positions = np.arange(len(table.values))
        counts, n_columns = table.counts, table.values.shape[1]
        long_enough = np.flatnonzero(counts >= np.median(counts) / 2)
        n_series = len(long_enough) * n_columns
        sampled = np.arange(0, n_series, math.ceil(n_series / _SAMPLED_SERIES))
        ids, columns = long_enough[sampled // n_columns], sampled % n_columns

        grids: list[Floats] = []
        for number in np.unique(ids):
            stop = table.ends[number] + 1
            rows = slice(stop - min(int(counts[number]), most_rows), stop)
            values = table.values[rows][:, columns[ids == number]]
            # With `most_rows` as the period, no gap among the rows that are kept is shortened.
            grids.extend(_grid(Rows(values, positions[rows, None]), most_rows).T)
        length = min(int(np.median([len(grid) for grid in grids])), most_rows)
        block = np.full((len(grids), length), np.nan)
        for series, grid in zip(block, grids, strict=True):
            series[-len(grid) :] = grid[-length:]
        return block, table.precision[columns]

    def _without_false_holes(self, period: int) -> "DatedTable":
        """Ignore the holes in the row numbers, if the seasons clearly fit better without them.

        The holes that `dropna` leaves are gaps in time, but those of `drop_duplicates` are not.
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
        return closed if np.mean(noise[1] < _CLEARLY_LESS_NOISE * noise[0]) > 0.5 else self

    def _positions(self) -> Ints | None:
        return tested_positions(self.axis, self.numbering, self.table)


def tested_positions(axis: Axis | None, numbering: Axis | None, table: Table) -> Ints | None:
    """Return the positions at which the seasonal tests see the rows; None if they just count."""
    if axis is None or table.dates is None:
        return positions_by_labels(numbering, table)
    if not axis.seasons.regular:
        return None
    timestamps = axis.calendar.timestamps_of(table.dates)
    return axis.positions(timestamps, table, timestamps[table.starts])


def positions_by_labels(numbering: Axis | None, table: Table) -> Ints | None:
    """Return the positions from 0 that an index of row numbers gives, if it has any holes."""
    labels = table.labels
    if not (numbering and labels and numbering.calendar.regular):
        return None
    positions, rest = np.divmod(labels.timestamps - labels.timestamps[0], numbering.calendar.step)
    is_on_the_steps = labels.fine == numbering.calendar.fine and not rest.any()
    has_holes = positions[-1] >= len(positions)
    return positions if is_on_the_steps and has_holes else None


def with_gaps(table: Table, period: int) -> tuple[Table, int]:
    """Return a wide table with a row of NaN for each gap, and the positions in a period."""
    dated, rows = DatedTable.of(table).with_period(period)
    if dated.axis and table.dates:
        dated.axis.check(table.dates.timestamps, table, seasonal=True, strict=False)
    return replace(table, values=next(dated.grids(rows))[1]), rows


def _noise_beside_seasons(dated: DatedTable, period: int) -> Floats:
    """Return the variance of each sampled series' differences around their seasonal means."""
    block, _ = dated.sample(max(_ROWS_COMPARED, 4 * period))
    differences = difference(block)
    counts = count_observed(differences)
    degrees_of_freedom = np.where(counts > 2 * period, counts - period, np.nan)
    return variance(without_season_means(differences, period)) * counts / degrees_of_freedom


def _grid(rows: Rows, period: int) -> Numbers:
    return on_grid(Rows(rows.values, compact(rows.positions, period)))
