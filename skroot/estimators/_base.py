"""The base of the selector and the tester: their shared parameters, and how they read a table."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import validate_data

from skroot._parameters import (
    MAX_ORDER,
    check_alpha,
    check_box_cox,
    check_integer,
    check_jobs,
    check_max_d,
    check_robust,
    is_number,
    refuse,
)
from skroot._types import Ints
from skroot.dated_table import DatedTable
from skroot.decide.period import Period
from skroot.decide.rule import Rule
from skroot.estimators._differencer import Differencer, SeriesNames
from skroot.estimators._upgrade import upgrade_wide
from skroot.exceptions import name_some
from skroot.frames.read import column_finder, read_table, warn_of_lookalikes
from skroot.frames.table import Table
from skroot.stats.engine.orders import UNKNOWN


class BaseDifferencer(Differencer):
    """A differencer of wide tables. Subclasses say how to decide."""

    alpha: float
    max_d: int | str
    order: Any
    robust: bool | str
    box_cox: float | str | None
    fill_value: float
    n_jobs: int | None
    verbose: int

    @abstractmethod
    def _rule(self, period: int) -> Rule:
        """Check the subclass's parameters, and return the decision that they describe."""

    def _find_period(self, dated: DatedTable) -> tuple[DatedTable, Period | None]:
        """Return the survey with its seasons settled, and the period if there is one."""
        return dated, None

    def _given(self, count: int, period: int, find: Callable[[Any], Any]) -> tuple[Ints, Ints]:
        """Return the ordinary and the seasonal orders that the user gave."""
        return given_orders("order", self.order, MAX_ORDER, count, find), np.zeros(count, np.int64)

    def _is_robust(self, *, at_defaults: bool) -> bool:
        return at_defaults if isinstance(self.robust, str) else bool(self.robust)

    def _check_parameters(self) -> None:
        check_alpha(self.alpha)
        check_box_cox(self.box_cox)
        check_robust(self.robust)
        check_max_d(self.max_d, also=("auto",))
        if not is_number(self.fill_value) or np.isinf(self.fill_value):
            refuse("fill_value", "a finite number or NaN", self.fill_value)
        check_jobs(self.n_jobs)
        check_integer(
            "verbose", int(self.verbose) if self.verbose in (True, False) else self.verbose
        )

    @property
    def _chooser(self) -> "BaseDifferencer":
        return self

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        upgrade_wide(state, version)

    def _read_training(self, X: Any) -> Table:
        return self._note_features(warn_of_lookalikes(read_table(X)))

    def _note_features(self, table: Table) -> Table:
        self._named = table.named and not table.is_1d
        if table.named:
            validate_data(self, _as_features(table), skip_check_array=True)
        else:  # nothing to read, and scikit-learn's search for names is slow
            self.n_features_in_ = table.width
            self.__dict__.pop("feature_names_in_", None)
        return table

    def _name_series(self, table: Table) -> SeriesNames:
        return SeriesNames(table.names, [None], column_finder(table))

    def _read(self, X: Any, name: str, *, bare: bool = False) -> Table:
        table, expected = read_table(X, spelling=self._spelling), list(self._report["labels"])
        warn_of_lookalikes(table, as_series=False)
        if not bare and self.n_features_in_ == len(expected) and len(table.names) == table.width:
            validate_data(self, _as_features(table), reset=False, skip_check_array=True)
        if len(table.names) != len(expected):
            raise ValueError(
                f"{name} has {len(table.names)} features, but {type(self).__name__} is expecting "
                f"{len(expected)} features as input."
            )
        names = list(table.names)
        if self._named and table.named and not table.is_1d and names != expected:
            # Without names of text, `set_output` calls the columns x0, x1 and so on.
            is_generic = names == [*range(len(names))] or (
                not hasattr(self, "feature_names_in_")
                and names == [f"x{i}" for i in table.positions]
            )
            if not is_generic:
                raise ValueError(
                    f"{name} has the columns {name_some(names)}, but fit saw "
                    f"{name_some(expected)}. The feature names must match, in order."
                )
        return table

    def _names_out(self, result: Any) -> list[str] | None:
        width = np.shape(result)[1] if len(np.shape(result)) > 1 else 1
        has_own = hasattr(self, "feature_names_in_") and not isinstance(result, np.ndarray)
        if width == self.n_features_in_ and not (has_own and width > len(self.order_)):
            return list(self.get_feature_names_out())
        return [*map(str, self._report["labels"])] if isinstance(result, np.ndarray) else None


def _as_features(table: Table) -> Any:
    """Return something from which scikit-learn can read the names and number of columns."""
    if table.is_1d and table.named:
        return pd.DataFrame(table.values[:1], columns=list(table.names))
    return table.source if table.named else np.empty((1, table.width))


def given_orders(
    name: str, value: Any, highest: int, count: int, find: Callable[[Any], Any]
) -> Ints:
    """Spread an `order` parameter over the series; `find` gives the positions of a key."""
    orders = np.full(count, UNKNOWN)
    if not isinstance(value, Mapping):
        check_integer(name, value, 0, highest, also=(None,), hint="A dict by column works too.")
        return orders if value is None else np.full(count, value, np.int64)
    unknown = []
    for key, order in value.items():
        if not (type(order) is int and 0 <= order <= highest):  # a dict may be very long
            check_integer(f"{name}[{key!r}]", order, 0, highest)
        positions = find(key)
        if positions is None:
            unknown.append(key)
        else:
            orders[positions] = order
    if unknown:
        raise ValueError(f"{name} names {name_some(unknown)}, which the table does not have.")
    return orders


def with_defaults(estimator: Any, params: dict[str, Any], **defaults: Any) -> dict[str, Any]:
    """Add the default of each inner estimator that is None but has a parameter to be set."""
    addressed = {name.partition("__")[0] for name in params if "__" in name}
    return params | {
        name: default()
        for name, default in defaults.items()
        if name in addressed and params.get(name, getattr(estimator, name)) is None
    }


def check_differencer(
    differencer: Any, default: type[BaseDifferencer], hint: str = ""
) -> BaseDifferencer:
    """Return the `differencer` parameter of another estimator, or its default."""
    if not isinstance(differencer, BaseDifferencer | None):
        accepted = "None, a DifferencingOrderSelector or a SeasonalUnitRootTester"
        refuse("differencer", accepted, differencer, hint)
    return default() if differencer is None else differencer


def target_differencer(differencer: BaseDifferencer) -> BaseDifferencer:
    """Return an unfitted copy that treats every column as a time series, as a target is."""
    return clone(differencer)
