"""What wide and long differencers share: the decision's results, the summary, and pickling."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn import get_config
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skroot._parameters import check_integer
from skroot._types import Bools, Ints
from skroot.decide import report
from skroot.decide.rule import Rule
from skroot.decide.verdict import Kind, Verdict
from skroot.differencing import Plan
from skroot.estimators._state import Versioned
from skroot.exceptions import name_some, warn_by_cause
from skroot.frames.write import convert, report_frame
from skroot.stats._orders import UNKNOWN
from skroot.stats._yajima import EstimatedOrders

if TYPE_CHECKING:
    import pandas as pd

_OPTIONAL = ("ar_order_", "seasonal_order_", "seasonality_", "period_")


class VerdictHolder(OneToOneFeatureMixin, TransformerMixin, Versioned):
    """A transformer that has decided, for each series, what to do and why."""

    def summary(self) -> "pd.DataFrame":
        """Return the verdict and its evidence, one row for each series.

        Returns
        -------
        pandas.DataFrame
            The orders, the reason in words, and the statistics, p-values, lags and rows behind
            them. `pvalue_i` belongs to the i-th unit root, and is NaN for a step not reached.
        """
        check_is_fitted(self)
        kept = self._report
        reasons = np.array(kept["reasons"], object)[kept["reason_codes"]]
        columns = kept["verdict"] | {"reason": reasons} | kept["evidence"] | kept["constants"]
        return report_frame(columns, kept["labels"], kept["label_names"])

    def set_output(self, *, transform: str | None = None) -> Self:
        """Make `transform` return "pandas" or "polars" frames, or by "default" the kind given."""
        if transform is not None:
            self._output = transform
        return super().set_output(transform=transform)

    def __sklearn_clone__(self) -> Self:
        copy = super().__sklearn_clone__()
        return copy.set_output(transform=self._output) if hasattr(self, "_output") else copy

    def _as_configured(self, result: Any) -> Any:
        """Convert between libraries here: scikit-learn would mangle a Series or a date column."""
        return convert(result, getattr(self, "_output", get_config()["transform_output"]))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_training")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _forget(self) -> None:
        """Drop an earlier fit, so that one that fails leaves no mixture of two."""
        for name in ("_training", *_OPTIONAL):
            self.__dict__.pop(name, None)

    def _adopt(
        self,
        rule: Rule,
        verdict: Verdict,
        period: tuple[int, str] | None,
        labels: Sequence[Any],
        label_names: list[Any],
    ) -> Plan:
        """Set the fitted attributes and the summary, and return what is to be done."""
        self.order_ = verdict.orders.order
        orders, constants = {"order": self.order_}, {}
        if isinstance(verdict.orders, EstimatedOrders):
            self.ar_order_ = verdict.orders.ar_order
        if period and verdict.seasonality:
            self.period_, self.seasonal_order_ = period[0], verdict.seasonal_order
            kinds = np.array([kind.name.lower() for kind in Kind])
            self.seasonality_ = kinds[verdict.seasonality.kind]
            orders |= {"seasonal_order": self.seasonal_order_, "seasonality": self.seasonality_}
            constants = {"period": period[0], "period_source": period[1]}
        codes, reasons = report.reasons(rule, verdict)
        self._report: dict[str, Any] = {
            "labels": labels,
            "label_names": label_names,
            "verdict": orders,
            "reason_codes": codes.astype(np.int16),
            "reasons": reasons,
            "evidence": report.evidence(rule, verdict),
            "constants": constants,
            "outlier_rows": verdict.set_aside.rows if verdict.set_aside else None,
            "level": getattr(rule.order.method, "alpha", None),
        }
        pattern = verdict.pattern.T if verdict.pattern.any() else verdict.pattern.T[:0]
        return Plan(self.order_, verdict.seasonal_order, period[0] if period else 1, pattern.copy())

    def _warn_unknown_levels(self, lost: Bools, noun: str = "Column") -> None:
        cause = "some levels are NaN, as a value that they depend on is missing; see history="
        warn_by_cause({cause: np.flatnonzero(lost)}, self._report["labels"], noun)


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
        check_integer(f"{name}[{key!r}]", order, 0, highest)
        positions = find(key)
        if positions is None:
            unknown.append(key)
        else:
            orders[positions] = order
    if unknown:
        raise ValueError(f"{name} names {name_some(unknown)}, which the table does not have.")
    return orders
