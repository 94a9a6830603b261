"""Plots in the style of scikit-learn's Display classes. They need the `plot` extra."""

from skroot.plotting._differencing import DifferencingDisplay
from skroot.plotting._evidence import EvidenceDisplay
from skroot.plotting._forecast import ForecastDisplay

__all__ = ["DifferencingDisplay", "EvidenceDisplay", "ForecastDisplay"]
