"""Apply and invert differences, on plain arrays with time in rows. Internal."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skroot._types import Bools, Floats, Ints
from skroot.plan import Plan, cycle_at

__all__ = ["Plan", "cycle_at"]

# More than any difference or any test looks back beyond a cycle.
_LOOKBACK_BEYOND_A_CYCLE = 40
_TILE_VALUES = 2**17


class Rows(NamedTuple):
    """Consecutive rows of some series, and the place of each in the calendar.

    `positions` has one column for all series, or one for each. Where it skips, a seasonal difference
    sees a gap; a series without one takes its rows as they come. Of rows that share a position, the
    first has it, and the others have no seasonal difference.
    """

    values: NDArray[Any]
    positions: Ints

    def take(self, series: Any) -> "Rows":
        """Select series."""
        shared = self.positions.shape[1] == 1
        return Rows(self.values[:, series], self.positions if shared else self.positions[:, series])

    def lost_in(self, result: Floats) -> Bools:
        """Mark the values that are observed, but missing from the first rows of a result."""
        return np.isnan(result) & ~np.isnan(self.values[: len(result)])

    def deepened(self, depth: int) -> "Rows":
        """Put missing rows in front, up to `depth` rows in all."""
        if not (count := depth - len(self.values)):
            return self
        values = np.full((count, self.values.shape[1]), np.nan)
        return join(Rows(values, self.positions[:1] + np.arange(-count, 0)[:, None]), self)


def join(earlier: Rows, later: Rows) -> Rows:
    """Stack rows into a new float array."""
    width = max(earlier.positions.shape[1], later.positions.shape[1])
    positions = [
        np.broadcast_to(rows.positions, (len(rows.positions), width)) for rows in (earlier, later)
    ]
    # In the layout of the later rows, which are most of them.
    shape = (len(earlier.values) + len(later.values), later.values.shape[1])
    values = np.empty_like(later.values, float, shape=shape, subok=False)
    values[: len(earlier.values)], values[len(earlier.values) :] = earlier.values, later.values
    return Rows(values, np.concatenate(positions))


def on_grid(rows: Rows) -> NDArray[Any]:
    """Put each value at its position, counted from 0, with NaN in the positions that have none."""
    if _are_consecutive(rows.positions) and not rows.positions[0].any():
        return rows.values
    grid = np.full((int(rows.positions[-1].max()) + 2, rows.values.shape[1]), np.nan)
    # The last row of the grid takes what shares a position, and is dropped.
    np.put_along_axis(
        grid, np.where(_is_shared(rows.positions), -1, rows.positions), rows.values, axis=0
    )
    return grid[:-1]


def is_sparse(span: Ints, n_rows: Ints | int, period: int) -> Bools:
    """Return a mask of the series whose rows are spread over far more positions than they fill."""
    return span > 4 * n_rows + period


def compact(positions: Ints, period: int) -> Ints:
    """Count positions from 0. Long gaps lose whole cycles, so that cost follows the rows."""
    positions = positions - positions[0]
    sparse = is_sparse(positions[-1], len(positions), period)
    if not sparse.any():
        return positions
    kept = period + _LOOKBACK_BEYOND_A_CYCLE
    spared = np.maximum(np.diff(positions, axis=0, prepend=0) - kept, 0) // period * period
    return positions - sparse * spared.cumsum(axis=0)


def _are_consecutive(positions: Ints) -> bool:
    return bool((positions[1:] - positions[:-1] == 1).all())


def _is_shared(positions: Ints) -> Bools:
    return np.diff(positions, axis=0, prepend=positions[:1] - 1) == 0


def apply(plan: Plan, past: Rows, levels: Rows, out: Floats | None = None) -> Floats:
    """Difference the levels; NaN where a value or one of its predecessors is missing."""
    out = np.empty_like(levels.values, float, subok=False) if out is None else out
    if is_plain(plan, levels):
        # Only the first rows need the past, so the rest are spared a copy.
        first = _difference_later_rows(plan, levels.values, out)
        levels = Rows(levels.values[:first], levels.positions[:first])
    values, positions = join(past, levels)
    plan.with_power(values)
    if plan.has_fixed_part:
        values -= plan.seasonal_part(positions)
    out[: len(levels.values)] = _in_calendar(_difference, plan, positions, values)[
        len(past.values) :
    ]
    return out


def is_plain(plan: Plan, levels: Rows) -> bool:
    """Tell whether differencing is nothing but subtracting rows as they stand."""
    if levels.values.dtype != float or plan.has_fixed_part or (plan.power != 1).any():
        return False
    return not plan.seasonal_order.any() or _are_consecutive(levels.positions)


def is_row_major(values: NDArray[Any]) -> bool:
    """Tell whether the values of a row lie together in memory."""
    return abs(values.strides[1]) < abs(values.strides[0])


def carry(plan: Plan, past: Rows, levels: Rows) -> Floats:
    """Return the level, under the power, that each row would have if its difference were zero."""
    values, positions = join(past, levels)
    plan.with_power(values)
    pattern = plan.seasonal_part(positions)
    return (_in_calendar(_carry, plan, positions, values - pattern) + pattern)[len(past.values) :]


def invert(
    plan: Plan, past: Rows, differences: Rows, initial_values: Floats | None = None
) -> Floats:
    """Sum up to levels under the power. `anchors` has those known outright, and NaN elsewhere."""
    lead = len(past.values)
    steps, positions = join(past, differences)
    known = np.full(steps.shape, np.nan)
    known[:lead], steps[:lead] = past.values, np.nan
    if initial_values is not None:
        known[lead:] = initial_values
    plan.with_power(known)
    pattern = plan.seasonal_part(positions)
    return (_in_calendar(_integrate, plan, positions, steps, known - pattern) + pattern)[lead:]


class Stepper:
    """Goes between levels and differences a row at a time, as a recursive forecast must.

    The levels are consecutive and have no pattern. A plan of one series serves any number of paths.
    """

    def __init__(self, plan: Plan) -> None:
        weights = np.zeros((plan.max_lookback + 1, len(plan.order)))
        for order, seasonal_order, series in _groups(plan):
            coefficients = _polynomial(order, seasonal_order, plan.period)
            weights[1 : len(coefficients), series] = -coefficients[1:, None]
        self._lags = np.flatnonzero(weights.any(axis=1))
        self._weights = weights[self._lags]

    def carried(self, levels: Floats, row: int) -> Floats:
        """Return the level that a row would have if its difference were zero."""
        earlier = np.where(self._weights != 0, levels[row - self._lags], 0)
        return (self._weights * earlier).sum(axis=0)


def difference(plan: Plan, values: Floats) -> Floats:
    """Difference consecutive levels that have no pattern; NaN for the first rows."""
    return _difference(plan, np.array(values, float))


def _polynomial(order: int, seasonal_order: int, period: int) -> Floats:
    """Return the coefficients of the differences in the lag operator, from lag 0."""
    coefficients = np.ones(1)
    for lag in [1] * order + [period] * seasonal_order:
        coefficients = np.convolve(coefficients, np.r_[1, np.zeros(lag - 1), -1])
    return coefficients


def _carried(values: Floats, coefficients: Floats) -> Floats:
    """Return what the polynomial subtracts from each row; NaN for the first rows."""
    result = np.zeros(values.shape)
    for lag in np.flatnonzero(coefficients)[1:]:
        result[lag:] -= coefficients[lag] * values[:-lag]
        result[:lag] = np.nan
    return result


def _in_calendar(
    operation: Callable[..., Floats], plan: Plan, positions: Ints, *arrays: Any
) -> Floats:
    """Run an operation, with the skipped positions put in for the seasonally differenced series."""
    seasonal = np.flatnonzero(plan.seasonal_order)
    if not len(seasonal) or _are_consecutive(positions):
        return operation(plan, *arrays)
    places = compact(Rows(arrays[0], positions).take(seasonal).positions, plan.period)
    grids = [on_grid(Rows(array[:, seasonal], places)) for array in arrays]
    result = operation(plan, *arrays)
    gridded = np.take_along_axis(operation(plan.take(seasonal), *grids), places, axis=0)
    # A row without a position of its own has only what is known of it outright.
    outright = arrays[1][:, seasonal] if len(arrays) > 1 else np.nan
    result[:, seasonal] = np.where(_is_shared(places), outright, gridded)
    return result


def _passes(plan: Plan) -> list[tuple[int, Bools]]:
    """Return the lag of each difference, and the series that take it."""
    passes = [(plan.period, plan.seasonal_order > 0)] if plan.seasonal_order.any() else []
    return passes + [(1, plan.order > done) for done in range(plan.order.max(initial=0))]


def _difference(plan: Plan, values: Floats) -> Floats:
    for lag, chosen in _passes(plan):
        values[lag:] -= values[:-lag] if chosen.all() else _masked(values[:-lag], _bits(chosen))
        values[:lag] = np.where(chosen, np.nan, values[:lag])
    return values


def _difference_later_rows(plan: Plan, values: Floats, out: Floats) -> int:
    """Write the rows whose predecessors are all at hand, and return the first of them."""
    passes = [(lag, None if chosen.all() else _bits(chosen)) for lag, chosen in _passes(plan)]
    lead = sum(lag for lag, _ in passes)
    # A few whole rows at a time stay in the cache from one pass to the next.
    count = max(_TILE_VALUES // values.shape[1], 4 * lead, 1)
    count = count if is_row_major(values) else max(len(values), 1)
    for start in range(lead + 1, len(values), count):
        steps, result = values[start - lead : start + count], out[start : start + count]
        if not passes:
            result[:] = steps
        for done, (lag, bits) in enumerate(passes, 1):
            earlier = steps[:-lag] if bits is None else _masked(steps[:-lag], bits)
            spare = None if bits is None else earlier
            steps = np.subtract(steps[lag:], earlier, out=result if done == len(passes) else spare)
    return lead + 1


def _bits(chosen: Bools) -> Ints:
    return -chosen.astype(np.int64)


def _masked(values: Floats, bits: Ints) -> Floats:
    """Zero the columns without bits. A product would keep NaN, and `where` is slow."""
    return (values.view(np.int64) & bits).view(float)


def _groups(plan: Plan) -> list[tuple[int, int, Ints]]:
    """Return each pair of orders in use, with its series."""
    codes = 2 * plan.order + plan.seasonal_order
    return [(*divmod(int(code), 2), np.flatnonzero(codes == code)) for code in np.unique(codes)]


def _carry(plan: Plan, values: Floats) -> Floats:
    result = np.empty(values.shape)
    for order, seasonal_order, series in _groups(plan):
        coefficients = _polynomial(order, seasonal_order, plan.period)
        result[:, series] = _carried(values[:, series], coefficients)
    return result


def _integrate(plan: Plan, steps: Floats, known: Floats) -> Floats:
    result = np.empty(steps.shape)
    for order, seasonal_order, series in _groups(plan):
        lags = [1] * order + [plan.period] * seasonal_order
        levels, own, start = known[:, series], steps[:, series], sum(lags)
        # Sum up to each row that holds a known level, and start afresh from there.
        stops = np.flatnonzero(~np.isnan(levels[start:]).all(axis=1)) + start + 1
        for stop in np.union1d(stops, [len(levels)]):
            summed = _accumulate(levels[start - sum(lags) : start], own[start:stop], lags)
            levels[start:stop] = np.where(np.isnan(levels[start:stop]), summed, levels[start:stop])
            start = stop
        result[:, series] = levels
    return result


def _accumulate(before: Floats, steps: Floats, lags: list[int]) -> Floats:
    """Undo one difference at a time, which loses less to rounding than one recursion for all."""
    if not lags:
        return steps
    lag, count = lags[0], len(steps)
    inner = _accumulate(before[lag:] - before[:-lag], steps, lags[1:])
    stacked = np.zeros((lag * (1 - (-count // lag)), steps.shape[1]))
    stacked[:lag], stacked[lag : lag + count] = before[-lag:], inner
    cycles = stacked.reshape(-1, lag, steps.shape[1]).cumsum(axis=0)
    return cycles.reshape(stacked.shape)[lag : lag + count]
