"""Checks of parameters. Each error names the parameter, what it accepts and what it got."""

import math
from collections.abc import Collection, Hashable, Mapping
from numbers import Integral, Real
from typing import NoReturn, TypeGuard

import numpy as np

# These limits turn a typo into an error, where it would otherwise exhaust time or memory.
MAX_ORDER = 5
MAX_HORIZON, MAX_INTERVAL_HORIZON = 100_000, 20_000
MAX_LAGS = 1000
MAX_PERIOD = 1_000_000
# This one is for the tests that have a regressor for each season.
MAX_PERIOD_BY_FREQUENCY = 400
# The tabulated null distributions reach this far.
ALPHA_RANGE = (0.001, 0.999)


def refuse(name: str, accepted: str, value: object, hint: str = "") -> NoReturn:
    """Raise the error for a bad parameter."""
    raise ValueError(f"{name} must be {accepted}; got {value!r}. {hint}".rstrip())


def is_integer(value: object) -> TypeGuard[int]:
    """Tell whether a value is an integer and not a bool."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_number(value: object) -> TypeGuard[float]:
    """Tell whether a value is a real number and not a bool."""
    return isinstance(value, Real) and not isinstance(value, bool)


def is_word(value: object, words: Collection[str]) -> bool:
    """Tell whether a value is one of the words."""
    return isinstance(value, str) and value in words


def check_choice(name: str, value: object, choices: Collection[str], hint: str = "") -> None:
    """Accept one of the words."""
    if not is_word(value, choices):
        refuse(name, "one of " + ", ".join(repr(choice) for choice in choices), value, hint)


def check_integer(
    name: str,
    value: object,
    low: int = 0,
    high: int | None = None,
    *,
    also: Collection[str | None] = (),
    hint: str = "",
) -> None:
    """Accept an integer in a range, or one of the special values in `also`."""
    if isinstance(value, str | None) and value in also:
        return
    if not (is_integer(value) and low <= value and (high is None or value <= high)):
        accepted = f"an integer of {low} or more" if high is None else f"an integer {low} to {high}"
        refuse(name, " or ".join([accepted, *map(repr, also)]), value, hint)


def check_number(name: str, value: object, low: float, high: float = math.inf) -> None:
    """Accept a finite number in a closed range."""
    if not (is_number(value) and math.isfinite(value) and low <= value <= high):
        bounds = f"of {low} or more" if high == math.inf else f"from {low} to {high}"
        refuse(name, f"a number {bounds}", value)


def check_flags(**flags: object) -> None:
    """Accept True or False for each."""
    for name, value in flags.items():
        if not isinstance(value, bool | np.bool_):
            refuse(name, "True or False", value)


def check_switch(name: str, value: object) -> None:
    """Accept True, False or "auto"."""
    if not (isinstance(value, bool | np.bool_) or is_word(value, ("auto",))):
        refuse(name, "True, False or 'auto'", value)


def check_box_cox(power: object) -> None:
    """Accept None, "auto", or a power mild enough not to lose the digits of the data."""
    if not (power is None or is_word(power, ("auto",)) or (is_number(power) and -2 <= power <= 2)):
        refuse("box_cox", "None, 'auto' or a number from -2 to 2", power)


def check_alpha(alpha: object) -> None:
    """Accept a level that the null distributions cover."""
    check_number("alpha", alpha, *ALPHA_RANGE)


def check_max_d(max_d: object, low: int = 0, also: Collection[str] = ()) -> None:
    """Accept a greatest order of differencing."""
    too_large = is_integer(max_d) and max_d > MAX_ORDER
    hint = "It counts differences; a seasonal lag goes in `period`." if too_large else ""
    check_integer("max_d", max_d, low, MAX_ORDER, also=also, hint=hint)


def check_lags_in_use(name: str, given: object, in_use: int) -> None:
    """Refuse too many lags, unless the length of the series has capped them anyway."""
    if in_use > MAX_LAGS:
        refuse(name, f"at most {MAX_LAGS}", given, "A seasonal lag goes in `period`.")


def check_period(period: object, low: int, also: Collection[str] = ()) -> None:
    """Accept a whole number of rows in a cycle, and suggest one for a fraction."""
    hint = ""
    if is_number(period) and math.isfinite(period) and round(period) >= low:
        hint = f"A period counts whole rows: try {round(period)}."
    check_integer("period", period, low, also=also, hint=hint)
    if is_integer(period) and period > MAX_PERIOD:
        refuse("period", f"at most {MAX_PERIOD:,}", period, "It counts the rows in a cycle.")


def check_fourier_period(period: object) -> None:
    """Accept None, "auto", or the length of a cycle that sines and cosines can describe."""
    is_length = is_number(period) and 2 < period < math.inf
    if not (period is None or is_word(period, ("auto",)) or is_length):
        hint = "It counts the rows in one cycle, such as 365.25 for the year in daily data."
        refuse("fourier_period", "None, 'auto' or a number above 2", period, hint)


def check_columns(columns: object) -> None:
    """Accept "auto", "all", or a list that names at least one column."""
    if is_word(columns, ("auto", "all")):
        return
    names = []
    if isinstance(columns, Collection) and not isinstance(columns, str | bytes | Mapping):
        names = list(columns)
    are_names = all(isinstance(n, Hashable) and not isinstance(n, bool | np.bool_) for n in names)
    if not (names and are_names):
        hint = f"For one column, pass [{columns!r}]." if isinstance(columns, str | int) else ""
        refuse("columns", "'auto', 'all' or a list of names or positions", columns, hint)


def check_jobs(n_jobs: object) -> None:
    """Accept what joblib does."""
    if n_jobs is not None and not (is_integer(n_jobs) and n_jobs != 0):
        refuse("n_jobs", "None or an integer other than 0", n_jobs)
