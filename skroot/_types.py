"""Type aliases for the arrays and tables that pass between the layers."""

from collections.abc import Hashable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
# An array of whichever dtype the caller's data or a statistic happen to have.
Numbers = NDArray[Any]

# One integer, or an array with one for each series.
Count: TypeAlias = Any

# What selects series from an array: a slice, their positions, or a mask.
Indexer: TypeAlias = slice | Ints | Bools

# An array of shape (n_series, n_positions). Time runs along the last axis, so that each series is
# contiguous in memory. NaN marks a missing value.
Block = NDArray[np.float64]

# The statistics of a test by name, each with one entry for each series.
Columns = dict[str, Numbers]

# What a function of a block returns: an array, Columns, or a `skroot._records.Record`.
Result = TypeVar("Result")

# The name of a column, of an index level or of a series.
Label: TypeAlias = Hashable

# A user's table: a NumPy array, a list, or a data frame or series of pandas, polars or pyarrow.
# These share no base class, and polars and pyarrow are optional, so no narrower type covers them.
TableLike: TypeAlias = Any

# An estimator's attributes by name, as they are pickled.
State = dict[str, Any]
