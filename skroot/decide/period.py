"""The step that settles the period: as given, from the dates, or from the data."""

from typing import NamedTuple

import numpy as np

from skroot._types import Block, Floats
from skroot.dated_table import DatedTable
from skroot.decide.period_search import estimate_period
from skroot.decide.screen import screen
from skroot.exceptions import warn_fallback
from skroot.regression.exact import standardize
from skroot.regression.series import count_observed, difference, mean

_ROWS_SEARCHED = 5000
# Enough to test for a seasonal root; and the most that are compared.
_FEWEST_WEEKS, _MOST_WEEKS = 3, 26
# The mean size of the weekly difference over that of the daily one. It is 1 or more without a
# weekly cycle, as a week ago is then no better a guide than yesterday.
_PLAINLY_WEEKLY = 0.9


class Period(NamedTuple):
    """The positions in a cycle, the period as the user counts it, and where it came from."""

    rows: int
    shown: int
    source: str


def find_period(dated: DatedTable, given: int | None, *, robust: bool) -> tuple[DatedTable, Period]:
    """Return the survey with its seasons settled, and the one period of the table."""
    if given is not None:
        dated, rows = dated.with_period(given)
        if rows > given:
            warn_fallback(
                f"period={given} is a day, but the opening hours differ from day to day, so the "
                f"week of {rows} rows is used. Pass period={rows} to say so."
            )
        return dated, Period(rows, given, "given" if rows == given else f"given; {rows} open rows")
    calendar = dated.axis.calendar if dated.axis else None
    if calendar and (rows := calendar.period() or 0):
        source, week = f"{calendar.describe()} dates", calendar.week() or 0
        if robust and week > rows and _has_weekly_cycle(dated, rows, week):
            rows, source = (
                week,
                f"{source}; the week, as a weekly cycle remains beside the daily one",
            )
        return dated.with_period(rows)[0], Period(rows, rows, source)
    rows = _search(dated, robust=robust)
    return dated, Period(rows, rows, "estimated from the data")


def _search(dated: DatedTable, *, robust: bool) -> int:
    """Estimate the period from a sample of the series."""
    block, precision = dated.sample(_ROWS_SEARCHED)
    with np.errstate(all="ignore"):
        _, rounding = standardize(block, precision, centre=True)
        if robust:
            screened = block.copy()
            found = screen(screened, rounding, 1)
            changed = found.outliers.any() or found.opening.any()
            # Without a period, the screen may take seasonal peaks for disturbances. So if no
            # period is left, the series are searched as they are.
            if changed and (period := estimate_period(screened, rounding)) > 1:
                return period
        return estimate_period(block, rounding)


def _has_weekly_cycle(dated: DatedTable, day: int, week: int) -> bool:
    """Tell whether, in most series, last week is plainly a better guide than yesterday."""
    block, precision = dated.sample(_MOST_WEEKS * week)
    with np.errstate(all="ignore"):
        screen(block, standardize(block, precision, centre=True)[1], week)
    block = block[count_observed(block) > _FEWEST_WEEKS * week]
    if not len(block):
        return False
    # The ratio has a standard error of about one over the root of the values compared.
    plainly = np.minimum(_PLAINLY_WEEKLY, 1 - 3 / np.sqrt(count_observed(block) - week))
    # A wandering level hides the cycles in the levels; first differences are rid of it.
    ratios = []
    for values in (block, difference(block)):
        weekly, daily = (_mean_deviation(difference(values, lag)) for lag in (week, day))
        ratios.append(weekly < plainly * daily)
    return bool(np.mean(ratios[0] | ratios[1]) >= 0.5)


def _mean_deviation(changes: Block) -> Floats:
    """Return the mean absolute deviation of each row from its mean, which a trend only shifts."""
    return mean(np.abs(changes - mean(changes)[:, None]))
