"""Zivot and Andrews' (1992) test of a unit root against a trend with one break.

A separate regression for each candidate break would cost the square of the length. Instead, the
regression without a break is made orthonormal once, and the effect of every break is then found
from running sums.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from skroot._parameters import check_number
from skroot._types import Block, Bools, Columns, Count, Floats, Ints, Numbers, TableLike
from skroot.distributions.simulate import FIXED_LAGS, NO_LAGS
from skroot.frames.table import Table
from skroot.regression.factor import SINGULAR
from skroot.regression.lagged import LagRegression, lag_windows
from skroot.regression.series import count_true, detrend, difference, ends, in_batches
from skroot.stats._printout import format_labels
from skroot.stats._result import PerSeries, UnitRootResult
from skroot.stats.engine.base import MIN_DOF, UnitRootTest
from skroot.stats.engine.run import as_given, run

_BREAKS = {"c": "level", "t": "slope", "ct": "level and slope"}
# A break's regressor is taken to be collinear with the others if they explain all but this share of
# its sum of squares. The value was chosen by judgement, to lie well above the rounding error.
_COLLINEAR = 1e-10
# The `break_row` of a series that could not be tested.
_NO_BREAK = -1


@dataclass(frozen=True, repr=False, eq=False)
class BreakResult(UnitRootResult):
    """The result of a unit-root test that allows for a break, with the place of that break.

    The break is the one that gives the strongest evidence against a unit root. One is reported for
    every series, and it is no evidence that the series has a break.

    Attributes
    ----------
    statistic : float or ndarray of shape (n_series,)
        The test statistic. It is NaN for a series that could not be tested.
    pvalue : float or ndarray of shape (n_series,)
        The p-value, which allows for the search over all breaks.
    lags : int or ndarray of shape (n_series,)
        The number of lagged differences in the regression.
    nobs : int or ndarray of shape (n_series,)
        The number of rows that were used.
    name : str
        The name of the test and of its statistic.
    null_hypothesis : str
        The null hypothesis, in words.
    alternative : str
        The alternative hypothesis, in words.
    break_row : int or ndarray of shape (n_series,)
        The last row before the break, counted from 0 in order of time. It is -1 for a series that
        could not be tested.
    break_date : Timestamp, DatetimeIndex or None
        The date of that row, or None if the rows have no dates.
    break_label : object, ndarray of shape (n_series,) or None
        The label of that row in the pandas index, such as a year. It is None if the index only
        numbers the rows from 0 or there is no index, and for a series that could not be tested.
    """

    break_row: PerSeries
    break_date: PerSeries
    break_label: PerSeries = None

    def _frame_columns(self) -> dict[str, PerSeries]:
        columns = super()._frame_columns() | {"break_row": self.break_row}
        if self.break_date is not None:
            columns["break_date"] = self.break_date
        elif self.break_label is not None:
            columns["break_label"] = self._label_array()
        return columns

    def _test_cells(self, alpha: float) -> dict[str, list[str]]:
        names = self._label_array()
        # A period such as 1929Q3 reads better than its first day. Other dates beat any label.
        if self.break_date is not None and not any(isinstance(n, pd.Period) for n in names):
            names = self.break_date if self._columns is not None else [self.break_date]
        elif self.break_label is None:
            names = [f"row {row}" for row in np.atleast_1d(self.break_row)]
        rows = np.atleast_1d(self.break_row)
        cells = [
            "none" if row == _NO_BREAK else name
            for name, row in zip(format_labels(names), rows, strict=False)
        ]
        return super()._test_cells(alpha) | {"break after": cells}

    def _label_array(self) -> PerSeries:
        """Return `break_label` with an entry for each series, keeping a tuple as one label."""
        if self._columns is not None and self.break_label is not None:
            return self.break_label
        return np.fromiter([self.break_label], object)


@dataclass(frozen=True)
class ZivotAndrews(UnitRootTest):
    """The smallest Dickey-Fuller t ratio over all places of a break; `trend` says what breaks."""

    trim: float = 0.15

    name = "zivot_andrews"
    title = "Zivot-Andrews test"
    trends = tuple(_BREAKS)
    selectable = False
    slowness = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("trim", self.trim, 0.01, 1 / 3)

    def compute(self, block: Block, lags: int) -> Columns:
        # About four arrays are alive at once, each with a row for every variable of the regression.
        memory_factor = 4 * (lags + 4)
        return in_batches(lambda batch: self._compute_batch(batch, lags), block, memory_factor)

    def _compute_batch(self, block: Block, lags: int) -> Columns:
        design, used = _design(block, lags)
        basis, upper = np.linalg.qr(design.mT)
        pivots = np.abs(np.diagonal(upper, axis1=1, axis2=2))
        has_full_rank = (pivots > SINGULAR * np.linalg.norm(design, axis=2)).all(axis=1)
        nobs = count_true(used)

        # Column j of `ratios` belongs to the break that first affects row j of the regression.
        break_terms = _break_terms(basis.mT, used, self.trend)
        ratios = _t_ratios(break_terms, upper, nobs - self._n_coefficients(lags))
        break_rows = np.arange(lags, block.shape[1] - 1)
        ratios[np.isnan(ratios) | ~self._is_candidate(block, break_rows)] = np.inf

        best = ratios.argmin(axis=1)
        tau = np.where(has_full_rank, ratios[np.arange(len(block)), best], np.inf)
        return {"tau": tau, "break_row": break_rows[best], "nobs": nobs}

    def _n_coefficients(self, lags: Count) -> Count:
        """Count the lags, the constant, the trend, the level and the terms of the break."""
        return lags + 3 + len(self.trend)

    def _is_candidate(self, block: Block, break_rows: Ints) -> Bools:
        """Return a mask of shape (n_series, n_breaks) of the breaks that `trim` leaves."""
        first, last = ends(~np.isnan(block))
        n_trimmed = ((last - first + 1) * self.trim).astype(np.int64)
        # A change of slope is trimmed by its first new row, as statsmodels and arch do.
        rows = break_rows + 1 if self.trend == "t" else break_rows
        return (rows >= (first + n_trimmed)[:, None]) & (rows <= (last - n_trimmed)[:, None])

    def regression(self, block: Block, lags: int) -> LagRegression:
        return LagRegression(block, lags=lags, trend="ct", in_levels=True)

    def hypotheses(self) -> tuple[str, str]:
        return (
            "the series has a unit root, and no break",
            f"the series is stationary around a line with one break in its {_BREAKS[self.trend]}",
        )

    def shortest(self, lags: Count) -> Count:
        # The search for the break overfits, so it gets twice the usual degrees of freedom.
        return self.startup(lags) + self._n_coefficients(lags) + 2 * MIN_DOF

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        return [(cls(trend), (NO_LAGS, FIXED_LAGS, "aic")) for trend in cls.trends]


def _design(block: Block, lags: int) -> tuple[Floats, Bools]:
    """Return the variables of the regression without a break, and a mask of its complete rows.

    The shapes are (n_series, lags + 4, n_rows) and (n_series, n_rows). The variables are the
    constant, the trend, the lagged differences, the level and the target. Incomplete rows are zero.
    """
    differences = lag_windows(difference(block), lags)
    n_rows = differences.shape[2]
    design = np.empty((len(block), lags + 4, n_rows))
    design[:, 0] = 1
    design[:, 1] = np.linspace(-1, 1, n_rows)
    design[:, 2:-2] = differences[:, 1:]
    design[:, -2] = detrend(block, "c")[:, lags:-1]
    design[:, -1] = differences[:, 0]
    used = ~np.isnan(design.sum(axis=1))
    return design if used.all() else np.where(used[:, None], design, 0.0), used


def _break_terms(basis: Floats, used: Bools, trend: str) -> list[Floats]:
    """Return the products of each break's regressors with the last two vectors of `basis`.

    `basis` is the orthonormalised design, with shape (n_series, n_variables, n_rows). Its last two
    vectors belong to the level and the target, and the others are called the controls here.

    The result has an array of shape (n_series, 2, n_breaks) for the step, for the ramp, or for
    each. These regressors are first made orthogonal to the controls and to each other, and scaled
    to a norm of one.
    """
    # A sum from the end gives a vector's product with a step at every row, and a second such sum
    # its product with a ramp.
    step_squares = _sum_from_the_end(used.astype(float))
    step_times_ramp = _sum_from_the_end(step_squares)
    ramp_squares = 2 * _sum_from_the_end(step_times_ramp) - step_times_ramp
    step = _sum_from_the_end(basis)
    if trend == "c":
        return [step[:, -2:] / _residual_norm(step, step_squares)]
    ramp = _sum_from_the_end(step)
    if trend == "t":
        return [ramp[:, -2:] / _residual_norm(ramp, ramp_squares)]

    step_norm = _residual_norm(step, step_squares)
    unit_step = step[:, -2:] / step_norm
    ramp_along_step = (step_times_ramp - _product_along_controls(step, ramp))[:, None] / step_norm
    ramp_norm = _residual_norm(ramp, ramp_squares, explained=ramp_along_step[:, 0] ** 2)
    unit_ramp = (ramp[:, -2:] - ramp_along_step * unit_step) / ramp_norm
    return [unit_step, unit_ramp]


def _sum_from_the_end(values: Floats) -> Floats:
    """Add to each value all those after it along the last axis."""
    return values[..., ::-1].cumsum(axis=-1)[..., ::-1]


def _product_along_controls(one: Floats, other: Floats) -> Floats:
    """Return the part of two regressors' dot product that the controls account for.

    The arguments are their products with the basis, of shape (n_series, n_variables, n_breaks).
    """
    return np.einsum("mkn,mkn->mn", one[:, :-2], other[:, :-2])


def _residual_norm(products: Floats, squares: Floats, explained: Floats | float = 0.0) -> Floats:
    """Return the norm of what the controls leave of a regressor, or NaN if they leave nothing.

    `products` are its products with the basis, `squares` is its sum of squares, and `explained`
    is any further part of that sum to take out. The result has shape (n_series, 1, n_breaks).
    """
    left = squares - _product_along_controls(products, products) - explained
    return np.sqrt(np.where(left > _COLLINEAR * squares, left, np.nan))[:, None]


def _t_ratios(break_terms: list[Floats], upper: Numbers, dof: Ints) -> Floats:
    """Return the t ratio of the level for each break, with shape (n_series, n_breaks).

    `upper` is the triangular factor of the design, with shape (n_series, n_variables, n_variables).
    """
    # Without a break, the last two vectors of the basis are the level and the residual, and they
    # are orthonormal. These are their products once a break has been partialled out of both.
    level_squares = 1 - sum(term[:, 0] ** 2 for term in break_terms)
    residual_squares = 1 - sum(term[:, 1] ** 2 for term in break_terms)
    cross_product = -sum(term[:, 0] * term[:, 1] for term in break_terms)

    # The target is a combination of those two vectors, with these weights.
    along_level, along_residual = upper[:, -2, -1:], upper[:, -1, -1:]
    level_sign = np.sign(upper[:, -2, -2:-1])
    level_times_target = level_sign * (along_level * level_squares + along_residual * cross_product)
    rss_times_level = along_residual**2 * (residual_squares * level_squares - cross_product**2)
    return level_times_target / np.sqrt(rss_times_level / dof[:, None])


def zivot_andrews(
    y: TableLike,
    *,
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
    trim: float = 0.15,
) -> BreakResult:
    r"""Test for a unit root with the Zivot-Andrews test, which allows for one break.

    The null hypothesis is that the series has a unit root and no break. The alternative is that it
    is stationary around a linear trend that breaks once, at an unknown time.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows. Regression rows that involve a missing value are
        left out.
    trend : {"c", "t", "ct"}, default="c"
        What may break: the level of the trend, its slope, or both.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
        The number of lagged differences, or the criterion that chooses it.
        "auto" is AIC among a few candidates. The choice is made once, without a break, and the
        p-value allows for it.
    max_lags : int, optional
        The most lags that a criterion may choose. By default it grows with the length.
    trim : float, default=0.15
        The share of the rows at each end in which no break is sought, from 0.01 to 1/3.

    Returns
    -------
    BreakResult
        The test of each series, and the place of its break.

    See Also
    --------
    dickey_fuller : The same test without a break.

    Notes
    -----
    For each candidate :math:`b`, the last row before the break, the regression is

    .. math::

        \Delta y_t = \mu + \beta t + \theta \, 1(t > b) + \phi \max(t - b, 0)
        + (\rho - 1) y_{t-1} + \sum_{j=1}^k \gamma_j \Delta y_{t-j} + e_t,

    with the term in :math:`\theta` for a break in the level and that in :math:`\phi` for a break in
    the slope. The statistic is the smallest t ratio of :math:`y_{t-1}` over all candidates.

    References
    ----------
    Zivot, E. and Andrews, D. W. K. (1992). Further evidence on the great crash, the oil-price
    shock, and the unit-root hypothesis. *Journal of Business & Economic Statistics*, 10, 251-270.

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> result = stats.zivot_andrews(datasets.load_nile())
    >>> result.break_date.year, result.pvalue < 0.05
    (1898, True)
    """
    done = run(ZivotAndrews(trend, trim), y, lags, max_lags)
    rows = np.where(np.isnan(done.results["tau"]), _NO_BREAK, done.results["break_row"])
    return BreakResult(
        **done.fields("tau"),
        break_row=as_given(done.table, rows),
        break_date=_dates_of(done.table, rows),
        break_label=_labels_of(done.table, rows),
    )


def _dates_of(table: Table, rows: Ints) -> PerSeries:
    """Return the date of each series' row, or None if the table has no dates."""
    if table.dates is None:
        return None
    dates = table.dates.take(rows).to_index().where(rows != _NO_BREAK, pd.NaT)
    return dates[0] if table.is_1d else dates


def _labels_of(table: Table, rows: Ints) -> PerSeries:
    """Return the index label of each series' row, or None if the rows have no labels."""
    if table.frame is None or table.frame.index.equals(pd.RangeIndex(len(table.frame))):
        return None
    # The table is sorted by date, and the index is still in the caller's order.
    callers_rows = rows if table.order is None else table.order[rows]
    labels = np.fromiter(table.frame.index[callers_rows], object)
    labels[rows == _NO_BREAK] = None
    return labels[0] if table.is_1d else labels
