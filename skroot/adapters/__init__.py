"""skroot inside forecasting frameworks. Each adapter loads its framework on first use."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["MLForecastDifferencer", "SktimeDifferencer"]

_FRAMEWORKS = {"MLForecastDifferencer": "mlforecast", "SktimeDifferencer": "sktime"}

if TYPE_CHECKING:
    from skroot.adapters._mlforecast import MLForecastDifferencer
    from skroot.adapters._sktime import SktimeDifferencer
else:

    def __getattr__(name: str) -> Any:
        if name not in _FRAMEWORKS:
            raise AttributeError(f"module 'skroot.adapters' has no attribute {name!r}")
        framework = _FRAMEWORKS[name]
        try:
            import_module(framework)
        except ImportError as error:
            raise ImportError(f"{name} needs {framework}: pip install {framework}") from error
        return getattr(import_module(f"skroot.adapters._{framework}"), name)
