"""Elementary operations on a block of series: counts, means, differences, seasons and groups.

A block has shape (n_series, n_rows), and NaN marks a missing value. A function that summarises a
block returns an array of shape (n_series,) and skips the missing values. A function that transforms
a block leaves them missing.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import as_strided

from skroot._blocks import BLOCK_VALUES, column_blocks
from skroot._records import join, join_groups
from skroot._types import Block, Bools, Floats, Ints, Numbers, Result

# The number of deterministic regressors for each value of `trend`.
TREND_TERMS = {"n": 0, "c": 1, "ct": 2}
# From about this many values a row, adding whole rows is quicker than `cumsum`, by up to ten times.
_LONG_ROW = 256
# From about this many series, the time of an operation lies in its values and not in its call.
_MANY_SERIES = 64
# A variance this far below the mean square has lost four digits if it is found by subtraction.
_CANCELLATION = 1e-4
# Up to this many values, NumPy sorts a series as quickly as it partitions it.
_SHORT_SORT = 128
# Sums are quickest as dot products with ones, and for one series even making those takes time.
_SOME_ONES = np.ones(4096)


def has_missing(block: Block) -> bool:
    """Return whether any value is NaN. The minimum or the sums show that without a mask."""
    if block.flags.c_contiguous or block.ndim != 2:
        return bool(block.size) and math.isnan(block.min())
    return len(incomplete_series(block)) > 0


def is_constant(values: Numbers) -> bool:
    """Return whether a one-dimensional array has at least one entry, and all are equal."""
    return len(values) == 1 or (len(values) > 1 and bool((values == values[0]).all()))


def count_true(marks: Bools) -> Ints:
    """Count the true values in each row of a mask. Summing in 32 bits is several times as quick."""
    return marks.sum(axis=1, dtype=np.int32).astype(np.int64)


def true_places(marks: Bools) -> tuple[Ints, Ints]:
    """Return the rows and columns of a mask's true values, as `nonzero` does but much quicker."""
    return np.divmod(np.flatnonzero(marks), marks.shape[1])


def totals(block: Block) -> Floats:
    """Add up each series, to NaN if a value is missing. This is several times as quick as `sum`."""
    if block.shape[1] > len(_SOME_ONES):  # Long series would need as many ones, and gain little.
        return block.sum(axis=1)
    return np.vecdot(block, _SOME_ONES[: block.shape[1]])


def _ones(length: int) -> Floats:
    return _SOME_ONES[:length] if length <= len(_SOME_ONES) else np.ones(length)


def incomplete_series(block: Block) -> Ints:
    """Return the positions of the series that have a missing value.

    Their sums show which they are, so later steps need to build a mask of those series only.
    """
    return np.isnan(totals(block)).nonzero()[0]


def count_observed(block: Block) -> Ints:
    """Count the values of each series that are not missing."""
    counts = np.full(len(block), block.shape[1])
    if len(incomplete := incomplete_series(block)):
        counts[incomplete] -= count_true(np.isnan(pick(block, incomplete)))
    return counts


def zero_filled(block: Block) -> Block:
    """Replace missing values by zeros, so that they drop out of sums. The block is not changed."""
    return np.where(np.isnan(block), 0.0, block) if has_missing(block) else block


def _zeroed_copy(block: Block, members: Ints) -> tuple[Block, Ints]:
    """Copy some series with zeros for their missing values, and count their observed ones."""
    values = block[members]
    missing = np.isnan(values)
    values[missing] = 0
    return values, block.shape[1] - count_true(missing)


def difference(block: Block, lag: int = 1) -> Block:
    """Return y[t] - y[t - lag]. The result lacks the block's first `lag` rows."""
    (n_series, n_rows), (across, along) = block.shape, block.strides
    width = across // block.itemsize
    if n_series < _MANY_SERIES or along != block.itemsize or not lag < n_rows <= width < 2 * n_rows:
        return block[:, lag:] - block[:, :-lag]
    # One subtraction that runs through all series is three times as quick as one for each. What it
    # gives between the end of a series and the start of the next is left out of the result.
    values = as_strided(block, ((n_series - 1) * width + n_rows,), (along,))
    result = np.empty((n_series, width), block.dtype)
    with np.errstate(all="ignore"):
        np.subtract(values[lag:], values[:-lag], out=result.ravel()[: len(values) - lag])
    return result[:, : n_rows - lag]


def differenced(block: Block, order: int) -> Block:
    """Take `order` first differences. With none, the block itself is returned."""
    for _ in range(order):
        block = difference(block)
    return block


def ends(observed: Bools) -> tuple[Ints, Ints]:
    """Return the positions of the first and the last true value in each row of a mask."""
    first = observed.argmax(axis=1)
    last = observed.shape[1] - 1 - observed[:, ::-1].argmax(axis=1)
    return first, last


def extremes(block: Block) -> tuple[Floats, Floats]:
    """Return the least and the greatest value of each series; NaN for an empty one."""
    if not (block.size and block.flags.c_contiguous):
        return (
            np.fmin.reduce(block, axis=1, initial=np.nan),
            np.fmax.reduce(block, axis=1, initial=np.nan),
        )
    # For series of a few hundred values, this takes a third less time.
    values, starts = block.ravel(), np.arange(0, block.size, block.shape[1])
    return np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)


def mean(block: Block) -> Floats:
    """Return the mean of each series; zero for an empty one."""
    means = totals(block) / max(block.shape[1], 1)
    if len(incomplete := np.isnan(means).nonzero()[0]):
        values, counts = _zeroed_copy(block, incomplete)
        means[incomplete] = totals(values) / np.maximum(counts, 1)
    return means


def moments(block: Block) -> tuple[Floats, Floats]:
    """Return the mean and the variance of each series, both with its count as the divisor."""
    n_rows = max(block.shape[1], 1)
    means, mean_squares = totals(block) / n_rows, np.vecdot(block, block) / n_rows
    if len(incomplete := np.isnan(means).nonzero()[0]):
        values, counts = _zeroed_copy(block, incomplete)
        means[incomplete] = totals(values) / np.maximum(counts, 1)
        mean_squares[incomplete] = np.vecdot(values, values) / np.maximum(counts, 1)
    variances = mean_squares - means**2
    # That formula needs no copy of the block, but it loses digits if the mean is much larger than
    # the spread.
    if len(redo := (~(variances > _CANCELLATION * mean_squares)).nonzero()[0]):
        variances[redo] = mean((pick(block, redo) - means[redo, None]) ** 2)
    return means, variances


def variance(block: Block) -> Floats:
    """Return the variance of each series, with the number of its values as the divisor."""
    return moments(block)[1]


def variance_ratio(block: Block) -> Floats:
    """Return the variance of each series' first differences over the variance of the series."""
    n_rows, ratios = block.shape[1], np.full(len(block), np.nan)
    if n_rows > 2 and not np.isnan(block[:, 0]).all():
        # Multiplied out, the squared differences need no copy of the block, which halves the time.
        first, last, squares = block[:, 0], block[:, -1], np.vecdot(block, block)
        step_squares = 2 * (squares - np.vecdot(block[:, 1:], block[:, :-1])) - first**2 - last**2
        of_steps = step_squares / (n_rows - 1) - ((last - first) / (n_rows - 1)) ** 2
        of_values = squares / n_rows - (totals(block) / n_rows) ** 2
        is_accurate = np.minimum(of_steps, of_values) > _CANCELLATION * squares / n_rows
        np.divide(of_steps, of_values, out=ratios, where=is_accurate)
    if len(redo := np.isnan(ratios).nonzero()[0]):
        series = pick(block, redo)
        ratios[redo] = variance(difference(series)) / variance(series)
    return ratios


def row_medians(block: Block, *, overwrite: bool = False) -> Floats:
    """Return the median of each series. With `overwrite`, the block's values are reordered.

    Sorting is much quicker than `nanmedian`.
    """
    counts, values = count_observed(block), block if overwrite else block.copy()
    if is_constant(counts) and counts[0] > _SHORT_SORT:
        # If all series have their middle in the same place, a partition takes half the time.
        middle = counts[0] // 2
        values.partition(middle, axis=1)
        below = values[:, middle] if counts[0] % 2 else values[:, :middle].max(axis=1)
        return (below + values[:, middle]) / 2
    values.sort(axis=1)  # NaN sorts last.
    series = np.arange(len(block))
    return (values[series, (counts - 1) // 2] + values[series, counts // 2]) / 2


def detrend(block: Block, trend: str, weights: Floats | None = None) -> Block:
    """Subtract nothing ("n"), the mean ("c") or the least-squares line ("ct") from each series.

    `weights` has the shape of the block, with zeros for the missing values.
    """
    if trend == "n":
        return block
    if weights is None and trend == "c":
        return block - mean(block)[:, None]
    if weights is None:
        weights = 1.0 - np.isnan(block) if has_missing(block) else np.ones((1, block.shape[1]))
    total_weight = weights.sum(axis=1)
    means = np.vecdot(zero_filled(block), weights) / total_weight
    centred = block - means[:, None]
    if trend == "ct":
        time = np.arange(block.shape[1], dtype=float)[None, :]
        time = time - (np.vecdot(time, weights) / total_weight)[:, None]
        weighted_time = weights * time
        slope = np.vecdot(zero_filled(centred), weighted_time) / np.vecdot(time, weighted_time)
        centred -= slope[:, None] * time
    return centred


def running_sum(values: Floats) -> Floats:
    """Replace an array by its cumulative sum along the first axis, and return it."""
    if values[0].size < _LONG_ROW:
        return values.cumsum(axis=0, out=values)
    for earlier, later in pairwise(values):
        np.add(earlier, later, out=later)
    return values


def season_sums(values: Numbers, period: int) -> Floats:
    """Add up shape (..., n_rows) by season, to shape (..., period). Row 0 is in season 0."""
    n_cycles, n_left_over = divmod(values.shape[-1], period)
    end = n_cycles * period
    whole_cycles = values[..., :end].reshape(*values.shape[:-1], n_cycles, period)
    sums: Floats = _ones(n_cycles) @ whole_cycles
    sums[..., :n_left_over] += values[..., end:]
    return sums


def in_cycles(block: Block, period: int, start: int = 0) -> Floats:
    """Copy a block to shape (n_series, n_cycles, period), with its first row in season `start`.

    The first and the last cycle are filled up with NaN.
    """
    end = start + block.shape[1]
    padded = np.full((len(block), _count_cycles(end, period) * period), np.nan)
    padded[:, start:end] = block
    return padded.reshape(len(block), -1, period)


def seasonal_cumsum(block: Block, period: int) -> Block:
    """Add to each value all earlier values of the same season."""
    n_series, n_rows = block.shape
    cycles = np.zeros((n_series, _count_cycles(n_rows, period), period))
    cycles.reshape(n_series, -1)[:, :n_rows] = block
    return cycles.cumsum(axis=1).reshape(n_series, -1)[:, :n_rows]


def season_means(block: Block, period: int) -> Floats:
    """Return each season's mean, of shape (n_series, period); NaN for a season without values."""
    means = season_sums(block, period) / season_sums(_ones(block.shape[1]), period).clip(min=1)
    means[:, block.shape[1] :] = np.nan  # These seasons lie beyond the end of a short block.
    if len(incomplete := incomplete_series(means)):
        values = block[incomplete]
        missing = np.isnan(values)
        values[missing] = 0
        counts = season_sums(~missing, period)
        means[incomplete] = season_sums(values, period) / np.where(counts > 0, counts, np.nan)
    return means


def repeat_seasons(pattern: Floats, length: int) -> Block:
    """Repeat a pattern of shape (..., period) to shape (..., length)."""
    return np.tile(pattern, _count_cycles(length, pattern.shape[-1]))[..., :length]


def without_season_means(block: Block, period: int) -> Block:
    """Subtract from each value the mean of its season."""
    return block - repeat_seasons(season_means(block, period), block.shape[1])


def _count_cycles(n_rows: int, period: int) -> int:
    """Return how many cycles the rows touch, counting an unfinished one."""
    return (n_rows + period - 1) // period


def by_group(
    keys: Numbers | int, function: Callable[..., Result], block: Block, *extras: Numbers
) -> Result:
    """Call `function(series, key, *extras)` for each group of series with the same integer key.

    `keys` and each of `extras` have one entry for each series, and each call gets the entries of
    its own group. The results are joined in the order of the block's series. A single integer is
    the key of all series.
    """
    if isinstance(keys, int):
        return function(block, keys, *extras)
    if is_constant(keys):
        return function(block, int(keys[0]), *extras)
    distinct = np.unique(keys)
    groups = [np.flatnonzero(keys == key) for key in distinct]
    parts = [
        function(block[members], int(key), *(extra[members] for extra in extras))
        for key, members in zip(distinct, groups, strict=True)
    ]
    return join_groups(parts, groups)


def in_batches(function: Callable[[Block], Result], block: Block, memory_factor: int) -> Result:
    """Call a function that needs `memory_factor` times its input's memory, batch by batch."""
    parts = column_blocks(block.shape[1] * memory_factor, len(block), BLOCK_VALUES)
    return join([function(block[part]) for part in parts])


def pick(block: Block, members: Ints) -> Block:
    """Select series by their sorted positions. If those are all series, no copy is made."""
    if len(members) == len(block):
        return block
    # `take` is quicker than indexing, unless it first has to make the whole block contiguous.
    return block.take(members, axis=0) if block.flags.c_contiguous else block[members]
