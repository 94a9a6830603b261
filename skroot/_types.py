"""Names for the arrays that pass between the layers."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# One integer, or one for each series.
Count = Any

# Series in rows and time along the last axis, so that each series is contiguous. NaN is missing.
Block = NDArray[np.float64]

# The statistics of a test by name, each with one entry a series.
Columns = dict[str, NDArray[Any]]

# What a function of a block returns: an array, Columns or a Record.
Result = TypeVar("Result")
