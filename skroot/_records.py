"""Typed results that have one entry a series, and can be cut and joined by series."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np


@dataclass
class Record:
    """Each field is an array whose first axis runs over the series, a further record, or None."""

    def take(self, series: Any) -> Self:
        """Select or reorder series."""
        return type(self)(**{name: _take(part, series) for name, part in vars(self).items()})

    def put(self, series: Any, new: Self) -> None:
        """Overwrite the entries of some series."""
        for name, part in vars(self).items():
            if isinstance(part, Record):
                part.put(series, getattr(new, name))
            elif part is not None:
                part[series] = getattr(new, name)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Put the records of consecutive blocks together."""
        return cls(**{name: join([getattr(p, name) for p in parts]) for name in vars(parts[0])})


def join(parts: Sequence[Any]) -> Any:
    """Join the arrays, records, or dicts of arrays that consecutive blocks gave."""
    first = parts[0]
    if first is None or len(parts) == 1:
        return first
    if isinstance(first, Record):
        return first.join(parts)
    if isinstance(first, dict):
        return {name: join([part[name] for part in parts]) for name in first}
    return np.concatenate(parts)


def join_groups(parts: Sequence[Any], members: Sequence[Any]) -> Any:
    """Join the results of groups of series, and put the series back in their order."""
    places = np.concatenate(members)
    if len(parts) == 1 and (places[1:] > places[:-1]).all():
        return parts[0]
    order = np.empty_like(places)
    order[places] = np.arange(len(places))
    return _take(join(parts), order)


def _take(part: Any, series: Any) -> Any:
    if isinstance(part, Record):
        return part.take(series)
    if isinstance(part, dict):
        return {name: values[series] for name, values in part.items()}
    return None if part is None else part[series]
