"""How fitted estimators are pickled.

In memory, fitted state is held in typed dataclasses. A pickle holds it as dicts of arrays and
builtins instead, so that those classes can be renamed or moved without breaking stored models.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, ClassVar, TypeVar, get_args

import numpy as np
from sklearn.base import BaseEstimator

from skroot._types import Ints, Numbers, State
from skroot.differencing import Rows

# The layout of the stored state. When that changes, raise this number and extend `_upgrade`.
FORMAT_VERSION = 3

# A shorter array saves fewer bytes than it takes to name another type.
_WORTH_NARROWING = 16

Stored = TypeVar("Stored")


class Versioned(BaseEstimator):
    """An estimator whose pickle records its format, and is migrated when it is loaded."""

    # The attributes that hold dataclasses, with the class of each.
    _typed_attributes: ClassVar[Mapping[str, type]] = {}

    def __getstate__(self) -> State:
        state = super().__getstate__() | {"_format_version": FORMAT_VERSION}
        for name in self._typed_attributes.keys() & state.keys():
            state[name] = to_state(state[name])
        return state

    def __setstate__(self, state: State) -> None:
        version = state.pop("_format_version", FORMAT_VERSION)
        if version > FORMAT_VERSION:
            raise ValueError(
                f"This {type(self).__name__} was stored in format {version} by a later skroot; "
                f"this one reads up to format {FORMAT_VERSION}. Upgrade skroot."
            )
        if version < FORMAT_VERSION:
            self._upgrade(state, version)
        for name in self._typed_attributes.keys() & state.keys():
            state[name] = from_state(self._typed_attributes[name], state[name])
        super().__setstate__(state)

    def _upgrade(self, state: State, version: int) -> None:
        """Turn the stored state of an earlier format into that of the present one, in place."""


def to_state(value: object) -> Any:
    """Turn nested dataclasses into dicts."""
    if isinstance(value, Rows):
        return value._asdict()
    if is_dataclass(value):
        state = {name: to_state(part) for name, part in vars(value).items()}
        integers = [field.name for field in fields(value) if field.type == Ints]
        return state | {name: _narrowed(state[name]) for name in integers}
    return value


def from_state(kind: type[Stored], state: State) -> Stored:
    """Undo `to_state`. The annotation of each field tells which class to rebuild there."""
    parts = dict(state)
    for field in fields(kind) if is_dataclass(kind) else ():
        # An optional field is annotated as "X | None", and then X is the class.
        inner, *_ = get_args(field.type) or (field.type,)
        was_converted = inner is Rows or is_dataclass(inner)
        if field.type == Ints and field.name in state:
            parts[field.name] = np.asarray(state[field.name], np.int64)
        elif was_converted and isinstance(state.get(field.name), dict):
            parts[field.name] = from_state(inner, state[field.name])
    return kind(**parts)


def _narrowed(integers: Ints) -> Numbers:
    """Return integers in the smallest type that holds them, which keeps a pickle small."""
    if integers.size < _WORTH_NARROWING:
        return integers
    largest = max(-int(integers.min()), int(integers.max()) + 1)
    return integers.astype(np.min_scalar_type(-largest))
