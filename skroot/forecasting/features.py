"""Lay one series and its exogenous columns out in time, and build the features of its regressor.

The arrays in this module have time in rows. A `plan` is that of a single series.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from skroot._types import Floats, Indexer, Ints, TableLike
from skroot.differencing import Rows, compact, difference, on_grid
from skroot.forecasting.columns import Column, as_numbers
from skroot.forecasting.regressors import ROUNDING
from skroot.plan import Plan
from skroot.stats.engine.pattern import fit_pattern

# What a regressor is given. The default one gets `GridRows.adjusted`, and a user's regressor gets
# the columns of X as they are, in an array or in a data frame.
Layout = Literal["adjusted", "array", "frame"]


class Sample(NamedTuple):
    """Observed rows of some series, in time order.

    Attributes
    ----------
    levels : ndarray of shape (n_rows, n_series)
    exogenous : ndarray of shape (n_rows, n_columns)
    positions : ndarray of shape (n_rows,)
        The number of calendar steps since the first training row, which gives the season.
    numbers : ndarray of shape (n_rows,)
        The row numbers. They skip where an update left rows out.
    """

    levels: Floats
    exogenous: Floats
    positions: Ints
    numbers: Ints

    def take(self, series: Indexer | list[int]) -> "Sample":
        """Select series."""
        return self._replace(levels=self.levels[:, series])

    def places(self, plan: Plan) -> Ints:
        """Return each row's place on the grid of series that have the same seasonal order.

        A seasonal difference must see holidays as gaps, or it would subtract the wrong season.
        """
        if plan.seasonal_order[0]:
            return compact(self.positions[:, None], plan.period)[:, 0]
        return self.numbers

    def on_grid(self, plan: Plan, values: Floats) -> Floats:
        """Put the rows of a 2-D array at their places, with NaN in the gaps."""
        return on_grid(Rows(values, self.places(plan)[:, None]))

    def adjusted_levels(self, plan: Plan) -> Floats:
        """Return the levels on the grid, after the Box-Cox power and without their fixed part."""
        levels = plan.with_power(np.array(self.levels, float))
        return self.on_grid(plan, levels - plan.seasonal_part(self.positions[:, None]))


@dataclass(frozen=True)
class GridRows:
    """Consecutive rows of one series, with NaN where a value is missing.

    Attributes
    ----------
    levels : ndarray of shape (n_rows,)
        After the Box-Cox power, and without the fixed seasonal part.
    adjusted : ndarray of shape (n_rows, n_numbers)
        The exogenous columns as numbers, without their own fixed part.
    given : ndarray of shape (n_rows, n_columns)
        The exogenous columns as they were read.
    """

    levels: Floats
    adjusted: Floats
    given: Floats

    def starting_at(self, row: int) -> "GridRows":
        """Copy the rows from one row to the end."""
        return GridRows(*(values[row:].copy() for values in vars(self).values()))

    def followed_by(self, later: "GridRows") -> "GridRows":
        """Append rows."""
        pairs = zip(vars(self).values(), vars(later).values(), strict=True)
        return GridRows(*map(np.concatenate, pairs))

    def with_exogenous_filled(self, columns: Sequence[Column]) -> "GridRows":
        """Interpolate the missing exogenous numbers, and repeat the previous category."""
        if not columns:
            return self
        given = interpolated(self.given)
        categorical = [column.categories is not None for column in columns]
        if any(categorical):
            given[:, categorical] = pd.DataFrame(self.given[:, categorical]).ffill().bfill()
        return GridRows(self.levels, interpolated(self.adjusted), given)


@dataclass(frozen=True)
class FixedPart:
    """The seasonal pattern and the smooth cycle of some columns, laid out as in a `Plan`.

    If a series loses its fixed part, it also loses whatever its exogenous columns add to that
    part. The columns must then lose their own, or their seasonality would be counted twice.
    """

    pattern: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    fourier: Floats = field(default_factory=lambda: np.zeros((0, 0)))

    @classmethod
    def fit(cls, values: Floats, positions: Ints, plan: Plan, *, pattern: bool) -> "FixedPart":
        """Estimate the cycle of each column if the series has one, and if asked, the pattern."""
        fitted = cls()
        if not values.shape[1]:
            return fitted
        order = int(plan.order[0])
        if plan.fourier.any():
            n_terms = int(np.flatnonzero(plan.fourier[:, 0])[-1] // 2 + 1) * 2
            terms = cls(fourier=np.eye(n_terms)).at(positions, plan)
            # A column that only repeats the short period must not get a share of the cycle.
            rest = values - cls._of_pattern(values, positions, plan).at(positions, plan) * pattern
            fitted = cls(fourier=_regress_differences(rest, np.asarray(terms), order))
        if pattern:
            rest = values - fitted.at(positions, plan)
            fitted = replace(cls._of_pattern(rest, positions, plan), fourier=fitted.fourier)
        return fitted

    @classmethod
    def _of_pattern(cls, values: Floats, positions: Ints, plan: Plan) -> "FixedPart":
        grid = on_grid(Rows(values, compact(positions[:, None], plan.period)))
        return cls(fit_pattern(grid.T, int(plan.order[0]), plan.period).T)

    def at(self, positions: Ints, plan: Plan) -> Floats | float:
        """Return the values at some positions, in shape (n_rows, n_columns), or else 0.0."""
        own = replace(plan, pattern=self.pattern, fourier=self.fourier)
        return own.seasonal_part(positions[:, None])


class Features:
    """The features of consecutive rows of one series, to be combined with lags of its differences.

    The order is the lags, the exogenous columns and, if the series is differenced, the same
    differences of the numeric columns. Both forms are offered because a column may act on the
    level of the series or on its change.
    """

    def __init__(
        self, rows: GridRows, plan: Plan, columns: Sequence[Column], layout: Layout
    ) -> None:
        self._columns, self._layout = columns, layout
        numbers = as_numbers(columns, rows.given)
        values = without_rounding_errors(rows.adjusted, numbers)
        changes = values[:, :0]
        if plan.max_lookback and columns:
            changes = without_rounding_errors(differenced(values, plan), numbers)
        # What the regressor sees of the columns beyond their adjusted values.
        self.fixed_part = values[:, :0]
        if layout != "adjusted":
            self.fixed_part = without_rounding_errors(numbers - rows.adjusted, numbers)
            values = rows.given
            changes = changes[:, : sum(not column.is_coded for column in columns)]
        self.values, self.changes = values, changes

    def at(self, rows: Ints, lags: Floats) -> TableLike:
        """Return the features of some rows, given their lags in shape (len(rows), n_lags)."""
        values, changes = self.values[rows], self.changes[rows]
        if self._layout != "frame":
            return np.hstack([lags, values, changes])
        decoded = [column.decode(own) for column, own in zip(self._columns, values.T, strict=True)]
        frame = pd.DataFrame(dict(enumerate([*lags.T, *decoded, *changes.T])))
        return frame.set_axis(self._names(lags.shape[1]), axis=1)

    def _names(self, n_lags: int) -> list[str]:
        """Name the features. An added name that X already has gets trailing underscores."""
        own = [
            f"x{position}" if column.name is None else str(column.name)
            for position, column in enumerate(self._columns)
        ]

        def unused(name: str) -> str:
            return unused(f"{name}_") if name in own else name

        numeric = [name for name, col in zip(own, self._columns, strict=True) if not col.is_coded]
        lags = [unused(f"lag_{lag}") for lag in range(1, n_lags + 1)]
        changes = [unused(f"{name}_diff") for name in numeric[: self.changes.shape[1]]]
        return [*lags, *own, *changes]


def differenced(values: Floats, plan: Plan) -> Floats:
    """Difference each column by its own plan, or every column by the plan of a single series."""
    if len(plan.order) == 1 and values.shape[1] != 1:
        plan = plan.take(np.zeros(values.shape[1], int))
    return difference(plan, values)


def interpolated(values: Floats) -> Floats:
    """Fill the gaps in each column linearly. A column without any value stays as it is."""
    filled, rows = values.copy(), np.arange(len(values))
    for column in filled.T:
        missing = np.isnan(column)
        if missing.any() and not missing.all():
            column[missing] = np.interp(rows[missing], rows[~missing], column[~missing])
    return filled


def without_rounding_errors(derived: Floats, original: Floats) -> Floats:
    """Set to zero what is negligible beside the column that it was derived from.

    Subtracting its pattern from a periodic column leaves only rounding errors, and a regression
    that scales its features would fit those as if they were data.
    """
    size = np.fmax.reduce(np.abs(original), axis=0, initial=0)
    return np.where(np.abs(derived) < ROUNDING * size, 0, derived)


def _regress_differences(values: Floats, terms: Floats, order: int) -> Floats:
    """Return the coefficients of each column on some terms, in shape (n_terms, n_columns)."""
    changes, design = np.diff(values, order, axis=0), np.diff(terms, order, axis=0)
    design = np.column_stack([design, np.ones(len(design))])
    coefficients = np.zeros((terms.shape[1], values.shape[1]))
    for position, column in enumerate(changes.T):
        known = ~np.isnan(column)
        if np.count_nonzero(known) > design.shape[1]:
            coefficients[:, position] = np.linalg.lstsq(design[known], column[known])[0][:-1]
    return coefficients
