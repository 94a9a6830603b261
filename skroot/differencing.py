"""Apply and invert the differences of a plan, on plain arrays.

Arrays here have shape (n_rows, n_series), with time running down the rows and NaN for a missing
value. `past` always holds the levels just before the rows that are worked on.

An ordinary difference takes the rows as they come, which suits trading days. A seasonal difference
must compare equal seasons, so it goes by each row's position in the calendar.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skroot._types import Bools, Floats, Indexer, Ints, Numbers
from skroot.plan import Plan

# A gap that is this much longer than a cycle already exceeds every difference and every test's
# lags, so shortening it to this length changes no result.
_LOOKBACK_BEYOND_A_CYCLE = 40
# One megabyte of floats, which fits the processor's cache.
_TILE_VALUES = 2**17


class Rows(NamedTuple):
    """Consecutive rows of some series, with the position of each row in the calendar.

    Attributes
    ----------
    values : ndarray of shape (n_rows, n_series)
    positions : ndarray of shape (n_rows, n_series), or (n_rows, 1) if all series share them
        A position that is skipped is a gap. If rows share a position, as misplaced dates can,
        the first one counts, and the others have no seasonal difference.
    """

    values: Numbers
    positions: Ints

    def take(self, series: Indexer | list[int]) -> "Rows":
        """Select series."""
        is_shared = self.positions.shape[1] == 1
        positions = self.positions if is_shared else self.positions[:, series]
        return Rows(self.values[:, series], positions)

    def lost_in(self, result: Floats) -> Bools:
        """Return a mask of the observed values that are NaN in `result`, which may be shorter."""
        return np.isnan(result) & ~np.isnan(self.values[: len(result)])

    def padded_to(self, n_rows: int) -> "Rows":
        """Put rows of NaN in front, until there are `n_rows` rows."""
        n_missing = n_rows - len(self.values)
        if not n_missing:
            return self
        values = np.full((n_missing, self.values.shape[1]), np.nan)
        positions = self.positions[:1] + np.arange(-n_missing, 0)[:, None]
        return join(Rows(values, positions), self)


def join(earlier: Rows, later: Rows) -> Rows:
    """Stack two sets of rows into a new float array."""
    n_earlier = len(earlier.values)
    n_rows = n_earlier + len(later.values)
    # The result takes the memory layout of the later rows, since they are most of it.
    shape = (n_rows, later.values.shape[1])
    values = np.empty_like(later.values, float, shape=shape, subok=False)
    values[:n_earlier], values[n_earlier:] = earlier.values, later.values
    width = max(earlier.positions.shape[1], later.positions.shape[1])
    positions = np.empty((n_rows, width), np.int64)
    positions[:n_earlier], positions[n_earlier:] = earlier.positions, later.positions
    return Rows(values, positions)


def apply(plan: Plan, past: Rows, levels: Rows, out: Floats | None = None) -> Floats:
    """Difference the levels. The result is NaN where a value or a predecessor is missing."""
    if out is None:
        out = np.empty_like(levels.values, float, subok=False)
    if len(levels.values) > plan.max_lookback + 1 and only_subtracts_rows(plan, levels):
        n_remaining = _difference_later_rows(plan, levels.values, out)
        levels = Rows(levels.values[:n_remaining], levels.positions[:n_remaining])
    values, positions = join(past, levels)
    plan.with_power(values)
    if plan.has_fixed_part:
        values -= plan.seasonal_part(positions)
    differences = _with_gaps_filled(_difference, plan, positions, values)
    out[: len(levels.values)] = differences[len(past.values) :]
    return out


def carry(plan: Plan, past: Rows, levels: Rows) -> Floats:
    """Return the level, after Box-Cox, that each row would have if its difference were zero."""
    values, positions = join(past, levels)
    plan.with_power(values)
    fixed_part = plan.seasonal_part(positions)
    carried = _with_gaps_filled(_carry, plan, positions, values - fixed_part) + fixed_part
    return carried[len(past.values) :]


def invert(
    plan: Plan, past: Rows, differences: Rows, initial_values: Floats | None = None
) -> Floats:
    """Add up differences to levels, which are returned before the Box-Cox power is undone.

    `initial_values` has the shape of the differences. It holds the levels that are known without
    adding up, and NaN elsewhere.
    """
    n_past = len(past.values)
    steps, positions = join(past, differences)
    steps[:n_past] = np.nan
    known = np.full(steps.shape, np.nan)
    known[:n_past] = past.values
    if initial_values is not None:
        known[n_past:] = initial_values
    plan.with_power(known)
    fixed_part = plan.seasonal_part(positions)
    levels = _with_gaps_filled(_integrate, plan, positions, steps, known - fixed_part) + fixed_part
    return levels[n_past:]


def difference(plan: Plan, values: Floats) -> Floats:
    """Take only the differences of a plan, on rows without gaps. The first rows become NaN."""
    return _difference(plan, np.array(values, float))


class Stepper:
    """Converts between levels and differences one row at a time, as a recursive forecast must.

    The levels have no gaps and no fixed seasonal part. With a plan of one series, the columns may
    be any number of simulated paths of it.
    """

    def __init__(self, plan: Plan) -> None:
        weights = np.zeros((plan.max_lookback + 1, plan.n_series))
        for order, seasonal_order, series in _groups(plan):
            coefficients = _lag_polynomial(order, seasonal_order, plan.period)
            weights[1 : len(coefficients), series] = -coefficients[1:, None]
        self._lags = np.flatnonzero(weights.any(axis=1))
        self._weights = weights[self._lags]

    def carried(self, levels: Floats, row: int) -> Floats:
        """Return the level that a row would have if its difference were zero."""
        # A missing level at a lag that a series does not use must not make its result NaN.
        earlier = np.where(self._weights != 0, levels[row - self._lags], 0)
        return (self._weights * earlier).sum(axis=0)


def on_grid(rows: Rows) -> Numbers:
    """Return an array in which row t holds the value at position t, or NaN if there is none."""
    if _are_consecutive(rows.positions) and not rows.positions[0].any():
        return rows.values
    # Rows that share a position with an earlier one go to a spare last row, which is dropped.
    grid = np.full((int(rows.positions[-1].max()) + 2, rows.values.shape[1]), np.nan)
    targets = np.where(_shares_a_position(rows.positions), -1, rows.positions)
    np.put_along_axis(grid, targets, rows.values, axis=0)
    return grid[:-1]


def is_sparse(span: Ints, n_rows: Ints | int, period: int) -> Bools:
    """Return a mask of the series whose rows are spread over far more positions than they fill."""
    return span > 4 * n_rows + period


def compact(positions: Ints, period: int) -> Ints:
    """Count positions from 0, and shorten the long gaps of sparse series by whole cycles.

    Every row keeps its season, and one mistyped year cannot make a grid of millions of rows.
    """
    positions = positions - positions[0]
    sparse = is_sparse(positions[-1], len(positions), period)
    if not sparse.any():
        return positions
    gaps = np.diff(positions, axis=0, prepend=0)
    excess = np.maximum(gaps - (period + _LOOKBACK_BEYOND_A_CYCLE), 0)
    removed = excess // period * period
    return positions - sparse * removed.cumsum(axis=0)


def only_subtracts_rows(plan: Plan, levels: Rows) -> bool:
    """Tell whether the plan needs no conversion, power, fixed part or calendar for these rows."""
    if levels.values.dtype != float or plan.has_fixed_part or (plan.power != 1).any():
        return False
    return not plan.seasonal_order.any() or _are_consecutive(levels.positions)


def is_row_major(values: Numbers) -> bool:
    """Tell whether the values of a row lie next to each other in memory."""
    return abs(values.strides[1]) < abs(values.strides[0])


def _are_consecutive(positions: Ints) -> bool:
    return bool((positions[1:] - positions[:-1] == 1).all())


def _shares_a_position(positions: Ints) -> Bools:
    """Return a mask of the rows that have the position of the row before them."""
    return np.diff(positions, axis=0, prepend=positions[:1] - 1) == 0


def _with_gaps_filled(
    operation: Callable[..., Floats], plan: Plan, positions: Ints, *arrays: Floats
) -> Floats:
    """Call `operation(plan, *arrays)`, so that seasonal differences see a NaN for each gap.

    The arrays are the values to work on and, for `_integrate`, the levels that are known.
    """
    if not plan.seasonal_order.any() or _are_consecutive(positions):
        return operation(plan, *arrays)
    seasonal = np.flatnonzero(plan.seasonal_order)
    grid_rows = compact(Rows(arrays[0], positions).take(seasonal).positions, plan.period)
    grids = [on_grid(Rows(array[:, seasonal], grid_rows)) for array in arrays]
    result = operation(plan, *arrays)
    from_grid = np.take_along_axis(operation(plan.take(seasonal), *grids), grid_rows, axis=0)
    # A row without a position of its own has a result only if its level is known.
    known = arrays[1][:, seasonal] if len(arrays) > 1 else np.nan
    result[:, seasonal] = np.where(_shares_a_position(grid_rows), known, from_grid)
    return result


def _passes(plan: Plan) -> list[tuple[int, Bools]]:
    """Return the lag of each difference in turn, with a mask of the series that take it."""
    seasonal = [(plan.period, plan.seasonal_order > 0)] if plan.seasonal_order.any() else []
    ordinary = [(1, plan.order > n_done) for n_done in range(plan.order.max(initial=0))]
    return seasonal + ordinary


def _difference(plan: Plan, values: Floats) -> Floats:
    """Difference rows without gaps in place."""
    for lag, series in _passes(plan):
        values[lag:] -= _only_in(values[:-lag], series)
        values[:lag] = np.where(series, np.nan, values[:lag])
    return values


def _difference_later_rows(plan: Plan, values: Floats, out: Floats) -> int:
    """Write the differences that need no past into `out`, and return how many first rows are left.

    This does the work of `_difference` without copying the table, on tiles that stay in the cache
    from one pass to the next. It saves a fifth of the time of `transform` on a large NumPy array.
    """
    passes = _passes(plan)
    lookback = sum(lag for lag, _ in passes)
    tile_rows = len(values)
    if is_row_major(values):
        tile_rows = max(_TILE_VALUES // values.shape[1], 4 * lookback, 1)
    for start in range(lookback + 1, len(values), tile_rows):
        tile, result = values[start - lookback : start + tile_rows], out[start : start + tile_rows]
        if not passes:
            result[:] = tile
        for n_done, (lag, series) in enumerate(passes, 1):
            earlier = _only_in(tile[:-lag], series)
            is_a_copy = not series.all()
            target = result if n_done == len(passes) else earlier if is_a_copy else None
            tile = np.subtract(tile[lag:], earlier, out=target)
    return lookback + 1


def _only_in(values: Floats, series: Bools) -> Floats:
    """Return the values of the marked series, and zeros for the others."""
    if series.all():
        return values
    # Multiplying by zero would keep NaN, and `np.where` is slow, so the bits are cleared.
    all_or_no_bits = -series.astype(np.int64)
    return (values.view(np.int64) & all_or_no_bits).view(float)


def _groups(plan: Plan) -> list[tuple[int, int, Ints]]:
    """Return each pair of d and D that is in use, with the series that have it."""
    codes = 2 * plan.order + plan.seasonal_order
    return [(*divmod(int(code), 2), np.flatnonzero(codes == code)) for code in np.unique(codes)]


def _lag_polynomial(order: int, seasonal_order: int, period: int) -> Floats:
    """Return the coefficients of (1 - B)^d (1 - B^period)^D in the lag operator B, from B^0."""
    coefficients = np.ones(1)
    for lag in [1] * order + [period] * seasonal_order:
        coefficients = np.convolve(coefficients, np.r_[1, np.zeros(lag - 1), -1])
    return coefficients


def _carry(plan: Plan, values: Floats) -> Floats:
    """Return what differencing subtracts from each row; NaN for the first rows."""
    result = np.empty(values.shape)
    for order, seasonal_order, series in _groups(plan):
        coefficients = _lag_polynomial(order, seasonal_order, plan.period)
        levels, carried = values[:, series], np.zeros((len(values), len(series)))
        for lag in np.flatnonzero(coefficients)[1:]:
            carried[lag:] -= coefficients[lag] * levels[:-lag]
            carried[:lag] = np.nan
        result[:, series] = carried
    return result


def _integrate(plan: Plan, differences: Floats, known: Floats) -> Floats:
    """Fill the NaN in `known` with levels that are added up from the differences."""
    result = np.empty(differences.shape)
    for order, seasonal_order, series in _groups(plan):
        lags = [1] * order + [plan.period] * seasonal_order
        levels, steps, lookback = known[:, series], differences[:, series], sum(lags)
        # Add up as far as each row that holds a known level, and start again from that level.
        has_known_level = ~np.isnan(levels[lookback:]).all(axis=1)
        stops = np.union1d(np.flatnonzero(has_known_level) + lookback + 1, [len(levels)])
        start = lookback
        for stop in stops:
            summed = _accumulate(levels[start - lookback : start], steps[start:stop], lags)
            levels[start:stop] = np.where(np.isnan(levels[start:stop]), summed, levels[start:stop])
            start = stop
        result[:, series] = levels
    return result


def _accumulate(before: Floats, differences: Floats, lags: list[int]) -> Floats:
    """Undo the differences at `lags`, starting from the `sum(lags)` levels in `before`.

    Undoing one difference at a time loses less to rounding than one recursion for all of them.
    """
    if not lags:
        return differences
    lag, (n_rows, n_series) = lags[0], differences.shape
    differenced_once = _accumulate(before[lag:] - before[:-lag], differences, lags[1:])
    # Laid out as cycles of `lag` rows, the last known levels first, the rest is a cumulative sum.
    n_cycles = 1 + (n_rows + lag - 1) // lag
    stacked = np.zeros((n_cycles * lag, n_series))
    stacked[:lag], stacked[lag : lag + n_rows] = before[-lag:], differenced_once
    summed = stacked.reshape(n_cycles, lag, n_series).cumsum(axis=0)
    return summed.reshape(stacked.shape)[lag : lag + n_rows]
