"""The plan: what a fitted differencer does to each series.

The arrays in this module have time in rows and one column for each series. A row's position is
the number of calendar steps between the first training row and that row.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import boxcox, inv_boxcox

from skroot._types import Bools, Floats, Indexer, Ints


@dataclass(frozen=True)
class Plan:
    """The Box-Cox power, the fixed seasonal part and the differences of each series.

    They are applied in that order. The fixed part is the sum of a pattern, which has one value
    for each season, and a smooth cycle of Fourier terms.

    Attributes
    ----------
    order, seasonal_order : ndarray of shape (n_series,)
        The numbers of ordinary and of seasonal differences.
    period : int
        The lag of the seasonal difference, and the length of the pattern.
    pattern : ndarray of shape (period, n_series)
        Row 0 is the season of position 0. There are no rows if no series has a pattern.
    power : ndarray of shape (n_series,)
        The Box-Cox power. A power of 1 leaves the series as it is.
    fourier : ndarray of shape (2 * n_harmonics, n_series)
        The coefficients of the cosine and the sine of each harmonic in turn. There are no rows
        if no series has a cycle.
    fourier_period : float or None
        The length of the smooth cycle in positions, or None if none was looked for.
    """

    order: Ints
    seasonal_order: Ints
    period: int
    pattern: Floats
    power: Floats
    fourier: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    fourier_period: float | None = None

    @property
    def n_series(self) -> int:
        """The number of series."""
        return len(self.order)

    @property
    def lookback(self) -> Ints:
        """For each series, how many earlier rows it takes to difference one row."""
        return self.order + self.seasonal_order * self.period

    @property
    def max_lookback(self) -> int:
        """The longest lookback of any series."""
        return int(self.lookback.max(initial=0))

    @property
    def has_fixed_part(self) -> bool:
        """Whether a pattern or a smooth cycle is subtracted from any series."""
        return bool(len(self.pattern) or len(self.fourier))

    @property
    def is_seasonal(self) -> bool:
        """Whether the season of a row matters to any series."""
        return self.has_fixed_part or bool(self.seasonal_order.any())

    def take(self, series: Indexer | list[int]) -> "Plan":
        """Return the plan of some of the series."""
        return Plan(
            self.order[series],
            self.seasonal_order[series],
            self.period,
            self.pattern[:, series],
            self.power[series],
            self.fourier[:, series] if len(self.fourier) else self.fourier,
            self.fourier_period,
        )

    def followed_by(self, other: "Plan") -> "Plan":
        """Return one plan for these series and then those of a plan with the same periods."""
        widths = self.n_series, other.n_series
        return Plan(
            np.concatenate([self.order, other.order]),
            np.concatenate([self.seasonal_order, other.seasonal_order]),
            self.period,
            _side_by_side(self.pattern, other.pattern, widths),
            np.concatenate([self.power, other.power]),
            _side_by_side(self.fourier, other.fourier, widths),
            self.fourier_period,
        )

    def with_power(self, levels: Floats) -> Floats:
        """Take each series' Box-Cox power in place, and return the array."""
        has_power = self.power != 1
        if has_power.any():
            levels[:, has_power] = boxcox(levels[:, has_power], self.power[has_power])
        return levels

    def without_power(self, values: Floats) -> tuple[Floats, Bools]:
        """Undo the Box-Cox power in place.

        Return the array, and a mask of the values that no level maps to. Those become 0 or
        infinity, whichever is the limit on their side.
        """
        out_of_range = np.zeros(values.shape, bool)
        has_power = self.power != 1
        if has_power.any():
            transformed, power = values[:, has_power], self.power[has_power]
            has_no_level = transformed * power <= -1
            limit = np.where(power > 0, 0, np.inf)
            levels = np.where(has_no_level, limit, inv_boxcox(transformed, power))
            values[:, has_power] = levels
            out_of_range[:, has_power] = has_no_level | np.isinf(levels)
        return values, out_of_range

    def seasonal_part(self, positions: Ints) -> Floats | float:
        """Return the pattern plus the smooth cycle at some positions, or 0.0 if there is neither.

        `positions` has shape (n_rows, n_series), or (n_rows, 1) if all series share them.
        """
        part = cycle_at(self.pattern, positions)
        if len(self.fourier) and self.fourier_period:
            part = part + _fourier_sum(self.fourier, self.fourier_period, positions)
        return part


def cycle_at(pattern: Floats, positions: Ints) -> Floats | float:
    """Look up a pattern of shape (period, n_series) at some positions; 0.0 if it has no rows."""
    if not len(pattern):
        return 0.0
    seasons = positions % len(pattern)
    if positions.shape[1] == 1:
        return pattern[seasons[:, 0]]
    return np.take_along_axis(pattern, seasons, axis=0)


def _fourier_sum(coefficients: Floats, period: float, positions: Ints) -> Floats:
    """Add up the Fourier terms of each series at its positions."""
    if (positions == positions[:, :1]).all():
        return _fourier_terms(positions[:, 0], period, len(coefficients)).T @ coefficients
    # The ids of a long table have many positions in common, so each sine is computed only once.
    distinct, lookup = np.unique(positions, return_inverse=True)
    lookup = lookup.reshape(positions.shape)
    total = np.zeros(positions.shape)
    terms = _fourier_terms(distinct, period, len(coefficients))
    for term, weights in zip(terms, coefficients, strict=True):
        total += term[lookup] * weights
    return total


def _fourier_terms(positions: Ints, period: float, n_terms: int) -> Floats:
    """Return the cosine and the sine of each harmonic in turn, in shape (n_terms, n_positions)."""
    harmonics = np.arange(1, n_terms // 2 + 1)[:, None]
    angles = 2 * np.pi * harmonics * (positions % period / period)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(n_terms, len(positions))


def _side_by_side(left: Floats, right: Floats, widths: tuple[int, int]) -> Floats:
    """Join the columns of two arrays, and pad the one that has fewer rows with zeros."""
    joined = np.zeros((max(len(left), len(right)), sum(widths)))
    if len(left):
        joined[: len(left), : widths[0]] = left
    if len(right):
        joined[: len(right), widths[0] :] = right
    return joined
