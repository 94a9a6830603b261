"""Small real data sets for trying skroot out.

The data are installed with the package, so loading them needs no network. Each function names the
source of its data.
"""

from importlib.resources import files

import pandas as pd

__all__ = [
    "load_co2",
    "load_electrical_equipment",
    "load_electricity_demand",
    "load_macro",
    "load_nile",
    "load_temperatures",
]


def _load(name: str) -> pd.DataFrame:
    """Read one of the packaged CSV files as a table of floats with a regular DatetimeIndex."""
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


def load_electricity_demand() -> pd.DataFrame:
    """Load the hourly electricity demand of Victoria, Australia, in 2014.

    The demand is from the Australian Energy Market Operator (AEMO), which permits the use of its
    material with attribution. The temperatures are from the Australian Bureau of Meteorology (site
    086071). Rob J Hyndman compiled the half-hourly values as ``elecdemand`` in the R package fpp2,
    which is licensed under the GPL, version 3 or later. Here they are averaged over each hour.

    Returns
    -------
    DataFrame of shape (8760, 3)
        ``demand`` is in gigawatts, ``temperature`` is Melbourne's in degrees Celsius, and
        ``workday`` is 1 on working days and 0 on weekends and public holidays.
    """
    return _load("electricity_demand").astype({"workday": int})


def load_temperatures() -> "pd.Series[float]":
    """Load the daily maximum temperature in Clemson, South Carolina, 2011 to 2020.

    The measurements are from the US National Oceanic and Atmospheric Administration (NOAA, station
    GHCND:USC00381770), and are in the public domain. They were taken from ``clemson_temps`` in
    Steve Miller's R package stevedata (GPL-2), and converted back to NOAA's degrees Celsius.

    Returns
    -------
    Series of length 3653
    """
    return _load("temperatures")["temperature"]
