"""Work out which rows belong to a temporary disturbance, such as a typo, an outage or a slump.

Large changes that follow each other closely form a burst. A burst that contains a jump starts a
disturbance, which lasts until the series has come back to its earlier course. If it never comes
back, the jump is a level shift and stays in, unless it is so near an end of the series that nobody
can tell yet.
"""

import numpy as np

from skroot._types import Block, Bools, Floats, Ints
from skroot.decide.bursts import Bursts
from skroot.decide.jumps import JUMP, Changes
from skroot.decide.recovery import Paths
from skroot.regression.series import count_observed, ends

# A disturbance lasts at most this share of the series, by judgement. The limit in rows bounds the
# work.
_LONGEST_SHARE, _LONGEST_ROWS = 1 / 6, 1000


def find_disturbances(
    filled: Block, observed: Block, rounding: Floats, period: int, undecided: Ints
) -> Bools:
    """Return a mask, in the shape of the block, of the rows in temporary disturbances.

    Parameters
    ----------
    filled, observed : ndarray of shape (n_series, n_positions)
        The series with their gaps interpolated, and with NaN in their gaps.
    rounding : ndarray of shape (n_series,)
        The rounding error of a value.
    period : int
        The positions in a seasonal cycle; 1 if none is known.
    undecided : ndarray of shape (n_series,)
        Within this many rows of an end, a jump counts even if the series does not come back.
    """
    disturbed, counts = np.zeros(filled.shape, bool), count_observed(observed)
    changes = Changes.of(filled, observed, rounding, period)
    large = changes.large()
    if not (np.abs(large.score) > JUMP).any():
        return disturbed
    bursts = Bursts.of(large)
    burst_at = np.full(filled.shape, -1, np.int32)
    burst_at[large.series, large.row] = np.repeat(np.arange(len(bursts.series)), bursts.n_changes)
    longest = np.clip(_LONGEST_SHARE * counts, undecided, _LONGEST_ROWS).astype(np.int64)
    paths = Paths(changes, bursts, burst_at, *ends(~np.isnan(observed)), longest)

    bursts = bursts.take((bursts.score > JUMP) & ~bursts.are_evenly_spaced())
    if not len(bursts.series):
        return disturbed
    starts, stops = _extents(bursts, paths, undecided)
    # The jump that ends one disturbance must not start another.
    current, covered = -1, 0
    fields = (bursts.series, bursts.first, starts, stops)
    for series, first, start, stop in zip(*(field.tolist() for field in fields), strict=True):
        if stop > start and (series != current or first > covered):
            disturbed[series, start:stop] = True
            current, covered = series, stop
    return disturbed & ~np.isnan(observed)


def _extents(bursts: Bursts, paths: Paths, undecided: Ints) -> tuple[Ints, Ints]:
    """Return the first row that each burst disturbs and the row after the last; equal if none."""
    series = bursts.series
    order, longest = paths.changes.order[series], paths.longest[series]
    undecided = undecided[series]
    series_start, series_stop = paths.first[series], paths.last[series] + 1

    duration = paths.rows_until_recovery(bursts, 1)
    recovered = duration > 0
    start, stop = bursts.first.copy(), bursts.first + duration
    # The series has settled only when the bursts at both ends of the disturbance are over. A row
    # enters `order` later differences, so a burst ends that much after its last disturbed row.
    closing = paths.burst_at[series, stop]
    last_change = np.where(closing >= 0, paths.bursts.last[closing], bursts.last)
    settled = last_change - order + 1
    unsettled = recovered & (settled > stop) & (settled - start <= longest)
    stop[unsettled] = settled[unsettled]

    # A jump may also be the sudden end of a disturbance that began gradually, or with the series.
    if len(rest := np.flatnonzero(~recovered)):
        duration = paths.rows_until_recovery(bursts.take(rest), -1)
        stop[rest] = settled[rest]
        start[rest] = settled[rest] - duration
    unexplained = start == stop
    opening = unexplained & (settled <= series_start + undecided)
    start[opening] = series_start[opening]
    ending = ~recovered & (bursts.first >= series_stop - undecided)
    start[ending], stop[ending] = bursts.first[ending], series_stop[ending]
    return start, stop
