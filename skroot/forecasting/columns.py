"""The exogenous columns of a forecaster: their names, dtypes and categories.

Inside the forecaster, exogenous values are one float array of shape (n_rows, n_columns), in which
text is replaced by codes. A `Column` holds what it takes to turn one column of that array back
into what the user gave, or into numbers for a linear model.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from skroot._types import Floats, Label, Numbers

# Only this many of a column's most frequent categories get an indicator. Chosen by judgement, to
# cover the weeks of a year while an id column cannot fill the memory.
_MOST_INDICATORS = 60


@dataclass(frozen=True)
class Column:
    """One exogenous column. Its fields are plain Python values, which any pandas can unpickle.

    Attributes
    ----------
    name : label or None
        None if X had no column names.
    dtype : str
        The pandas name of the dtype.
    categories : tuple or None
        The possible values of a text or categorical column.
    ordered : bool
        Whether the categorical dtype is ordered.
    is_coded : bool
        Whether the array holds positions in `categories`. Numbers are held as they are, even if
        their dtype is categorical.
    indicated : tuple of float
        The values in the array that get a 0/1 indicator in a linear model.
    """

    name: Label = None
    dtype: str = "float64"
    categories: tuple[Label, ...] | None = None
    ordered: bool = False
    is_coded: bool = False
    indicated: tuple[float, ...] = ()

    def with_categories_of(self, values: "pd.Series[str]") -> "Column":
        """Append the categories that are new, so that the known ones keep their codes."""
        known = self.categories or ()
        seen = set(known)
        new = [value for value in values.dropna().unique().tolist() if value not in seen]
        return replace(self, categories=(*known, *new))

    def with_indicators(self, values: Floats) -> "Column":
        """Choose the categories that get an indicator, from the training values."""
        if self.categories is None:
            return self
        distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        most_frequent = np.argsort(-counts, kind="stable")[:_MOST_INDICATORS]
        return replace(self, indicated=tuple(distinct[np.sort(most_frequent)].tolist()))

    def encode(self, values: "pd.Series[str]") -> Floats:
        """Return the position of each value in `categories`, or NaN if it is missing or unknown."""
        known = pd.Index(pd.Series(self.categories, dtype=object))
        codes = known.get_indexer(pd.Index(values.astype(object)))
        return np.where(codes < 0, np.nan, codes)

    def decode(self, values: Floats) -> "pd.Series[float]":
        """Return a column of the array, which has no missing values, with the user's dtype."""
        if self.categories is None:
            return _cast_if_exact(values, self.dtype)
        categories = pd.Index(self.categories)
        if self.is_coded:
            codes: Numbers = values.astype(int)
        else:
            # The array holds a numeric category itself, and an unseen one is added to the dtype.
            new = np.setdiff1d(values, categories.astype(float))
            categories = categories.append(pd.Index(new)) if len(new) else categories
            codes = categories.astype(float).get_indexer(pd.Index(values))
        decoded = pd.Series(pd.Categorical.from_codes(codes, categories, self.ordered))
        if self.dtype == "category":
            return decoded
        return decoded.astype(pd.api.types.pandas_dtype(self.dtype))


def as_numbers(columns: Sequence[Column], values: Floats) -> Floats:
    """Return exogenous values as a linear model needs them.

    `values` has shape (n_rows, n_columns). The result has the columns that hold numbers first,
    and then the indicators of the categories. A missing category makes its indicators missing.
    A numeric category appears in both parts, so that an unseen value still has an effect.
    """
    parts = [values[:, [not column.is_coded for column in columns]]]
    for position, column in enumerate(columns):
        if column.indicated:
            own = values[:, [position]]
            parts.append(np.where(np.isnan(own), np.nan, own == np.array(column.indicated)))
    return np.hstack(parts)


def _cast_if_exact(values: Floats, dtype: str) -> "pd.Series[float]":
    """Cast to a dtype unless that changes a value, as it would an interpolated integer."""
    floats = pd.Series(values)
    try:
        cast = floats.astype(pd.api.types.pandas_dtype(dtype))
    except (TypeError, ValueError):
        return floats
    return cast if np.array_equal(cast.to_numpy(float), values) else floats
