"""Recognise dates in their many forms, and convert them to plain integers.

Datetime types, periods, date objects and ISO 8601 text are read here. Text in any other format,
such as 31/03/2024, is read by `spellings.py`, which is where a new date format goes.
"""

import datetime
import re
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from skroot._types import Bools, Indexer, Ints, Numbers
from skroot.frames import spellings

# An index or a column.
Values: TypeAlias = pd.Index | pd.Series

# The timestamp of a row without a date. It is the integer that NumPy and pandas use for NaT.
NO_DATE = np.iinfo(np.int64).min

_ISO_DATE = re.compile(r"\s*\d{4}-\d\d(-\d\d([T ]\d\d.*)?)?\s*$")
_ISO_QUARTER = re.compile(r"\d{4}[- ]?Q[1-4]$")
_ISO_OFFSET = re.compile(r"[T ]\d\d.*(Z|[+-]\d\d(:?\d\d)?)\s*$")
_PLAIN_NUMBER = re.compile(r"\s*\d+(\.\d*)?\s*")
_SIX_OR_EIGHT_DIGITS = re.compile(r"\s*(\d{6}|\d{8})(\.0)?\s*")
_MICROSECONDS_PER_HOUR = 3600 * 10**6


@dataclass(frozen=True)
class Dates:
    """The times of some rows, as integers, with what is needed to turn them back into dates.

    Attributes
    ----------
    timestamps : ndarray of int of shape (n_rows,)
        Microseconds since 1970, in UTC if there is a time zone. `NO_DATE` marks a missing date.
    zone : str or None
        The name of the time zone.
    counted : bool
        Whether the timestamps are plain integers or durations, such as row numbers, not dates.
    fine : bool
        Whether the timestamps are nanoseconds: of dates that need them or, if `counted`, of
        durations.
    spelling : str or None
        The format in which the dates were written, if that had to be inferred.
    has_freq : bool
        Whether the dates came as an index with a frequency other than business days.
    weekmask : str
        For an index of business days, a "1" (open) or "0" (closed) for each day from Monday.
    """

    timestamps: Ints
    zone: str | None = None
    counted: bool = False
    fine: bool = False
    spelling: str | None = None
    has_freq: bool = False
    weekmask: str = ""

    def take(self, rows: Indexer | list[int]) -> "Dates":
        """Return the dates of some rows."""
        return replace(self, timestamps=self.timestamps[rows])

    def to_index(self) -> pd.Index:
        """Return the dates as a pandas index."""
        if self.counted:
            dtype = "timedelta64[ns]" if self.fine else np.int64
            return pd.Index(self.timestamps.astype(dtype))
        unit = "ns" if self.fine else "us"
        index = pd.DatetimeIndex(self.timestamps.astype(f"datetime64[{unit}]"))
        return index.tz_localize("UTC").tz_convert(self.zone) if self.zone else index

    def show(self, row: int) -> str:
        """Format the date of one row for a message."""
        return str(self.take([row]).to_index()[0]).removesuffix(" 00:00:00")


def wall_clock(timestamps: Ints, zone: str | None) -> Ints:
    """Convert timestamps of any shape from UTC to the local time of a zone."""
    if zone in (None, "UTC"):
        return timestamps
    if timestamps.shape == (1,):  # For a served row, this is ten times as fast as an index.
        utc = pd.Timestamp(timestamps.view("datetime64[us]")[0]).tz_localize("UTC")
        offset = utc.tz_convert(zone).utcoffset() or datetime.timedelta()
        return timestamps + offset // datetime.timedelta(microseconds=1)
    local = pd.DatetimeIndex(Dates(timestamps.ravel(), zone).to_index()).tz_localize(None)
    return _timestamps(local).reshape(timestamps.shape)


def from_wall_clock(wall: Ints, zone: str | None) -> Ints:
    """Convert local times to UTC. A time that the clocks skip moves forward."""
    if zone in (None, "UTC"):
        return wall
    index = pd.DatetimeIndex(wall.astype("datetime64[us]"))
    is_summer_time = np.ones(len(wall), bool)  # This settles the hour that occurs twice.
    local = index.tz_localize(zone, ambiguous=is_summer_time, nonexistent="shift_forward")
    return _timestamps(local)


def holds_dates(values: Values, spelling: str | None = None) -> bool:
    """Return whether values are meant as dates, judging by their type or by the first of them."""
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    if values.dtype.kind in "biufcm":
        return False
    scalars = (value for value in values if pd.api.types.is_scalar(value))
    first = next(filter(_is_filled, scalars), None)
    if not isinstance(first, str):
        return isinstance(first, datetime.date | np.datetime64 | pd.Period)
    return _is_iso(first) if spelling == spellings.PLAIN else is_date_text(first)


def is_date_text(text: str) -> bool:
    """Return whether text is a date in a known format. A plain number does not count."""
    if _is_iso(text):
        return True
    return not _PLAIN_NUMBER.fullmatch(text) and spellings.looks_like_a_date(text)


def read_dates(values: Values, where: str, spelling: str | None = None) -> Dates:
    """Convert values that `holds_dates` has accepted.

    `where` names them in error messages, and `spelling` is the format of the training data.
    """
    if isinstance(values.dtype, np.dtype | pd.DatetimeTZDtype) and values.dtype.kind == "M":
        return _read_datetimes(values)
    # A long table repeats each date many times, so only the distinct values are parsed.
    codes, distinct = pd.factorize(values)
    is_filled = np.array([_is_filled(value) for value in distinct], bool)
    try:
        dates = _parse_objects(np.fromiter(distinct[is_filled], object), spelling)
    except spellings.UnreadableDates as error:
        raise spellings.UnreadableDates(f"{where} holds dates, but {error}") from None
    except (ValueError, TypeError) as error:
        cause = str(error).split(". You might")[0]  # pandas' own advice does not apply here.
        raise ValueError(
            f"{where} holds dates, but not all can be read: {cause}. Correct them, or convert "
            "them with pandas.to_datetime. If the file ends in totals or notes, leave those lines "
            "out with skipfooter=."
        ) from error
    # The extra entry at the end serves the code -1, which marks a missing value.
    timestamps = np.full(len(distinct) + 1, NO_DATE)
    timestamps[:-1][is_filled] = dates.timestamps
    return replace(dates, timestamps=timestamps[codes])


def read_digit_dates(values: Values, spelling: str | None) -> Dates | None:
    """Read numbers such as 202403 or 20240331 as dates; return None if they are other numbers."""
    if spelling == spellings.PLAIN or isinstance(values, pd.RangeIndex):
        return None
    first = next(filter(_is_filled, values), "")
    if not _SIX_OR_EIGHT_DIGITS.fullmatch(str(first)):
        return None
    codes, distinct = pd.factorize(values)
    numbers = pd.to_numeric(np.asarray(distinct, object), errors="coerce").astype(float)
    if (numbers % 1 != 0).any():
        return None
    parsed = spellings.read_digits(numbers.astype(np.int64))
    if parsed is None:
        return None
    return Dates(np.append(_timestamps(parsed.dates), NO_DATE)[codes], spelling=parsed.spelling)


def read_counts(values: Values) -> Dates | None:
    """Read whole numbers or durations; return None for anything else."""
    if values.dtype.kind == "m":
        nanoseconds = pd.TimedeltaIndex(values).as_unit("ns").to_numpy().view(np.int64)
        return Dates(nanoseconds, counted=True, fine=True)
    if values.dtype.kind in "iu":
        return Dates(values.to_numpy(np.int64, na_value=NO_DATE), counted=True)
    if values.dtype.kind == "f":
        numbers = values.to_numpy(float, na_value=np.nan)
        if not (np.abs(numbers) >= 2.0**63).any() and not (numbers % 1 > 0).any():
            return Dates(np.nan_to_num(numbers, nan=NO_DATE).astype(np.int64), counted=True)
    return None


def read_times(values: Values, where: str, spelling: str | None) -> Dates | None:
    """Read what is known to be a time axis: as dates if possible, and otherwise as integers."""
    if holds_dates(values, spelling):
        return read_dates(values, where, spelling)
    return read_digit_dates(values, spelling) or read_counts(values)


def repeated_hour(dates: Dates, is_repeated: Bools) -> str:
    """Return a remedy if the end of summer time may explain the first repeated date, or else "".

    `is_repeated` has the shape (n_rows - 1,), and marks the sorted dates that equal the next one.
    """
    if dates.counted or dates.zone or is_repeated.mean() >= 0.25:
        return ""
    moment = dates.take([int(is_repeated.argmax())]).to_index()[0]
    # Clocks go back in the small hours, from Friday to Sunday, and not near a solstice.
    if moment.hour > 3 or moment.day_of_week < 4 or moment.month in (1, 6, 7, 12):
        return ""
    distinct = np.unique(dates.timestamps)
    if len(distinct) < 3 or np.median(np.diff(distinct)) > _MICROSECONDS_PER_HOUR:
        return ""
    return (
        "If the clocks went back then, give the dates their time zone with "
        "tz_localize(zone, ambiguous='infer')."
    )


def _is_filled(value: object) -> bool:
    if isinstance(value, str):
        return bool(value.strip())
    return bool(np.all(pd.notna(value)))


def _is_iso(text: str) -> bool:
    return bool(_ISO_DATE.match(text) or _ISO_QUARTER.match(text))


def _read_datetimes(values: Values) -> Dates:
    """Read an index or column of a datetime type, and note the frequency that an index has."""
    if not isinstance(values, pd.DatetimeIndex):
        return _from_index(pd.DatetimeIndex(values.array, copy=False))
    dates, freq = _from_index(values), values.freq
    if freq is None:
        return dates
    if isinstance(freq, pd.offsets.BusinessDay) and abs(freq.n) == 1:
        # The holidays of a business-day index are gaps, so only its weekdays are kept.
        is_open = np.busdaycalendar(getattr(freq, "weekmask", None) or "1111100").weekmask
        weekmask = "".join(np.where(is_open, "1", "0")) if 1 < is_open.sum() < 7 else ""
        return replace(dates, weekmask=weekmask)
    return replace(dates, has_freq=True)


def _from_index(index: pd.DatetimeIndex) -> Dates:
    zone = _zone_name(index)
    if index.unit == "ns":
        nanoseconds = _timestamps(index, "ns")
        if _need_nanoseconds(nanoseconds[nanoseconds != NO_DATE]):
            return Dates(nanoseconds, zone, fine=True)
    return Dates(_timestamps(index), zone)


def _need_nanoseconds(nanoseconds: Ints) -> bool:
    """Return whether microseconds would lose something other than rounding error."""
    if not (nanoseconds % 1000).any():
        return False
    # Stray nanoseconds on dates that are a millisecond or more apart are rounding error.
    steps = np.diff(np.unique(nanoseconds), append=nanoseconds.max())
    return bool(np.median(steps) < 10**6)


def _parse_objects(distinct: Numbers, spelling: str | None) -> Dates:
    """Parse distinct periods, date objects or texts, none of which is missing."""
    first = distinct[0]
    if isinstance(first, pd.Period):
        return _from_index(pd.PeriodIndex(distinct).to_timestamp())
    if not isinstance(first, str):
        zones = {str(getattr(value, "tzinfo", None)) for value in distinct}
        parsed = pd.to_datetime(list(distinct), utc=len(zones) > 1)
        return _from_index(pd.DatetimeIndex(parsed))
    texts = [str(value) for value in distinct]
    # Fiscal years such as 2001-02 look like ISO months.
    is_iso = _is_iso(first) and spelling != "yf" and not spellings.are_fiscal_years(texts)
    if is_iso or spelling == spellings.PLAIN:
        return _from_index(_parse_iso(texts))
    spelled = spellings.read_texts(texts, spelling)
    return replace(_from_index(spelled.dates), spelling=spelled.spelling)


def _parse_iso(texts: list[str]) -> pd.DatetimeIndex:
    if _ISO_QUARTER.match(texts[0]):
        return pd.PeriodIndex([text.replace(" ", "") for text in texts], freq="Q").to_timestamp()
    texts = [text.strip() for text in texts]
    if not _ISO_OFFSET.search(texts[0]):
        return pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601"))
    instants = pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601", utc=True))
    # Text gives offsets but no zone. The greatest offset, that of summer time, keeps each midnight
    # on its own day.
    one_for_each_offset = {text[-6:]: text for text in texts}.values()
    offsets = [
        pd.Timestamp(text).utcoffset() or datetime.timedelta() for text in one_for_each_offset
    ]
    return instants.tz_convert(datetime.timezone(max(offsets)))


def _timestamps(index: pd.DatetimeIndex, unit: str = "us") -> Ints:
    """Count the microseconds, or nanoseconds, from 1970 to each date, in UTC if it has a zone."""
    utc = index if index.tz is None else index.tz_convert(None)
    return utc.to_numpy(f"datetime64[{unit}]").view(np.int64)


def _zone_name(index: pd.DatetimeIndex) -> str | None:
    """Return the time zone as plain text, so that a fitted estimator holds no pandas object."""
    if index.tz is None:
        return None
    text = str(index.tz)
    dateutil_path = re.search(r"tzfile\('(?:.*zoneinfo/)?(.+)'\)", text)
    name = dateutil_path[1] if dateutil_path else text
    try:
        pd.Timestamp(0, tz=name)
    except (KeyError, ValueError, OSError):  # pandas knows no such name, so use a fixed offset.
        offsets = index.tz_localize(None) - index.tz_convert("UTC").tz_localize(None)
        return str(datetime.timezone(offsets.max().to_pytimedelta()))
    return name
