"""Unit-root and stationarity tests, and two procedures that choose the order of differencing.

Each function takes one series, or a table with time in rows and one series in each column. None of
them screens its input for outliers. To spread a wide table over several cores, call the function
inside ``joblib.parallel_config(n_jobs=...)``.
"""

# Each test has a module of its own. The docstring of `skroot.stats.engine` says how to add one.
# Pantula's F test has no function, and is imported so that it registers itself as test="f".
from skroot.stats import _pantula_f  # noqa: F401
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
