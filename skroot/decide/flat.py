"""Flat stretches at the ends of a series: before a launch, and after a product was dropped."""

import numpy as np
from scipy.special import betaln

from skroot._types import Block, Bools, Ints
from skroot.regression.series import count_true

# A flat stretch counts if chance would give one as long less often than this.
_CHANCE = 0.002
# Closures come in spells, so it must also be this many times as long as any other in the series.
_TIMES_THE_LONGEST = 2
_SHORTEST = 3


def flat_ends(packed: Block, counts: Ints) -> tuple[Ints, Ints]:
    """Count the values of the flat opening and of the flat ending; 0 where chance explains one.

    Each series has its `counts` values at the front of its row.
    """
    opening, ending = np.zeros((2, len(packed)), np.int64)
    if packed.shape[1] <= _SHORTEST:
        return opening, ending
    series, last = np.arange(len(packed)), np.maximum(counts - 1, 1)
    repeats_an_end = (packed[:, 0] == packed[:, 1]) | (
        packed[series, last] == packed[series, last - 1]
    )
    suspects = np.flatnonzero(repeats_an_end & (counts > _SHORTEST))
    if len(suspects):
        opening[suspects], ending[suspects] = _measure(packed[suspects], counts[suspects])
    return opening, ending


def _measure(packed: Block, counts: Ints) -> tuple[Ints, Ints]:
    rows = np.arange(packed.shape[1])
    moves = np.ones(packed.shape, bool)
    moves[:, 1:] = packed[:, 1:] != packed[:, :-1]
    # How long the series has stood still, at each row.
    standing = rows + 1 - np.maximum.accumulate(moves * rows, axis=1)
    series = np.arange(len(packed))
    first_run, last_run = count_true(standing == rows + 1), standing[series, counts - 1]
    between = (rows >= first_run[:, None]) & (rows < (counts - last_run)[:, None])
    longest = (standing * between).max(axis=1)
    repeats, seen = count_true(between & ~moves), count_true(between)

    def beyond_chance(run: Ints, value: Block) -> Bools:
        # The chance of a repeat is itself estimated, so this is a beta-geometric tail.
        stays = np.maximum(repeats, count_true(between & (packed == value[:, None]))) + 1
        leaves = seen - stays + 2
        rare = betaln(stays + run - 1, leaves) - betaln(stays, leaves) < np.log(_CHANCE)
        return rare & (run >= np.maximum(_TIMES_THE_LONGEST * longest, _SHORTEST)) & (run < counts)

    return (
        first_run * beyond_chance(first_run, packed[:, 0]),
        last_run * beyond_chance(last_run, packed[series, counts - 1]),
    )
