"""Labels and columns that are nearly time, or nearly numbers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    FallbackWarning,
    PanelDifferencer,
)
from tests.helpers import integrated

MONTHS = pd.date_range("2015-01-01", periods=60, freq="MS")
YEARS = pd.date_range("1960-01-01", periods=60, freq="YS")
HOURS = pd.date_range("2024-01-30", periods=60, freq="h")
Y = integrated(1, 60)
UNREAD = [
    YEARS.strftime("%Y"),
    YEARS.strftime("FY%Y"),
    pd.Index([f"{1990 + i // 2}H{i % 2 + 1}" for i in range(60)]),
    *(MONTHS.strftime(form) for form in ("%m/%y", "%y-%b", "%Y-%j")),
    *(HOURS.strftime(form) for form in ("%Y%m%dT%H%M%S", "%d/%m/%Y %H:%M UTC")),
    HOURS.strftime("%Y%m%d%H").astype(np.int64),
    pd.Index(np.arange(60), name="week"),
]


def once():
    return DifferencingOrderSelector(order=1, fill_value=np.nan)


def shops(**columns):
    ids, times = np.repeat(["a", "b"], 30), np.tile(MONTHS[:30], 2)
    return pd.DataFrame({"unique_id": ids, "ds": times, "y": Y} | columns)


@pytest.mark.parametrize("index", UNREAD, ids=lambda index: str(index[0]))
def test_labels_that_are_not_read_warn_only_if_they_run_backwards(index):
    y = pd.Series(Y, index)
    assert_allclose(once().fit_transform(y), y.diff())
    with pytest.warns(FallbackWarning, match="newest first"):
        once().fit(y[::-1])


@pytest.mark.parametrize("index", [YEARS.strftime("%d/%m/%Y"), MONTHS.strftime("%b '%y")])
def test_dates_that_can_be_read_one_way_only(index):
    y = pd.Series(Y, index)
    assert_allclose(once().fit_transform(y[::-1])[::-1], y.diff())


def test_weeks_that_are_not_iso_weeks_are_taken_as_they_come():
    y = pd.Series(Y, pd.date_range("2018-06-04", periods=60, freq="7D").strftime("%Y-W%W"))
    with pytest.warns(FallbackWarning, match="oldest first"):
        assert_allclose(once().fit_transform(y), y.diff())


def test_a_shuffled_long_table_of_short_years():
    table = shops()
    shuffled = table.assign(ds=table["ds"].dt.strftime("%b-%y")).sample(frac=1, random_state=0)
    steps = PanelDifferencer(once()).fit_transform(shuffled).sort_index()
    assert_allclose(steps["y"], table.groupby("unique_id")["y"].diff())


def test_postcodes_sizes_and_categories_pass_through():
    table = shops(
        postcode=np.repeat(["02134", "90210"], 30),
        size=np.repeat(["10", "XL"], 30),
        region=pd.Categorical(np.arange(60) % 3),
    )
    model = PanelDifferencer(once())
    for steps in (model.fit_transform(table), model.transform(table)):
        pd.testing.assert_frame_equal(steps.drop(columns="y"), table.drop(columns="y"))


def test_an_empty_column_in_a_long_table():
    with pytest.warns(FallbackWarning, match="all values are missing"):
        assert len(PanelDifferencer().fit(shops(returns=np.nan)).order_) == 4


def test_stacked_years_are_named():
    table = pd.DataFrame(
        {"firm": np.repeat([1, 2], 30), "year": np.tile(YEARS.year[:30], 2), "y": Y}
    )
    with pytest.warns(FallbackWarning, match="PanelDifferencer"):
        once().fit(table)


def test_sales_in_the_range_of_years_are_no_years():
    table = pd.DataFrame({"year_sales": 1700 + np.abs(Y).cumsum(), "y": Y})
    assert once().fit(table).order_.tolist() == [1, 1]


def test_empty_trailing_rows_with_the_dates_in_x():
    X = pd.DataFrame({"date": MONTHS, "price": integrated(0, 60, seed=1)})
    y = pd.Series(Y)
    expected = DifferencedForecaster().fit(X[:57], y[:57]).forecast(3, X[57:])
    padded = DifferencedForecaster().fit(X[:57].reindex(range(60)), y[:57].reindex(range(60)))
    pd.testing.assert_series_equal(padded.forecast(3, X[57:]), expected)


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"T": 20 + 70 * np.exp(-np.arange(60) / 20), "y": Y}),
        pd.DataFrame({"price": np.repeat([1999, 2000], 30), "y": Y}),
        pd.DataFrame({"yearly_sales": 1900 + np.abs(2 * Y).round().cumsum(), "y": Y}),
        pd.DataFrame({"month": np.repeat([12, 1], 30), "y": Y}),
        pd.Series(Y, np.arange(-2030, -1970)),
        pd.Series(Y, pd.MultiIndex.from_product([range(2000, 2020), ["spring", "summer", "fall"]])),
        pd.Series(Y, pd.MultiIndex.from_product([YEARS[:15].strftime("FY%Y"), range(1, 5)])),
    ],
)
def test_ordinary_tables_draw_no_warning(table):
    assert_allclose(once().fit_transform(table), table.diff())


def test_a_spreadsheets_day_numbers_are_named():
    with pytest.warns(FallbackWarning, match="origin='1899-12-30'"):
        once().fit(pd.DataFrame({"Date": 44927 + np.arange(60), "y": Y}))
