"""The number of positions in a year, which a yearly Fourier cycle takes as its period."""

import numpy as np
import pandas as pd
import pytest

from skroot.calendars.inference import infer_calendar
from skroot.frames.dates import read_counts, read_dates

DAYS = pd.date_range("2000", "2039-12-31")
HOURS = pd.date_range("2000", "2000-06-30", freq="h")


def calendar_of(index):
    dates = read_counts(index) if index.dtype.kind == "i" else read_dates(index, "The index")
    return infer_calendar(dates, np.array([len(index)]))


@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        DAYS[::7],
        DAYS[::14],
        DAYS[DAYS.day_of_week < 5],
        DAYS[DAYS.strftime("%m%d") != "0229"],
        DAYS[(DAYS.day_of_week < 6) & ~DAYS.strftime("%m%d").isin(["0101", "1225", "1226"])],
        DAYS[DAYS.month != 8],
        HOURS,
        HOURS[(HOURS.day_of_week < 5) & (HOURS.hour >= 9) & (HOURS.hour < 17)],
    ],
)
def test_positions_follow_the_date_for_decades(index):
    calendar = calendar_of(index)
    springs = read_dates(pd.DatetimeIndex(["2000-03-15 12:00", "2056-03-15 12:00"]), "The index")
    first, last = calendar.positions(springs.timestamps)
    assert (last - first) / calendar.positions_per_year() == pytest.approx(56, abs=0.02)


@pytest.mark.parametrize(
    "index",
    [
        *(pd.date_range("2000", periods=60, freq=freq) for freq in ("MS", "QE", "SMS", "28D")),
        DAYS[np.random.default_rng(0).random(len(DAYS)) < 0.05],
        pd.Index(np.arange(100)),
    ],
)
def test_coarse_irregular_and_counted_calendars_have_none(index):
    assert calendar_of(index).positions_per_year() is None
