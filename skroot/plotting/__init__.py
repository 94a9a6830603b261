"""Plots of decisions and forecasts, in the style of scikit-learn's Display classes.

They need matplotlib, which the `plot` extra installs.
"""

from skroot.plotting._differencing import DifferencingDisplay
from skroot.plotting._evidence import EvidenceDisplay
from skroot.plotting._forecast import ForecastDisplay

__all__ = ["DifferencingDisplay", "EvidenceDisplay", "ForecastDisplay"]
