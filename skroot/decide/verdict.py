"""The typed results of a decision: what is to be done to each series, and on what evidence.

The first axis of every array runs over the series.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from skroot._records import Record
from skroot._types import Bools, Floats, Ints
from skroot.decide.screen import SetAside
from skroot.stats.engine.evaluate import Evidence
from skroot.stats.engine.orders import Orders


class Kind(IntEnum):
    """The kinds of seasonality; `seasonality_` holds their names in lower case."""

    NONE = 0
    FIXED = 1
    STOCHASTIC = 2


class Finding(IntEnum):
    """How the kind of seasonality was reached."""

    TESTED = 0
    BOTH_ROOTS = 1  # The joint test did not reject an ordinary and a seasonal unit root together.
    GIVEN = 2
    EXACT_CYCLE = 3
    NOT_APPLICABLE = 4  # The period is 1, or the series is empty, exact or discontinued.
    TOO_FEW_CYCLES = 5
    FAILED = 6  # A regression was singular.
    DRIFT = 7  # The pattern changes over time, although the joint test did not show it.


@dataclass
class Seasonality(Record):
    """The result of the seasonal step.

    Attributes
    ----------
    kind, finding : ndarray of shape (n_series,)
        Values of `Kind` and `Finding`.
    exact_order : ndarray of shape (n_series,)
        For a cycle that repeats exactly, the degree of the polynomial trend beneath it.
    coefficient : ndarray of shape (n_series,)
        The estimated seasonal moving average or, without seasonality, seasonal autoregression.
    joint, root, pattern, drift : Evidence
        The tests of both unit roots, of the seasonal one, of equal seasonal means, and of constant
        seasonal means.
    """

    kind: NDArray[np.int8]
    finding: NDArray[np.int8]
    exact_order: Ints
    coefficient: Floats
    joint: Evidence
    root: Evidence
    pattern: Evidence
    drift: Evidence

    @classmethod
    def blank(cls, count: int) -> "Seasonality":
        """Return the record of `count` series that have not been tested."""
        return cls(
            np.full(count, Kind.NONE, np.int8),
            np.full(count, Finding.NOT_APPLICABLE, np.int8),
            np.zeros(count, np.int64),
            np.full(count, np.nan),
            *(Evidence.blank(count) for _ in range(4)),
        )


@dataclass
class FourierEvidence(Record):
    """The test for a smooth cycle, and whether a series had too few cycles for it."""

    statistic: Floats
    pvalue: Floats
    too_short: Bools


@dataclass
class Verdict(Record):
    """What is to be done to each series, and why.

    Attributes
    ----------
    orders : Orders
        The ordinary differences, with their evidence.
    seasonal_order : ndarray of shape (n_series,)
    seasonality : Seasonality or None
        None from a rule without a seasonal step.
    pattern : ndarray of shape (n_series, period)
        The fixed pattern to subtract; zeros for a series that has none.
    power : ndarray of shape (n_series,)
        The Box-Cox power; 1 leaves a series as it is.
    fourier : ndarray of shape (n_series, n_harmonics, 2)
        The coefficients of cos(2 pi k t / P) and sin(2 pi k t / P) for k = 1, 2, ..., where t is
        the position and P is `Rule.fourier_period`. They are in the caller's units, after the
        Box-Cox transformation. Unused terms are zero, and without a period there are no harmonics.
    fourier_order : ndarray of shape (n_series,)
        The number of harmonics that each series uses; 0 if it has no such cycle.
    fourier_evidence : FourierEvidence or None
        None from a rule without a Fourier period.
    set_aside : SetAside or None
        None without the safeguards.
    """

    orders: Orders
    seasonal_order: Ints
    seasonality: Seasonality | None
    pattern: Floats
    power: Floats
    fourier: Floats
    fourier_order: Ints
    fourier_evidence: FourierEvidence | None = None
    set_aside: SetAside | None = None

    @classmethod
    def of(
        cls,
        orders: Orders,
        seasonal_order: Ints,
        seasonality: Seasonality | None,
        pattern: Floats,
        power: Floats,
    ) -> "Verdict":
        """Return the verdict on series that have no smooth cycle."""
        no_terms, no_order = np.zeros((len(power), 0, 2)), np.zeros(len(power), np.int64)
        return cls(orders, seasonal_order, seasonality, pattern, power, no_terms, no_order)

    def to_callers_units(self, scale: Floats) -> None:
        """Undo the factor by which each series was multiplied before the tests."""
        self.orders.to_callers_units(scale)
        self.fourier /= scale[:, None, None]
        if self.pattern.any():  # An array of zeros takes no memory until it is written to.
            self.pattern /= scale[:, None]
