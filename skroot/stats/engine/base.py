"""What a test must supply. Lag choice, p-values, reports and tables follow from it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, Self, TypeVar

import numpy as np

from skroot._parameters import (
    MAX_PERIOD_BY_FREQUENCY,
    check_choice,
    check_flags,
    check_period,
    refuse,
)
from skroot._types import Block, Columns, Count, Ints
from skroot.distributions.simulate import FIXED_LAGS, NO_LAGS
from skroot.regression.lagged import LagRegression
from skroot.regression.selection import CRITERIA, choose_lags
from skroot.regression.series import TREND_TERMS, difference, seasonal_cumsum

# Every test, by name. A class enters by defining `name`.
TESTS: dict[str, type["Test"]] = {}

ALL_RULES = (NO_LAGS, FIXED_LAGS, *CRITERIA)
SHIPPED_PERIODS = (2, 4, 5, 6, 7, 12, 24, 52)
# With fewer residual degrees of freedom than this, a test is not run.
MIN_DOF = 3

Family = TypeVar("Family", bound="Test")

TREND_WORDS = {"n": "around zero", "c": "around a mean", "ct": "around a linear trend"}


@dataclass(frozen=True)
class Test(ABC):
    """A statistic with its options as fields."""

    name: ClassVar[str]
    title: ClassVar[str]
    # The outputs of `compute` that have a null distribution; the first is the usual one.
    statistics: ClassVar[tuple[str, ...]] = ("tau",)
    # Those of them whose large values speak against the null hypothesis.
    upper_tail: ClassVar[tuple[str, ...]] = ()
    # Whether `lags` is the bandwidth of a long-run variance, which no criterion can choose.
    has_bandwidth: ClassVar[bool] = False
    # Whether the null hypothesis is a unit root, as opposed to stationarity.
    assumes_root: ClassVar[bool] = True
    # Whether users may name it as `test`.
    selectable: ClassVar[bool] = True
    failure: ClassVar[str] = "singular regression"

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            TESTS[cls.name] = cls

    @abstractmethod
    def compute(self, block: Block, lags: int) -> Columns:
        """Return each of `statistics`, and "nobs"."""

    @abstractmethod
    def hypotheses(self) -> tuple[str, str]:
        """State the null hypothesis and the alternative."""

    @abstractmethod
    def draw(self, noise: Block) -> Block:
        """Turn white noise into series under the null hypothesis."""

    @abstractmethod
    def startup(self, lags: Count) -> Count:
        """Count the values of a complete series that "nobs" leaves out."""

    @abstractmethod
    def shortest(self, lags: Count) -> Count:
        """Return the least length that can be tested; linear in `lags`."""

    @abstractmethod
    def regression(self, block: Block, lags: int) -> LagRegression:
        """Return the regression on which a criterion chooses the lags."""

    @classmethod
    @abstractmethod
    def shipped(cls) -> Iterable[tuple[Self, tuple[str, ...]]]:
        """List the options, and for each the lag rules, whose distributions are shipped."""

    @property
    def cycle(self) -> int:
        """The seasonal period; 1 for a test without one."""
        return 1

    @property
    def needs_origin(self) -> bool:
        """Whether the statistic changes when a constant is added to the series."""
        return False

    @property
    def blind_degree(self) -> int:
        """The highest degree of exact polynomial that leaves no noise to test."""
        return 2

    def work(self, length: int, lags: int) -> float:
        """Estimate the cost of one statistic, in multiplications."""
        return length * (lags + 20) + (0 if self.has_bandwidth else lags**2 * (lags / 10 + 60))

    def choose_lags(self, block: Block, ceiling: int, criterion: str) -> Ints:
        """Return the lags that a criterion chooses for each series."""
        return choose_lags(self.regression(block, ceiling), criterion)

    def bandwidth(self, lengths: Ints) -> Ints:
        """Return the automatic bandwidth: Schwert's shorter rule."""
        return (4 * (lengths / 100) ** 0.25).astype(np.int64)


@dataclass(frozen=True)
class UnitRootTest(Test):
    """A test for one root at frequency zero. Each can serve as the step of Pantula's procedure."""

    trend: str = "c"
    trends: ClassVar[tuple[str, ...]] = tuple(TREND_TERMS)

    def __post_init__(self) -> None:
        check_choice(f"trend of {self.name}", self.trend, self.trends)

    def hypotheses(self) -> tuple[str, str]:
        return "the series has a unit root", f"the series is stationary {TREND_WORDS[self.trend]}"

    def draw(self, noise: Block) -> Block:
        return noise.cumsum(axis=1)

    def startup(self, lags: Count) -> Count:
        return lags + 1

    def shortest(self, lags: Count) -> Count:
        return self.startup(lags) + lags + 1 + TREND_TERMS[self.trend] + MIN_DOF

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
        """Return the test of the hypothesis of `roots` roots, and the series to run it on."""
        # Differencing turns a linear trend into a constant.
        return cls("c" if trend == "ct" and roots > 1 else trend), np.diff(block, roots - 1)


@dataclass(frozen=True)
class SeasonalTest(Test):
    """A test for the roots of a seasonal difference."""

    period: int
    deterministic: bool = False
    # Whether each seasonal frequency has regressors of its own, so that cost grows steeply.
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
        return super().work(length, lags) + self.by_frequency * length * self.period**2 / 4

    @classmethod
    def root_steps(
        cls, block: Block, period: int, *, long: bool
    ) -> list[tuple["SeasonalTest", Block]]:
        """Return the tests that decide on the seasonal root alone, each with its series.

        One has seasonal means and one has none. A first difference keeps an ordinary root from
        passing for a seasonal one. `long` says that the series have a cycle to spare.
        """
        return [(cls(period, means), difference(block)) for means in (True, False)]


@dataclass(frozen=True)
class SeasonalTestInLevels(SeasonalTest):
    """A regression of the seasonal difference on earlier levels, so the trend matters."""

    trend: str = "c"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.deterministic:
            check_choice("trend", self.trend, ("c", "ct"), '"n" needs deterministic=False.')
        check_choice("trend", self.trend, TREND_TERMS)

    def regress(self, seasonal: Block, terms: list[Block], lags: int) -> LagRegression:
        """Set up the regression with the deterministic terms asked for."""
        seasons = self.period if self.deterministic else 1
        return LagRegression(seasonal, terms, lags=lags, trend=self.trend, seasons=seasons)

    def startup(self, lags: Count) -> Count:
        return self.period + lags

    @property
    def deterministic_terms(self) -> int:
        """How many means and trends are fitted."""
        return TREND_TERMS[self.trend] + (self.period - 1) * self.deterministic

    @property
    def needs_origin(self) -> bool:
        return self.trend == "n"


def named_test(name: object, family: type[Family], *, assuming_root: bool = False) -> type[Family]:
    """Look up the value of a `test` parameter."""
    choices = {
        key: kind
        for key, kind in TESTS.items()
        if issubclass(kind, family) and kind.selectable and (kind.assumes_root or not assuming_root)
    }
    check_choice("test", name, choices)
    return choices[str(name)]


def normalised_bias(coefficients: Block, length: Ints) -> Block:
    """Return n(rho - 1) from the coefficients of the lags and, last, of the level."""
    # The absolute value keeps the sign of the evidence when the lags sum to more than one.
    return length * coefficients[-1] / np.abs(1 - coefficients[:-1].sum(axis=0))
