"""The parameters of the selector and the tester, checked and turned into a decision rule.

Everything here is read from an estimator's public parameters, so `PanelDifferencer` uses its
inner differencer in the same way as that differencer uses itself.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from skroot._parameters import (
    MAX_ORDER,
    check_alpha,
    check_box_cox,
    check_choice,
    check_columns,
    check_fourier_period,
    check_integer,
    check_jobs,
    check_max_d,
    check_period,
    check_switch,
    is_integer,
    is_number,
    refuse,
)
from skroot._types import Ints, Label
from skroot.decide.order import AUTO_MAX_D
from skroot.decide.rule import Rule
from skroot.decide.seasonal import ORDER_SHARE, SeasonalStep
from skroot.decide.seasonal_likelihood import SeasonalLikelihood
from skroot.decide.seasonal_tests import SeasonalTests
from skroot.decide.second_opinion import order_step
from skroot.decide.upward import UpwardKPSS
from skroot.exceptions import name_some
from skroot.stats._pantula import Pantula
from skroot.stats._symmetric import WeightedSymmetric
from skroot.stats._yajima import Yajima
from skroot.stats.engine.base import SeasonalTest, UnitRootTest, named_test
from skroot.stats.engine.evaluate import LagRule
from skroot.stats.engine.orders import UNKNOWN

# An `order` or `seasonal_order` parameter: one order for all series, or a dict by series.
GivenOrders = int | Mapping[Label, int] | None
# Returns the positions of the series that a key of such a dict names, or None if there are none.
SeriesFinder = Callable[[Label], Ints | int | None]

_YAJIMA_CONSTANTS = [field.name for field in fields(Yajima) if field.name != "trend"]


@dataclass(frozen=True)
class Settings(ABC):
    """The parameters that both transformers have. Their docstrings describe each one."""

    alpha: float
    max_d: int | str
    test: str
    lags: int | str
    max_lags: int | None
    order: GivenOrders
    columns: str | Sequence[Label]
    shared_orders: bool | str
    robust: bool | str
    box_cox: float | str | None
    fill_value: float
    n_jobs: int | None
    verbose: int

    def __post_init__(self) -> None:
        check_alpha(self.alpha)
        check_box_cox(self.box_cox)
        check_switch("robust", self.robust)
        check_switch("shared_orders", self.shared_orders)
        check_columns(self.columns)
        check_max_d(self.max_d, also=("auto",))
        if not is_number(self.fill_value) or np.isinf(self.fill_value):
            refuse("fill_value", "a finite number or NaN", self.fill_value)
        check_jobs(self.n_jobs)
        if self.verbose not in (True, False):
            check_integer("verbose", self.verbose)

    @property
    def has_safeguards(self) -> bool:
        """Whether the safeguards are on. With "auto", a user who picks a test gets just that."""
        return self._uses_default_test if isinstance(self.robust, str) else bool(self.robust)

    @property
    @abstractmethod
    def _uses_default_test(self) -> bool:
        """Whether the parameters that describe the test have their default values."""

    @abstractmethod
    def rule(self, period: int) -> Rule:
        """Return the rule that decides on series with this seasonal period."""

    def given_orders(self, n_series: int, period: int, find: SeriesFinder) -> tuple[Ints, Ints]:
        """Return the d and the D that the user gave for each series; UNKNOWN where none."""
        order = _spread_orders("order", self.order, MAX_ORDER, n_series, find)
        return order, np.zeros(n_series, np.int64)

    @property
    def has_one_order_for_all(self) -> bool:
        """Whether the user asks for the same difference in every column."""
        seasonal_order = getattr(self, "seasonal_order", None)
        return is_integer(self.order) or (is_integer(seasonal_order) and seasonal_order == 1)

    def columns_with_an_order(self, find: SeriesFinder, n_columns: int) -> dict[int, bool]:
        """Return the value columns that a dict of orders names, and whether it differences each."""
        named: dict[int, bool] = {}
        for given in (self.order, getattr(self, "seasonal_order", None)):
            for key, order in given.items() if isinstance(given, Mapping) else ():
                series = find(key)
                columns = set() if series is None else set(np.atleast_1d(series) % n_columns)
                # In a long table, a key that names an id covers all columns and singles out none.
                if len(columns) == 1:
                    column = int(columns.pop())
                    named[column] = named.get(column, False) or order != 0
        return named


@dataclass(frozen=True)
class SelectorSettings(Settings):
    """The parameters of `DifferencingOrderSelector`."""

    method: str
    trend: str
    method_params: Mapping[str, float] | None

    @property
    def _uses_default_test(self) -> bool:
        return (self.method, self.test, self.lags) == ("pantula", "weighted_symmetric", "auto")

    def rule(self, period: int) -> Rule:
        check_choice("method", self.method, ("pantula", "yajima", "kpss"))
        max_d = None if isinstance(self.max_d, str) else int(self.max_d)
        if max_d is None and self.method == "kpss":
            # The automatic limit protects short series from too many differences, but a test of
            # stationarity errs toward too few.
            max_d = AUTO_MAX_D
        return Rule(
            order_step(self._order_method(), max_d, robust=self.has_safeguards),
            centre=self.trend != "n",
            robust=self.has_safeguards,
            box_cox=self.box_cox,
        )

    def _order_method(self) -> Pantula | Yajima | UpwardKPSS:
        lag_rule = LagRule(self.lags, self.max_lags)
        test = named_test(self.test, UnitRootTest, assuming_root=True)  # type: ignore[type-abstract]
        constants = {} if self.method_params is None else self.method_params
        if not (isinstance(constants, Mapping) and set(constants) <= set(_YAJIMA_CONSTANTS)):
            refuse("method_params", f"None or a dict with keys from {_YAJIMA_CONSTANTS}", constants)
        if self.method == "yajima":
            return Yajima(self.trend, **constants)  # type: ignore[arg-type]
        if self.method == "kpss":
            return UpwardKPSS(self.trend, lag_rule, self.alpha)
        return Pantula(test, self.trend, lag_rule, self.alpha)


@dataclass(frozen=True)
class SeasonalSettings(Settings):
    """The parameters of `SeasonalUnitRootTester`."""

    period: int | str
    fourier_period: float | str | None
    fixed_pattern: str
    seasonal_order: GivenOrders

    def __post_init__(self) -> None:
        super().__post_init__()
        check_period(self.period, 1, also=("auto",))
        check_fourier_period(self.fourier_period)
        check_choice("fixed_pattern", self.fixed_pattern, ("subtract", "difference", "keep"))

    @property
    def _uses_default_test(self) -> bool:
        return (self.test, self.lags) == ("hasza_fuller", "auto")

    def rule(self, period: int) -> Rule:
        test = named_test(self.test, SeasonalTest)  # type: ignore[type-abstract]
        lag_rule = LagRule(self.lags, self.max_lags)
        lag_rule.check_for(test)
        seasonal: SeasonalStep = SeasonalTests(period, self.alpha, lag_rule, test)
        if self.has_safeguards and self.test == "hasza_fuller":
            seasonal = SeasonalLikelihood(period, self.alpha, lag_rule)
        # The seasonal steps spend a part of alpha, unless the period leaves them nothing to test.
        alpha_for_d = ORDER_SHARE * self.alpha if period > 1 else self.alpha
        method = Pantula(WeightedSymmetric, "c", lag_rule, alpha_for_d)
        max_d = None if isinstance(self.max_d, str) else int(self.max_d)
        return Rule(
            order_step(method, max_d, robust=self.has_safeguards),
            seasonal,
            self.fixed_pattern,
            robust=self.has_safeguards,
            box_cox=self.box_cox,
        )

    def given_orders(self, n_series: int, period: int, find: SeriesFinder) -> tuple[Ints, Ints]:
        seasonal_order = _spread_orders("seasonal_order", self.seasonal_order, 1, n_series, find)
        if period == 1 and (seasonal_order == 1).any():
            refuse("seasonal_order", "0 when the period is 1", self.seasonal_order, "Set `period`.")
        order, _ = super().given_orders(n_series, period, find)
        return order, seasonal_order


def settings_of(differencer: object) -> Settings:
    """Read and check the parameters of a selector or a tester."""
    kind = SeasonalSettings if hasattr(differencer, "seasonal_order") else SelectorSettings
    return kind(**{name: getattr(differencer, name) for name in kind.__dataclass_fields__})


def _spread_orders(
    parameter: str, given: GivenOrders, highest: int, n_series: int, find: SeriesFinder
) -> Ints:
    """Turn an `order` parameter into an array with one entry for each series."""
    orders = np.full(n_series, UNKNOWN)
    if not isinstance(given, Mapping):
        hint = "A dict by column works too."
        check_integer(parameter, given, 0, highest, also=(None,), hint=hint)
        return orders if given is None else np.full(n_series, given, np.int64)
    unknown_keys = []
    for key, order in given.items():
        # A dict may be very long, so the slow check is only for entries that look wrong.
        if not (type(order) is int and 0 <= order <= highest):
            check_integer(f"{parameter}[{key!r}]", order, 0, highest)
        positions = find(key)
        if positions is None:
            unknown_keys.append(key)
        else:
            orders[positions] = order
    if unknown_keys:
        raise ValueError(
            f"{parameter} names {name_some(unknown_keys)}, which the table does not have."
        )
    return orders
