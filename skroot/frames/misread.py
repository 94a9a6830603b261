"""Recognise a table whose file was read with the wrong settings, and say which setting to change.

skroot reads no files itself. But a wrong separator, a title above the header or the wrong order of
day and month leaves traces in the table, and would otherwise give a puzzling error or a wrong
result.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from skroot._types import Ints, Label
from skroot.exceptions import warn_fallback
from skroot.frames.dates import Dates, is_date_text, wall_clock
from skroot.frames.numbers import is_a_number

# A header or a row of units is looked for among this many rows.
_HEADER_ROWS = 12
# Day and month are compared both ways round in this many dates, which is more than a year of days.
_DATES_COMPARED = 400
# Steps between dates count as even up to this ratio, which allows for a weekend and a holiday.
_EVEN_STEP_RATIO = 5
_SEPARATOR = re.compile(r"[;\t|,]")
_SPACES = re.compile(r"\s+")
_SUMMARY_LABEL = re.compile(r"\s*(grand )?(totals?|sum|average|mean)\s*:?\s*", re.IGNORECASE)


def refuse_unsplit_file(frame: pd.DataFrame, names: Sequence[Label]) -> None:
    """Raise an error if the header and the first row still contain the file's separator.

    With semicolons and decimal commas, pandas splits the rows at the commas and makes the first
    pieces the index. The only column then holds the cents, and would pass for a series.
    """
    name = names[0] if len(names) else frame.index.name
    if not isinstance(name, str):
        return
    found = _SEPARATOR.search(name) or (len(names) <= 1 and _SPACES.search(name.strip()))
    if not found or not len(frame):
        return
    first_label = frame.index[0]
    cells = list(first_label) if isinstance(first_label, tuple) else [first_label]
    cells += frame.iloc[0, :_HEADER_ROWS].tolist()
    is_space = found.re is _SPACES
    pattern = _SPACES if is_space else re.compile(re.escape(found[0]))
    unsplit = [cell for cell in cells if isinstance(cell, str) and pattern.search(cell.strip())]
    pieces = [piece for cell in unsplit for piece in pattern.split(cell.strip())]
    # A date such as "1 March 2024" has spaces too, and a number such as "1,000.5" has a comma.
    has_decimals = any("." in piece and is_a_number(piece) for piece in pieces)
    if any(is_a_number(cell) or (is_date_text(cell) and not has_decimals) for cell in unsplit):
        return
    if not any(is_a_number(piece) for piece in pieces):
        return
    has_numbers = any(dtype.kind in "biuf" for dtype in frame.dtypes)
    if has_numbers and found[0] not in ";\t|":
        return
    setting = r"sep=r'\s+'" if is_space else f"sep={found[0]!r}"
    raise ValueError(
        f"The header {name!r} and the rows below it were not split into columns, so the file "
        f"seems to have been read with the wrong separator. Read it with {setting} (in polars, "
        "separator=), and with decimal=',' if its numbers have decimal commas."
    )


def explain_header_row(frame: pd.DataFrame) -> str:
    """Return a message if one of the first rows holds words above numbers, and otherwise ""."""
    cells = frame.iloc[: _HEADER_ROWS + 3].to_numpy(object)
    is_number = np.vectorize(lambda cell: bool(pd.notna(cell) is True and is_a_number(cell)))
    is_word = np.vectorize(lambda cell: isinstance(cell, str) and is_a_number(cell) is False)
    if not cells.size:
        return ""
    numbers, words = is_number(cells), is_word(cells)
    rows_with_numbers = np.flatnonzero(numbers.any(axis=1))
    if not len(rows_with_numbers):
        return ""
    first_data_row = rows_with_numbers[0]
    only_numbers_below = numbers.any(axis=0) & ~words[first_data_row:].any(axis=0)
    headings = np.argwhere(words[:first_data_row] & only_numbers_below)
    if not len(headings):
        return ""
    row, column = headings[-1].tolist()
    return (
        f"Column {frame.columns[column]!r} holds {cells[row, column]!r} in row {row}, which is not "
        "a number. That row looks like a header or a row of units. If the file has a title above "
        "its header, or units below it, leave those lines out with skiprows= when you read it."
    )


def warn_of_dates_as_names(frame: pd.DataFrame, *, has_dates: bool) -> None:
    """Warn if dates stand where the names of columns belong."""
    names = frame.columns
    if has_dates:
        name = frame.index.name if isinstance(frame.index.name, str) else names[0]
        is_of_the_dates = name == frame.index.name or frame.dtypes.iloc[0].kind not in "biuf"
        if isinstance(name, str) and is_date_text(name) and is_of_the_dates:
            warn_fallback(
                f"The column of dates is named {name!r}, so the first row of the file seems to "
                "have been taken for a header, and is not used. Read the file with header=None."
            )
    elif len(names) > 3 and all(_is_a_date(name) for name in names[-3:]):
        warn_fallback(
            f"The columns are named by dates, such as {str(names[-1])!r}, but each column is taken "
            "as one series with time running down the rows. If each row is a series, transpose "
            "the table."
        )


def _is_a_date(name: Label) -> bool:
    return (
        is_date_text(name) if isinstance(name, str) else isinstance(name, pd.Timestamp | pd.Period)
    )


def warn_of_summary_row(last_label: object) -> None:
    """Warn if the label of the last row says that it is a total or an average."""
    if isinstance(last_label, str) and _SUMMARY_LABEL.fullmatch(last_label):
        warn_fallback(
            f"The last row is labelled {last_label!r}, but it is taken as the latest observation. "
            "Drop it, or read the file with skipfooter=1."
        )


def warn_of_swapped_day_and_month(dates: Dates) -> None:
    """Warn if dates, in the caller's order, run evenly only when day and month are exchanged.

    A reader that takes 2/1/2019 for 2 January turns monthly data into twelve days of each January.
    """
    timestamps = dates.timestamps[:_DATES_COMPARED]
    if dates.counted or dates.fine or len(timestamps) < 6 or _run_evenly(timestamps):
        return
    days = wall_clock(timestamps, dates.zone).astype("datetime64[us]").astype("datetime64[D]")
    days = days[np.append(True, days[1:] != days[:-1])]
    years, months = days.astype("datetime64[Y]"), days.astype("datetime64[M]")
    # Both count from 0. A reader cannot have taken a day after the 12th for a month.
    month, day = (months - years).astype(np.int64), (days - months).astype(np.int64)
    swapped = np.where(
        day < 12, (years + day.astype("m8[M]")).astype("datetime64[D]") + month, days
    )
    if len(days) < 6 or _run_evenly(days.astype(np.int64)):
        return
    if _run_evenly(swapped.astype(np.int64)):
        row = int((swapped != days).argmax())
        warn_fallback(
            f"The dates would be evenly spaced if day and month were exchanged, so that "
            f"{days[row]} became {swapped[row]}. They are used as they are. If the file has them "
            "the other way round, read it again with an explicit date format."
        )


def _run_evenly(times: Ints) -> bool:
    steps = np.diff(times)
    steps = steps if steps[0] > 0 else -steps
    return bool(steps.max() <= _EVEN_STEP_RATIO * steps.min())
