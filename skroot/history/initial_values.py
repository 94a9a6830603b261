"""The initial values: training levels that their differences do not determine.

The first rows of a series, and the rows after a missing value, have no predecessors and get
`fill_value`. Their levels are stored, so that the inverse can return the training data whole.
"""

from dataclasses import dataclass

import numpy as np

from skroot._blocks import CACHE_VALUES, WIDE_COLUMNS, WIDE_VALUES, for_blocks
from skroot._types import Floats, Ints
from skroot.differencing import Rows, apply, is_row_major, only_subtracts_rows
from skroot.plan import Plan
from skroot.regression.series import true_places


@dataclass(frozen=True)
class InitialValues:
    """A list of levels. Each array has one entry for each of them.

    Attributes
    ----------
    positions, timestamps : ndarray
        Where the level lies. It is found again by its timestamp among dated rows, and otherwise
        by its position.
    series : ndarray
        The number of its series.
    levels : ndarray
    """

    positions: Ints
    timestamps: Ints
    series: Ints
    levels: Floats

    @classmethod
    def none(cls) -> "InitialValues":
        """Return an empty list."""
        empty = np.zeros(0, np.int64)
        return cls(empty, empty, empty, np.zeros(0))

    @classmethod
    def join(cls, parts: "list[InitialValues]") -> "InitialValues":
        """Put several lists together."""
        if len(parts) == 1:
            return parts[0]
        arrays_by_field = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, arrays_by_field))

    def renumbered(self, new_numbers: Ints) -> "InitialValues":
        """Give series i the number `new_numbers[i]`, and drop it if that is negative."""
        series = new_numbers[self.series]
        kept = series >= 0
        return InitialValues(
            self.positions[kept], self.timestamps[kept], series[kept], self.levels[kept]
        )

    def spread_over(self, rows: Rows, timestamps: Ints | None) -> Floats:
        """Return an array like `rows.values` that holds these levels, and NaN elsewhere.

        `timestamps` has the shape of `rows.positions`, and is None for undated rows.
        """
        times = np.broadcast_to(
            rows.positions if timestamps is None else timestamps, rows.values.shape
        )
        wanted = self.positions if timestamps is None else self.timestamps
        # This is a binary search for all levels at once, each in the column of its own series.
        last_row = len(times) - 1
        found_rows = np.zeros(len(wanted), np.int64)
        for bit in reversed(range(last_row.bit_length())):
            tried = np.minimum(found_rows + 2**bit, last_row)
            found_rows = np.where(times[tried, self.series] <= wanted, tried, found_rows)
        is_found = times[found_rows, self.series] == wanted
        spread = np.full(rows.values.shape, np.nan)
        spread[found_rows[is_found], self.series[is_found]] = self.levels[is_found]
        return spread


def difference_and_fill(
    plan: Plan,
    past: Rows,
    levels: Rows,
    fill_value: float,
    n_jobs: int | None,
    timestamps: Ints | None = None,
    n_rows_wanted: int | None = None,
) -> tuple[Floats, InitialValues]:
    """Difference some series, and put `fill_value` where the predecessors are unknown.

    Return the differences, and the levels of the cells that were filled. `timestamps` has the
    shape of `levels.positions`. To save memory, only the first `n_rows_wanted` rows are returned.
    """
    shape, lookback = levels.values.shape, plan.max_lookback
    result = np.empty_like(levels.values[:n_rows_wanted], float, subok=False)
    wants_all_rows = len(result) == shape[0]
    filled: dict[int, InitialValues] = {}

    def difference_block(columns: slice) -> None:
        block, out = levels.take(columns), result[:, columns] if wants_all_rows else None
        differences = apply(plan.take(columns), past.take(columns), block, out)
        # Without missing values, only the first rows can lack predecessors.
        is_complete = not np.isnan(differences[lookback:].min(initial=0))
        searched = differences[:lookback] if is_complete else differences
        rows, series = true_places(block.lost_in(searched))
        differences[rows, series] = fill_value
        if not wants_all_rows:
            result[:, columns] = differences[:n_rows_wanted]
        lost_levels, series = block.values[rows, series].astype(float), series + columns.start
        positions = _at(levels.positions, rows, series)
        dates = positions if timestamps is None else _at(timestamps, rows, series)
        filled[columns.start] = InitialValues(positions, dates, series, lost_levels)

    block_size = CACHE_VALUES
    if is_row_major(levels.values) and only_subtracts_rows(plan, levels):
        # `apply` then cuts each block into tiles of whole rows, which works best on wide blocks.
        block_size = max(WIDE_VALUES, WIDE_COLUMNS * len(result) * wants_all_rows)
    for_blocks(difference_block, shape, n_jobs, block_size)
    return result, InitialValues.join([filled[start] for start in sorted(filled)])


def _at(times: Ints, rows: Ints, series: Ints) -> Ints:
    """Look cells up in an array that has a column for each series, or one for all of them."""
    return times[rows, 0 if times.shape[1] == 1 else series]
