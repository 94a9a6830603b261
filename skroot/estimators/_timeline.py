"""Where dated rows sit against the training data, for one time axis or one for each series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skroot._types import Bools, Ints
from skroot.frames.calendar import Calendar, infer_calendar
from skroot.frames.dates import Dates

_RECENT_DATES = 24


def follows(calendar: Calendar, last: Ints, longest_step: Any, first: Ints) -> Bools:
    """Mark where the tick `first` comes next after the tick `last`."""
    step = calendar.measure(first) - calendar.measure(last)
    return (step > 0) & (step <= longest_step)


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
        return cls(calendar, int(dates.ticks[0]), dates.ticks[-_RECENT_DATES:].copy(), longest)

    def starts(self, dates: Dates) -> bool:
        """Tell whether the dates start where training started."""
        return bool(dates.ticks[0] == self.first)

    def continues(self, dates: Dates) -> bool:
        """Tell whether the dates follow the training data."""
        return bool(follows(self.calendar, self.recent[-1:], self.longest_step, dates.ticks[:1])[0])

    def is_after(self, dates: Dates) -> bool:
        """Tell whether the dates lie after the training data, with or without a gap."""
        return bool(dates.ticks[0] > self.recent[-1])

    def slots(self, dates: Dates) -> Ints:
        """Count calendar steps from the first training date; for a regular calendar."""
        return self.calendar.slots(dates, self.calendar.measure(np.array([self.first])))

    def steps_ahead(self, dates: Dates) -> tuple[Ints, Ints]:
        """Count the rows, and the calendar's steps, between training and each of later dates."""
        calendar, last = self.calendar, self.calendar.measure(self.recent[-1:])
        distance = (calendar.measure(dates.ticks[:1]) - last)[0] / calendar.step
        rows = np.arange(len(dates.ticks)) + (0 if self.continues(dates) else round(distance) - 1)
        slots = calendar.slots(dates, last) - 1 if calendar.regular else rows
        return slots if calendar.exact else rows, slots

    def extended(self, dates: Dates) -> "Timeline":
        """Move the end forward."""
        recent = np.concatenate([self.recent, dates.ticks])[-_RECENT_DATES:]
        return Timeline(self.calendar, self.first, recent, self.longest_step)

    def last_date(self) -> str:
        """Write the last training date for a message."""
        return Dates(self.recent, self.calendar.zone, self.calendar.unit == "count").show(-1)
