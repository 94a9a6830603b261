"""What the tests return, and how it prints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from skroot._parameters import check_alpha
from skroot.distributions.distribution import Distribution

_ROWS_SHOWN = 12


@dataclass(frozen=True, repr=False, eq=False)
class UnitRootResult:
    """The outcome of a test: scalars for one series, else arrays with one entry a column.

    Attributes
    ----------
    statistic, pvalue : float or ndarray
        NaN for a series that could not be tested.
    lags : int or ndarray
        Lagged differences in the regression, or the bandwidth.
    nobs : int or ndarray
        Rows used.
    name, null_hypothesis, alternative : str
        The test and what it decides between.
    """

    statistic: Any
    pvalue: Any
    lags: Any
    nobs: Any
    name: str
    null_hypothesis: str
    alternative: str
    _distributions: tuple[Distribution, ...] = field(kw_only=True)
    _columns: Sequence[object] | None = field(kw_only=True)

    def critical_value(self, alpha: float = 0.05) -> Any:
        """Return the statistic at which the p-value is `alpha`, in the shape of `statistic`.

        Parameters
        ----------
        alpha : float, default=0.05
            From 0.001 to 0.999.
        """
        check_alpha(alpha)
        values = np.array([null.critical_value(alpha) for null in self._distributions])
        values = values.reshape(np.shape(self.statistic))
        return values if values.ndim else float(values)

    def to_frame(self) -> pd.DataFrame:
        """Return the figures as a data frame, with one row for each series."""
        return as_frame(self._frame_columns(), self._columns)

    def _frame_columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("statistic", "pvalue", "lags", "nobs")}

    def __repr__(self) -> str:
        return "\n".join([*self._heading(), *self._body()])

    def _heading(self) -> list[str]:
        return [
            self.name,
            f"Null hypothesis: {self.null_hypothesis}",
            f"Alternative: {self.alternative}",
        ]

    def _figures(self) -> dict[str, Any]:
        return {
            "statistic": self.statistic,
            "p-value": self.pvalue,
            "5% point": self.critical_value(),
            "lags": self.lags,
            "rows": self.nobs,
        }

    def _body(self) -> list[str]:
        return format_table("column", self._columns, self._figures())


@dataclass(frozen=True, repr=False, eq=False)
class FrequencyResult(UnitRootResult):
    """A joint test of all seasonal frequencies, and the tests that it is made of.

    Attributes
    ----------
    parts : dict of str to UnitRootResult
        One test for each frequency, named in cycles a row: "1/12", "1/6", ..., "1/2". HEGY also
        has "0", the ordinary unit root, and "all", which joins that to the seasonal ones.
    """

    parts: Mapping[str, UnitRootResult]

    def _frame_columns(self) -> dict[str, Any]:
        return super()._frame_columns() | {
            f"{name}_{frequency}": getattr(part, name)
            for frequency, part in self.parts.items()
            for name in ("statistic", "pvalue")
        }

    def _body(self) -> list[str]:
        if self._columns is not None:
            return super()._body()
        rows = [result._figures() for result in (self, *self.parts.values())]
        figures = {name: [row[name] for row in rows] for name in rows[0]}
        return format_table("frequency", ["seasonal", *self.parts], figures)


def as_frame(figures: Mapping[str, Any], labels: Sequence[object] | None) -> pd.DataFrame:
    """Put each figure in a column; without labels there is one row."""
    columns = {name: np.atleast_1d(values) for name, values in figures.items()}
    return pd.DataFrame(columns, None if labels is None else pd.Index(list(labels)))


def format_table(
    heading: str, labels: Sequence[object] | None, figures: Mapping[str, Any]
) -> list[str]:
    """Lay out the first rows of some figures; without labels there is one row."""
    columns = [
        [name, *(_format(value) for value in np.atleast_1d(values)[:_ROWS_SHOWN])]
        for name, values in figures.items()
    ]
    if labels is not None:
        columns.insert(0, [heading, *map(str, labels[:_ROWS_SHOWN])])
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    lines = ["  ".join(row) for row in zip(*padded, strict=True)]
    if labels is not None and len(labels) > _ROWS_SHOWN:
        lines.append(f"... and {len(labels) - _ROWS_SHOWN} more")
    return lines


def _format(value: Any) -> str:
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    return f"{value:.4g}" if isinstance(value, float) else str(value).removesuffix(" 00:00:00")
