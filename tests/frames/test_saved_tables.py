"""Tables as people save them."""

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
    SeasonalUnitRootTester,
    ndiffs,
)
from tests.helpers import integrated

Y = integrated(1, 96)
MONTHS = pd.date_range("1994-01-31", periods=96, freq="ME")
FIRSTS = pd.date_range("1994-01-01", periods=96, freq="MS")
QUARTERS = pd.date_range("1980", periods=96, freq="QS")
WEEKS = pd.date_range("2019-12-30", periods=96, freq="W-MON")
HOURS = pd.date_range("2024-03-11", periods=96, freq="h")
YEARS = pd.date_range("1920", periods=96, freq="YS")
SPELT = [
    *(
        (MONTHS, form)
        for form in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d-%b-%Y", "%d%b%Y")
    ),
    *((MONTHS, form) for form in ("%d-%b-%y", "%d/%m/%y", "%B %d, %Y", "%A, %d %B %Y")),
    *((FIRSTS, form) for form in ("%b %Y", "%Y M%m", "%Y-M%m", "%YM%m", "%Y %b", "%m-%Y", "%b-%y")),
    *((QUARTERS, form) for form in ("Q{q} %Y", "%Y Q{q}", "{q}Q%Y")),
    *((HOURS, form) for form in ("%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p")),
    (WEEKS, "%G-W%V"),
    (YEARS, "%Y-{next}"),
    (YEARS, "%Y/{next}"),
]


def spell(dates, form):
    return [d.strftime(form).format(q=d.quarter, next=f"{(d.year + 1) % 100:02}") for d in dates]


def once(**params):
    return DifferencingOrderSelector(order=1, fill_value=np.nan, **params)


@pytest.mark.parametrize(("dates", "form"), SPELT, ids=[form for _, form in SPELT])
def test_every_unambiguous_spelling_is_read_newest_first(dates, form):
    table = pd.DataFrame({"ds": spell(dates, form), "y": Y})[::-1]
    expected = table["y"].diff(-1)
    for model, X in (
        (once(), table),
        (once(), table.set_index("ds")),
        (PanelDifferencer(once()), table.assign(unique_id="a")),
    ):
        assert_allclose(model.fit_transform(X[1:])["y"], expected[1:])
        assert_allclose(model.transform(X[:1])["y"], expected[:1])
    forecast = DifferencedForecaster(None, once()).fit(None, table[3:]).forecast(3)
    assert forecast.index.tolist() == dates[-3:].tolist()


def test_later_rows_are_read_as_those_of_fit_were():
    days = pd.date_range("2024-01-01", periods=96)
    y = pd.Series(Y, days.strftime("%d/%m/%Y"))
    assert_allclose(once().fit(y[:91]).transform(y[91:]), y.diff()[91:])  # 1 to 5 April


@pytest.mark.parametrize("mark", "/.")
def test_day_and_month_either_way_round_get_a_message_with_the_format(mark):
    table = pd.DataFrame({"ds": FIRSTS.strftime(f"%d{mark}%m{mark}%Y"), "y": Y})
    remedy = f"either way round.*to_datetime\\(dates, format='%d{mark}%m{mark}%Y'\\)"
    with pytest.warns(FallbackWarning, match=remedy):
        assert ndiffs(table.set_index("ds")["y"]) == 1
    with pytest.raises(ValueError, match=remedy):
        once().fit(table)
    with pytest.raises(ValueError, match=remedy):
        PanelDifferencer().fit(table.assign(unique_id=1))


@pytest.mark.parametrize("form", ["%Y%m", "%Y%m%d"])
def test_digits_are_dates_as_the_index_or_the_time_column(form):
    y = pd.Series(Y, MONTHS.strftime(form).astype(int), name="y")
    holed, expected = y.drop(y.index[50]), y.mask(y.index == y.index[50]).diff(12).drop(y.index[50])
    tester = SeasonalUnitRootTester(order=0, seasonal_order=1, fill_value=np.nan)
    assert_allclose(tester.fit_transform(holed[::-1]), expected[::-1])
    long = holed.rename_axis("ds").reset_index().assign(unique_id="a")
    assert_allclose(PanelDifferencer(tester).fit_transform(long)["y"], expected)
    assert DifferencedForecaster().fit(None, y.iloc[:80]).forecast(16).index.equals(y.index[80:])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            pd.DataFrame({"year": YEARS.year, "y": Y}),
            r"'year' looks like time.*set_index\('year'\)",
        ),
        (
            pd.DataFrame({"jahr": MONTHS.year, "monat": MONTHS.month, "y": Y}),
            "'jahr' looks like time",
        ),
        (
            pd.DataFrame({"when": MONTHS.strftime("%Y%m").astype(int), "y": Y}),
            "'when' looks like time",
        ),
        (pd.DataFrame({"when": YEARS.year, "y": Y})[::-1], "'when' looks like time, newest first"),
        (pd.DataFrame({"when": 2000 + np.arange(96) / 12, "y": Y})[::-1], "newest first"),
        (pd.DataFrame({"week": range(96), "y": Y})[::-1], "newest first"),
        (pd.Series(Y, [MONTHS.year, MONTHS.month])[::-1], "years, newest first"),
        (pd.Series(Y, pd.to_timedelta(range(96), "h"))[::-1], "times, newest first"),
        (pd.Series(Y, pd.MultiIndex.from_product([[7, 9], range(1950, 1998)])), "PanelDifferencer"),
        (
            pd.Series(Y, pd.MultiIndex.from_product([range(1950, 1982), list("abc")])),
            "PanelDifferencer",
        ),
    ],
    ids=range(10),
)
def test_numbers_that_look_like_time_are_not_dates_but_get_a_warning(table, message):
    with pytest.warns(FallbackWarning, match=message):
        assert_allclose(once().fit_transform(table), table.diff())


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"t": range(96), "trend": range(1, 97), "y": Y}),
        pd.DataFrame({"stock": np.arange(2100, 1620, -5), "price": np.rint(2000 + Y)}),
        pd.Series(Y, YEARS.year),
        pd.Series(Y, [MONTHS.year, MONTHS.month]),
        pd.Series(Y, [f"week {i}" for i in range(96)]),
        pd.Series(Y[:10], range(200_001, 200_011)),
    ],
    ids=range(6),
)
def test_ordinary_tables_draw_no_warning(table):
    assert_allclose(once().fit_transform(table), table.diff())


def shop():
    parts = {
        (store, item): pd.Series(Y * store + len(item), MONTHS)
        for store in (2, 1)
        for item in ("x", "yy")
    }
    long = pd.concat(parts, names=["store", "item", "ds"]).rename("sales").reset_index()
    return long.assign(region="north", price=np.random.default_rng(0).integers(9, size=384)).sample(
        frac=1, random_state=0
    )


@pytest.mark.parametrize("convert", [lambda long: long, pl.from_pandas, pa.Table.from_pandas])
def test_several_ids_chosen_values_and_text_that_passes_through(convert):
    long = shop().reset_index(drop=True)
    expected = long.sort_values("ds").groupby(["store", "item"])["sales"].diff().sort_index()
    panel = PanelDifferencer(once(), id_column=["store", "item"], value_columns=["sales"])
    steps = panel.fit_transform(convert(long))
    assert_allclose(np.array(steps["sales"], float), expected)
    for name in ("region", "price", "item"):
        assert np.array(steps[name]).tolist() == long[name].tolist()
    assert panel.ids_.tolist() == [(1, "x"), (1, "yy"), (2, "x"), (2, "yy")]
    assert panel.summary().index.names == ["store", "item"]


def test_by_default_all_numbers_are_differenced_and_orders_are_keyed_by_tuples():
    selector = DifferencingOrderSelector(order={(1, "x"): 2, (2, "x", "price"): 3})
    panel = PanelDifferencer(selector, id_column=["store", "item"]).fit(shop())
    orders = panel.summary()["order"]
    assert orders[1, "x"].to_dict() == {"sales": 2, "price": 2}
    assert orders[2, "x", "price"] == 3
    with pytest.raises(ValueError, match="id_column as a list"):
        PanelDifferencer(id_column="store").fit(shop())
    with pytest.raises(ValueError, match="value_columns names 'units'"):
        PanelDifferencer(id_column=["store", "item"], value_columns=["units"]).fit(shop())


def test_a_forecast_under_another_name_is_inverted_beside_columns_that_pass():
    panel = PanelDifferencer(once(), id_column=["store", "item"], value_columns=["sales"]).fit(
        shop()
    )
    ahead = pd.DataFrame(
        {"store": [2], "item": "x", "ds": pd.Timestamp("2002-01-31"), "price": 3, "model": 1.0}
    )
    assert_allclose(panel.inverse_transform(ahead)[["price", "model"]], [[3, 2 * Y[-1] + 2]])


@pytest.mark.parametrize("dates", [MONTHS, MONTHS.strftime("%d/%m/%Y")], ids=["ISO", "spelt"])
def test_empty_trailing_rows_pass_through_as_missing(dates):
    text = pd.DataFrame({"ds": dates, "unique_id": "a", "y": Y}).to_csv(index=False) + ",,\n,,\n"
    long = pd.read_csv(io.StringIO(text))
    for model, X in ((once(), long[["ds", "y"]]), (PanelDifferencer(once()), long)):
        steps = model.fit_transform(X)
        assert_allclose(steps["y"], long["y"].diff())
        pd.testing.assert_frame_equal(model.inverse_transform(steps), X)
    forecast = DifferencedForecaster().fit(None, long[["ds", "y"]]).forecast(1)
    assert forecast.index[0] == pd.Timestamp("2002-01-31")


@pytest.mark.parametrize(
    ("value", "remedy"),
    [
        ("1,000.5", "thousands=','"),
        ("1.000,5", "decimal=','"),
        ("10%", r"rstrip\('%'\)"),
        (".", "na_values"),
        ("$4", "currency"),
    ],
)
def test_a_badly_written_number_gets_its_remedy(value, remedy):
    long = pd.DataFrame({"unique_id": "a", "ds": MONTHS, "y": [*map(str, Y[:-1]), value]})
    for model, X in ((once(), long[["y"]]), (PanelDifferencer(), long)):
        with pytest.raises(ValueError, match=f"^Column 'y' holds .* in row 95.*{remedy}"):
            model.fit(X)


def test_the_repeated_autumn_hour_gets_its_remedy():
    hours = pd.date_range("2021-10-29", periods=96, freq="h", tz="Europe/Berlin").tz_localize(None)
    long = pd.DataFrame({"unique_id": "a", "ds": hours, "y": Y})
    for model, X in ((once(), long[["ds", "y"]]), (PanelDifferencer(), long)):
        with pytest.raises(ValueError, match=r"clocks went back.*ambiguous='infer'"):
            model.fit(X)


def test_masks_and_arrow_nulls_are_missing_everywhere():
    x = np.ma.masked_equal([[1.0], [-9.0], [2.0]], -9.0)
    model = DifferencedForecaster().fit(integrated(1, 96, 1, seed=1), Y)
    for future in (x, list(x)):
        with pytest.raises(ValueError, match="has missing values"):
            model.forecast(3, future)
    ids = pa.array(["a"] * 95 + [None]).dictionary_encode()
    with pytest.raises(ValueError, match="no id in row 95"):
        PanelDifferencer().fit(pa.table({"unique_id": ids, "ds": range(96), "y": Y}))
    coded = pa.table({"y": pa.array([1.0, None, 3, 5]).dictionary_encode()})
    assert once().fit_transform(coded)["y"].to_pylist() == [None, None, None, 2]
