"""Names for the arrays that pass between the layers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# One integer, or one for each series.
Count = Any

# Series in rows and time along the last axis, so that each series is contiguous. NaN is missing.
Block = NDArray[np.float64]

# Named results whose first axis has one entry a series.
Columns = dict[str, NDArray[Any]]
