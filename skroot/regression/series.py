"""Elementary operations on a block of series, all of which leave missing values missing."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skroot._blocks import BLOCK_VALUES, column_blocks
from skroot._records import join, join_groups
from skroot._types import Block, Bools, Floats, Ints, Result

TREND_TERMS = {"n": 0, "c": 1, "ct": 2}
# From this many values a row, adding whole rows is quicker than `cumsum`.
_LONG_ROW = 256


def has_missing(block: Block) -> bool:
    """Tell whether any value is NaN, without building a mask."""
    return bool(block.size and np.isnan(block.min()))


def count_true(marks: Bools) -> Ints:
    """Count the true values of each row; in 32 bits, which is several times as quick."""
    return marks.sum(axis=1, dtype=np.int32).astype(np.int64)


def true_places(marks: Bools) -> tuple[Ints, Ints]:
    """Do what `nonzero` does, in a fraction of its time."""
    return np.divmod(np.flatnonzero(marks), marks.shape[1])


def count_observed(block: Block) -> Ints:
    """Count the values of each series that are not missing."""
    counts = np.full(len(block), block.shape[1])
    if has_missing(block):
        counts -= count_true(np.isnan(block))
    return counts


def zero_filled(block: Block) -> Block:
    """Put zeros for missing values, so that they drop out of sums."""
    return np.where(np.isnan(block), 0.0, block) if has_missing(block) else block


def difference(block: Block, lag: int = 1) -> Block:
    """Difference at a lag. The result is shorter, and ends where the block ends."""
    return block[:, lag:] - block[:, :-lag]


def ends(observed: Bools) -> tuple[Ints, Ints]:
    """Return the positions of the first and last true value of each row."""
    return observed.argmax(axis=1), observed.shape[1] - 1 - observed[:, ::-1].argmax(axis=1)


def has_inner_gap(block: Block) -> Bools:
    """Return a mask of the series that lack a value between their first and their last one."""
    if not has_missing(block):
        return np.zeros(len(block), bool)
    missing = np.isnan(block)
    n_runs = count_true(missing[:, :-1] > missing[:, 1:]) + ~missing[:, 0]
    return n_runs > 1


def extremes(block: Block) -> tuple[Floats, Floats]:
    """Return the least and greatest value of each series; NaN for an empty one."""
    return (
        np.fmin.reduce(block, axis=1, initial=np.nan),
        np.fmax.reduce(block, axis=1, initial=np.nan),
    )


def mean(block: Block) -> Floats:
    """Average the observed values of each series; zero for an empty one."""
    ones = np.ones(block.shape[1])
    means = np.vecdot(block, ones) / max(len(ones), 1)
    if len(incomplete := np.flatnonzero(np.isnan(means))):
        block = pick(block, incomplete)
        observed = ~np.isnan(block)
        totals = np.vecdot(np.where(observed, block, 0.0), ones)
        means[incomplete] = totals / np.maximum(count_true(observed), 1)
    return means


def variance(block: Block) -> Floats:
    """Return the variance of the observed values of each series."""
    means, squares = mean(block), np.vecdot(block, block) / max(block.shape[1], 1)
    variances = squares - means**2
    # That shortcut fails beside a gap, and loses digits where the mean dwarfs the spread.
    if len(redo := np.flatnonzero(~(variances > 1e-4 * squares))):
        variances[redo] = mean((pick(block, redo) - means[redo, None]) ** 2)
    return variances


def row_medians(block: Block) -> Floats:
    """Return the median of each row's observed values; a sort is far quicker than `nanmedian`."""
    ordered, counts = np.sort(block, axis=1), count_observed(block)
    rows = np.arange(len(block))
    return (ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2


def detrend(block: Block, trend: str, weights: Floats | None = None) -> Block:
    """Subtract the (weighted) least-squares mean or line of each series."""
    if trend == "n":
        return block
    if weights is None and trend == "c":
        return block - mean(block)[:, None]
    if weights is None:
        weights = 1.0 - np.isnan(block) if has_missing(block) else np.ones((1, block.shape[1]))
    total = weights.sum(axis=1)
    centred = block - (np.vecdot(zero_filled(block), weights) / total)[:, None]
    if trend == "ct":
        time = np.arange(block.shape[1], dtype=float)[None, :]
        time = time - (np.vecdot(time, weights) / total)[:, None]
        slope = np.vecdot(zero_filled(centred), weights * time) / np.vecdot(time, weights * time)
        centred -= slope[:, None] * time
    return centred


def running_sum(values: Floats) -> Floats:
    """Accumulate in place along the first axis."""
    if values[0].size < _LONG_ROW:
        return values.cumsum(axis=0, out=values)
    for row in range(1, len(values)):
        values[row] += values[row - 1]
    return values


def season_sums(values: NDArray[Any], period: int) -> Floats:
    """Add up the last axis by season; position 0 is season 0."""
    cycles, rest = divmod(values.shape[-1], period)
    whole = values[..., : cycles * period].reshape(*values.shape[:-1], cycles, period)
    sums: Floats = np.einsum("...cs->...s", whole, dtype=float)
    sums[..., :rest] += values[..., cycles * period :]
    return sums


def in_cycles(block: Block, period: int, start: int = 0) -> Floats:
    """Lay out as (series, cycles, seasons), from season `start` on; NaN fills the cycles up."""
    end = start + block.shape[1]
    padded = np.full((len(block), end + -end % period), np.nan)
    padded[:, start:end] = block
    return padded.reshape(len(block), -1, period)


def seasonal_cumsum(block: Block, period: int) -> Block:
    """Add to each value those of the same season before it."""
    count, length = block.shape
    cycles = np.zeros((count, -(-length // period), period))
    cycles.reshape(count, -1)[:, :length] = block
    return cycles.cumsum(axis=1).reshape(count, -1)[:, :length]


def season_means(block: Block, period: int) -> Floats:
    """Average each season's observed values; NaN for a season with none."""
    counts = season_sums(~np.isnan(block), period)
    return season_sums(zero_filled(block), period) / np.where(counts > 0, counts, np.nan)


def repeat_seasons(pattern: Floats, length: int) -> Block:
    """Repeat one cycle along the last axis to the given length."""
    return np.tile(pattern, -(-length // pattern.shape[-1]))[..., :length]


def without_season_means(block: Block, period: int) -> Block:
    """Subtract from each value the mean of its season."""
    return block - repeat_seasons(season_means(block, period), block.shape[1])


def by_group(
    keys: NDArray[Any], function: Callable[..., Result], block: Block, *extras: NDArray[Any]
) -> Result:
    """Call `function(series, key, *extras)` for each distinct key, and merge the results."""
    if len(keys) and (keys == keys[0]).all():
        return function(block, int(keys[0]), *extras)
    distinct = np.unique(keys)
    groups = [np.flatnonzero(keys == key) for key in distinct]
    parts = [
        function(block[members], int(key), *(extra[members] for extra in extras))
        for key, members in zip(distinct, groups, strict=True)
    ]
    return join_groups(parts, groups)


def in_batches(function: Callable[[Block], Result], block: Block, growth: int) -> Result:
    """Call a function that needs `growth` times its input's memory on a few series at a time."""
    parts = column_blocks(block.shape[1] * growth, len(block), BLOCK_VALUES)
    return join([function(block[part]) for part in parts])


def pick(block: Block, members: Ints) -> Block:
    """Select series by their sorted positions, without a copy if that is all of them."""
    return block if len(members) == len(block) else block[members]
