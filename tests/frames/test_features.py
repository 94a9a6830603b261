"""Which numeric columns are features rather than time series."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from skroot.frames.features import find_features
from skroot.frames.long import Layout, read_long
from skroot.frames.read import read_table


def calendar_columns(index):
    parts = {
        "hour": (index.hour, 24),
        "weekday": (index.day_of_week, 7),
        "day": (index.day, 31),
        "day_of_year": (index.day_of_year, 365.25),
        "week": (index.isocalendar().week.to_numpy(int), 52),
        "month": (index.month, 12),
    }
    columns = {"quarter": index.quarter, "year": index.year}
    for name, (part, period) in parts.items():
        angle = 2 * np.pi * np.asarray(part) / period
        columns |= {name: part, f"sin {name}": np.sin(angle), f"cos {name}": np.cos(angle)}
    frame = pd.DataFrame({name: np.asarray(part) for name, part in columns.items()}, index)
    return frame.loc[:, frame.nunique() > 1]


def features_of(X):
    table = read_table(X, keep_text=True)
    return {table.names[column]: reason for column, reason in find_features(table).items()}


def with_walk(frame):
    return frame.assign(y=np.random.default_rng(0).normal(size=len(frame)).cumsum())


@pytest.mark.parametrize("container", ["dated", "named", "array", "float32"])
@pytest.mark.parametrize("missing", [0, 0.05])
@pytest.mark.parametrize(("freq", "rows"), [("h", 8760), ("D", 1500), ("B", 1200)])
def test_calendar_features_are_found(freq, rows, missing, container):
    frame = with_walk(calendar_columns(pd.date_range("2014", periods=rows, freq=freq)))
    frame = frame[np.random.default_rng(1).random(rows) >= missing]
    X = {
        "dated": frame,
        "named": frame.reset_index(drop=True),
        "array": frame.to_numpy(float),
        "float32": frame.to_numpy(np.float32),
    }[container]
    found = frame.columns[list(find_features(read_table(X)))]
    assert set(found) == set(frame.columns[:-1])


@pytest.mark.parametrize(("freq", "rows"), [("h", 2000), ("D", 100), ("W", 120), ("MS", 60)])
def test_calendar_features_are_found_in_a_short_dated_table(freq, rows):
    frame = with_walk(calendar_columns(pd.date_range("2014-02-03", periods=rows, freq=freq)))
    assert set(features_of(frame)) == set(frame.columns[:-1])


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_do_not_matter(unit):
    frame = with_walk(calendar_columns(pd.date_range("2014", periods=1500)))
    assert features_of(unit * frame) == features_of(frame)


def test_fourier_terms_of_any_period_and_repeating_profiles_are_found():
    rows = np.arange(300)
    profile = np.random.default_rng(0).normal(size=24)
    frame = pd.DataFrame(
        {"moon": 3 * np.sin(2 * np.pi * rows / 29.53), "tariff": profile[rows % 24]}
    )
    assert set(features_of(with_walk(frame))) == {"moon", "tariff"}


def real_series(index, rng, count):
    n_rows = len(index)
    months = np.asarray(12 * (index.year - index.year[0]) + index.month - index.month[0])
    shape, monthly = (n_rows, count), (months[-1] + 1, count)
    moves = rng.choice([-1, 1, 1], shape) * (rng.random(shape) < 0.05)
    return {
        "sparse counts": rng.poisson(0.1, shape),
        "small counts": rng.binomial(2, 0.5, shape),
        "cumulative counts": rng.poisson(0.1, shape).cumsum(axis=0),
        "monthly price": (10 + rng.normal(size=monthly).cumsum(axis=0)).round(1)[months],
        "policy rate": 2 + 0.25 * moves.cumsum(axis=0),
        "share": rng.random(shape).round(2),
        "tiny walk": 1e-9 * rng.integers(-3, 4, shape).cumsum(axis=0),
        "noisy cycle": np.sin(np.arange(n_rows) / 5)[:, None] + rng.normal(0, 0.001, shape),
        "line": np.arange(n_rows)[:, None] * np.arange(1, count + 1),
    }


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(("freq", "rows"), [("D", 120), ("D", 365), ("D", 800), ("MS", 48)])
def test_real_series_are_not_calendar_features(freq, rows, dated):
    index = pd.date_range("2014", periods=rows, freq=freq)
    for kind, values in real_series(index, np.random.default_rng(0), 100).items():
        reasons = features_of(with_walk(pd.DataFrame(values, index if dated else None)))
        assert "calendar feature" not in reasons.values(), kind


def test_types_and_two_values_give_their_own_reasons():
    rows = np.arange(60)
    columns = {"flag": rows % 3 == 0, "dummy": np.where(rows > 40, 5.0, 2.0), "level": 1.0}
    frame = with_walk(pd.DataFrame(columns | {"size": pd.Categorical(rows**2 % 7)}))
    frame.loc[3, "dummy"] = np.nan
    expected = {"flag": "boolean", "dummy": "two-valued", "size": "categorical"}
    assert features_of(frame) == expected
    as_polars = pl.from_pandas(frame.astype({"size": str})).cast({"size": pl.Categorical})
    assert features_of(as_polars) == expected


def test_nothing_is_a_feature_if_no_series_would_remain():
    assert features_of(calendar_columns(pd.date_range("2014", periods=400))) == {}


def test_features_of_a_long_table():
    index = pd.date_range("2014", periods=200, name="ds")
    rng = np.random.default_rng(0)
    price = rng.normal(size=13)[index.month]
    parts = [
        pd.DataFrame(
            {"id": i, "y": rng.normal(size=200), "price": price, "month": index.month}, index
        )[i:]
        for i in range(8)
    ]
    table = read_long(pd.concat(parts).reset_index(), Layout("id", "ds"))
    assert find_features(table) == {2: "calendar feature"}


def test_parts_of_irregular_local_dates_are_found():
    hours = np.random.default_rng(0).integers(1, 200, 300).cumsum()
    index = pd.Timestamp("2019", tz="America/Denver") + pd.to_timedelta(hours, "h")
    frame = with_walk(calendar_columns(index))
    assert list(features_of(frame)) == list(frame.columns[:-1])
