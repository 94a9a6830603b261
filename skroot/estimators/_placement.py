"""Where the rows of a table sit in time: by `history`, else by dates, else by values."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from skroot._types import Floats, Ints
from skroot.differencing import Plan, Rows, join, unknown_before
from skroot.estimators._timeline import Timeline, is_fresh
from skroot.exceptions import warn_fallback
from skroot.frames.dates import Dates
from skroot.frames.read import Table
from skroot.timeline.memory import Anchors, Signature, difference_all


class Placed(NamedTuple):
    """Rows with what is known of their predecessors."""

    past: Rows
    rows: Rows
    ticks: Ints | None = None
    at_start: bool = False
    adrift: bool = False


@dataclass(frozen=True)
class Training:
    """What is remembered of the training data.

    Attributes
    ----------
    count : int
        Rows seen.
    skipped : ndarray
        The slots of the calendar that had no row.
    tail : Rows
        The last rows, as many as the differences reach back.
    levels, differences : Signature
        The opening of the data and of their transform.
    timeline, numbering : Timeline or None
        The dates; and without any, an integer index. That places nothing, but can raise a doubt.
    """

    plan: Plan
    count: int
    skipped: Ints
    tail: Rows
    anchors: Anchors
    levels: Signature
    differences: Signature
    timeline: Timeline | None
    numbering: Timeline | None

    @classmethod
    def learn(
        cls,
        plan: Plan,
        table: Table,
        slots: Ints,
        timeline: Timeline | None,
        fill_value: float,
        n_jobs: int | None,
        *,
        transform: bool = False,
    ) -> tuple["Training", Floats]:
        """Remember the training rows; return their transform too, in full only if asked."""
        rows, numbers = Rows(table.values, slots[:, None]), table.numbers
        past = unknown_before(rows, plan.reach)
        count, series = table.values.shape
        kept = None if transform else Signature.rows_read(plan.reach, series)
        steps, anchors = difference_all(plan, past, rows, fill_value, n_jobs, _ticks(table), kept)
        signatures = Signature.of(rows.values, 0, count), Signature.of(steps, plan.reach, count)
        ends = _skipped(slots, 0), rows.last(plan.reach), anchors
        numbering = Timeline.of(numbers) if numbers else None
        return cls(plan, count, *ends, *signatures, timeline, numbering), steps

    @property
    def next_slot(self) -> int:
        """The slot after the last training row."""
        return self.count + len(self.skipped)

    def place(self, table: Table, history: Table | None, *, differenced: bool = False) -> Placed:
        """Find the predecessors and the seasons of a table's rows."""
        slots = self._calendar_slots(table)
        if history is not None:
            return self._after_history(table, slots, history)
        if self.timeline and table.dates:
            at_start = self.timeline.starts(table.dates)
            follows = self.timeline.continues(table.dates)
        else:
            signature = self.differences if differenced else self.levels
            at_start = signature.opens(table.values)
            follows = not at_start
            if follows:
                self._warn_of_doubt(table, signature)
        count = len(table.values)
        if slots is None:
            if not (at_start or follows):
                self._require_no_pattern()
            slots = self.slots_from_start(count) if at_start else self.next_slot + np.arange(count)
        rows = Rows(table.values, slots[:, None])
        past = self.tail if follows else unknown_before(rows, self.plan.reach)
        ticks = _ticks(table) if self.timeline else None
        return Placed(past, rows, ticks, at_start, adrift=not (at_start or follows))

    def extended(self, table: Table, fill_value: float, n_jobs: int | None) -> "Training":
        """Move the end forward over new rows, or over a table that repeats the old ones first."""
        placed, timeline, count = self.place(table, None), self.timeline, len(table.values)
        if placed.at_start and count >= self.count:
            return self._relearned(table, placed.rows, fill_value, n_jobs)
        if timeline and table.dates and not timeline.is_after(table.dates):
            raise ValueError(
                f"update needs the rows after {timeline.last_date()}, or all rows from the start; "
                f"these begin at {table.dates.show(0)}."
            )
        past, rows = placed.past, placed.rows
        if placed.at_start:  # without dates, new rows may begin like the training data by chance
            past, rows = self.tail, Rows(table.values, self.next_slot + np.arange(count)[:, None])
        elif rows.slots[0, 0] > self.next_slot:  # a season's last value outlives a gap
            past = self.tail
        if timeline:
            table = replace(table, dates=table.dates or timeline.following(count))
        _, anchors = difference_all(self.plan, past, rows, fill_value, n_jobs, _ticks(table), 0)
        return replace(
            self,
            count=self.count + count,
            skipped=np.concatenate([self.skipped, _skipped(rows.slots[:, 0], self.next_slot)]),
            tail=join(past, rows).last(self.plan.reach),
            anchors=Anchors.join([self.anchors, anchors]),
            timeline=timeline.extended(table.dates) if timeline and table.dates else None,
            numbering=self._numbering_after(table),
        )

    def _relearned(
        self, table: Table, rows: Rows, fill_value: float, n_jobs: int | None
    ) -> "Training":
        timeline, known = self.timeline, self
        if timeline is None or table.dates:
            timeline = timeline.extended(table.dates) if timeline and table.dates else None
            return self.learn(self.plan, table, rows.slots[:, 0], timeline, fill_value, n_jobs)[0]
        # The earlier rows have lost their dates, so what is known by date must stay.
        if len(table.values) > self.count:
            rest = replace(table, values=table.values[self.count :], source=None)
            known = self.extended(rest, fill_value, n_jobs)
        return replace(known, tail=rows.last(self.plan.reach))

    def _numbering_after(self, table: Table) -> Timeline | None:
        if self.numbering is None:
            return None
        numbers = table.numbers
        if not (numbers and self.numbering.is_after(numbers)):
            numbers = self.numbering.following(len(table.values))
        return self.numbering.extended(numbers)

    def _warn_of_doubt(self, table: Table, signature: Signature) -> None:
        """Warn of signs that rows which are taken to follow the training data do not."""
        numbering, numbers, sign = self.numbering, table.numbers, ""
        if not (self.plan.reach or self.plan.is_seasonal):
            return
        if signature.opens_without(self.plan.reach, table.values):
            sign = f"it begins like the training data without their first {self.plan.reach} rows"
        elif numbering and numbers and not (is_fresh(numbers) or numbering.continues(numbers)):
            sign = (
                f"its index begins at {numbers.show(0)}, and theirs ends at {numbering.last_date()}"
            )
        if sign:
            warn_fallback(
                f"X has no dates and is taken to follow the training data, but {sign}. "
                "If it lies elsewhere, pass the levels just before it as history=."
            )

    def _calendar_slots(self, table: Table) -> Ints | None:
        """Return the slots that the dates give, if they give any and seasons matter."""
        if not (self.timeline and table.dates):
            return None
        self.timeline.calendar.check(table.dates)
        wanted = self.plan.is_seasonal and self.timeline.calendar.regular
        return self.timeline.slots(table.dates) if wanted else None

    def slots_from_start(self, count: int) -> Ints:
        """Return the slots of rows that begin with the training data."""
        return np.delete(np.arange(self.next_slot + count), self.skipped)[:count]

    def _after_history(self, table: Table, slots: Ints | None, history: Table) -> Placed:
        earlier, count = self._calendar_slots(history), len(history.values)
        if table.dates and history.dates and not self._leads_up(history.dates, table.dates):
            warn_fallback(
                f"history ends at {history.dates.show(-1)} and X begins at {table.dates.show(0)}, "
                "which is not the next date. history should hold the levels just before X."
            )
        if slots is not None and (earlier is None or earlier[-1] >= slots[0]):
            earlier = slots[0] + np.arange(-count, 0)
        if earlier is None:
            dated_start = self.timeline and history.dates and self.timeline.starts(history.dates)
            if dated_start or self.levels.opens(history.values):
                earlier = self.slots_from_start(count)
            else:
                self._require_no_pattern()
                earlier = np.arange(count)
        if slots is None:
            slots = earlier[-1] + 1 + np.arange(len(table.values))
        past = Rows(history.values, earlier[:, None]).last(self.plan.reach)
        return Placed(past, Rows(table.values, slots[:, None]))

    def _leads_up(self, earlier: Dates, later: Dates) -> bool:
        if self.timeline:
            return self.timeline.continues(later, earlier)
        return bool(earlier.ticks[-1] < later.ticks[0])

    def _require_no_pattern(self) -> None:
        if len(self.plan.pattern):
            raise ValueError(
                "A fixed pattern is subtracted, but the season of these rows is unknown. Give "
                "dates on a regular calendar, or a history= that runs from the training start."
            )


def _ticks(table: Table) -> Ints | None:
    return table.dates.ticks[:, None] if table.dates else None


def _skipped(slots: Ints, start: int) -> Ints:
    """Return the slots from `start` on that are not among the given ones."""
    if slots[-1] - start + 1 == len(slots):
        return slots[:0].copy()
    return np.setdiff1d(np.arange(start, slots[-1]), slots)
