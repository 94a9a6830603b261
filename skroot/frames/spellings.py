"""Dates as people write them: 31/03/2024, Mar 2024, Q1 2024, 2024-W05, or 202403.

A spelling names the parts in their order: "dmy" is day, month, year; "q" is a quarter, "w" an ISO
week and "f" the second year of a fiscal one.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skroot._types import Ints

# As a spelling: read nothing but dates and ISO text, since fit did not either.
PLAIN = "plain"
# As a spelling: all readings agreed, as for 01/01/2024, so later dates must tell for themselves.
_EITHER = "either"
YEARS = (1600, 2200)
# Two digits stand for a year of the century that ends here, unless the dates run across its end.
_LAST_SHORT_YEAR = 2049

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, 4, len(name))
}
_IDLE_WORDS = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|fy")
_MARKS = {"q": "Q", "m": "M", "w": "W", "wk": "W", "week": "W"}
_TIME = re.compile(r"(.*?)(?:[ T,]+(\d\d?:\d\d[\d:.]*\s*(?:[ap]m)?))?$", re.IGNORECASE)
_PARTS = re.compile(r"[a-z]+|\d+")
_ALLOWED = re.compile(r"\w[\w ,./'-]*$")
# In a shape, Y is a year of four digits, n a shorter number, and b the name of a month.
_SPELLINGS = {
    "Ynn": ("ymd",),
    "nnY": ("dmy", "mdy"),
    "nnn": ("dmy", "mdy", "ymd"),
    "nbY": ("dmy",),
    "nbn": ("dmy",),
    "bnY": ("mdy",),
    "bnn": ("mdy",),
    "Ybn": ("ymd",),
    "Yn": ("ym", "yf"),
    "YY": ("yf",),
    **dict.fromkeys(("Yb", "YMn"), ("ym",)),
    **dict.fromkeys(("bY", "bn", "nY", "MnY"), ("my",)),
    **dict.fromkeys(("YQn", "nQn"), ("yq",)),
    **dict.fromkeys(("QnY", "nQY", "Qnn"), ("qy",)),
    "YWn": ("yw",),
    "WnY": ("wy",),
}


class UnreadableDates(ValueError):
    """The text looks like dates, but does not tell for certain which."""


@dataclass(frozen=True)
class Spelt:
    """Dates, and the spelling that they were read in."""

    dates: pd.DatetimeIndex
    spelling: str


def looks_like_a_date(text: str) -> bool:
    """Tell whether text has the shape of a date that is valid in some spelling."""
    shape, numbers = _split(_date_and_time(text)[0])
    parts = np.array([numbers])
    return any(_days(parts, shape, spelling) is not None for spelling in _SPELLINGS.get(shape, ()))


def read_spelt(texts: Sequence[str], known: str | None) -> Spelt:
    """Read distinct texts, in the order in which they first occur; `known` settles a doubt."""
    dates, times = zip(*map(_date_and_time, texts), strict=True)
    codes, distinct = pd.factorize(np.array(dates, object))
    shapes, numbers = zip(*map(_split, distinct), strict=True)
    shape = shapes[0]
    if strangers := [text for text, own in zip(distinct, shapes, strict=True) if own != shape]:
        raise UnreadableDates(
            f"{strangers[0]!r} is not written like {texts[0]!r}. Correct it, or convert the dates "
            "with pandas.to_datetime."
        )
    parts = np.array(numbers)
    readings = {spelling: _days(parts, shape, spelling) for spelling in _SPELLINGS.get(shape, ())}
    valid = {spelling: days for spelling, days in readings.items() if days is not None}
    spelling = known if known in valid else _only_reading(valid, shape, texts[0])
    days = next(iter(valid.values())) if spelling == _EITHER else valid[spelling]
    index = pd.DatetimeIndex(days[codes].astype("datetime64[D]").astype("datetime64[us]"))
    return Spelt(index + _times_of_day(times) if any(times) else index, spelling)


def read_digits(numbers: Ints) -> Spelt | None:
    """Read integers such as 202403 or 20240331, if all of them are such."""
    for spelling, shape, divisors in (("ym", "Yn", [100, 1]), ("ymd", "Ynn", [10_000, 100, 1])):
        if YEARS[0] <= numbers.min() // divisors[0] and numbers.max() // divisors[0] <= YEARS[1]:
            parts = numbers[:, None] // divisors
            parts[:, 1:] %= 100
            years = np.diff(np.unique(parts[:, 0]))
            if spelling == "ym" and not np.ptp(parts[:, 1]) and years.max(initial=0) > 50:
                return None  # year, month and day in two digits each
            if (days := _days(parts, shape, spelling)) is not None:
                return Spelt(pd.DatetimeIndex(days.astype("datetime64[D]")), spelling)
    return None


def write_digits(dates: pd.DatetimeIndex, spelling: str) -> "pd.Index[Any]":
    """Undo `read_digits`."""
    months = 100 * dates.year.astype(np.int64) + dates.month
    return months if spelling == "ym" else 100 * months + dates.day


def numbers_in(text: str) -> list[int]:
    """Return the numbers in any text, with those of the months that it names."""
    parts = (_MONTH_NUMBERS.get(part, part) for part in _PARTS.findall(text.lower()))
    return [int(part) for part in parts if str(part).isdecimal()]


def are_fiscal_years(texts: Sequence[Any]) -> bool:
    """Tell 2001-02, 2002-03 and so on from the ISO months that they look like."""
    found = [re.fullmatch(r"\s*(\d{4})-(\d\d)\s*", str(text)) for text in texts[:100]]
    return len(found) > 1 and all(m and (int(m[1]) + 1) % 100 == int(m[2]) for m in found)


def _date_and_time(text: str) -> tuple[str, str]:
    match = _TIME.match(text.strip())
    return (match[1], match[2] or "") if match else (text, "")


def _split(text: str) -> tuple[str, list[int]]:
    """Return the shape of a date, and its numbers."""
    shape, numbers = "", []
    if text.isdecimal() and len(text) in (6, 8):
        text = f"{text[:4]} {text[4:6]} {text[6:]}"
    for part in _PARTS.findall(text.lower()) if _ALLOWED.match(text) else ["?"]:
        if part.isdecimal() and len(part) in (1, 2, 4):
            shape += "Y" if len(part) == 4 else "n"
            numbers.append(int(part))
        elif part in _MONTH_NUMBERS:
            shape += "b"
            numbers.append(_MONTH_NUMBERS[part])
        elif not _IDLE_WORDS.fullmatch(part):
            shape += _MARKS.get(part, "?")
    return shape, numbers


def _days(parts: Ints, shape: str, spelling: str) -> Ints | None:
    """Count the days from 1970; None unless every date is valid in this spelling."""
    named = dict(zip(spelling, parts.T, strict=True))
    year = named["y"] if "Y" in shape else _with_century(named["y"])
    if "f" in named and ((year + 1 - named["f"]) % 100).any():
        return None
    month = 3 * named["q"] - 2 if "q" in named else named.get("m", np.ones_like(year))
    months = (12 * (year - 1970) + month - 1 + np.array([[0], [1], [12]])).astype("datetime64[M]")
    first, end, next_year = months.astype("datetime64[D]").astype(np.int64)
    days = first + named.get("d", 1) - 1
    valid = (month >= 1) & (month <= 12) & (days >= first) & (days < end) & (year >= 1000)
    if "w" in named:  # week 1 holds 4 January, and 1970 began on a Thursday
        days = first + 3 - (first + 6) % 7 + 7 * (named["w"] - 1)
        valid &= (named["w"] >= 1) & (days + 3 < next_year)
    return days if valid.all() else None


def _with_century(short: Ints) -> Ints:
    distinct = np.unique(short)
    latest = distinct[np.diff(distinct, append=distinct[0] + 100).argmax()]
    last_year = _LAST_SHORT_YEAR - (_LAST_SHORT_YEAR - latest) % 100
    return last_year - (latest - short) % 100


def _only_reading(valid: dict[str, Ints], shape: str, example: str) -> str:
    """Return the one valid spelling or, of several, the one in which the rows are in order."""
    if not valid:
        raise UnreadableDates(
            f"no order of day, month and year makes all of those like {example!r} valid. Correct "
            "them, or convert them with pandas.to_datetime."
        )
    if "yf" in valid and len(valid["yf"]) > 1:
        return "yf"
    in_order = [name for name, days in valid.items() if len(np.unique(np.diff(days) > 0)) < 2]
    if shape == "bn":
        # Mar-24 may as well be a day, but days would step by a year at a time, or leave holes.
        steps = np.abs(np.diff(valid["my"] if in_order else np.sort(valid["my"])))
        if steps.min(initial=365) < 365 and (in_order or np.ptp(steps) < 4):
            return "my"
        raise UnreadableDates(
            f"{example!r} may end in a day or in a year. Convert the dates with "
            "pandas.to_datetime and their format, such as '%b-%y'."
        )
    if len(valid) == 1 or shape == "Yn":
        return next(iter(valid))
    if not np.ptp(list(valid.values()), axis=0).any():
        return _EITHER
    if len(in_order) == 1:
        return in_order[0]
    mark, year = re.findall(r"\d(\D)", example)[0], "%Y" if "Y" in shape else "%y"
    time = " %H:%M:%S"[: 3 + 3 * example.count(":")] * (":" in example)
    raise UnreadableDates(
        f"day and month could be either way round in {example!r} and the others. Convert them "
        f"with pandas.to_datetime(dates, format='%d{mark}%m{mark}{year}{time}'), or with "
        f"'%m{mark}%d{mark}{year}{time}' if the month comes first."
    )


def _times_of_day(times: Sequence[str]) -> pd.TimedeltaIndex:
    codes, distinct = pd.factorize(np.array(times, object))
    try:
        moments = pd.to_datetime([f"1970-01-01 {time}" for time in distinct], format="mixed")
    except ValueError as error:
        raise UnreadableDates(f"{error}. Convert them with pandas.to_datetime.") from None
    return (moments - pd.Timestamp("1970-01-01"))[codes]
