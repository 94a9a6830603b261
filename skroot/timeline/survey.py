"""A training table with its calendar, laid out for the tests."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skroot._types import Block, Floats, Ints
from skroot.differencing import Rows, compact, on_grid
from skroot.frames.table import Table
from skroot.timeline.axis import Axis
from skroot.timeline.batches import Batch, batches
from skroot.timeline.rhythm import infer_calendar, infer_numbering
from skroot.timeline.undated import slots_by_labels

# One period serves the whole table, so a sample of it is enough to find that.
_SAMPLED_SERIES = 64


@dataclass(frozen=True)
class Survey:
    """A table, with the axis of its dates and that of its row numbers."""

    table: Table
    axis: Axis | None
    numbering: Axis | None

    @classmethod
    def of(cls, table: Table) -> "Survey":
        """Find the calendars."""
        dates, labels = table.dates, table.labels
        axis = Axis.of(dates, table, infer_calendar(dates, table.counts)) if dates else None
        numbering = Axis.of(labels, table, infer_numbering(labels)) if labels else None
        return cls(table, axis, numbering)

    def with_period(self, period: int) -> tuple["Survey", int]:
        """Settle how seasons are counted; also return the positions in a period."""
        if self.axis is None or not self.axis.calendar.regular:
            return self, period
        calendar = self.axis.calendar
        axis = replace(self.axis, period=period)
        return replace(self, axis=axis), calendar.rows_in(period)

    def grids(self, period: int) -> Iterator[tuple[Batch, NDArray[Any]]]:
        """Yield the series with time in rows. With a period, a gap becomes rows of NaN."""
        slots = self._slots() if period > 1 else None
        for batch in batches(self.table):
            rows = batch.rows(self.table.values, self._row_numbers() if slots is None else slots)
            yield batch, rows.values if slots is None else _grid(rows, period)

    def sample(self, most_rows: int) -> tuple[Block, Floats]:
        """Return the last rows of a fair sample of the series, and their precision."""
        table, slots = self.table, self._slots()
        slots = self._row_numbers() if slots is None else slots
        counts, ends, width = table.counts, table.ends + 1, table.values.shape[1]
        typical = np.median(counts)
        usable = np.flatnonzero(counts >= typical / 2)
        series = np.arange(0, len(usable) * width, -(-len(usable) * width // _SAMPLED_SERIES))
        ids, columns = usable[series // width], series % width
        grids: list[Floats] = []
        for own in np.unique(ids):
            rows = slice(ends[own] - min(int(counts[own]), most_rows), ends[own])
            values = table.values[rows][:, columns[ids == own]]
            grids.extend(_grid(Rows(values, slots[rows, None]), most_rows).T)
        length = min(int(np.median([len(grid) for grid in grids])), most_rows)
        block = np.full((len(grids), length), np.nan)
        for row, grid in zip(block, grids, strict=True):
            row[-len(grid) :] = grid[-length:]
        return block, table.precision[columns]

    def _slots(self) -> Ints | None:
        axis, dates = self.axis, self.table.dates
        if axis is None or dates is None:
            return slots_by_labels(self.numbering, self.table)
        return axis.slots(dates.ticks, self.table, axis.first) if axis.seasons.regular else None

    def _row_numbers(self) -> Ints:
        return np.arange(len(self.table.values))


def with_gaps(table: Table, period: int) -> tuple[Table, int]:
    """Put NaN for each gap in a wide table; also return the positions in a period."""
    survey, rows = Survey.of(table).with_period(period)
    if survey.axis and table.dates:
        survey.axis.check(table.dates.ticks, table, seasonal=True, strict=False)
    return replace(table, values=next(survey.grids(rows))[1]), rows


def _grid(rows: Rows, period: int) -> NDArray[Any]:
    return on_grid(Rows(rows.values, compact(rows.slots, period)))
