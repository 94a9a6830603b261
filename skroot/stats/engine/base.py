"""The base classes of the tests.

A test supplies its statistic and the process under its null hypothesis. The choice of lags, the
p-values and the printed result then follow from the shared machinery.

Throughout, a `block` is an array of shape (n_series, n_rows), with NaN for a missing value.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Self, TypeVar

import numpy as np

from skroot._parameters import (
    MAX_PERIOD_BY_FREQUENCY,
    check_choice,
    check_flags,
    check_period,
    refuse,
)
from skroot._types import Block, Columns, Count, Floats, Ints
from skroot.distributions.simulate import FIXED_LAGS, NO_LAGS
from skroot.regression.lagged import LagRegression
from skroot.regression.selection import CRITERIA, choose_lags
from skroot.regression.series import (
    TREND_TERMS,
    by_group,
    difference,
    differenced,
    pick,
    seasonal_cumsum,
)

# Every test class by its name. A subclass of Test registers itself by defining `name`.
TESTS: dict[str, type["Test"]] = {}

ALL_RULES = (NO_LAGS, FIXED_LAGS, *CRITERIA)
# The common periods, from half-yearly to weekly data, for which most seasonal tests ship surfaces.
SHIPPED_PERIODS = (2, 4, 5, 6, 7, 12, 24, 52)
# A test is not run with fewer residual degrees of freedom than this. It is the smallest number at
# which Student's t distribution has a finite variance.
MIN_DOF = 3

TREND_WORDS = {"n": "around zero", "c": "around a mean", "ct": "around a linear trend"}

Family = TypeVar("Family", bound="Test")


@dataclass(frozen=True)
class Test(ABC):
    """A test statistic. The fields of a subclass are its options, such as the trend."""

    # The value of the `test` parameter that selects it, which also names its data file.
    name: ClassVar[str]
    # The heading of its printed result.
    title: ClassVar[str]
    # The outputs of `compute` that have a null distribution. The first is the default.
    statistics: ClassVar[tuple[str, ...]] = ("tau",)
    # Those of the statistics whose large values, and not small ones, reject the null hypothesis.
    upper_tail: ClassVar[tuple[str, ...]] = ()
    # Whether `lags` is the bandwidth of a long-run variance, which no criterion can choose.
    has_bandwidth: ClassVar[bool] = False
    # Whether the null hypothesis is a unit root, as opposed to stationarity.
    assumes_root: ClassVar[bool] = True
    # Whether users may give its name as the `test` parameter.
    selectable: ClassVar[bool] = True
    # The cause that a warning gives when a long enough series yields no statistic.
    failure: ClassVar[str] = "singular regression"
    # Roughly how many times as long it takes as a least-squares test. A slower test is shared among
    # parallel workers on smaller tables.
    slowness: ClassVar[float] = 1

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            TESTS[cls.name] = cls

    @abstractmethod
    def compute(self, block: Block, lags: int) -> Columns:
        """Return each of `statistics`, and the rows used as "nobs", with one entry a series."""

    @abstractmethod
    def hypotheses(self) -> tuple[str, str]:
        """Return the null hypothesis and the alternative, each as a clause that can stand alone."""

    @abstractmethod
    def draw(self, noise: Block) -> Block:
        """Turn white noise into series of the same shape that satisfy the null hypothesis."""

    @abstractmethod
    def startup(self, lags: Count) -> Count:
        """Return how many first values of a series are lost to differences and lags."""

    @abstractmethod
    def shortest(self, lags: Count) -> Count:
        """Return the smallest length that can be tested. It must be linear in `lags`."""

    @abstractmethod
    def regression(self, block: Block, lags: int) -> LagRegression:
        """Return the regression in which an information criterion chooses the lags."""

    @classmethod
    @abstractmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        """List the options whose null distributions are shipped, each with its lag rules."""

    @property
    def cycle(self) -> int:
        """The seasonal period, or 1 for a test that has none."""
        return 1

    @property
    def needs_origin(self) -> bool:
        """Whether the statistic changes when a constant is added to the series."""
        return False

    @property
    def blind_degree(self) -> int:
        """The highest degree of an exact polynomial in time that leaves no noise to test."""
        return 2

    @property
    def fewest_draws(self) -> int:
        """The smallest number of draws for a simulation on first use, whatever they cost.

        With 1,000 draws, the level of a 5% test has a standard error of 0.7 percentage points.
        """
        return 1000

    def work(self, length: int, lags: int) -> float:
        """Estimate the cost of one statistic in multiplications, to budget the simulations."""
        cross_products = length * (lags + 20)
        factorization = 0 if self.has_bandwidth else lags**2 * (lags / 10 + 60)
        return cross_products + factorization

    def choose_lags(self, block: Block, ceiling: int, criterion: str) -> Ints:
        """Return the number of lags, up to `ceiling`, that a criterion chooses for each series."""
        return choose_lags(self.regression(block, ceiling), criterion)

    def choose_and_compute(self, block: Block, ceilings: Count, criterion: str) -> Columns:
        """Return the results of `compute` at the lags that a criterion chooses, and "lags".

        `ceilings` is the most lags to consider, for all series or for each.
        """
        return by_group(ceilings, partial(self.compute_with_best_lags, criterion=criterion), block)

    def compute_with_best_lags(self, block: Block, ceiling: int, criterion: str) -> Columns:
        """Do the same for series that share their ceiling.

        The tests that the estimators run by default override this method or the one above, and
        reuse the cross-products from which the lags were chosen. Each says what that saves.
        """
        lags = self.choose_lags(block, ceiling, criterion)
        return by_group(lags, self.compute, block) | {"lags": lags}

    def with_failures_redone(
        self, results: Columns, block: Block, ceilings: Count, criterion: str
    ) -> Columns:
        """Test again, in the plain way, the series for which such a shortcut gave no statistic."""
        failed = np.isnan(results[self.statistics[0]]).nonzero()[0]
        if len(failed):
            plain = partial(Test.compute_with_best_lags, self, criterion=criterion)
            own_ceilings = np.full(len(block), ceilings)[failed]
            for name, values in by_group(own_ceilings, plain, pick(block, failed)).items():
                results[name][failed] = values
        return results

    def bandwidth(self, lengths: Ints) -> Ints:
        """Return the automatic bandwidth for each length, by Schwert's (1989) shorter rule."""
        return (4 * (lengths / 100) ** 0.25).astype(np.int64)


@dataclass(frozen=True)
class UnitRootTest(Test):
    """A test for an ordinary unit root. It can serve as the step of Pantula's procedure."""

    trend: str = "c"
    # The values of `trend` that the test accepts.
    trends: ClassVar[tuple[str, ...]] = tuple(TREND_TERMS)

    def __post_init__(self) -> None:
        check_choice(f"trend of {self.name}", self.trend, self.trends)

    def hypotheses(self) -> tuple[str, str]:
        return "the series has a unit root", f"the series is stationary {TREND_WORDS[self.trend]}"

    def draw(self, noise: Block) -> Block:
        """Return random walks."""
        return noise.cumsum(axis=1)

    def startup(self, lags: Count) -> Count:
        return lags + 1

    def shortest(self, lags: Count) -> Count:
        n_coefficients = lags + 1 + TREND_TERMS[self.trend]
        return self.startup(lags) + n_coefficients + MIN_DOF

    def regression(self, block: Block, lags: int) -> LagRegression:
        """Return the augmented Dickey-Fuller regression."""
        return LagRegression(block, lags=lags, trend=self.trend, in_levels=True)

    @classmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        rules = (NO_LAGS, FIXED_LAGS) if cls.has_bandwidth else ALL_RULES
        return [(cls(trend), rules) for trend in cls.trends]

    @property
    def needs_origin(self) -> bool:
        return self.trend == "n"

    @classmethod
    def step(cls, block: Block, roots: int, trend: str) -> tuple[Self, Block]:
        """Return the test of the hypothesis of `roots` unit roots, and the block to run it on."""
        # Differencing turns a linear trend into a constant.
        trend_left = "c" if trend == "ct" and roots > 1 else trend
        return cls(trend_left), differenced(block, roots - 1)


@dataclass(frozen=True)
class SeasonalTest(Test):
    """A test for seasonal unit roots. With `deterministic`, each season has its own mean."""

    period: int
    deterministic: bool = False
    # Whether each frequency has its own coefficients, so that the cost grows with the period cubed.
    by_frequency: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_period(self.period, 2)
        if self.by_frequency and self.period > MAX_PERIOD_BY_FREQUENCY:
            hint = "The OCSB and Hasza-Fuller tests take longer cycles."
            refuse(
                f"period of {self.name}", f"at most {MAX_PERIOD_BY_FREQUENCY}", self.period, hint
            )
        check_flags(deterministic=self.deterministic)

    def hypotheses(self) -> tuple[str, str]:
        return (
            f"the series has a seasonal unit root (period {self.period})",
            "the series has no seasonal unit root",
        )

    def draw(self, noise: Block) -> Block:
        """Return seasonal random walks."""
        return seasonal_cumsum(noise, self.period)

    @property
    def cycle(self) -> int:
        return self.period

    def work(self, length: int, lags: int) -> float:
        return super().work(length, lags) + (self.period**3 if self.by_frequency else 0)

    @classmethod
    def root_steps(
        cls, block: Block, period: int, *, long: bool
    ) -> list[tuple["SeasonalTest", Block]]:
        """Return the tests by which the tester decides on a seasonal root, each with its block.

        One test has seasonal means and the other has none. Both run on the first differences, so
        that an ordinary unit root is not mistaken for a seasonal one. `long` says that the series
        can afford to lose one more cycle to a seasonal lag.
        """
        return [(cls(period, means), difference(block)) for means in (True, False)]


@dataclass(frozen=True)
class SeasonalTestInLevels(SeasonalTest):
    """A test that regresses the seasonal difference on earlier levels, and so needs a `trend`."""

    trend: str = "c"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.deterministic:
            check_choice("trend", self.trend, ("c", "ct"), '"n" needs deterministic=False.')
        check_choice("trend", self.trend, TREND_TERMS)

    def regress(self, seasonal: Block, terms: list[Block], lags: int) -> LagRegression:
        """Regress the seasonal differences on their lags, `terms` and the deterministic terms."""
        return LagRegression(seasonal, terms, lags=lags, trend=self.trend, seasons=self.seasons)

    def startup(self, lags: Count) -> Count:
        return self.period + lags

    @property
    def seasons(self) -> int:
        """The number of seasons that have a mean of their own, if a mean is fitted."""
        return self.period if self.deterministic else 1

    @property
    def deterministic_terms(self) -> int:
        """The number of means and trends that are fitted."""
        return TREND_TERMS[self.trend] + self.seasons - 1

    @property
    def needs_origin(self) -> bool:
        return self.trend == "n"


def named_test(name: object, family: type[Family], *, assuming_root: bool = False) -> type[Family]:
    """Return the subclass of `family` that a `test` parameter names, or raise a ValueError.

    With `assuming_root`, only a test whose null hypothesis is a unit root is accepted.
    """
    choices = {
        key: kind
        for key, kind in TESTS.items()
        if issubclass(kind, family) and kind.selectable and (kind.assumes_root or not assuming_root)
    }
    check_choice("test", name, choices)
    return choices[str(name)]


def normalised_bias(coefficients: Floats, length: Ints) -> Floats:
    """Return the statistic n(rho - 1) of each series.

    `coefficients` has shape (lags + 1, n_series): those of the lagged differences, and then that
    of the level. `length` is n, with shape (n_series,).
    """
    of_lags, of_level = coefficients[:-1], coefficients[-1]
    # The absolute value keeps the sign of the evidence when the lags sum to more than one.
    return length * of_level / np.abs(1 - of_lags.sum(axis=0))
