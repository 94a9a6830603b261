"""Small real data sets in the public domain, which work offline."""

from importlib.resources import files

import pandas as pd

__all__ = ["load_co2", "load_electrical_equipment", "load_macro", "load_nile"]


def _load(name: str) -> pd.DataFrame:
    with (files(__name__) / f"{name}.csv").open("rb") as stream:
        frame = pd.read_csv(stream, index_col="date", parse_dates=True).astype(float)
    frame.index = pd.DatetimeIndex(frame.index, freq="infer")
    return frame


def load_macro() -> pd.DataFrame:
    """Load twelve quarterly series of the US economy, 1959 to 2009.

    Compiled by Skipper Seabold for statsmodels, from FRED (Federal Reserve Bank of St. Louis) and
    the Bureau of Labor Statistics.

    Returns
    -------
    DataFrame of shape (203, 12)
        Real GDP, consumption, investment, government spending and disposable income; consumer
        prices; M1; the Treasury bill rate; unemployment; population; inflation; the real rate.
    """
    return _load("macro")


def load_co2() -> "pd.Series[float]":
    """Load weekly carbon dioxide in the air at Mauna Loa, in parts per million, 1958 to 2001.

    From Keeling and Whorf (2004), Carbon Dioxide Information Analysis Center, Oak Ridge.

    Returns
    -------
    Series of length 2284, with 59 missing values
    """
    return _load("co2")["co2"]


def load_nile() -> "pd.Series[float]":
    """Load the yearly flow of the Nile at Aswan, in 100 million cubic metres, 1871 to 1970.

    From Cobb (1978), Biometrika 65, 243-251.

    Returns
    -------
    Series of length 100
    """
    return _load("nile")["volume"]


def load_electrical_equipment() -> "pd.Series[float]":
    """Load the monthly electrical equipment orders of the euro area, 1995 to 2016.

    From Eurostat: an index of turnover, adjusted for working days but not for seasons.

    Returns
    -------
    Series of length 257
    """
    return _load("electrical_equipment")["orders"]
