"""Unit-root and stationarity tests, each for one series or for a table with time in rows."""

from skroot.stats import _pantula_f  # noqa: F401  (has no function of its own; it is test="f")
from skroot.stats._canova_hansen import canova_hansen
from skroot.stats._dfgls import dfgls
from skroot.stats._dickey_fuller import dickey_fuller
from skroot.stats._dickey_hasza_fuller import dickey_hasza_fuller
from skroot.stats._hasza_fuller import hasza_fuller
from skroot.stats._hegy import hegy
from skroot.stats._kpss import kpss
from skroot.stats._ocsb import ocsb
from skroot.stats._pantula import PantulaResult, pantula
from skroot.stats._phillips_perron import phillips_perron
from skroot.stats._result import FrequencyResult, UnitRootResult
from skroot.stats._symmetric import symmetric, weighted_symmetric
from skroot.stats._unconditional_ml import LikelihoodResult, unconditional_ml
from skroot.stats._yajima import YajimaResult, yajima
from skroot.stats._zivot_andrews import BreakResult, zivot_andrews

__all__ = [
    "BreakResult",
    "FrequencyResult",
    "LikelihoodResult",
    "PantulaResult",
    "UnitRootResult",
    "YajimaResult",
    "canova_hansen",
    "dfgls",
    "dickey_fuller",
    "dickey_hasza_fuller",
    "hasza_fuller",
    "hegy",
    "kpss",
    "ocsb",
    "pantula",
    "phillips_perron",
    "symmetric",
    "unconditional_ml",
    "weighted_symmetric",
    "yajima",
    "zivot_andrews",
]
