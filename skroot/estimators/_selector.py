"""The estimator that chooses the number of ordinary differences."""

from collections.abc import Mapping, Sequence

from skroot._types import Label
from skroot.estimators._base import BaseDifferencer
from skroot.estimators._settings import GivenOrders


class DifferencingOrderSelector(BaseDifferencer):
    """Choose how often to difference each column, and do it.

    Parameters
    ----------
    method : {"pantula", "yajima", "kpss"}, default="pantula"
        Test downward from `max_d` roots; minimise Yajima's criterion; or difference until KPSS
        stops rejecting, as R's `ndiffs` does.
    alpha : float, default=0.05
        The level of each test, from 0.001 to 0.999. Under "pantula", a higher one means fewer
        differences; under "kpss", more.
    max_d : int or "auto", default="auto"
        The most differences, 0 to 5. "auto" is 2, but a second difference needs plain
        evidence or, without the safeguards, 60 values; under "kpss" it needs neither.
    test : str, default="weighted_symmetric"
        The test in each of Pantula's steps: "weighted_symmetric", "dickey_fuller" (the paper's
        t*), "f" (the paper's F), "symmetric", "unconditional_ml", "phillips_perron" or "dfgls".
    trend : {"n", "c", "ct"}, default="c"
        What a stationary series may vary around: zero, a mean, or a linear trend.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
        Lagged differences in each test, capped by the length. "auto" is AIC up to 0.4 times the
        square root of the length. For "kpss" and "phillips_perron" it is the bandwidth.
    max_lags : int, optional
        The most lags that a rule may choose.
    method_params : dict, optional
        Constants of `skroot.stats.yajima`, such as `{"penalty": 1.0}`. Other methods ignore them,
        so that one grid can search over methods.
    order : int or dict, optional
        Orders already known, for all columns or by column. The other columns are tested.
    columns : "auto", "all" or list, default="auto"
        Which columns are time series, as a list of names or positions. The others pass through
        unchanged. "auto" passes through text, categories, two-valued columns and calendar features
        such as the hour, provided that the table has other columns and their order is not given.
    shared_orders : bool or "auto", default=False
        Whether all series get the same orders, as one model for many series needs. Each series is
        tested, and the majority decides. "auto" lets series that are too unlike keep their own.
    robust : bool or "auto", default="auto"
        Safeguards for real records: isolated outliers and a flat opening are kept from the tests,
        a flat ending gets d = 1, and Pantula's steps get a second opinion. "auto" turns them on
        if `method`, `test` and `lags` are at their defaults. The transform sees every value.
    box_cox : float or "auto", optional
        A power taken before differencing, and undone by the inverse; 0 is the logarithm. It needs
        positive values. "auto" chooses from 0 to 1 for each column that has 60 or more.
    fill_value : float, default=0.0
        What a row gets whose predecessors are unknown. `np.nan` marks those rows.
    n_jobs : int, optional
        Threads, or workers of the active joblib backend. The results do not depend on it.
    verbose : int, default=0
        1 shows a progress bar.

    Attributes
    ----------
    order_ : ndarray of shape (n_series,)
        The number of differences of each column; a date column has no entry.
    ar_order_ : ndarray of shape (n_series,)
        Under "yajima", the autoregressive order by AIC.
    box_cox_ : ndarray of shape (n_series,)
        The power of each column; 1 is none.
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
