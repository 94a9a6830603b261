"""Settle the seasonal period of a table: as given, from its dates, or from its values.

One period serves all the series, so this step runs once, before the table is cut into blocks.
"""

from typing import NamedTuple

import numpy as np

from skroot._types import Block, Floats
from skroot.dated_table import DatedTable
from skroot.decide.period_search import estimate_period
from skroot.decide.screen import screen
from skroot.exceptions import warn_fallback
from skroot.regression.exact import standardize
from skroot.regression.series import count_observed, difference, mean

# The limits in this module were chosen by judgement.
# The search for a period looks at this many of the latest rows.
_ROWS_SEARCHED = 5000
# A test for a seasonal unit root needs more than three weeks. Half a year is ample to compare.
_FEWEST_WEEKS, _MOST_WEEKS = 3, 26
# Without a weekly cycle, last week is no better a guide than yesterday, so the weekly differences
# are at least as large as the daily ones. They must be at most this share of them.
_WEEKLY_RATIO = 0.9


class Period(NamedTuple):
    """A table's period.

    Attributes
    ----------
    rows : int
        The positions in a cycle.
    shown : int
        The period as the user counts it. It differs from `rows` if it includes closed hours.
    source : str
        Where it came from, in the words of the summary.
    """

    rows: int
    shown: int
    source: str


def find_period(dated: DatedTable, given: int | None, *, robust: bool) -> tuple[DatedTable, Period]:
    """Return the table with its seasons settled, and its period. `given` is None for "auto"."""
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
            rows = week
            source += "; the week, as a weekly cycle remains beside the daily one"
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
            changed = _keep_usual_rows(screened, rounding, 1)
            # Without a period, the screen may take seasonal peaks for disturbances. So if no
            # period is left, the series are searched as they are.
            if changed and (period := estimate_period(screened, rounding)) > 1:
                return period
        return estimate_period(block, rounding)


def _keep_usual_rows(block: Block, rounding: Floats, period: int) -> bool:
    """Hide disturbances and flat ends in place, and return whether there were any."""
    found = screen(block, rounding, period)
    # The later steps skip a discontinued series, but its earlier rows still show the period.
    for series in np.flatnonzero(found.ending):
        observed = np.flatnonzero(~np.isnan(block[series]))
        block[series, observed[-found.ending[series] :]] = np.nan
    return bool(found.outliers.any() or found.opening.any() or found.ending.any())


def _has_weekly_cycle(dated: DatedTable, day: int, week: int) -> bool:
    """Return whether last week is a clearly better guide than yesterday in most series."""
    block, precision = dated.sample(_MOST_WEEKS * week)
    with np.errstate(all="ignore"):
        _keep_usual_rows(block, standardize(block, precision, centre=True)[1], week)
    block = block[count_observed(block) > _FEWEST_WEEKS * week]
    if not len(block):
        return False
    # The ratio must also be three standard errors below 1. Each is about 1 / sqrt(values compared).
    limit = np.minimum(_WEEKLY_RATIO, 1 - 3 / np.sqrt(count_observed(block) - week))
    is_weekly = np.zeros(len(block), bool)
    # A wandering level hides the cycles, so the first differences are compared too.
    for values in (block, difference(block)):
        weekly, daily = (_mean_deviation(difference(values, lag)) for lag in (week, day))
        is_weekly |= weekly < limit * daily
    return bool(is_weekly.mean() >= 0.5)


def _mean_deviation(changes: Block) -> Floats:
    """Return the mean absolute deviation of each row from its mean, which a trend only shifts."""
    return mean(np.abs(changes - mean(changes)[:, None]))
