"""Where the rows of a table sit in time: by `history`, else by dates, else by values."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from skroot._types import Floats, Ints
from skroot.differencing import Plan, Rows, join, unknown_before
from skroot.estimators._memory import Anchors, Signature, difference_all
from skroot.estimators._timeline import Timeline
from skroot.frames.read import Table


class Placed(NamedTuple):
    """Rows with what is known of their predecessors."""

    past: Rows
    rows: Rows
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
    """

    plan: Plan
    count: int
    skipped: Ints
    tail: Rows
    anchors: Anchors
    levels: Signature
    differences: Signature
    timeline: Timeline | None

    @classmethod
    def learn(
        cls,
        plan: Plan,
        rows: Rows,
        timeline: Timeline | None,
        fill_value: float,
        n_jobs: int | None,
    ) -> tuple["Training", Floats]:
        """Remember the training rows; return their transform too."""
        past = unknown_before(rows, plan.reach)
        steps, anchors = difference_all(plan, past, rows, fill_value, n_jobs)
        signatures = Signature.of(rows.values, 0), Signature.of(steps, plan.reach)
        skipped, tail = _skipped(rows.slots[:, 0], 0), rows.last(plan.reach)
        return cls(plan, len(steps), skipped, tail, anchors, *signatures, timeline), steps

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
            at_start = signature.opens(table.values, self.count)
            follows = not at_start
        count = len(table.values)
        if slots is None:
            if not (at_start or follows):
                self._require_no_pattern()
            slots = self.slots_from_start(count) if at_start else self.next_slot + np.arange(count)
        rows = Rows(table.values, slots[:, None])
        past = self.tail if follows else unknown_before(rows, self.plan.reach)
        return Placed(past, rows, at_start, adrift=not (at_start or follows))

    def extended(self, table: Table, n_jobs: int | None) -> "Training":
        """Move the end forward over new rows, or over a table that repeats the old ones first."""
        placed, timeline, known = self.place(table, None), self.timeline, self
        if placed.at_start and len(table.values) >= self.count:
            nothing = self.anchors.renumbered(np.full(len(self.plan.order), -1))
            known = replace(self, count=0, skipped=self.skipped[:0], anchors=nothing)
        elif timeline and table.dates and not timeline.is_after(table.dates):
            raise ValueError(
                f"update needs the rows after {timeline.last_date()}, or all rows from the start; "
                f"these begin at {table.dates.show(0)}."
            )
        else:
            # Without dates, new rows may begin like the training data by chance.
            placed = self._following(table) if placed.at_start else placed
        past, rows = placed.past, placed.rows
        if timeline:
            upcoming = table.dates or timeline.calendar.following(timeline.recent, len(rows.values))
            timeline = timeline.extended(upcoming)
        _, anchors = difference_all(self.plan, past, rows, 0.0, n_jobs, keep=False)
        return replace(
            self,
            count=known.count + len(rows.values),
            skipped=np.concatenate([known.skipped, _skipped(rows.slots[:, 0], known.next_slot)]),
            tail=join(past, rows).last(self.plan.reach),
            anchors=Anchors.join([known.anchors, anchors]),
            timeline=timeline,
        )

    def _following(self, table: Table) -> Placed:
        slots = self.next_slot + np.arange(len(table.values))
        return Placed(self.tail, Rows(table.values, slots[:, None]))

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
        if slots is not None and (earlier is None or earlier[-1] >= slots[0]):
            earlier = slots[0] + np.arange(-count, 0)
        if earlier is None:
            dated_start = self.timeline and history.dates and self.timeline.starts(history.dates)
            if dated_start or self.levels.opens(history.values, self.count):
                earlier = self.slots_from_start(count)
            else:
                self._require_no_pattern()
                earlier = np.arange(count)
        if slots is None:
            slots = earlier[-1] + 1 + np.arange(len(table.values))
        past = Rows(history.values, earlier[:, None]).last(self.plan.reach)
        return Placed(past, Rows(table.values, slots[:, None]))

    def _require_no_pattern(self) -> None:
        if len(self.plan.pattern):
            raise ValueError(
                "A fixed pattern is subtracted, but the season of these rows is unknown. Give "
                "dates on a regular calendar, or a history= that runs from the training start."
            )


def _skipped(slots: Ints, start: int) -> Ints:
    """Return the slots from `start` on that are not among the given ones."""
    if slots[-1] - start + 1 == len(slots):
        return slots[:0].copy()
    return np.setdiff1d(np.arange(start, slots[-1]), slots)
