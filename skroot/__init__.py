"""Choose how often to difference a time series, and do it, as scikit-learn transformers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from skroot import adapters, datasets, plotting, stats
    from skroot.estimators._forecaster import DifferencedForecaster
    from skroot.estimators._functions import ndiffs, nsdiffs
    from skroot.estimators._panel import PanelDifferencer
    from skroot.estimators._selector import DifferencingOrderSelector
    from skroot.estimators._tester import SeasonalUnitRootTester
    from skroot.exceptions import FallbackWarning

__version__ = "1.2.0"

__all__ = [
    "DifferencedForecaster",
    "DifferencingOrderSelector",
    "FallbackWarning",
    "PanelDifferencer",
    "SeasonalUnitRootTester",
    "adapters",
    "datasets",
    "ndiffs",
    "nsdiffs",
    "plotting",
    "stats",
]

_HOMES = {
    "DifferencedForecaster": "estimators._forecaster",
    "DifferencingOrderSelector": "estimators._selector",
    "FallbackWarning": "exceptions",
    "PanelDifferencer": "estimators._panel",
    "SeasonalUnitRootTester": "estimators._tester",
    "ndiffs": "estimators._functions",
    "nsdiffs": "estimators._functions",
}


# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Load each part on first use, so that a program pays only for what it needs."""
        if name not in __all__:
            raise AttributeError(f"module 'skroot' has no attribute {name!r}")
        module = import_module(f"skroot.{_HOMES.get(name, name)}")
        return getattr(module, name) if name in _HOMES else module


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
