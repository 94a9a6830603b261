"""The estimator that chooses ordinary and seasonal differences together."""

from collections.abc import Sequence

from skroot._types import Label
from skroot.estimators._base import BaseDifferencer
from skroot.estimators._settings import GivenOrders


class SeasonalUnitRootTester(BaseDifferencer):
    """Choose ordinary and seasonal differences, and tell a fixed pattern from a drifting one.

    Each series is first tested for having both an ordinary and a seasonal unit root. If that is
    rejected, the tester decides between a seasonal unit root, a fixed seasonal pattern and no
    seasonality. It then chooses the ordinary differences of what remains. `transform` subtracts a
    fixed pattern and takes the differences, and `inverse_transform` undoes both.

    Parameters
    ----------
    period : int or "auto", default="auto"
        The number of rows in a seasonal cycle, or 1 to skip the seasonal step. "auto" reads it from
        the dates: 4 for quarterly data, 12 for monthly, 52 for weekly, 7 for daily, 5 for business
        days, 24 for hourly and 1 for yearly. Without dates, it is estimated from the values. With
        the safeguards (see `robust`), data finer than a day get a period of one week if a strong
        weekly cycle remains. Hours, weekdays and months that are always closed do not count.
    fourier_period : float, "auto" or None, default="auto"
        The length in rows of a smooth cycle, such as 365.25, that is subtracted as a few Fourier
        terms if a series has it. With the safeguards, "auto" looks for the year in weekly, daily
        and finer dates, and in undated data of period 52. None turns the search off.
    alpha : float, default=0.05
        The significance level, which is divided among the steps. The test for a pattern runs at a
        quarter of it, and the tests for a smooth cycle and for d at half. Without the safeguards,
        the test for a seasonal unit root runs at a quarter too.
    max_d : int or "auto", default="auto"
        The largest number of ordinary differences, from 0 to 5. "auto" keeps d + D at 2 or less,
        and takes the second of these differences only on strong evidence. Without the safeguards,
        it asks instead for 60 values, not counting a cycle that a seasonal difference uses up.
    test : str, default="hasza_fuller"
        The test for a seasonal unit root: "hasza_fuller", "ocsb", "dickey_hasza_fuller", "hegy" or
        "canova_hansen". The first is the joint test, followed by the t test of its seasonal term.
    fixed_pattern : {"subtract", "difference", "keep"}, default="subtract"
        What to do with a seasonal pattern that does not drift: subtract it, take a seasonal
        difference as R does, or leave it in the series. Subtracting it keeps the series' mean.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
        The number of lagged differences in each unit-root test, or the information criterion that
        chooses it. It is reduced for a short series.
    max_lags : int, optional
        The largest number of lags that an information criterion may choose.
    order, seasonal_order : int or dict, optional
        The d and the D that you already know, as one number for all columns or as a dict from
        columns to orders. The other orders are tested.
    columns : "auto", "all" or list, default="auto"
        Which columns are time series, as a list of names or positions. The others pass through
        unchanged. "auto" passes through text, categories, two-valued columns and calendar features
        such as the hour, provided that the table has other columns and their order is not given.
    shared_orders : bool or "auto", default=False
        Whether all series get the same orders, as one model for many series needs. Each series is
        tested, and the majority decides. "auto" lets series that are too unlike keep their own.
    robust : bool or "auto", default="auto"
        Whether to use the safeguards for real data. They are those of `DifferencingOrderSelector`,
        and a likelihood ratio instead of the tests that tell a fixed pattern from a seasonal unit
        root. "auto" turns them on if `test` and `lags` are at their defaults.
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
    order_, seasonal_order_ : ndarray of shape (n_series,)
        The ordinary and the seasonal differences of each column; a date column has no entry.
    seasonality_ : ndarray of shape (n_series,)
        The kind of seasonality of each column: "none", "fixed", or "stochastic" for a seasonal
        unit root.
    period_ : int
        The number of rows in a seasonal cycle. All columns share it.
    fourier_order_ : ndarray of shape (n_series,)
        The number of pairs of Fourier terms in each column's smooth cycle; 0 if it has none.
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
    >>> from skroot import SeasonalUnitRootTester, datasets
    >>> tester = SeasonalUnitRootTester().fit(datasets.load_electrical_equipment())
    >>> tester.period_, tester.seasonality_.tolist(), tester.order_.tolist()
    (12, ['stochastic'], [0])
    """

    def __init__(
        self,
        period: int | str = "auto",
        *,
        fourier_period: float | str | None = "auto",
        alpha: float = 0.05,
        max_d: int | str = "auto",
        test: str = "hasza_fuller",
        fixed_pattern: str = "subtract",
        lags: int | str = "auto",
        max_lags: int | None = None,
        order: GivenOrders = None,
        seasonal_order: GivenOrders = None,
        columns: str | Sequence[Label] = "auto",
        shared_orders: bool | str = False,
        robust: bool | str = "auto",
        box_cox: float | str | None = None,
        fill_value: float = 0.0,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.period = period
        self.fourier_period = fourier_period
        self.alpha = alpha
        self.max_d = max_d
        self.test = test
        self.fixed_pattern = fixed_pattern
        self.lags = lags
        self.max_lags = max_lags
        self.order = order
        self.seasonal_order = seasonal_order
        self.columns = columns
        self.shared_orders = shared_orders
        self.robust = robust
        self.box_cox = box_cox
        self.fill_value = fill_value
        self.n_jobs = n_jobs
        self.verbose = verbose
