"""The warning that skroot raises, and the wording that its messages share."""

import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

_NAMES_SHOWN = 8
_PACKAGE = str(Path(__file__).parent)


class FallbackWarning(UserWarning):
    """Some series could not be handled as asked; the message says which, why, and what was done."""


def name_some(names: Iterable[object]) -> str:
    """List the first few names, and count the rest."""
    every = list(names)
    shown = ", ".join(repr(name) for name in every[:_NAMES_SHOWN])
    rest = len(every) - _NAMES_SHOWN
    return f"{shown} and {rest} more" if rest > 0 else shown


def warn_fallback(message: str) -> None:
    """Warn, pointing at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FallbackWarning, stacklevel=level)


def warn_by_cause(
    causes: Mapping[str, Iterable[int]], names: Sequence[object], noun: str = "Column"
) -> None:
    """Raise one warning that names, for each cause, the series at the given positions."""
    lines = []
    for cause, positions in causes.items():
        if affected := [names[position] for position in positions]:
            plural = "s" if len(affected) > 1 else ""
            lines.append(f"{noun}{plural} {name_some(affected)}: {cause}.")
    if lines:
        warn_fallback("\n".join(lines))
