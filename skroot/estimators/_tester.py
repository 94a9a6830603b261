"""The estimator that chooses ordinary and seasonal differences together."""

from collections.abc import Sequence

from skroot._types import Label
from skroot.estimators._base import BaseDifferencer
from skroot.estimators._settings import GivenOrders


class SeasonalUnitRootTester(BaseDifferencer):
    """Choose ordinary and seasonal differences, and tell a fixed pattern from a drifting one.

    The steps go downward: both differences; a seasonal root, a fixed pattern or neither; and the
    ordinary differences of what is left.

    Parameters
    ----------
    period : int or "auto", default="auto"
        Rows in a cycle; 1 means no seasonal step. "auto" reads it from the dates (quarterly 4,
        monthly 12, weekly 52, daily 7, business-daily 5, hourly 24, yearly 1), or else estimates
        it from the data. With the safeguards on, data finer than a day get the week if a weekly
        cycle plainly remains. Hours, weekdays and months that are always closed take no rows.
    fourier_period : float, "auto" or None, default="auto"
        The length in rows of a smooth cycle, such as 365.25, that is subtracted as a few Fourier
        terms if a series has it. With the safeguards on, "auto" looks for the year in weekly,
        daily and finer dates, and in undated data of period 52. None turns the cycle off.
    alpha : float, default=0.05
        Shared among the steps: a quarter for the pattern and half for d. Without the safeguards,
        the last quarter is for the seasonal root.
    max_d : int or "auto", default="auto"
        The most ordinary differences, 0 to 5. "auto" keeps d + D at 2 or less. The second
        needs plain evidence or, without the safeguards, 60 values beside a cycle lost to D.
    test : str, default="hasza_fuller"
        What decides on the seasonal root: "hasza_fuller" (the joint test, then the t ratio of its
        seasonal term), "ocsb", "dickey_hasza_fuller", "hegy" or "canova_hansen".
    fixed_pattern : {"subtract", "difference", "keep"}, default="subtract"
        What to do with a pattern that repeats without drifting. Subtracting keeps the mean.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
        Lagged differences in each unit-root test, capped by the length.
    max_lags : int, optional
        The most lags that a rule may choose.
    order, seasonal_order : int or dict, optional
        Orders already known, for all columns or by column. The others are tested.
    columns : "auto", "all" or list, default="auto"
        Which columns are time series, as a list of names or positions. The others pass through
        unchanged. "auto" passes through text, categories, two-valued columns and calendar features
        such as the hour, provided that the table has other columns and their order is not given.
    shared_orders : bool or "auto", default=False
        Whether all series get the same orders, as one model for many series needs. Each series is
        tested, and the majority decides. "auto" lets series that are too unlike keep their own.
    robust : bool or "auto", default="auto"
        The selector's safeguards for real records, and a likelihood in place of the tests that
        tell a fixed pattern from a seasonal root. "auto" turns them on if `test` and `lags` are at
        their defaults.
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
    order_, seasonal_order_ : ndarray of shape (n_series,)
        The ordinary and the seasonal differences of each column; a date column has no entry.
    seasonality_ : ndarray of shape (n_series,)
        "none", "fixed" or "stochastic".
    period_ : int
        The number of rows in a seasonal cycle. All columns share it.
    fourier_order_ : ndarray of shape (n_series,)
        The number of pairs of Fourier terms in each column's smooth cycle; 0 if it has none.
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
