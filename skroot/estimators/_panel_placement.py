"""Where each id of a long table sits in time: by `history`, else by its own dates."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from skroot._types import Bools, Floats, Ints
from skroot.differencing import Plan, Rows, unknown_before
from skroot.estimators._timeline import follows
from skroot.exceptions import name_some, warn_by_cause
from skroot.frames.long import Batch, LongTable, find_ids
from skroot.timeline.calendar import Calendar
from skroot.timeline.memory import Anchors, difference_all


class PlacedBatch(NamedTuple):
    """A batch of ids with what is known of their predecessors; the marks are for each series."""

    batch: Batch
    series: Ints
    plan: Plan
    past: Rows
    rows: Rows
    ticks: Ints
    at_start: Bools
    adrift: Bools


@dataclass(frozen=True)
class PanelTraining:
    """What is remembered of a long table.

    Attributes
    ----------
    first, last, longest_step, next_slot : ndarray of shape (ids,)
        The ticks of each id's ends; the longest step that still counts as the next; and the slot
        after its last row, counted from its own first row.
    """

    ids: list[Any]
    plan: Plan
    calendar: Calendar
    first: Ints
    last: Ints
    longest_step: Ints
    next_slot: Ints
    tail: Rows
    anchors: Anchors

    @classmethod
    def before(cls, table: LongTable, plan: Plan, calendar: Calendar) -> "PanelTraining":
        """Return the state in which every id is about to start."""
        first = table.dates.ticks[table.starts]
        longest = _longest_steps(table, calendar)
        count, none = len(plan.order), np.zeros(0, np.int64)
        tail = unknown_before(Rows(np.empty((1, count)), np.zeros((1, count), int)), plan.reach)
        anchors = Anchors(none, none, none, np.zeros(0))
        return cls(table.ids, plan, calendar, first, first - 1, longest, 0 * first, tail, anchors)

    def place(self, table: LongTable, history: LongTable | None) -> Iterator[PlacedBatch]:
        """Find the predecessors and the seasons of each id's rows."""
        numbers = self._numbers(table)
        first, steps = table.dates.ticks[table.starts], self.longest_step[numbers]
        known, told = self, np.zeros(len(numbers), bool)
        if history is not None:
            known = self._ending_with(history)
            told = np.isin(numbers, self._numbers(history))
            astray = told & ~follows(self.calendar, known.last[numbers], steps, first)
            cause = "history does not end at the time just before X begins, as it should"
            warn_by_cause({cause: np.flatnonzero(astray)}, table.ids, "Id")
        at_start = (first == self.first[numbers]) & ~told
        next_after = follows(self.calendar, self.last[numbers], steps, first)
        after = told | (next_after & ~at_start)
        slots = self._calendar_slots(table, numbers)
        if slots is None and len(self.plan.pattern) and not (at_start | after).all():
            raise ValueError(
                f"A fixed pattern is subtracted, but the seasons of id "
                f"{name_some(np.array(table.ids, object)[~(at_start | after)])} are unknown. Give "
                "dates on a regular calendar, or a history= that runs from the training start."
            )
        for batch in table.batches():
            series = batch.series(numbers)
            wide_slots = batch.widen_slots(slots, np.where(at_start, 0, known.next_slot[numbers]))
            rows = Rows(batch.widen(table.values), wide_slots)
            tail, blank = known.tail.take(series), unknown_before(rows, self.plan.reach)
            joined = batch.each_series(after)
            ordered = joined & (tail.slots < wide_slots[:1]).all(axis=0)
            past = Rows(
                np.where(joined, tail.values, np.nan), np.where(ordered, tail.slots, blank.slots)
            )
            starting = batch.each_series(at_start)
            plan, ticks = self.plan.take(series), batch.widen_slots(table.dates.ticks, first)
            yield PlacedBatch(
                batch, series, plan, past, rows, ticks, starting, ~(starting | joined)
            )

    def extended(
        self, table: LongTable, fill_value: float, n_jobs: int | None, *, bridge: bool = True
    ) -> tuple["PanelTraining", Floats]:
        """Move each id's end forward; return the transform of the new rows too."""
        numbers = self._numbers(table)
        first, last = (table.dates.ticks[table.starts + at] for at in (0, table.counts - 1))
        afresh = (first == self.first[numbers]) & (last >= self.last[numbers])
        if (early := (first <= self.last[numbers]) & ~afresh).any():
            raise ValueError(
                "update needs the rows after each id's last one, or all of them from its start; "
                f"those of id {name_some(np.array(table.ids, object)[early])} are neither."
            )
        tail = Rows(self.tail.values.copy(), self.tail.slots.copy())
        ends, next_slot = self.last.copy(), self.next_slot.copy()
        ends[numbers] = last
        kept, anchors = np.arange(len(self.plan.order)), []
        result = np.empty(table.values.shape)
        for placed in self.place(table, None):
            past = self._past_across_gap(placed) if bridge else placed.past
            steps, new = difference_all(
                placed.plan, past, placed.rows, fill_value, n_jobs, placed.ticks
            )
            placed.batch.put(steps, result)
            anchors.append(new.renumbered(placed.series))
            kept[placed.series[placed.at_start]] = -1
            counts = placed.batch.each_series(table.counts)
            own = _last_rows(past, placed.rows, counts)
            tail.values[:, placed.series], tail.slots[:, placed.series] = own
            last_slots = placed.rows.slots[counts - 1, np.arange(len(counts))]
            next_slot[placed.series // placed.batch.width] = last_slots + 1
        every = Anchors.join([self.anchors.renumbered(kept), *anchors])
        return replace(self, last=ends, next_slot=next_slot, tail=tail, anchors=every), result

    def _past_across_gap(self, placed: PlacedBatch) -> Rows:
        """Keep the old tail where the calendar skips: a season's last value outlives a gap."""
        old = self.tail.take(placed.series)
        bridged = placed.adrift & (placed.rows.slots[0] > old.slots[-1:] + 1).all(axis=0)
        return Rows(*(np.where(bridged, *pair) for pair in zip(old, placed.past, strict=True)))

    def _ending_with(self, history: LongTable) -> "PanelTraining":
        """Return the state as if each id of the history had been trained on it alone."""
        forgetful = replace(self, last=np.full_like(self.last, np.iinfo(np.int64).min // 4))
        blank = replace(forgetful, longest_step=0 * self.longest_step)
        return blank.extended(history, 0.0, None, bridge=False)[0]

    def require_enough(self, history: LongTable) -> None:
        """Refuse a history that is too short to invert from."""
        needs = self.plan.needs.reshape(len(self.ids), -1).max(axis=1)[self._numbers(history)]
        if (short := history.counts < needs).any():
            raise ValueError(
                f"history needs up to {needs[short].max()} rows of id "
                f"{name_some(np.array(history.ids, object)[short])}, and has fewer."
            )

    def _numbers(self, table: LongTable) -> Ints:
        self.calendar.check(table.dates)
        numbers = find_ids(self.ids, table.ids)
        if numbers.min() < 0:
            unseen = name_some(table.ids[i] for i in np.flatnonzero(numbers < 0))
            raise ValueError(f"Id {unseen} was not seen at fit. Fit again, or leave it out.")
        return numbers

    def _calendar_slots(self, table: LongTable, numbers: Ints) -> Ints | None:
        if self.plan.is_seasonal and self.calendar.regular:
            return calendar_slots(table, self.calendar, self.first[numbers])
        return None


def calendar_slots(table: LongTable, calendar: Calendar, first: Ints) -> Ints:
    """Count the calendar's steps to each row from the tick `first` of its id."""
    origins = np.repeat(calendar.measure(first), table.counts)
    return calendar.slots(table.dates, origins, table.same_id)


def _longest_steps(table: LongTable, calendar: Calendar) -> Ints:
    """Return, for each id, the longest step after which a time still counts as the next."""
    ticks, ends = table.dates.ticks, table.starts + table.counts - 1
    spans = calendar.measure(ticks[ends]) - calendar.measure(ticks[table.starts])
    if calendar.exact and (spans == calendar.step * (table.counts - 1)).all():
        return np.full(len(ends), calendar.step)
    steps = np.append(np.diff(calendar.measure(ticks)), 0)
    if calendar.exact:  # an id may be sampled less often than the table's finest step
        steps[ends] = np.iinfo(np.int64).max
        longest = np.minimum.reduceat(steps, table.starts)
    else:
        steps[ends] = 0
        longest = np.maximum.reduceat(steps, table.starts)
    if calendar.holidays:  # they are shared, whether or not an id has seen one
        longest = longest.clip(np.quantile(longest, 0.75, method="higher"))
    return np.where((table.counts > 1) | calendar.holidays, longest, calendar.step)


def _last_rows(past: Rows, rows: Rows, counts: Ints) -> Rows:
    """Return as many rows as the past has, ending at each series' own last row."""
    places, series = counts + np.arange(-len(past.values), 0)[:, None], np.arange(len(counts))
    return Rows(
        *(
            np.where(places < 0, old[places.clip(max=-1), series], new[places.clip(0), series])
            for old, new in zip(past, rows, strict=True)
        )
    )
