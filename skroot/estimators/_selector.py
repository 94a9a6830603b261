"""The estimator that chooses the number of ordinary differences."""

from collections.abc import Mapping, Sequence

from skroot._types import Label
from skroot.estimators._base import BaseDifferencer
from skroot.estimators._settings import GivenOrders


class DifferencingOrderSelector(BaseDifferencer):
    """Choose how often to difference each column, and do it.

    `fit` tests each column for unit roots. `transform` takes as many differences as the column has
    unit roots, and `inverse_transform` turns differences back into levels. For seasonal series, use
    `SeasonalUnitRootTester`.

    Parameters
    ----------
    method : {"pantula", "yajima", "kpss"}, default="pantula"
        How to choose the order. "pantula" tests downward from `max_d` unit roots. "yajima"
        minimises a penalised variance. "kpss" takes differences until the KPSS test no longer
        rejects stationarity, as R's `ndiffs` does.
    alpha : float, default=0.05
        The significance level of each test, from 0.001 to 0.999. A higher level gives fewer
        differences with "pantula", and more with "kpss".
    max_d : int or "auto", default="auto"
        The largest number of differences, from 0 to 5. "auto" allows 2, but takes the second only
        on strong evidence. Without the safeguards (see `robust`), it asks for 60 values instead.
        With "kpss", "auto" is simply 2.
    test : str, default="weighted_symmetric"
        The test in each of Pantula's steps: "weighted_symmetric", "dickey_fuller" (the paper's
        t*), "f" (the paper's F), "symmetric", "unconditional_ml", "phillips_perron" or "dfgls".
    trend : {"n", "c", "ct"}, default="c"
        What a stationary series may vary around: zero, a mean, or a linear trend.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
        The number of lagged differences in each test, or the information criterion that chooses
        it. It is reduced for a short series. "auto" is AIC, with at most 0.4 times the square root
        of the length. For "kpss" and "phillips_perron", this is the bandwidth.
    max_lags : int, optional
        The largest number of lags that an information criterion may choose.
    method_params : dict, optional
        Constants of `skroot.stats.yajima`, such as `{"penalty": 1.0}`. Other methods ignore them,
        so that one grid can search over methods.
    order : int or dict, optional
        The orders that you already know, as one number for all columns or as a dict from columns
        to orders. The other columns are tested.
    columns : "auto", "all" or list, default="auto"
        Which columns are time series, as a list of names or positions. The others pass through
        unchanged. "auto" passes through text, categories, two-valued columns and calendar features
        such as the hour, provided that the table has other columns and their order is not given.
    shared_orders : bool or "auto", default=False
        Whether all series get the same orders, as one model for many series needs. Each series is
        tested, and the majority decides. "auto" lets series that are too unlike keep their own.
    robust : bool or "auto", default="auto"
        Whether to use the safeguards for real data. They hide temporary disturbances and a flat
        start from the tests, give a discontinued series d = 1, and cross-check the result of
        Pantula's procedure. The transform always uses every value. "auto" turns them on if
        `method`, `test` and `lags` are at their defaults.
    box_cox : float or "auto", optional
        The power of a Box-Cox transform that is applied before differencing, and undone by the
        inverse. A power of 0 is the logarithm. The values must be positive. "auto" chooses a power
        from 0 to 1 for each series that has at least 60 values. By default there is no transform.
    fill_value : float, default=0.0
        The result for a row whose previous values are unknown, such as the first. Pass `np.nan` to
        mark those rows.
    n_jobs : int, optional
        The number of joblib workers that share the series. -1 uses all cores. The results do not
        depend on it.
    verbose : int, default=0
        Set it to 1 to show a progress bar.

    Attributes
    ----------
    order_ : ndarray of shape (n_series,)
        The number of differences of each column; a date column has no entry.
    ar_order_ : ndarray of shape (n_series,)
        The autoregressive order that AIC chose. It exists only with `method="yajima"`.
    box_cox_ : ndarray of shape (n_series,)
        The Box-Cox power of each column. A power of 1 means no transform.
    lookback_ : int
        How many earlier rows it takes to difference one row. To serve a row, send it with these.
    n_features_in_ : int
        The number of columns seen by `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        The names of those columns, if they are all strings.

    Examples
    --------
    >>> from skroot import DifferencingOrderSelector, datasets
    >>> macro = datasets.load_macro()[["realgdp", "realint"]]
    >>> selector = DifferencingOrderSelector().fit(macro[:-4])
    >>> selector.order_
    array([1, 0])
    >>> steps = selector.transform(macro[-4:])
    >>> bool((selector.inverse_transform(steps) - macro[-4:]).abs().max().max() < 1e-9)
    True
    """

    def __init__(
        self,
        method: str = "pantula",
        *,
        alpha: float = 0.05,
        max_d: int | str = "auto",
        test: str = "weighted_symmetric",
        trend: str = "c",
        lags: int | str = "auto",
        max_lags: int | None = None,
        method_params: Mapping[str, float] | None = None,
        order: GivenOrders = None,
        columns: str | Sequence[Label] = "auto",
        shared_orders: bool | str = False,
        robust: bool | str = "auto",
        box_cox: float | str | None = None,
        fill_value: float = 0.0,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.method = method
        self.alpha = alpha
        self.max_d = max_d
        self.test = test
        self.trend = trend
        self.lags = lags
        self.max_lags = max_lags
        self.method_params = method_params
        self.order = order
        self.columns = columns
        self.shared_orders = shared_orders
        self.robust = robust
        self.box_cox = box_cox
        self.fill_value = fill_value
        self.n_jobs = n_jobs
        self.verbose = verbose
