"""Find out which of a framework's methods is calling an adapter.

Frameworks use one hook for several purposes. mlforecast calls `fit_transform` both to fit a model
and to run a fitted model on new data, and sktime calls `inverse_transform` for both forecasts and
interval bounds. The arguments are the same in each case, so only the call stack tells them apart.
"""

import inspect
from collections.abc import Collection


def innermost_method(owner: type, names: Collection[str]) -> str | None:
    """Return the innermost of the methods `names` that is running on an instance of `owner`.

    The result is None if none of them is running, as when a user calls the adapter directly.
    """
    frame = inspect.currentframe()
    while frame is not None:
        name = frame.f_code.co_name
        if name in names and isinstance(frame.f_locals.get("self"), owner):
            return name
        frame = frame.f_back
    return None
