"""The result classes that several tests share. A test with more to report has its own subclass."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from skroot._parameters import check_alpha
from skroot._types import Label
from skroot.distributions.distribution import Distribution
from skroot.stats._printout import (
    ROWS_SHOWN,
    Printout,
    format_decisions,
    format_labels,
    format_level,
    format_numbers,
    format_pvalues,
)

# A scalar if the user gave one series, and otherwise an array with an entry for each series. As a
# union, this would make users narrow the type before every comparison or subscript.
PerSeries: TypeAlias = Any

# The significance level at which a printed result states its conclusion.
_PRINTED_LEVEL = 0.05


@dataclass(frozen=True, repr=False, eq=False)
class BaseResult:
    """What every result can do: turn into a data frame, and print as text or as HTML."""

    # The names of the series, or None if the user gave a single series.
    _columns: Sequence[Label] | None = field(kw_only=True)

    def to_frame(self) -> pd.DataFrame:
        """Return the results as a data frame.

        Returns
        -------
        DataFrame
            One row for each series, labelled by its name.
        """
        columns = {name: np.atleast_1d(values) for name, values in self._frame_columns().items()}
        return pd.DataFrame(
            columns, None if self._columns is None else pd.Index(list(self._columns))
        )

    def __repr__(self) -> str:
        return self._printout().to_text()

    def _repr_html_(self) -> str:
        return self._printout().to_html()

    def _frame_columns(self) -> dict[str, PerSeries]:
        """Return the columns of `to_frame`."""
        raise NotImplementedError

    def _printout(self) -> Printout:
        """Return what is printed."""
        raise NotImplementedError

    def _name_cells(self) -> dict[str, list[str]]:
        """Return the printed column that names the series; a single series has none."""
        return {} if self._columns is None else {"column": format_labels(self._columns)}

    def _n_series(self) -> int:
        return 1 if self._columns is None else len(self._columns)


@dataclass(frozen=True, repr=False, eq=False)
class UnitRootResult(BaseResult):
    """The result of a unit-root or stationarity test.

    For one series, the numbers are scalars. For a table, they are arrays with one entry for each
    column. Printing the result shows the hypotheses and the decision at the 5% level.

    Attributes
    ----------
    statistic : float or ndarray of shape (n_series,)
        The test statistic. It is NaN for a series that could not be tested.
    pvalue : float or ndarray of shape (n_series,)
        The probability of a statistic at least as extreme if the null hypothesis is true.
    lags : int or ndarray of shape (n_series,)
        The number of lagged differences in the regression, or the bandwidth.
    nobs : int or ndarray of shape (n_series,)
        The number of rows that were used.
    name : str
        The name of the test and of its statistic.
    null_hypothesis : str
        The null hypothesis, in words.
    alternative : str
        The alternative hypothesis, in words.
    """

    statistic: PerSeries
    pvalue: PerSeries
    lags: PerSeries
    nobs: PerSeries
    name: str
    null_hypothesis: str
    alternative: str
    # One null distribution, or one for each step of Pantula's procedure.
    _distributions: tuple[Distribution, ...] = field(kw_only=True)

    def critical_value(self, alpha: float = 0.05) -> PerSeries:
        """Return the value of the statistic at which the p-value equals `alpha`.

        Parameters
        ----------
        alpha : float, default=0.05
            The significance level, from 0.001 to 0.999.

        Returns
        -------
        float or ndarray
            The critical values, in the shape of `statistic`.
        """
        check_alpha(alpha)
        values = np.array([null.critical_value(alpha) for null in self._distributions])
        values = values.reshape(np.shape(self.statistic))
        return values if values.ndim else float(values)

    def _frame_columns(self) -> dict[str, PerSeries]:
        return {name: getattr(self, name) for name in ("statistic", "pvalue", "lags", "nobs")}

    def _printout(self) -> Printout:
        hypotheses = [
            f"Null hypothesis: {self.null_hypothesis}",
            f"Alternative: {self.alternative}",
        ]
        table = self._name_cells() | self._test_cells(_PRINTED_LEVEL)
        return Printout(self.name, hypotheses, table, self._n_series(), [self._conclusion()])

    def _test_cells(self, alpha: float) -> dict[str, list[str]]:
        """Return the printed columns that describe the test, with its decision at `alpha`."""
        return {
            "statistic": format_numbers(self.statistic),
            f"{format_level(alpha)} critical value": format_numbers(self.critical_value(alpha)),
            "p-value": format_pvalues(self.pvalue),
            "lags": format_numbers(self.lags),
            "rows": format_numbers(self.nobs),
            "null hypothesis": format_decisions(self.pvalue, alpha),
        }

    def _conclusion(self) -> str:
        """Return a sentence that states the decision."""
        at_level = f"At the {format_level(_PRINTED_LEVEL)} level"
        if self._columns is not None:
            rejected = np.count_nonzero(self.pvalue < _PRINTED_LEVEL)
            tested = np.count_nonzero(~np.isnan(self.pvalue))
            return f"{at_level}, the null hypothesis is rejected for {rejected} of {tested} series."
        if math.isnan(self.pvalue):
            return "The series could not be tested."
        if self.pvalue < _PRINTED_LEVEL:
            return f"{at_level}, there is evidence that {self.alternative}."
        return f"{at_level}, the test cannot reject that {self.null_hypothesis}."


@dataclass(frozen=True, repr=False, eq=False)
class FrequencyResult(UnitRootResult):
    """The result of a joint test of all seasonal frequencies, with a test for each frequency.

    Attributes
    ----------
    statistic : float or ndarray of shape (n_series,)
        The joint statistic of the seasonal frequencies.
    pvalue : float or ndarray of shape (n_series,)
        The p-value of the joint test.
    lags : int or ndarray of shape (n_series,)
        The number of lagged seasonal differences in the regression, or the bandwidth.
    nobs : int or ndarray of shape (n_series,)
        The number of rows that were used.
    name : str
        The name of the test and of its statistic.
    null_hypothesis : str
        The null hypothesis of the joint test, in words.
    alternative : str
        Its alternative hypothesis, in words.
    parts : dict of str to UnitRootResult
        One test for each frequency, in cycles per row: "1/12", "1/6", ..., "1/2" for monthly data.
        The HEGY test also has "0", for the ordinary unit root, and "all", for the joint test of the
        ordinary and the seasonal roots.
    """

    parts: Mapping[str, UnitRootResult]

    def _frame_columns(self) -> dict[str, PerSeries]:
        return super()._frame_columns() | {
            f"{name}_{frequency}": getattr(part, name)
            for frequency, part in self.parts.items()
            for name in ("statistic", "pvalue")
        }

    def _printout(self) -> Printout:
        report = super()._printout()
        if self._columns is not None:
            note = "This is the joint test. The test of each frequency is in `parts`."
            return replace(report, conclusion=[*report.conclusion, note])
        # For a single series there is room to give each frequency a row.
        results = [self, *self.parts.values()]
        rows = [result._test_cells(_PRINTED_LEVEL) for result in results[:ROWS_SHOWN]]
        table = {"frequency": format_labels(["seasonal", *self.parts])}
        table |= {heading: [row[heading][0] for row in rows] for heading in rows[0]}
        notes = ['Frequencies are in cycles per row, and "seasonal" is their joint test.']
        if "all" in self.parts:
            notes.append('Frequency 0 is the ordinary unit root, and "all" includes it too.')
        conclusion = [*report.conclusion, *notes]
        return replace(report, table=table, n_rows=len(results), conclusion=conclusion)
