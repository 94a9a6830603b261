"""One run of dates for each kind of calendar, with the rows in its cycle."""

import numpy as np
import pandas as pd

ROWS = 260


def open_hours(first, last, days=range(7), freq="h", tz=None):
    hours = pd.date_range("2024-03-04", periods=6000, freq=freq, tz=tz)
    return hours[(hours.hour >= first) & (hours.hour < last) & hours.day_of_week.isin(days)]


def on_weekdays(days):
    return pd.bdate_range("2023-01-02", periods=ROWS, freq="C", weekmask=days)


def fiscal_months(weeks):
    return pd.Timestamp("2001-01-27") + pd.to_timedelta(7 * np.resize(weeks, ROWS).cumsum(), "D")


MONTHS = pd.date_range("1990-01-01", periods=2 * ROWS, freq="MS")
PLAIN = {
    "MS": 12,
    "ME": 12,
    "BME": 12,
    "QE": 4,
    "WOM-2TUE": 12,
    "SMS": 24,
    "SME": 24,
    "D": 7,
    "B": 5,
    "h": 24,
}
CALENDARS = {
    **{
        freq: (pd.date_range("1980", periods=ROWS, freq=freq), rows) for freq, rows in PLAIN.items()
    },
    "hours across a change of clocks": (
        pd.date_range("2024-03-25", periods=ROWS, freq="h", tz="Europe/Rome"),
        24,
    ),
    "opening hours": (open_hours(8, 22), 14),
    "office hours": (open_hours(9, 17, range(5)), 8),
    "office hours across a change of clocks": (
        open_hours(9, 17, range(5), tz="America/Chicago"),
        8,
    ),
    "half hours": (open_hours(10, 14, range(6), "30min"), 8),
    "three weekdays": (on_weekdays("Mon Wed Fri"), 3),
    "six weekdays": (on_weekdays("Mon Tue Wed Thu Fri Sat"), 6),
    "closed months": (MONTHS[~MONTHS.month.isin([1, 2, 11])], 9),
    "4-4-5": (fiscal_months([4, 4, 5]), 12),
}
CALENDARS = {name: (dates[:ROWS], rows) for name, (dates, rows) in CALENDARS.items()}


def as_long(**parts):
    """Stack series into a long table, under their names as ids."""
    return pd.concat(parts, names=["unique_id", "ds"]).rename("y").reset_index()
