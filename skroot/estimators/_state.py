"""Fitted state as arrays and builtins, so that a pickle outlives the classes that work on it."""

from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, get_args

from sklearn.base import BaseEstimator

from skroot.differencing import Rows

# The layout of the fitted state. Raise it, and migrate in `__setstate__`, when that changes.
FORMAT_VERSION = 3

Record = TypeVar("Record")


class Versioned(BaseEstimator):
    """An estimator whose pickle says which layout it has."""

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        version = state.pop("_format_version", FORMAT_VERSION)
        if version > FORMAT_VERSION:
            raise ValueError(
                f"This {type(self).__name__} was stored in format {version} by a later skroot; "
                f"this one reads up to format {FORMAT_VERSION}. Upgrade skroot."
            )
        if version < FORMAT_VERSION:
            self._upgrade(state, version)
        super().__setstate__(state)

    def _upgrade(self, state: dict[str, Any], version: int) -> None:
        """Turn a state of an earlier format into the present one, in place."""


def to_state(record: Any) -> Any:
    """Turn nested dataclasses into dicts, without copying their arrays."""
    if isinstance(record, Rows):
        return record._asdict()
    if is_dataclass(record):
        return {name: to_state(value) for name, value in vars(record).items()}
    return record


def from_state(kind: type[Record], state: dict[str, Any]) -> Record:
    """Undo `to_state`, by the types of the fields."""
    parts = dict(state)
    for field in fields(kind) if is_dataclass(kind) else ():
        if isinstance(state.get(field.name), dict):
            inner, *_ = get_args(field.type) or (field.type,)  # of "X | None", the X
            parts[field.name] = from_state(inner, state[field.name])
    return kind(**parts)
