"""Zivot and Andrews' (1992) test of a unit root against a trend with one break."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from skroot._parameters import check_number
from skroot._types import Block, Bools, Columns, Count, Floats, Ints, TableLike
from skroot.distributions.simulate import FIXED_LAGS, NO_LAGS
from skroot.frames.table import Table
from skroot.regression.factor import SINGULAR
from skroot.regression.lagged import LagRegression, lag_windows
from skroot.regression.series import count_true, detrend, difference, ends, in_batches
from skroot.stats._report import format_labels
from skroot.stats._result import PerSeries, UnitRootResult
from skroot.stats.engine.base import MIN_DOF, UnitRootTest
from skroot.stats.engine.run import as_given, run

_BREAKS = {"c": "level", "t": "slope", "ct": "level and slope"}
# A break's term with less than this share of its squares left is one of the other regressors.
_COLLINEAR = 1e-10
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
    """The least Dickey-Fuller t ratio over all places of a break; `trend` says what breaks."""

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
        return in_batches(lambda part: self._compute(part, lags), block, 4 * (lags + 4))

    def _compute(self, block: Block, lags: int) -> Columns:
        design, used = _design(block, lags)
        basis, upper = np.linalg.qr(design.mT)
        pivots = np.abs(np.diagonal(upper, axis1=1, axis2=2))
        sound = (pivots > SINGULAR * np.linalg.norm(design, axis=2)).all(axis=1)
        nobs = count_true(used)
        dof = nobs - lags - 3 - len(self.trend)
        # Column j is about a break after the row before the regression's row j.
        ratios = _t_ratios(_break_terms(basis.mT, used, self.trend), upper, dof)
        last_before = np.arange(lags, block.shape[1] - 1)
        ratios[np.isnan(ratios) | ~self._candidates(block, last_before)] = np.inf
        best = ratios.argmin(axis=1)
        tau = np.where(sound, ratios[np.arange(len(block)), best], np.inf)
        return {"tau": tau, "break_row": last_before[best], "nobs": nobs}

    def _candidates(self, block: Block, last_before: Any) -> Bools:
        first, last = (end[:, None] for end in ends(~np.isnan(block)))
        trimmed = ((last - first + 1) * self.trim).astype(np.int64)
        # A change of slope is trimmed by its first new row, as statsmodels and arch do.
        rows = last_before + (self.trend == "t")
        return (rows >= first + trimmed) & (rows <= last - trimmed)

    def regression(self, block: Block, lags: int) -> LagRegression:
        return LagRegression(block, lags=lags, trend="ct", in_levels=True)

    def hypotheses(self) -> tuple[str, str]:
        return (
            "the series has a unit root, and no break",
            f"the series is stationary around a line with one break in its {_BREAKS[self.trend]}",
        )

    def shortest(self, lags: Count) -> Count:
        # The search costs as many degrees of freedom again as a test needs.
        return self.startup(lags) + lags + 3 + len(self.trend) + 2 * MIN_DOF

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        return [(cls(trend), (NO_LAGS, FIXED_LAGS, "aic")) for trend in cls.trends]


def _design(block: Block, lags: int) -> tuple[Floats, Bools]:
    """Return the line, the lags, the level and the difference; zeros in incomplete rows."""
    steps = lag_windows(difference(block), lags)
    design = np.empty((len(block), lags + 4, steps.shape[2]))
    design[:, 0], design[:, 1] = 1, np.linspace(-1, 1, steps.shape[2])
    design[:, 2:-2], design[:, -1] = steps[:, 1:], steps[:, 0]
    design[:, -2] = detrend(block, "c")[:, lags:-1]
    used = ~np.isnan(design.sum(axis=1))
    return design if used.all() else np.where(used[:, None], design, 0.0), used


def _from_the_end(values: Floats) -> Floats:
    return values[..., ::-1].cumsum(axis=-1)[..., ::-1]


def _break_terms(basis: Floats, used: Bools, trend: str) -> list[Floats]:
    """Return, for each break, the parts of its terms along the level and the difference.

    The terms are first made orthonormal, and rid of the line and the lags. A sum from the end
    gives the products with a step at every row, and a second sum those with a ramp.
    """
    count = _from_the_end(used.astype(float))
    ramp_sum = _from_the_end(count)
    ramp_squares = 2 * _from_the_end(ramp_sum) - ramp_sum
    step = _from_the_end(basis)
    if trend == "c":
        return [step[:, -2:] / _length(step, count)]
    ramp = _from_the_end(step)
    if trend == "t":
        return [ramp[:, -2:] / _length(ramp, ramp_squares)]
    step_length = _length(step, count)
    shared = (ramp_sum - _along_the_rest(step, ramp))[:, None] / step_length
    step = step[:, -2:] / step_length
    return [step, (ramp[:, -2:] - shared * step) / _length(ramp, ramp_squares, shared[:, 0] ** 2)]


def _along_the_rest(one: Floats, other: Floats) -> Floats:
    return np.einsum("mkn,mkn->mn", one[:, :-2], other[:, :-2])


def _length(products: Floats, squares: Floats, explained: Floats | float = 0.0) -> Floats:
    left = squares - _along_the_rest(products, products) - explained
    return np.sqrt(np.where(left > _COLLINEAR * squares, left, np.nan))[:, None]


def _t_ratios(terms: list[Floats], upper: Any, dof: Any) -> Floats:
    """Partial each break out of the level and of what the level leaves of the difference."""
    level = 1 - sum(term[:, 0] ** 2 for term in terms)
    rest = 1 - sum(term[:, 1] ** 2 for term in terms)
    both = -sum(term[:, 0] * term[:, 1] for term in terms)
    fitted, residual = upper[:, -2, -1:], upper[:, -1, -1:]
    product = np.sign(upper[:, -2, -2:-1]) * (fitted * level + residual * both)
    return product / np.sqrt(residual**2 * (rest * level - both**2) / dof[:, None])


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
