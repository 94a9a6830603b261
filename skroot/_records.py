"""Results that have one entry for each series, and can be selected from and joined by series.

Work is done on blocks and groups of series, so its results must be put together again. A result is
an array whose first axis runs over the series, a dict of such arrays, a `Record`, or None.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skroot._types import Indexer, Ints, Result


@dataclass
class Record:
    """A dataclass whose fields are arrays with one entry for each series, records, or None."""

    def take(self, series: Indexer) -> Self:
        """Return a record of the selected series, in the order of the selection."""
        return type(self)(**{name: _take(field, series) for name, field in vars(self).items()})

    def put(self, series: Indexer | tuple[Indexer, int], new: Self) -> None:
        """Overwrite the entries of the selected series with those of `new`.

        If the arrays have a second axis, a pair selects some series and one column.
        """
        for name, field in vars(self).items():
            if isinstance(field, Record):
                field.put(series, getattr(new, name))
            elif field is not None:
                field[series] = getattr(new, name)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Return one record with the series of all parts, one part after another."""
        names = vars(parts[0])
        return cls(**{name: join([getattr(part, name) for part in parts]) for name in names})


def join(parts: Sequence[Any]) -> Any:
    """Join the results of consecutive blocks of series, which are all of the same kind."""
    first = parts[0]
    if first is None or len(parts) == 1:
        return first
    if isinstance(first, Record):
        return first.join(parts)
    if isinstance(first, dict):
        return {name: join([part[name] for part in parts]) for name in first}
    return np.concatenate(parts)


def join_groups(parts: Sequence[Result], members: Sequence[Ints]) -> Result:
    """Join the results of groups of series, and put the series back in their original order.

    `members[i]` holds the original positions of the series in `parts[i]`.
    """
    positions = np.concatenate(members)
    if len(parts) == 1 and (positions[1:] > positions[:-1]).all():
        return parts[0]
    order = np.empty_like(positions)
    order[positions] = np.arange(len(positions))
    return _take(join(parts), order)


def _take(result: Any, series: Indexer) -> Any:
    """Select series from a result of any kind."""
    if isinstance(result, Record):
        return result.take(series)
    if isinstance(result, dict):
        return {name: values[series] for name, values in result.items()}
    return None if result is None else result[series]
