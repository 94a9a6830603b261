"""What gaps take away from the cross-products of an autoregression.

`lag_products` treats a series with gaps as a complete one with zeros in them. A window, which is a
value with its lags, must not count if it touches a gap. Such broken windows are usually few, so
they are written out here, and their products are then subtracted.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skroot._blocks import CACHE_VALUES
from skroot._types import Block, Bools, Floats, Ints

# The windows of each series are multiplied in stacks of this many, the last one padded.
_WINDOWS_AT_ONCE = 24


class _Windows(NamedTuple):
    """Broken windows, in stacks that each belong to one series.

    `owners` has shape (n_stacks, 1), and counts the series with gaps. `last_cells` and `is_real`
    have shape (n_stacks, _WINDOWS_AT_ONCE): where each window ends, and whether it is no padding.
    """

    owners: Ints
    last_cells: Ints
    is_real: Bools


@dataclass(frozen=True)
class Gaps:
    """The values that are missing between the first and the last value of some series.

    A cell is a position in `values`. The methods take each of these series' own order, which is the
    number of lags in its windows, and return products of the lags 0 to `highest`.

    Attributes
    ----------
    series : ndarray of shape (n_gapped,)
        The positions of the series in their block.
    values : ndarray of shape (n_cells,)
        The series one after another, with zeros for their missing values.
    first, last : ndarray of shape (n_gapped,)
        The cells of each series' first and last value.
    cells, owners : ndarray of shape (n_missing,)
        The missing cells in rising order, and the number of each one's series in `series`.
    """

    series: Ints
    values: Floats
    first: Ints
    last: Ints
    cells: Ints
    owners: Ints

    @classmethod
    def of(
        cls, series: Ints, values: Block, missing: Bools, gapped: Ints, ends: tuple[Ints, Ints]
    ) -> "Gaps":
        """Locate the gaps in those rows of `values` that `gapped` lists.

        Each row has its position in the block in `series`, and its first and last value in `ends`.
        """
        (first, last), n_rows = ends, missing.shape[1]
        owners, rows = np.divmod(np.flatnonzero(missing[gapped]), n_rows)
        first, last, starts = first[gapped], last[gapped], gapped * n_rows
        inside = (rows > first[owners]) & (rows < last[owners])
        owners, cells = owners[inside], (starts[owners] + rows)[inside]
        return cls(series[gapped], values.ravel(), starts + first, starts + last, cells, owners)

    def forward_products(self, orders: Ints, highest: int) -> tuple[Floats, Floats, Ints]:
        """Return the broken windows' cross-products, the sum of each lag, and their number.

        The shapes are (highest + 1, highest + 1, n_gapped), (highest + 1, n_gapped), (n_gapped,).
        """
        windows, counts = self._broken_windows(orders)
        products = self._add_up(windows, windows.last_cells, -1, 1.0, highest)
        return products[:-1, :-1], products[-1, :-1], counts

    def symmetric_products(
        self, orders: Ints, highest: int, *, weighted: bool
    ) -> tuple[Floats, Ints]:
        """Return their cross-products in both directions of time, and their number.

        `LagProducts.weighted_symmetric_gram` explains the weights. Otherwise each has half weight.
        """
        windows, counts = self._broken_windows(orders)
        owners, last_cells = windows.owners, windows.last_cells
        first_cells = last_cells - orders[owners]
        forward_weights: Floats | float = 0.5
        backward_weights: Floats | float = 0.5
        if weighted:
            ramp = np.maximum(self.last - self.first + 3 - 2 * orders, 1)[owners]
            forward_weights = ((first_cells - self.first[owners] + 1) / ramp).clip(0, 1)
            backward_weights = ((self.last[owners] - last_cells + 1) / ramp).clip(0, 1)
        products = self._add_up(windows, last_cells, -1, forward_weights, highest)
        products += self._add_up(windows, first_cells, 1, backward_weights, highest)
        return products[:-1, :-1], counts

    def _broken_windows(self, orders: Ints) -> tuple[_Windows, Ints]:
        """Return the windows that lie within their series and touch a gap, and count them."""
        # Each missing cell accounts for the windows in which it is the latest missing one.
        order, next_cells = orders[self.owners], np.append(self.cells[1:], len(self.values))
        start = np.maximum(self.cells, self.first[self.owners] + order)
        stop = np.minimum(np.minimum(self.cells + order, self.last[self.owners]) + 1, next_cells)
        per_cell = np.maximum(stop - start, 0)
        counts = np.bincount(self.owners, per_cell, len(orders)).astype(np.int64)

        n_stacks = -(-counts // _WINDOWS_AT_ONCE)
        slots = _ranges((n_stacks.cumsum() - n_stacks) * _WINDOWS_AT_ONCE, counts)
        last_cells = np.full((n_stacks.sum(), _WINDOWS_AT_ONCE), -1)
        last_cells.ravel()[slots] = _ranges(start, per_cell)
        owners = np.repeat(np.arange(len(orders)), n_stacks)[:, None]
        return _Windows(owners, last_cells, last_cells >= 0), counts

    def _add_up(
        self, windows: _Windows, cells: Ints, direction: int, weights: Floats | float, highest: int
    ) -> Floats:
        """Add up the weighted products of rows that start at `cells` and run in a direction.

        A column of ones follows the lags, so the shape is (highest + 2, highest + 2, n_gapped).
        """
        size, roots = highest + 2, np.sqrt(weights * windows.is_real)[:, None]
        steps = direction * np.arange(size)[:, None]
        total = np.zeros((len(self.series), size, size))
        n_stacks = max(CACHE_VALUES // (4 * size * _WINDOWS_AT_ONCE), 1)
        for start in range(0, len(cells), n_stacks):
            part = slice(start, start + n_stacks)
            rows = self.values.take(cells[part, None] + steps, mode="clip")
            rows[:, -1] = 1
            rows *= roots[part]
            entries = windows.owners[part] * size**2 + np.arange(size**2)
            np.add.at(total.ravel(), entries.ravel(), (rows @ rows.mT).ravel())
        return total.transpose(1, 2, 0)


def _ranges(starts: Ints, lengths: Ints) -> Ints:
    """Return `range(start, start + length)` for each pair, one after another."""
    offsets = np.repeat(starts - (lengths.cumsum() - lengths), lengths)
    return offsets + np.arange(len(offsets))
