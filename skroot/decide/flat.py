"""Find flat stretches at the ends of a series: before a launch, or after a product was dropped."""

import numpy as np

from skroot._types import Block, Ints
from skroot.regression.series import count_true

# Both thresholds were chosen by judgement, and checked on sparse counts. Lulls and closures recur,
# so a flat end must be this many times as long as any other run of equal values in the series.
_TIMES_THE_LONGEST = 2
_SHORTEST = 3


def flat_ends(block: Block, counts: Ints) -> tuple[Ints, Ints]:
    """Count the values in each series' flat opening and in its flat ending.

    `block` has shape (n_series, n_positions), and `counts` has the number of observed values of
    each series. A run of equal values that is not unusual for its series is counted as 0.
    """
    opening, ending = np.zeros((2, len(block)), np.int64)
    if block.shape[1] <= _SHORTEST:
        return opening, ending
    packed = _without_gaps(block, counts)
    series, last = np.arange(len(block)), np.maximum(counts - 1, 1)
    repeats_first = packed[:, 0] == packed[:, 1]
    repeats_last = packed[series, last] == packed[series, last - 1]
    suspects = np.flatnonzero((repeats_first | repeats_last) & (counts > _SHORTEST))
    if len(suspects):
        opening[suspects], ending[suspects] = _measure(packed[suspects], counts[suspects])
    return opening, ending


def _without_gaps(block: Block, counts: Ints) -> Block:
    """Move each series' observed values to the front of its row."""
    if (counts == block.shape[1]).all():
        return block
    packed = np.full(block.shape, np.nan)
    packed[np.arange(block.shape[1]) < counts[:, None]] = block[~np.isnan(block)]
    return packed


def _measure(packed: Block, counts: Ints) -> tuple[Ints, Ints]:
    """Compare the first and the last run of equal values with the runs between them."""
    series, rows = np.arange(len(packed)), np.arange(packed.shape[1])
    # At each row, count how many equal values in a row end there.
    moves = np.ones(packed.shape, bool)
    moves[:, 1:] = packed[:, 1:] != packed[:, :-1]
    run_so_far = rows + 1 - np.maximum.accumulate(moves * rows, axis=1)
    first_run, last_run = count_true(run_so_far == rows + 1), run_so_far[series, counts - 1]
    between = (rows >= first_run[:, None]) & (rows < (counts - last_run)[:, None])
    longest_between = (run_so_far * between).max(axis=1)
    shortest_allowed = np.maximum(_TIMES_THE_LONGEST * longest_between, _SHORTEST)
    is_constant = first_run == counts
    opening, ending = (
        run * ((run >= shortest_allowed) & ~is_constant) for run in (first_run, last_run)
    )
    return opening, ending
