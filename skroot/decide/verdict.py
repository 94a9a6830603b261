"""What the steps find out about each series."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from skroot._records import Record
from skroot._types import Floats, Ints
from skroot.decide.screen import SetAside
from skroot.stats.engine.evaluate import Evidence
from skroot.stats.engine.orders import Orders


class Kind(IntEnum):
    """The kinds of seasonality; `seasonality_` holds their names in lower case."""

    NONE = 0
    FIXED = 1
    STOCHASTIC = 2


class Finding(IntEnum):
    """How the kind of seasonality came about."""

    TESTED = 0
    BOTH_ROOTS = 1
    GIVEN = 2
    EXACT_CYCLE = 3
    NOT_APPLICABLE = 4
    TOO_FEW_CYCLES = 5
    FAILED = 6
    DRIFT = 7


@dataclass
class Seasonality(Record):
    """The Kind of seasonality, the Finding behind it, and the evidence of each test.

    Attributes
    ----------
    exact_order : ndarray
        For an exact cycle, the degree of the polynomial that it rides on.
    coefficient : ndarray
        Of the likelihood's seasonal moving average or, without seasonality, its autoregression.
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
        """Return the record of series that have no seasonal step."""
        return cls(
            np.full(count, Kind.NONE, np.int8),
            np.full(count, Finding.NOT_APPLICABLE, np.int8),
            np.zeros(count, np.int64),
            np.full(count, np.nan),
            *(Evidence.blank(count) for _ in range(4)),
        )


@dataclass
class Verdict(Record):
    """What is to be done to each series, and why.

    Attributes
    ----------
    seasonality : Seasonality or None
        None from a rule without a seasonal step.
    pattern : ndarray of shape (series, period)
        To be subtracted; zeros for a series that has none.
    power : ndarray
        Of Box and Cox; 1 is none.
    fourier : ndarray of shape (n_series, n_harmonics, 2)
        The coefficients of cos(2 pi k t / P) and sin(2 pi k t / P) for k = 1, 2, ..., where t is
        the position and P is `Rule.fourier_period`. They are in the caller's units, after the
        Box-Cox transformation. Unused terms are zero, and without a period there are no harmonics.
    fourier_order : ndarray of shape (n_series,)
        The number of harmonics that each series uses; 0 if it has no such cycle.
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
    set_aside: SetAside | None = None
