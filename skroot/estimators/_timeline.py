"""Where dated rows sit against the training data, for one time axis or one for each series."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skroot._types import Bools, Ints
from skroot.frames.dates import Dates
from skroot.timeline.calendar import Calendar, infer_calendar

_RECENT_DATES = 24
_ANY_STEP = 2**62


def follows(calendar: Calendar, last: Ints, longest_step: Any, first: Ints) -> Bools:
    """Mark where the tick `first` comes next after the tick `last`."""
    step = calendar.measure(first) - calendar.measure(last)
    return (step > 0) & (step <= longest_step)


def is_fresh(numbers: Dates) -> bool:
    """Tell whether row numbers start anew, as those of any new table do, and so place nothing."""
    return bool(numbers.ticks[0] in (0, 1))


@dataclass(frozen=True)
class Timeline:
    """The training dates, as far as they are needed later.

    Attributes
    ----------
    first : int
        The tick of the first row.
    recent : ndarray
        The ticks of the last rows.
    longest_step : int
        The longest step, in the calendar's units, after which a date still counts as the next.
    """

    calendar: Calendar
    first: int
    recent: Ints
    longest_step: int

    @classmethod
    def of(cls, dates: Dates) -> "Timeline":
        """Read sorted training dates."""
        calendar = infer_calendar(dates)
        longest = calendar.step
        if not calendar.exact:
            longest = int(np.diff(calendar.measure(dates.ticks)).max(initial=0))
            longest = longest or _ANY_STEP  # one date shows no rhythm
        return cls(calendar, int(dates.ticks[0]), dates.ticks[-_RECENT_DATES:].copy(), longest)

    def starts(self, dates: Dates) -> bool:
        """Tell whether the dates start where training started."""
        return bool(dates.ticks[0] == self.first)

    def continues(self, dates: Dates, earlier: Dates | None = None) -> bool:
        """Tell whether the dates follow the training data, or else some `earlier` dates."""
        last = (earlier.ticks if earlier else self.recent)[-1:]
        return bool(follows(self.calendar, last, self.longest_step, dates.ticks[:1])[0])

    def is_after(self, dates: Dates) -> bool:
        """Tell whether the dates lie after the training data, with or without a gap."""
        return bool(dates.ticks[0] > self.recent[-1])

    def slots(self, dates: Dates) -> Ints:
        """Count calendar steps from the first training date; for a regular calendar."""
        return self.calendar.slots(dates, self.calendar.measure(np.array([self.first])))

    def steps_ahead(self, dates: Dates, trained_rows: int, *, seasonal: bool) -> tuple[Ints, Ints]:
        """Count the rows, and the calendar's steps, between training and each of later dates."""
        calendar = self.calendar
        first, last = calendar.measure(np.array([self.first, self.recent[-1]]))
        gaps = np.diff(calendar.measure(dates.ticks), prepend=last)
        if calendar.exact:
            steps = np.rint(gaps / calendar.step).astype(np.int64)
            if seasonal or not steps.all():
                steps = np.diff(calendar.slots(dates, last), prepend=0)
            return (np.maximum(steps, 1).cumsum() - 1,) * 2
        # The rows in a gap are not known, so take as many as training had in such a span.
        mean_step = max(last - first, 1) / max(trained_rows - 1, 1)
        steps = np.where(gaps <= self.longest_step, 1, np.rint(gaps / mean_step))
        rows = steps.cumsum().astype(np.int64) - 1
        return rows, calendar.slots(dates, last) - 1 if seasonal and calendar.regular else rows

    def following(self, count: int) -> Dates:
        """Return the next dates."""
        return self.calendar.following(self.recent, count)

    def extended(self, dates: Dates) -> "Timeline":
        """Move the end to that of the dates."""
        recent = np.concatenate([self.recent[self.recent < dates.ticks[0]], dates.ticks])
        return replace(self, recent=recent[-_RECENT_DATES:].copy())

    def last_date(self) -> str:
        """Write the last training date for a message."""
        return Dates(self.recent, self.calendar.zone, self.calendar.unit == "count").show(-1)
