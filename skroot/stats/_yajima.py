"""Yajima's (1985) estimator of the order of differencing, and of the autoregression by AIC."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from skroot._parameters import (
    check_choice,
    check_integer,
    check_lags_in_use,
    check_max_d,
    check_number,
)
from skroot._types import Block, Columns, Floats, Ints, TableLike
from skroot.regression.lagged import LagRegression
from skroot.regression.selection import choose_lags
from skroot.regression.series import TREND_TERMS, by_group, count_observed
from skroot.stats._printout import Printout, format_labels, format_numbers
from skroot.stats._result import BaseResult, PerSeries
from skroot.stats.engine.base import MIN_DOF
from skroot.stats.engine.orders import OrderMethod, Orders, Outcome, untested
from skroot.stats.engine.run import as_given, run_orders, series_names

_LAG_OPTIONS = ("ar_lags", "scale_lags", "max_ar_order")


@dataclass(frozen=True, repr=False, eq=False)
class YajimaResult(BaseResult):
    """The result of Yajima's estimator.

    For one series, the orders are scalars. For a table, they are arrays with one entry for each
    column.

    Attributes
    ----------
    order : int or ndarray of shape (n_series,)
        The estimated number of differences.
    ar_order : int or ndarray of shape (n_series,)
        The estimated order of the autoregression that the differenced series follows.
    criterion : ndarray of shape (max_d + 1,) or (max_d + 1, n_series)
        The penalised residual variance at each number of differences, in the squared units of the
        series. `order` is where it is smallest.
    lags : int or ndarray of shape (n_series,)
        The number of lags in the autoregressions that the criterion compares.
    nobs : int or ndarray of shape (n_series,)
        The number of rows in that autoregression at the chosen order.
    """

    order: PerSeries
    ar_order: PerSeries
    criterion: Floats
    lags: PerSeries
    nobs: PerSeries

    def _frame_columns(self) -> dict[str, PerSeries]:
        estimates = {name: getattr(self, name) for name in ("order", "ar_order", "lags", "nobs")}
        return estimates | {f"criterion_{d}": values for d, values in enumerate(self.criterion)}

    def _printout(self) -> Printout:
        title = "Yajima's estimator of the order of differencing"
        introduction = [
            "The order minimises the penalised residual variance of an autoregression.",
            "The AR order is the number of lags that the differenced series needs, by AIC.",
        ]
        if self._columns is not None:
            table = self._name_cells() | {
                "order": format_numbers(self.order),
                "AR order": format_numbers(self.ar_order),
                "rows": format_numbers(self.nobs),
            }
            return Printout(title, introduction, table, self._n_series())
        table = {
            "differences": format_labels(range(len(self.criterion))),
            "penalised variance": format_numbers(self.criterion),
        }
        conclusion = [f"Order: {self.order}", f"AR order: {self.ar_order}"]
        return Printout(title, introduction, table, len(self.criterion), conclusion)


@dataclass
class EstimatedOrders(Orders):
    """The estimates for a block of series, with the attributes of YajimaResult.

    `criterion` has shape (n_series, max_d + 1), and the other fields have shape (n_series,).
    """

    ar_order: Ints
    lags: Ints
    nobs: Ints
    criterion: Floats

    def to_callers_units(self, scale: Floats) -> None:
        # Dividing twice avoids an overflow in the square of an extreme scale.
        self.criterion = self.criterion / scale[:, None] / scale[:, None]


@dataclass(frozen=True)
class Yajima(OrderMethod[EstimatedOrders]):
    """Minimise the residual variance of an autoregression, less a reward for each difference.

    The fields are the parameters of `yajima`.
    """

    trend: str = "n"
    ar_lags: int = 5
    scale_lags: int = 12
    penalty: float = 0.5
    exponent: float = 2.0
    max_ar_order: int = 12

    def __post_init__(self) -> None:
        check_choice("trend", self.trend, TREND_TERMS)
        for name in _LAG_OPTIONS:
            check_integer(name, getattr(self, name))
        check_number("penalty", self.penalty, 0)
        check_number("exponent", self.exponent, 0)

    @property
    def cost(self) -> float:
        return 3  # It fits an autoregression at every order, and two long ones.

    def blank(self, count: int, max_d: int) -> EstimatedOrders:
        ar_order, lags, nobs = np.zeros((3, count), np.int64)
        criterion = np.full((count, max_d + 1), np.nan)
        return EstimatedOrders(*untested(count), ar_order, lags, nobs, criterion)

    def summary_columns(self, found: EstimatedOrders) -> Columns:
        shown = {"ar_order": found.ar_order, "lags": found.lags, "nobs": found.nobs}
        return shown | {f"criterion_{d}": column for d, column in enumerate(found.criterion.T)}

    def choose(self, block: Block, max_d: int, found: EstimatedOrders) -> None:
        largest_option = max(_LAG_OPTIONS, key=lambda name: getattr(self, name))
        most_lags = getattr(self, largest_option)
        # Each lag costs a row, so a third of the values leaves two rows for each coefficient.
        usable_values = count_observed(block) - max_d - TREND_TERMS[self.trend]
        lag_limits = (usable_values // 3).clip(0, most_lags)
        check_lags_in_use(largest_option, most_lags, int(lag_limits.max()))
        estimate = partial(self._estimate, max_d=max_d, n_orders=found.criterion.shape[1])
        found.put(slice(None), by_group(lag_limits, estimate, block))

    def _estimate(self, block: Block, lag_limit: int, max_d: int, n_orders: int) -> EstimatedOrders:
        """Estimate the orders in a block of shape (n_series, n_rows), with limited lags.

        The criterion gets `n_orders` columns, of which those beyond `max_d` are NaN.
        """

        def autoregression(order: int, lags: int) -> LagRegression:
            # Differencing turns a linear trend into a constant.
            trend = "c" if self.trend == "ct" and order else self.trend
            return LagRegression(np.diff(block, order), lags=min(lags, lag_limit), trend=trend)

        n_series, lags = len(block), min(self.ar_lags, lag_limit)
        scale = _residual_variance(autoregression(0, self.scale_lags))
        reward = self.penalty * scale / max(lags, 1) ** self.exponent

        criterion = np.full((n_series, n_orders), np.nan)
        nobs = np.zeros((n_series, n_orders), np.int64)
        for order in range(max_d + 1):
            regression = autoregression(order, lags)
            criterion[:, order] = _residual_variance(regression) - order * reward
            nobs[:, order] = regression.nobs
        candidates = criterion[:, : max_d + 1]
        is_usable = ~np.isnan(candidates).any(axis=1)
        best = candidates.argmin(axis=1)

        # An autoregression of the levels needs one more lag for each unit root.
        lags_in_levels = choose_lags(autoregression(0, self.max_ar_order), "aic")
        return EstimatedOrders(
            order=best,
            outcome=np.where(is_usable, Outcome.TESTED, Outcome.TOO_SHORT).astype(np.int8),
            ar_order=np.where(is_usable, np.maximum(lags_in_levels - best, 0), 0),
            lags=np.full(n_series, lags),
            nobs=nobs[np.arange(n_series), best],
            criterion=criterion,
        )


def _residual_variance(regression: LagRegression) -> Floats:
    """Return each series' residual variance, or NaN if it has too few rows."""
    # If the last lags are redundant, their sums of squares are NaN, and the smallest other counts.
    rss = np.fmin.reduce(regression.rss_by_lags(), axis=0)
    return np.where(regression.dof >= MIN_DOF, rss / regression.nobs, np.nan)


def yajima(
    y: TableLike,
    *,
    max_d: int = 5,
    trend: str = "n",
    ar_lags: int = 5,
    scale_lags: int = 12,
    penalty: float = 0.5,
    exponent: float = 2.0,
    max_ar_order: int = 12,
) -> YajimaResult:
    r"""Estimate the number of differences with Yajima's criterion.

    This is an estimator and not a test, so it has no hypotheses and no p-value. It also estimates
    the order of the autoregression that the differenced series follows.

    The defaults are those of the paper, which assumes a mean of zero. For other data, pass
    ``trend="c"``.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows. Regression rows that involve a missing value are
        left out.
    max_d : int, default=5
        The largest number of differences, from 0 to 5. The paper calls it D.
    trend : {"n", "c", "ct"}, default="n"
        "n" fits no deterministic terms, and "c" puts a constant in every autoregression. "ct" also
        adds a linear trend to those of the undifferenced series.
    ar_lags : int, default=5
        The number of lags :math:`k` in the autoregressions that are compared.
    scale_lags : int, default=12
        The number of lags :math:`l` in the autoregression whose variance scales the penalty.
    penalty : float, default=0.5
        The constant :math:`c`. With ``ar_lags=0`` and ``penalty=0``, the estimator chooses the
        order that gives the smallest variance.
    exponent : float, default=2.0
        The exponent :math:`\beta`.
    max_ar_order : int, default=12
        The most lags that AIC may choose for the undifferenced series. The paper calls it K.

    Returns
    -------
    YajimaResult
        The two orders of each series, and the values of the criterion.

    See Also
    --------
    pantula : A sequence of tests for the same purpose.
    skroot.DifferencingOrderSelector : A transformer that chooses the order and applies it.

    Notes
    -----
    Let :math:`\hat\sigma_k^2(d)` be the residual variance of an autoregression with :math:`k` lags,
    fitted after :math:`d` differences. Too many differences raise it, but too few hardly do, since
    the autoregression can fit a unit root. The estimate therefore minimises

    .. math::

        \hat\sigma_k^2(d) - c \, d \, \hat\sigma_l^2(0) / k^\beta,

    which rewards each difference a little. The autoregressive order is the one that AIC chooses for
    the undifferenced series, minus :math:`d`, and at least 0. Each number of lags is limited to a
    third of the length.

    References
    ----------
    Yajima, Y. (1985). Estimation of the degree of differencing of an ARIMA process. *Annals of the
    Institute of Statistical Mathematics*, 37, 389-408.

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> stats.yajima(datasets.load_macro()["realgdp"], trend="c").order
    1
    """
    check_max_d(max_d)
    method = Yajima(trend, ar_lags, scale_lags, penalty, exponent, max_ar_order)
    table, found = run_orders(method, y, max_d, centre=trend != "n")
    return YajimaResult(
        order=as_given(table, found.order),
        ar_order=as_given(table, found.ar_order),
        criterion=as_given(table, found.criterion.T, axis=1),
        lags=as_given(table, found.lags),
        nobs=as_given(table, found.nobs),
        _columns=series_names(table),
    )
