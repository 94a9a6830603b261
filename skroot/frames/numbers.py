"""Convert columns of any type to numbers, with errors that name the column and the remedy."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from skroot._types import Floats, Label, Numbers

# The number of values that are examined to decide whether a column is meant as numbers.
_SAMPLE_SIZE = 200
_MISSING_TEXT = ("", "na", "n/a", "nan", "null", "none")
_MISSING_MARK = re.compile(r"[.:?*x–—-]+|#.+|n\.a\.?|missing")
# Patterns of text that is meant as a number, each with the way to read it as one.
_REMEDIES = {
    r"[+-]?\d{1,3}(,\d{3})+(\.\d+)?": "If its commas group thousands, read it with thousands=','.",
    r"[+-]?(\d{1,3}(\.\d{3})+|\d+),\d+": "Read it with decimal=',' and, if need be, thousands='.'.",
    r"[+-]?\d{1,3}([\s']\d{3})+([.,]\d+)?": "Read it with its separator as thousands=.",
    r"[+-]?[\d.,]+\s*%": "Remove the percent sign with str.rstrip('%'), and convert it to float.",
    r"-?[$€£¥]\s*-?[\d.,]+|-?[\d.,]+\s*[$€£¥]": "Remove the currency sign with str.replace.",
    r"\([\d.,]+\)": "If the brackets mean a negative number, replace them with a minus sign.",
}
# These are an error in a wide table too, but a long table passes such a column through as text.
_FURTHER_REMEDIES = {
    r"[\u2212\u2013]\s?[\d.,]+|[\d.,]+-": "Put a plain minus sign in front with str.replace.",
    r"[+-]?[\d,]*\d\.\d+\s+[a-z°/]{1,4}|(usd|eur|gbp|chf|jpy)\s?-?[\d.,]+": (
        "Remove the unit with str.replace, and convert it to float."
    ),
    r"[\d\s:/.,+-]*\d([;\t|][\d\s:/.,+-]*)+": (
        "If the file was read with the wrong separator, give the right one as sep=."
    ),
}


def frame_numbers(frame: pd.DataFrame, dtypes: Numbers) -> tuple[Numbers, Floats]:
    """Return the values of a frame whose columns have the given dtypes, and their precision.

    The values have the shape (n_rows, n_columns), and the precision the shape (n_columns,). If all
    columns have the same NumPy type, the values keep it and may share memory with the frame.
    """
    distinct = set(dtypes)
    if distinct and all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in distinct):
        if len(distinct) == 1:
            return frame.to_numpy(), np.full(len(dtypes), precision_of(dtypes[0]))
        return frame.to_numpy(float), np.array([precision_of(dtype) for dtype in dtypes])
    values, precision = np.empty(frame.shape, order="F"), np.empty(len(dtypes))
    for position, (name, column) in enumerate(frame.items()):
        numbers = to_numbers(column, name)
        values[:, position], precision[position] = numbers, precision_of(numbers.dtype)
    return values, precision


def to_numbers(column: pd.Series, name: Label) -> Numbers:
    """Return a column as floats, with NaN where it is missing. Narrow floats stay narrow."""
    kind = column.dtype.kind
    if kind in "biuf":
        itemsize = getattr(column.dtype, "itemsize", 8) if kind == "f" else 8
        return column.to_numpy(f"f{min(itemsize, 8)}", na_value=np.nan)
    if kind in "cmM":
        raise ValueError(f"Column {name!r} must hold real numbers; its type is {column.dtype}.")
    values = column.to_numpy(object, copy=True)
    values[pd.isna(values)] = np.nan
    try:
        return values.astype(float)
    except (TypeError, ValueError):
        return np.array([_to_number(value, name, row) for row, value in enumerate(values)])


def _to_number(value: object, name: Label, row: int) -> float:
    if isinstance(value, str) and value.strip().lower() in _MISSING_TEXT:
        return np.nan
    try:
        return float(value)  # type: ignore[arg-type]
    except ValueError:
        remedy = _remedy(value, _REMEDIES | _FURTHER_REMEDIES)
        if _MISSING_MARK.fullmatch(str(value).strip().lower()):
            remedy = "If it marks a missing value, read it with na_values=."
        remedy = remedy or (
            "Convert or drop it; dates go through pandas.to_datetime, categories through "
            "astype('category'), and a column that names the series is PanelDifferencer's "
            "id_column."
        )
        raise ValueError(
            f"Column {name!r} holds {value!r} in row {row}, which is not a number. {remedy}"
        ) from None
    except TypeError as error:
        raise TypeError(f"Column {name!r} holds {value!r} in row {row}: {error}") from None


def is_meant_as_numbers(column: pd.Series) -> bool:
    """Return whether most rows of a long table's column hold numbers, even badly written ones."""
    if column.dtype.kind in "biufcmM":
        return column.dtype.kind not in "mM"
    sample = column.iloc[:: max(len(column) // _SAMPLE_SIZE, 1)].dropna()
    if sample.empty:
        sample = column.dropna().iloc[:_SAMPLE_SIZE]
    verdicts = [is_a_number(value) for value in sample]
    return verdicts.count(True) >= verdicts.count(False)


def describe_non_numeric(column: pd.Series, is_categorical: bool) -> str | None:
    """Say what a wide table's column holds, or return None for numbers, even badly written ones.

    The distinct values decide, so that codes such as "0", "a" and "b" are text even if most rows
    hold "0", while a column of measurements with a few typing errors is not.
    """
    if column.dtype.kind in "cm":
        return "durations" if column.dtype.kind == "m" else None
    filled = column.dropna()
    try:
        distinct = filled.unique()
    except (TypeError, NotImplementedError):  # Lists and dicts cannot be hashed.
        distinct = filled.to_numpy(object)
    if _can_be_converted(pd.Series(distinct)):
        return None
    if is_categorical:
        return "categorical"
    sample = distinct[:: max(len(distinct) // _SAMPLE_SIZE, 1)]
    verdicts = [bool(_remedy(value, _FURTHER_REMEDIES)) or is_a_number(value) for value in sample]
    if verdicts.count(True) >= max(verdicts.count(False), 1):
        return None
    return "text" if isinstance(sample[0], str) else "not numbers"


def _can_be_converted(column: pd.Series) -> bool:
    try:
        to_numbers(column, column.name)
    except (TypeError, ValueError):
        return False
    return True


def is_a_number(value: object) -> bool | None:
    """Return whether a value is meant as a number, even if it is badly written.

    The result is None for a mark of a missing value, which may occur in any kind of column.
    """
    try:
        float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        text = str(value).strip().lower()
        if text in _MISSING_TEXT or _MISSING_MARK.fullmatch(text):
            return None
        return bool(_remedy(text, _REMEDIES))
    return True


def _remedy(value: object, remedies: dict[str, str]) -> str:
    """Return the remedy whose pattern matches a value, or "" if there is none."""
    text = str(value).strip().lower()
    return next((remedy for pattern, remedy in remedies.items() if re.fullmatch(pattern, text)), "")


@cache
def precision_of(dtype: np.dtype[np.generic]) -> float:
    """Return the relative rounding error that values of this type may carry."""
    if dtype.kind == "f" and dtype.itemsize < 8:
        # A narrow float has no digits to spare, so allow for little more than its own rounding.
        return 1.5 * float(np.finfo(dtype.str).eps)
    # Allow, by judgement, for the few operations that produced the value.
    return 8 * float(np.finfo(float).eps)


def refuse_infinity(values: Numbers, names: Sequence[Label]) -> None:
    """Raise an error that names the first infinite value of `values`, (n_rows, n_columns)."""
    if values.dtype.kind != "f" or not values.size:
        return
    # Reductions need no temporary array of the table's size. A finite sum is the quickest proof.
    with np.errstate(all="ignore"):
        if np.isfinite(np.einsum("ij->", values)):
            return
    highest, lowest = np.fmax.reduce(values, axis=None), np.fmin.reduce(values, axis=None)
    if highest == np.inf or lowest == -np.inf:
        column, row = np.argwhere(np.isinf(values.T))[0].tolist()
        raise ValueError(
            f"Column {names[column]!r} holds infinity in row {row} (counting from 0). "
            "Replace it with NaN to treat it as missing."
        )
