"""Recognise dates in their many forms, and turn them into plain integers."""

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skroot._types import Ints
from skroot.exceptions import warn_fallback

_ISO_DATE = re.compile(r"\s*\d{4}-\d\d(-\d\d([T ]\d\d.*)?)?\s*$")
_ISO_QUARTER = re.compile(r"\d{4}[- ]?Q[1-4]$")
_MONTH_NAME = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_OTHER_DATE = re.compile(
    rf"\d+([/.-])\d\d?\1\d|\d\d?/\d{{4}}$|\d{{4}}[/M]\d\d?$|(\d+\W)?{_MONTH_NAME}\W+\d",
    re.IGNORECASE,
)
_ISO_OFFSET = re.compile(r"[T ]\d\d.*(Z|[+-]\d\d(:?\d\d)?)\s*$")
_YEARS = (1600, 2200)


@dataclass(frozen=True)
class Dates:
    """Points in time.

    Attributes
    ----------
    ticks : ndarray of int
        Microseconds since 1970, in UTC if there is a zone.
    zone : str or None
        The name of the time zone.
    counted : bool
        Whether the ticks are a plain count of periods instead.
    """

    ticks: Ints
    zone: str | None = None
    counted: bool = False

    def take(self, rows: Any) -> "Dates":
        """Select or reorder."""
        return Dates(self.ticks[rows], self.zone, self.counted)

    def to_index(self) -> "pd.Index[Any]":
        """Return the dates as pandas holds them."""
        if self.counted:
            return pd.Index(self.ticks)
        index = pd.DatetimeIndex(self.ticks.astype("datetime64[us]"))
        return index.tz_localize("UTC").tz_convert(self.zone) if self.zone else index

    def show(self, row: int) -> str:
        """Write one date for a message."""
        return str(self.take([row]).to_index()[0]).removesuffix(" 00:00:00")


def wall_clock(ticks: Ints, zone: str | None) -> Ints:
    """Return what the clocks of a zone show at the given ticks."""
    if zone in (None, "UTC"):
        return ticks
    local = pd.DatetimeIndex(Dates(ticks.ravel(), zone).to_index()).tz_localize(None)
    return local.to_numpy("datetime64[us]").astype(np.int64).reshape(ticks.shape)


def from_wall_clock(wall: Ints, zone: str | None) -> Ints:
    """Undo `wall_clock`; a time that the clocks skip moves forward."""
    if zone in (None, "UTC"):
        return wall
    index = pd.DatetimeIndex(wall.astype("datetime64[us]"))
    summer = np.ones(len(wall), bool)
    return _ticks(index.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward"))


def holds_dates(values: "pd.Index[Any] | pd.Series[Any]") -> bool:
    """Tell from the type, or else from the first value, whether these are meant as dates."""
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    if values.dtype.kind in "biufcm":
        return False
    first = next(
        (value for value in values if pd.api.types.is_scalar(value) and pd.notna(value)), 0
    )
    if isinstance(first, str):
        return bool(_ISO_DATE.match(first) or _ISO_QUARTER.match(first))
    return isinstance(first, datetime.date | np.datetime64 | pd.Period)


def warn_of_unread_dates(index: "pd.Index[Any]") -> None:
    """Warn if an index that is not the time axis looks as if the user takes it to be."""
    first = index[0]
    if isinstance(first, str) and _OTHER_DATE.match(first.strip()):
        warn_fallback(
            f"The index holds {first!r}, which is not an ISO date, so the rows are taken to run "
            "from oldest to newest. Convert it with pandas.to_datetime and its format."
        )
    elif _counts_years_down(index):
        warn_fallback(
            "The index looks like years, newest first. Numbers are not dates, so the rows are "
            "taken to run from oldest to newest. Use sort_index() if they do not."
        )


def _counts_years_down(index: "pd.Index[Any]") -> bool:
    falling = index.dtype.kind in "iuf" and index.is_monotonic_decreasing
    return bool(falling and _YEARS[0] <= index[-1] < index[0] <= _YEARS[1])


def read_dates(values: "pd.Index[Any] | pd.Series[Any]", where: str) -> Dates:
    """Convert what `holds_dates` accepted; `where` names it in errors."""
    if (missing := np.flatnonzero(pd.isna(values))).size:
        raise ValueError(
            f"{where} has no date in row {missing[0]}. Drop the row or give it a date."
        )
    if isinstance(values.dtype, np.dtype | pd.DatetimeTZDtype) and values.dtype.kind == "M":
        index, codes = pd.DatetimeIndex(values), None
    else:
        # A long table repeats each date many times, so parse the distinct ones only.
        codes, distinct = pd.factorize(values)
        try:
            index = _parse(list(distinct))
        except (ValueError, TypeError) as error:
            cause = str(error).split(". You might")[0]
            raise ValueError(f"{where} holds dates, but not all can be read: {cause}") from error
    ticks = _ticks(index)
    return Dates(ticks if codes is None else ticks[codes], _zone_name(index))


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


def _ticks(index: pd.DatetimeIndex) -> Ints:
    utc = index if index.tz is None else index.tz_convert("UTC").tz_localize(None)
    return utc.to_numpy("datetime64[us]").view(np.int64)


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
