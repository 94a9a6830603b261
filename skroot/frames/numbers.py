"""Columns of any type to numbers, with errors that name the column."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skroot._types import Floats

_MISSING_TEXT = ("", "na", "n/a", "nan", "null", "none")
# Text that is meant as a number or as a missing one, and what reads it so.
_REMEDIES = {
    r"[+-]?\d{1,3}(,\d{3})+(\.\d+)?": "If its commas group thousands, read it with thousands=','.",
    r"[+-]?(\d{1,3}(\.\d{3})+|\d+),\d+": "Read it with decimal=',' and, if need be, thousands='.'.",
    r"[+-]?\d{1,3}([\s']\d{3})+([.,]\d+)?": "Read it with its separator as thousands=.",
    r"[+-]?[\d.,]+\s*%": "Remove the percent sign with str.rstrip('%'), and convert it to float.",
    r"-?[$€£¥]\s*-?[\d.,]+|-?[\d.,]+\s*[$€£¥]": "Remove the currency sign with str.replace.",
    r"\([\d.,]+\)": "If the brackets mean a negative number, replace them with a minus sign.",
    r"[.:?*x–—-]+|#.+|n\.a\.?|missing": "If it marks a missing value, read it with na_values=.",
}


def to_numbers(column: "pd.Series[Any]", name: object) -> NDArray[Any]:
    """Return a column as floats, NaN where it is missing. Narrow floats stay narrow."""
    kind = column.dtype.kind
    if kind in "biuf":
        narrow = kind == "f" and getattr(column.dtype, "itemsize", 8) < 8
        return column.to_numpy(f"f{column.dtype.itemsize}" if narrow else float, na_value=np.nan)  # type: ignore[union-attr]
    if kind in "cmM":
        raise ValueError(f"Column {name!r} must hold real numbers; its type is {column.dtype}.")
    values = column.to_numpy(object, copy=True)
    values[pd.isna(values)] = np.nan
    try:
        return values.astype(float)
    except (TypeError, ValueError):
        return np.array([_to_number(value, name, row) for row, value in enumerate(values)])


def is_meant_as_numbers(column: "pd.Series[Any]") -> bool:
    """Tell a column of numbers, even badly written ones, from one of text."""
    if column.dtype.kind in "biufcmM":
        return column.dtype.kind not in "mM"
    sample = column.iloc[:: max(len(column) // 200, 1)].dropna()
    sample = column.dropna().iloc[:200] if sample.empty else sample
    verdicts = [verdict for verdict in map(_is_a_number, sample) if verdict is not None]
    return 2 * sum(verdicts) >= len(verdicts)


def describe_non_numeric(column: "pd.Series[Any]", is_categorical: bool) -> str | None:
    """Say what a column holds, or return None if it holds numbers, even badly written ones.

    The distinct values decide, so that codes such as "0", "a" and "b" are text even if most rows
    hold "0", while a column of measurements with a few typing errors is not.
    """
    if column.dtype.kind == "m":
        return "durations"
    if column.dtype.kind == "c":
        return None
    filled = column.dropna()
    try:
        distinct = filled.unique()
    except (TypeError, NotImplementedError):  # Lists and dicts cannot be hashed.
        distinct = filled.to_numpy(object)
    try:
        to_numbers(pd.Series(distinct), column.name)
    except (TypeError, ValueError):
        pass
    else:
        return None
    if is_categorical:
        return "categorical"
    sample = distinct[:: max(len(distinct) // 200, 1)]
    verdicts = [_is_a_number(value) for value in sample]
    if verdicts.count(True) >= max(verdicts.count(False), 1):
        return None
    return "text" if isinstance(sample[0], str) else "not numbers"


def _is_a_number(value: Any) -> bool | None:
    """Return None for a mark of a missing value, which may stand in any kind of column."""
    try:
        float(value)
    except (TypeError, ValueError):
        text = str(value)
        if text.strip().lower() in _MISSING_TEXT or "na_values" in _remedy(text):
            return None
        return bool(_remedy(text))
    return True


def _remedy(value: Any) -> str:
    text = str(value).strip().lower()
    return next((remedy for form, remedy in _REMEDIES.items() if re.fullmatch(form, text)), "")


def _to_number(value: Any, name: object, row: int) -> float:
    if isinstance(value, str) and value.strip().lower() in _MISSING_TEXT:
        return np.nan
    try:
        return float(value)
    except ValueError:
        remedy = _remedy(value) or (
            "Convert or drop it; dates go through pandas.to_datetime, and a column that names the "
            "series is PanelDifferencer's id_column."
        )
        raise ValueError(
            f"Column {name!r} holds {value!r} in row {row}, which is not a number. {remedy}"
        ) from None
    except TypeError as error:
        raise TypeError(f"Column {name!r} holds {value!r} in row {row}: {error}") from None


def precision_of(dtype: np.dtype[Any]) -> float:
    """Return the relative rounding error that values of this type may carry."""
    if dtype.kind == "f" and dtype.itemsize < 8:
        return 1.5 * float(np.finfo(dtype).eps)
    # Room for the few operations that made the value; a narrow float has no digits to spare.
    return 8 * float(np.finfo(float).eps)


def stack_columns(columns: Sequence[NDArray[Any]], rows: int) -> tuple[Floats, Floats]:
    """Join columns into one table; return it and the precision of each."""
    values = np.empty((rows, len(columns)), order="F")
    for position, column in enumerate(columns):
        values[:, position] = column
    return values, np.array([precision_of(column.dtype) for column in columns])


def refuse_infinity(values: NDArray[Any], names: Sequence[object]) -> None:
    """Raise if there is an infinite value, naming the first."""
    if values.dtype.kind != "f" or not values.size:
        return
    with np.errstate(all="ignore"):
        if np.isfinite(values.sum()):
            return
    infinite = np.isinf(np.fmax.reduce(values, axis=0)) | np.isinf(np.fmin.reduce(values, axis=0))
    if infinite.any():
        column = int(infinite.argmax())
        row = int(np.isinf(values[:, column]).argmax())
        raise ValueError(
            f"Column {names[column]!r} holds infinity in row {row} (counting from 0). "
            "Replace it with NaN to treat it as missing."
        )
