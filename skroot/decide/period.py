"""The step that settles the period: as given, from the dates, or from the data."""

from typing import NamedTuple

import numpy as np

from skroot.decide.period_search import estimate_period
from skroot.exceptions import warn_fallback
from skroot.regression.exact import standardize
from skroot.timeline.survey import Survey

_ROWS_SEARCHED = 5000


class Period(NamedTuple):
    """The positions in a cycle, the period as the user counts it, and where it came from."""

    rows: int
    shown: int
    source: str


def find_period(survey: Survey, given: int | None) -> tuple[Survey, Period]:
    """Return the survey with its seasons settled, and the one period of the table."""
    if given is not None:
        survey, rows = survey.with_period(given)
        if rows > given:
            warn_fallback(
                f"period={given} is a day, but the opening hours differ from day to day, so the "
                f"week of {rows} rows is used. Pass period={rows} to say so."
            )
        return survey, Period(rows, given, "given" if rows == given else f"given; {rows} open rows")
    calendar = survey.axis.calendar if survey.axis else None
    if calendar and (rows := calendar.period() or 0):
        return survey, Period(rows, rows, f"{calendar.describe()} dates")
    block, precision = survey.sample(_ROWS_SEARCHED)
    with np.errstate(all="ignore"):
        _, rounding = standardize(block, precision, centre=True)
        rows = estimate_period(block, rounding)
    return survey, Period(rows, rows, "estimated from the data")
