"""Recognise dates in their many forms, and turn them into plain integers."""

import datetime
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skroot._types import Bools, Ints
from skroot.frames import spellings

# The timestamp of a row without a date.
NO_DATE = np.iinfo(np.int64).min

_ISO_DATE = re.compile(r"\s*\d{4}-\d\d(-\d\d([T ]\d\d.*)?)?\s*$")
_ISO_QUARTER = re.compile(r"\d{4}[- ]?Q[1-4]$")
_ISO_OFFSET = re.compile(r"[T ]\d\d.*(Z|[+-]\d\d(:?\d\d)?)\s*$")


@dataclass(frozen=True)
class Dates:
    """Points in time.

    Attributes
    ----------
    timestamps : ndarray of int
        Microseconds since 1970, in UTC if there is a zone.
    zone : str or None
        The name of the time zone.
    counted : bool
        Whether the timestamps are a plain count of periods instead.
    fine : bool
        Whether they are nanoseconds: of dates that need them or, if `counted`, of durations.
    spelling : str or None
        How the dates were written, if that had to be worked out.
    has_freq : bool
        Whether they came as an index with a frequency other than business days.
    weekmask : str
        For business days, a "1" or "0" for each day from Monday.
    """

    timestamps: Ints
    zone: str | None = None
    counted: bool = False
    fine: bool = False
    spelling: str | None = None
    has_freq: bool = False
    weekmask: str = ""

    def take(self, rows: Any) -> "Dates":
        """Select or reorder."""
        return replace(self, timestamps=self.timestamps[rows])

    def to_index(self) -> "pd.Index[Any]":
        """Return the dates as pandas holds them."""
        if self.counted:
            return pd.Index(
                self.timestamps.astype("timedelta64[ns]") if self.fine else self.timestamps
            )
        index = pd.DatetimeIndex(
            self.timestamps.astype(f"datetime64[{'ns' if self.fine else 'us'}]")
        )
        return index.tz_localize("UTC").tz_convert(self.zone) if self.zone else index

    def show(self, row: int) -> str:
        """Write one date for a message."""
        return str(self.take([row]).to_index()[0]).removesuffix(" 00:00:00")


def wall_clock(timestamps: Ints, zone: str | None) -> Ints:
    """Return what the clocks of a zone show at the given timestamps."""
    if zone in (None, "UTC"):
        return timestamps
    local = pd.DatetimeIndex(Dates(timestamps.ravel(), zone).to_index()).tz_localize(None)
    return local.to_numpy("datetime64[us]").astype(np.int64).reshape(timestamps.shape)


def from_wall_clock(wall: Ints, zone: str | None) -> Ints:
    """Undo `wall_clock`; a time that the clocks skip moves forward."""
    if zone in (None, "UTC"):
        return wall
    index = pd.DatetimeIndex(wall.astype("datetime64[us]"))
    summer = np.ones(len(wall), bool)
    return _timestamps(index.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward"))


def holds_dates(values: "pd.Index[Any] | pd.Series[Any]", spelling: str | None = None) -> bool:
    """Tell from the type, or else from the first value, whether these are meant as dates."""
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    if values.dtype.kind in "biufcm":
        return False
    first = next(
        (value for value in values if pd.api.types.is_scalar(value) and _is_filled(value)), 0
    )
    if not isinstance(first, str):
        return isinstance(first, datetime.date | np.datetime64 | pd.Period)
    if _is_iso(first):
        return True
    is_number = re.fullmatch(r"\s*\d+(\.\d*)?\s*", first)
    return spelling != spellings.PLAIN and not is_number and spellings.looks_like_a_date(first)


def read_dates(
    values: "pd.Index[Any] | pd.Series[Any]", where: str, spelling: str | None = None
) -> Dates:
    """Convert what `holds_dates` accepted; `where` names it in errors, and `spelling` is fit's."""
    if isinstance(values.dtype, np.dtype | pd.DatetimeTZDtype) and values.dtype.kind == "M":
        dates, freq = _as_dates(pd.DatetimeIndex(values)), getattr(values, "freq", None)
        if isinstance(freq, pd.offsets.BusinessDay) and abs(freq.n) == 1:
            return replace(dates, weekmask=_weekmask(freq))  # whose holidays are gaps
        return replace(dates, has_freq=freq is not None)
    # A long table repeats each date many times, so parse the distinct ones only.
    codes, found = pd.factorize(values)
    filled = np.array([_is_filled(value) for value in found], bool)
    distinct = list(found[filled])
    try:
        if _needs_a_spelling(distinct, spelling):
            spelt = spellings.read_spelt([str(value) for value in distinct], spelling)
            dates = replace(_as_dates(spelt.dates), spelling=spelt.spelling)
        else:
            dates = _as_dates(_parse(distinct))
    except spellings.UnreadableDates as error:
        raise spellings.UnreadableDates(f"{where} holds dates, but {error}") from None
    except (ValueError, TypeError) as error:
        cause = str(error).split(". You might")[0]
        raise ValueError(
            f"{where} holds dates, but not all can be read: {cause}. Correct them, or convert "
            "them with pandas.to_datetime."
        ) from error
    timestamps = np.full(len(found) + 1, NO_DATE)
    timestamps[:-1][filled] = dates.timestamps
    return replace(dates, timestamps=timestamps[codes])


def read_digit_dates(
    values: "pd.Index[Any] | pd.Series[Any]", spelling: str | None
) -> Dates | None:
    """Read an index or a time column of numbers such as 202403; None if they are other numbers."""
    if spelling == spellings.PLAIN or isinstance(values, pd.RangeIndex):
        return None
    first = next((value for value in values if _is_filled(value)), "")
    if not re.fullmatch(r"\s*(\d{6}|\d{8})(\.0)?\s*", str(first)):
        return None
    codes, found = pd.factorize(values)
    numbers = pd.to_numeric(np.asarray(found, object), errors="coerce").astype(float)
    spelt = None if (numbers % 1 != 0).any() else spellings.read_digits(numbers.astype(np.int64))
    if spelt is None:
        return None
    return Dates(np.append(_timestamps(spelt.dates), NO_DATE)[codes], spelling=spelt.spelling)


def read_counts(values: "pd.Index[Any] | pd.Series[Any]") -> Dates | None:
    """Read whole numbers or durations; None for anything else."""
    if values.dtype.kind == "m":
        return Dates(
            pd.TimedeltaIndex(values).as_unit("ns").to_numpy().view(np.int64), None, True, True
        )
    if values.dtype.kind in "iu":
        return Dates(values.to_numpy(np.int64, na_value=NO_DATE), counted=True)
    if values.dtype.kind == "f":
        numbers = values.to_numpy(float, na_value=np.nan)
        if not np.isinf(numbers).any() and not (numbers % 1 > 0).any():
            return Dates(np.nan_to_num(numbers, nan=NO_DATE).astype(np.int64), counted=True)
    return None


def read_times(
    values: "pd.Index[Any] | pd.Series[Any]", where: str, spelling: str | None
) -> Dates | None:
    """Read what is known to be a time axis: as dates if it holds any, and else as counts."""
    if holds_dates(values, spelling):
        return read_dates(values, where, spelling)
    return read_digit_dates(values, spelling) or read_counts(values)


def repeated_hour(dates: Dates, repeated: Bools) -> str:
    """Return the remedy for the first repeated date, if the end of summer time may explain it."""
    if repeated.mean() >= 0.25:
        return ""
    moment = dates.take([int(repeated.argmax())]).to_index()[0]
    if dates.counted or dates.zone or moment.hour > 3 or moment.day_of_week < 4:
        return ""
    distinct = np.unique(dates.timestamps)
    hour = pd.Timedelta("1h") // pd.Timedelta("1us")
    if len(distinct) < 3 or np.median(np.diff(distinct)) > hour or moment.month in (1, 6, 7, 12):
        return ""
    return (
        "If the clocks went back then, give the dates their time zone with "
        "tz_localize(zone, ambiguous='infer')."
    )


def _weekmask(freq: Any) -> str:
    days = np.busdaycalendar(getattr(freq, "weekmask", None) or "1111100").weekmask
    return "".join(np.where(days, "1", "0")) if 1 < days.sum() < 7 else ""


def _is_filled(value: Any) -> bool:
    return bool(value.strip()) if isinstance(value, str) else bool(np.all(pd.notna(value)))


def _is_iso(text: str) -> bool:
    return bool(_ISO_DATE.match(text) or _ISO_QUARTER.match(text))


def _needs_a_spelling(distinct: list[Any], spelling: str | None) -> bool:
    if not isinstance(distinct[0], str) or spelling == spellings.PLAIN:
        return False
    return spelling == "yf" or not _is_iso(distinct[0]) or spellings.are_fiscal_years(distinct)


def _as_dates(index: pd.DatetimeIndex) -> Dates:
    if index.unit == "ns":
        fine = _timestamps(index, "ns")
        known = fine[fine != NO_DATE]
        # Stray nanoseconds on slower dates are rounding error.
        if (known % 1000).any() and np.median(
            np.diff(np.unique(known), append=known.max())
        ) < 10**6:
            return Dates(fine, _zone_name(index), fine=True)
    return Dates(_timestamps(index), _zone_name(index))


def _parse(values: list[Any]) -> pd.DatetimeIndex:
    first = values[0]
    if isinstance(first, pd.Period):
        return pd.PeriodIndex(values).to_timestamp()
    if not isinstance(first, str):
        zones = {str(getattr(value, "tzinfo", None)) for value in values}
        return pd.DatetimeIndex(pd.to_datetime(values, utc=len(zones) > 1))
    if _ISO_QUARTER.match(first):
        return pd.PeriodIndex([value.replace(" ", "") for value in values], freq="Q").to_timestamp()
    text = [str(value).strip() for value in values]
    if not _ISO_OFFSET.search(first):
        return pd.DatetimeIndex(pd.to_datetime(text, format="ISO8601"))
    instants = pd.DatetimeIndex(pd.to_datetime(text, format="ISO8601", utc=True))
    # Text names no zone. Its greatest offset (summer time) keeps each midnight on its own day.
    samples = {value[-6:]: value for value in text}.values()
    offset = max(pd.Timestamp(value).utcoffset() or datetime.timedelta() for value in samples)
    return instants.tz_convert(datetime.timezone(offset))


def _timestamps(index: pd.DatetimeIndex, unit: str = "us") -> Ints:
    utc = index if index.tz is None else index.tz_convert("UTC").tz_localize(None)
    return utc.to_numpy(f"datetime64[{unit}]").view(np.int64)


def _zone_name(index: pd.DatetimeIndex) -> str | None:
    """Name the zone in plain text, so that a fitted estimator holds no object of pandas."""
    if index.tz is None:
        return None
    text = str(index.tz)
    path = re.search(r"tzfile\('(?:.*zoneinfo/)?(.+)'\)", text)
    try:
        name = path[1] if path else text
        pd.Timestamp(0, tz=name)
    except (KeyError, ValueError, OSError):
        offsets = index.tz_localize(None) - index.tz_convert("UTC").tz_localize(None)
        name = str(datetime.timezone(offsets.max().to_pytimedelta()))
    return name
