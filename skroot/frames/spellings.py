"""Read dates as people write them: 31/03/2024, Mar 2024, Q1 2024, 2024-W05, or 202403.

Reading takes three steps.

1. `_split` reduces a text to its shape and its numbers. In a shape, "Y" is a number of four digits,
   "n" a shorter number, "b" the name of a month, and "Q", "M" or "W" the marker of a quarter, month
   or week. So "31-Mar-2024" has the shape "nbY" and the numbers 31, 3 and 2024.
2. `_SPELLINGS` lists the spellings that each shape may have. A spelling says what the numbers mean,
   in their order: "y" is the year, "m" the month, "d" the day, "q" the quarter, "w" the ISO week,
   and "f" the second year of a fiscal year such as 2023/24.
3. `_days` converts the numbers under each of these spellings. The column is accepted if only one
   spelling makes every date valid, or only one puts the rows in order. Nothing is guessed.

To add a date format, add its shape to `_SPELLINGS`. A new word goes in `_MONTH_NUMBERS`, `_MARKERS`
or `_IGNORED_WORDS`, and a new part of a date needs a letter of its own in `_days`. Then add the
format to `SPELT` in tests/frames/test_saved_tables.py, and to docs/input.md.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skroot._types import Ints

# The spelling of training data without dates. Later tables are then not searched for spellings.
PLAIN = "plain"
# The spelling of dates on which all readings agree, such as 01/01/2024. It settles nothing later.
_EITHER = "either"
# The numbers that may be years. The range was chosen by judgement.
YEARS = (1600, 2200)
# A column of two-digit years is taken to end no later than this.
_LAST_SHORT_YEAR = 2049

_SPELLINGS = {
    # A day, a month and a year
    "Ynn": ("ymd",),
    "nnY": ("dmy", "mdy"),
    "nnn": ("dmy", "mdy", "ymd"),
    "nbY": ("dmy",),
    "nbn": ("dmy",),
    "bnY": ("mdy",),
    "bnn": ("mdy",),
    "Ybn": ("ymd",),
    # A month, or a fiscal year
    "Yn": ("ym", "yf"),
    "YY": ("yf",),
    "Yb": ("ym",),
    "YMn": ("ym",),
    "bY": ("my",),
    "bn": ("my",),
    "nY": ("my",),
    "MnY": ("my",),
    # A quarter
    "YQn": ("yq",),
    "nQn": ("yq",),
    "QnY": ("qy",),
    "nQY": ("qy",),
    "Qnn": ("qy",),
    # An ISO week
    "YWn": ("yw",),
    "WnY": ("wy",),
}
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, 4, len(name))
}
_MARKERS = {"q": "Q", "m": "M", "w": "W", "wk": "W", "week": "W"}
_IGNORED_WORDS = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|fy")

_DATE_AND_TIME = re.compile(r"(.*?)(?:[ T,]+(\d\d?:\d\d[\d:.]*\s*(?:[ap]m)?))?$", re.IGNORECASE)
_WORDS_AND_NUMBERS = re.compile(r"[a-z]+|\d+")
_ALLOWED_CHARACTERS = re.compile(r"\w[\w ,./'-]*$")


class UnreadableDates(ValueError):
    """The text looks like dates, but it is not certain which dates are meant."""


@dataclass(frozen=True)
class ParsedDates:
    """Dates, and the spelling in which they were read."""

    dates: pd.DatetimeIndex
    spelling: str


def looks_like_a_date(text: str) -> bool:
    """Return whether text is a valid date in at least one spelling."""
    shape, numbers = _split(_date_and_time(text)[0])
    return bool(_valid_readings(np.array([numbers]), shape))


def read_texts(texts: Sequence[str], known: str | None) -> ParsedDates:
    """Read distinct texts, given in the order in which they first occur in the column.

    `known` is the spelling of the training data. It is used if it fits, so that a few later rows
    need not settle the order of day and month by themselves.
    """
    date_texts, time_texts = zip(*map(_date_and_time, texts), strict=True)
    codes, distinct = pd.factorize(np.array(date_texts, object))
    shapes, numbers = zip(*map(_split, distinct), strict=True)
    shape = shapes[0]
    for text, own_shape in zip(distinct, shapes, strict=True):
        if own_shape != shape:
            raise UnreadableDates(
                f"{text!r} is not written like {texts[0]!r}. Correct it, or convert the dates with "
                "pandas.to_datetime. If the file ends in totals or notes, leave those lines out "
                "with skipfooter=."
            )
    readings = _valid_readings(np.array(numbers), shape)
    spelling = known if known in readings else _choose_spelling(readings, shape, texts[0])
    days = next(iter(readings.values())) if spelling == _EITHER else readings[spelling]
    dates = pd.DatetimeIndex(days[codes].astype("datetime64[D]").astype("datetime64[us]"))
    if any(time_texts):
        dates = dates + _times_of_day(time_texts)
    return ParsedDates(dates, spelling)


def read_digits(numbers: Ints) -> ParsedDates | None:
    """Read integers such as 202403 or 20240331; return None unless all of them are such dates."""
    for spelling, shape, divisors in (("ym", "Yn", [100, 1]), ("ymd", "Ynn", [10_000, 100, 1])):
        if numbers.min() // divisors[0] < YEARS[0] or numbers.max() // divisors[0] > YEARS[1]:
            continue
        parts = numbers[:, None] // divisors
        parts[:, 1:] %= 100
        # 190101, 190201, ..., 200101 are months written as yymmdd, not Januaries from 1901 on.
        longest_leap = np.diff(np.unique(parts[:, 0])).max(initial=0)
        if spelling == "ym" and np.ptp(parts[:, 1]) == 0 and longest_leap > 50:
            return None
        days = _days(parts, shape, spelling)
        if days is not None:
            return ParsedDates(pd.DatetimeIndex(days.astype("datetime64[D]")), spelling)
    return None


def write_digits(dates: pd.DatetimeIndex, spelling: str) -> pd.Index:
    """Write dates as integers such as 202403 ("ym") or 20240331 ("ymd")."""
    months = 100 * dates.year.astype(np.int64) + dates.month
    return months if spelling == "ym" else 100 * months + dates.day


def numbers_in(text: str) -> list[int]:
    """Return the numbers in any text, counting the name of a month as its number."""
    parts = (_MONTH_NUMBERS.get(part, part) for part in _WORDS_AND_NUMBERS.findall(text.lower()))
    return [int(part) for part in parts if str(part).isdecimal()]


def are_fiscal_years(texts: Sequence[str]) -> bool:
    """Return whether texts run like 2001-02, 2002-03, each naming a year and the next one."""
    for text in texts[:100]:
        match = re.fullmatch(r"\s*(\d{4})-(\d\d)\s*", text)
        if not match or (int(match[1]) + 1) % 100 != int(match[2]):
            return False
    return len(texts) > 1


def _date_and_time(text: str) -> tuple[str, str]:
    """Split text into its date and its time of day, which may be empty."""
    match = _DATE_AND_TIME.match(text.strip())
    return (match[1], match[2] or "") if match else (text, "")


def _split(text: str) -> tuple[str, list[int]]:
    """Return the shape of a date and its numbers. A "?" in the shape is a part that is unknown."""
    if not _ALLOWED_CHARACTERS.match(text):
        return "?", []
    if text.isdecimal() and len(text) in (6, 8):
        text = f"{text[:4]} {text[4:6]} {text[6:]}"
    shape, numbers = "", []
    for part in _WORDS_AND_NUMBERS.findall(text.lower()):
        if part.isdecimal() and len(part) in (1, 2, 4):
            shape += "Y" if len(part) == 4 else "n"
            numbers.append(int(part))
        elif part in _MONTH_NUMBERS:
            shape += "b"
            numbers.append(_MONTH_NUMBERS[part])
        elif not _IGNORED_WORDS.fullmatch(part):
            shape += _MARKERS.get(part, "?")
    return shape, numbers


def _valid_readings(parts: Ints, shape: str) -> dict[str, Ints]:
    """Return the result of `_days` for each spelling of a shape that makes all dates valid."""
    readings = {spelling: _days(parts, shape, spelling) for spelling in _SPELLINGS.get(shape, ())}
    return {spelling: days for spelling, days in readings.items() if days is not None}


def _days(parts: Ints, shape: str, spelling: str) -> Ints | None:
    """Count the days from 1970 to each date; return None unless all are valid in this spelling.

    `parts` has the shape (n_dates, len(spelling)), and holds the numbers of each date.
    """
    part = dict(zip(spelling, parts.T, strict=True))
    year = part["y"] if "Y" in shape else _with_century(part["y"])
    if "f" in part and ((year + 1 - part["f"]) % 100).any():
        return None
    month = 3 * part["q"] - 2 if "q" in part else part.get("m", np.ones_like(year))
    months_since_1970 = 12 * (year - 1970) + month - 1
    month_start = first_days(months_since_1970)
    days = month_start + part.get("d", 1) - 1
    is_valid = (year >= 1000) & (month >= 1) & (month <= 12)
    is_valid &= (days >= month_start) & (days < first_days(months_since_1970 + 1))
    if "w" in part:
        # ISO week 1 contains 4 January, and a week belongs to the year of its Thursday.
        january_4 = month_start + 3
        weekday = (january_4 + 3) % 7  # Monday is 0, and 1970 began on a Thursday.
        days = january_4 - weekday + 7 * (part["w"] - 1)
        is_valid &= (part["w"] >= 1) & (days + 3 < first_days(months_since_1970 + 12))
    return days if is_valid.all() else None


def first_days(months: Ints) -> Ints:
    """Convert months since 1970 to the days since 1970 on which they begin."""
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def months_of(days: Ints) -> Ints:
    """Convert days since 1970 to whole months since 1970."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _with_century(short_years: Ints) -> Ints:
    """Complete two-digit years, taking the one before their longest gap as the latest."""
    distinct = np.unique(short_years)
    gaps = np.diff(distinct, append=distinct[0] + 100)
    latest = distinct[gaps.argmax()]
    latest_in_full = _LAST_SHORT_YEAR - (_LAST_SHORT_YEAR - latest) % 100
    return latest_in_full - (latest - short_years) % 100


def _choose_spelling(readings: dict[str, Ints], shape: str, example: str) -> str:
    """Return the only valid spelling or, of several, the only one that puts the rows in order."""
    if not readings:
        raise UnreadableDates(
            f"no order of day, month and year makes all of those like {example!r} valid. Correct "
            "them, or convert them with pandas.to_datetime."
        )
    if "yf" in readings and len(readings["yf"]) > 1:
        return "yf"
    in_order = [spelling for spelling, days in readings.items() if _is_monotonic(days)]
    if shape == "bn":
        _require_years_after_months(readings["my"], example)
        return "my"
    if len(readings) == 1 or shape == "Yn":
        return next(iter(readings))
    all_agree = not np.ptp(list(readings.values()), axis=0).any()
    if all_agree:
        return _EITHER
    if len(in_order) == 1:
        return in_order[0]
    raise _day_or_month_error(example)


def _is_monotonic(days: Ints) -> bool:
    rises = np.diff(days) > 0
    return bool(rises.all() or not rises.any())


def _require_years_after_months(days: Ints, example: str) -> None:
    """Raise an error unless texts such as Mar-24, read as months and years, look like months.

    If the number were really a day, the dates would step by a year at a time, or leave holes.
    """
    is_in_order = _is_monotonic(days)
    steps = np.abs(np.diff(days if is_in_order else np.sort(days)))
    # The lengths of months differ by up to three days.
    if steps.min(initial=365) >= 365 or not (is_in_order or np.ptp(steps) <= 3):
        raise UnreadableDates(
            f"{example!r} may end in a day or in a year. Convert the dates with "
            "pandas.to_datetime and their format, such as '%b-%y'."
        )


def _day_or_month_error(example: str) -> UnreadableDates:
    """Return the error for ambiguous dates, with the two formats that they may have."""
    separator = re.findall(r"\d(\D)", example)[0]
    year = "%Y" if "Y" in _split(_date_and_time(example)[0])[0] else "%y"
    time = {0: "", 1: " %H:%M"}.get(example.count(":"), " %H:%M:%S")
    day_first = separator.join(["%d", "%m", year]) + time
    month_first = separator.join(["%m", "%d", year]) + time
    return UnreadableDates(
        f"day and month could be either way round in {example!r} and the others. Convert them "
        f"with pandas.to_datetime(dates, format='{day_first}'), or with '{month_first}' if the "
        "month comes first."
    )


def _times_of_day(texts: Sequence[str]) -> pd.TimedeltaIndex:
    """Convert texts such as "9:30 pm" to the time since midnight."""
    codes, distinct = pd.factorize(np.array(texts, object))
    try:
        moments = pd.to_datetime([f"1970-01-01 {text}" for text in distinct], format="mixed")
    except ValueError as error:
        raise UnreadableDates(f"{error}. Convert them with pandas.to_datetime.") from None
    return (moments - pd.Timestamp("1970-01-01"))[codes]
