"""Files that were read with the wrong settings, and labels that a forecast must keep."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    FallbackWarning,
    PanelDifferencer,
)
from skroot.frames.lookalikes import warn_of_lookalikes
from skroot.frames.read import read_table
from tests.helpers import integrated

MONTHS = pd.date_range("2019", periods=60, freq="MS", name="ds")
Y = (100 + integrated(1, 60)).round(2)
SALES = pd.DataFrame({"sales": Y, "price": Y[::-1] / 10}, MONTHS)


def read_csv(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def once():
    return DifferencingOrderSelector(order=1, fill_value=np.nan)


def read_mixed(X):
    return warn_of_lookalikes(read_table(X, keep_text=True))


@pytest.mark.parametrize("with_dates", [True, False])
@pytest.mark.parametrize(
    ("sep", "decimal"), [(";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", "."), (" ", ".")]
)
def test_the_wrong_separator_is_named(sep, decimal, with_dates):
    table = read_csv(SALES.round(2).to_csv(sep=sep, decimal=decimal, index=with_dates))
    for fit in (once().fit, PanelDifferencer().fit, lambda y: DifferencedForecaster().fit(None, y)):
        with pytest.raises(ValueError, match=r"wrong separator.*sep="):
            fit(table)


def test_other_unsplit_files_are_named():
    semicolons = SALES.round(2).to_csv(sep=";", decimal=",", header=False)
    for table in (
        read_csv(SALES.to_csv(), sep=";"),
        read_csv(SALES.to_csv(sep=";"), index_col=0),
        read_csv(semicolons, header=None),
        pl.read_csv(io.StringIO(SALES.to_csv(sep=";"))),
    ):
        with pytest.raises(ValueError, match="wrong separator"):
            read_mixed(table)


def test_separators_in_real_names_and_text_are_accepted():
    for name, text in [("tags|genres", "drama|crime"), ("city, district", "Paris, 12")]:
        assert read_mixed(pd.DataFrame({name: text, "y": Y})).names == ["y"]


@pytest.mark.parametrize(
    "text",
    [
        "Monthly sales,,\n" + SALES.to_csv(),
        "Monthly sales\n" + SALES.to_csv(),
        "Monthly sales,,\nExported in 2024,,\n,,\n" + SALES.to_csv(),
        "ds,sales,price\n,units,EUR\n" + SALES.to_csv(header=False),
    ],
    ids=["title", "short title", "three lines", "units"],
)
def test_a_title_or_units_row_is_named(text):
    for fit in (once().fit, read_mixed):
        with pytest.raises(ValueError, match=r"looks like a header.*skiprows="):
            fit(read_csv(text))


def test_a_title_above_a_long_table_is_named():
    with pytest.raises(ValueError, match="skiprows="):
        PanelDifferencer().fit(read_csv("Sales,,,\n" + SALES.assign(unique_id="a").to_csv()))


def test_a_row_of_totals_is_named():
    with pytest.raises(ValueError, match="skipfooter="):
        once().fit(read_csv(SALES.to_csv() + "Total,1,2\n"))
    years = SALES.set_axis(range(1950, 2010)).to_csv() + "Total,1,2\n"
    with pytest.warns(FallbackWarning, match="last row is labelled 'Total'"):
        once().fit(read_csv(years, index_col=0))


@pytest.mark.parametrize("index_col", [None, 0])
def test_a_missing_header_is_named(index_col):
    with pytest.warns(FallbackWarning, match="header=None"):
        once().fit(read_csv(SALES.to_csv(header=False), index_col=index_col))


def test_time_that_runs_across_the_columns_is_named():
    with pytest.warns(FallbackWarning, match="transpose"):
        read_mixed(pd.DataFrame(integrated(1, 20, 60), columns=MONTHS.strftime("%Y-%m")))


@pytest.mark.parametrize("name", ["date", "Datum"])
@pytest.mark.parametrize(("origin", "unit"), [("1899-12-30", "1D"), ("1970", "1s")])
def test_dates_as_numbers_warn_if_they_run_newest_first(name, origin, unit):
    table = pd.DataFrame({name: (MONTHS - pd.Timestamp(origin)) // pd.Timedelta(unit), "y": Y})
    for X in (table[::-1].reset_index(drop=True), table[::-1].set_index(name)):
        with pytest.warns(FallbackWarning, match="newest first"):
            once().fit(X)


def test_text_that_passes_through_warns_if_it_is_time_or_an_id():
    halves = [f"{1990 + i // 2}H{i % 2 + 1}" for i in range(60)]
    for times in (halves, pd.to_timedelta(range(60), "h")):
        table = pd.DataFrame({"when": times, "y": Y})
        assert read_mixed(table).names == ["y"]
        with pytest.warns(FallbackWarning, match="'when' .* newest first"):
            read_mixed(table[::-1])
    stacked = pd.DataFrame({"shop": np.repeat(list("abc"), 20), "week": np.tile(range(20), 3)})
    with pytest.warns(FallbackWarning, match="'shop' and 'week' look like an id and a time"):
        read_mixed(stacked.assign(y=Y))


@pytest.mark.parametrize("dates", [MONTHS, pd.date_range("2019-01-20", periods=60)])
def test_exchanged_day_and_month_are_named(dates):
    misread = [d.replace(month=d.day, day=d.month) if d.day <= 12 else d for d in dates]
    table = pd.DataFrame({"ds": misread, "y": Y})
    for model, X in ((once(), table), (PanelDifferencer(once()), table.assign(unique_id="a"))):
        with pytest.warns(FallbackWarning) as caught:
            model.fit(X)
        assert any("day and month were exchanged" in str(each.message) for each in caught)


def test_polars_output_warns_if_it_drops_the_order_of_the_rows():
    model = once().set_output(transform="polars").fit(SALES)
    with pytest.warns(FallbackWarning, match="sort_index"):
        model.transform(SALES[::-1])
    in_seconds = SALES.set_axis(MONTHS.as_unit("s"))[::-1].reset_index()
    steps = model.fit_transform(in_seconds)
    assert_allclose(model.inverse_transform(steps)["sales"], Y[::-1])


def test_long_ids_beside_an_empty_row_stay_apart():
    rows = [f"{10**17 + i // 30},{i},{y}" for i, y in enumerate(Y)]
    text = "\n".join(["unique_id,ds,y", *rows, ",,"])
    assert PanelDifferencer().fit(pl.read_csv(io.StringIO(text))).ids_.tolist() == [
        10**17,
        10**17 + 1,
    ]
    with pytest.warns(FallbackWarning, match="too long to be exact"):
        PanelDifferencer().fit(read_csv(text))


@pytest.mark.parametrize("name", ["^a$", "*"])
def test_polars_names_are_never_patterns(name):
    X = pl.DataFrame({"^d$": MONTHS.tz_localize("UTC"), name: [*Y[:-1], None], "b": Y})
    for library in ("default", "polars"):
        steps = once().set_output(transform=library).fit_transform(X)
        assert steps.columns == X.columns
        assert_allclose(steps.get_column(name).to_numpy()[1:-1], np.diff(Y[:-1]))
    assert DifferencedForecaster().fit(None, X).forecast(2).schema == X.schema


def test_a_record_batch_comes_back_as_one():
    batch = pa.record_batch({"ds": pa.array(MONTHS), "y": Y})
    steps = once().fit_transform(batch)
    assert isinstance(steps, pa.RecordBatch)
    assert_allclose(steps["y"].to_pylist()[1:], np.diff(Y))
    assert len(DifferencedForecaster().fit(None, batch).forecast(2)) == 2


def test_a_dict_or_a_structured_array_is_named():
    for X in ({"y": Y}, SALES.to_records(index=False)):
        with pytest.raises(TypeError, match=r"pandas\.DataFrame\(X\)"):
            once().fit(X)


@pytest.mark.parametrize("step", [1.0, 0.25])
def test_a_forecast_continues_years_that_are_floats(step):
    years = 1950 + step * np.arange(62)
    forecast = DifferencedForecaster().fit(None, pd.Series(Y, years[:60])).forecast(2)
    assert_allclose(forecast.index, years[60:])


def test_a_forecast_keeps_the_names_of_the_column_levels():
    levels = pd.MultiIndex.from_product([["north"], ["a", "b"]], names=["store", "item"])
    for y in (SALES.set_axis(levels, axis=1), SALES.rename_axis(columns="item")):
        forecast = DifferencedForecaster().fit(None, y).forecast(2)
        pd.testing.assert_index_equal(forecast.columns, y.columns)


@pytest.mark.parametrize("zone", ["+05:30", "-08:00", "Asia/Tokyo"])
def test_a_forecast_keeps_the_zone_of_an_arrow_column(zone):
    dates = pa.array(pd.date_range("2019", periods=62, freq="MS", tz=zone))
    forecast = DifferencedForecaster().fit(None, pa.table({"ds": dates[:60], "y": Y})).forecast(2)
    assert forecast["ds"].combine_chunks().equals(dates[60:])
