"""Choose how often to difference a time series, and do it, as scikit-learn transformers."""

from skroot import datasets, plotting, stats
from skroot.estimators._forecaster import DifferencedForecaster
from skroot.estimators._functions import ndiffs, nsdiffs
from skroot.estimators._panel import PanelDifferencer
from skroot.estimators._selector import DifferencingOrderSelector
from skroot.estimators._tester import SeasonalUnitRootTester
from skroot.exceptions import FallbackWarning

__version__ = "1.0.0"

__all__ = [
    "DifferencedForecaster",
    "DifferencingOrderSelector",
    "FallbackWarning",
    "PanelDifferencer",
    "SeasonalUnitRootTester",
    "datasets",
    "ndiffs",
    "nsdiffs",
    "plotting",
    "stats",
]
