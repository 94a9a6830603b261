"""Tables that have text and other columns beside their time series."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from skroot.frames.read import read_table
from skroot.frames.write import convert, write_like

DATES = pd.date_range("2024", periods=6)
MIXED = pd.DataFrame(
    {
        "opened": pd.Timestamp("2001"),
        "date": DATES,
        "y": np.arange(6.0),
        "holiday": ["0", "0", "a", "0", "b", "0"],
        "size": pd.Categorical(list("SMLSML")),
        "flag": [True, False] * 3,
        "wait": pd.to_timedelta(np.arange(6), "h"),
        "hour": np.arange(6, dtype=np.int8),
    }
)[::-1]
UNCHANGED = np.array([False, True, True])
CONTAINERS = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "pyarrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_other_columns_are_left_out_and_come_back_as_given(container):
    X = CONTAINERS[container](MIXED)
    table = read_table(X, keep_text=True)
    assert list(table.names) == ["y", "flag", "hour"]
    assert [(column.position, column.name, column.reason) for column in table.left_out] == [
        (0, "opened", "dates"),
        (3, "holiday", "text"),
        (4, "size", "categorical"),
        (6, "wait", "durations"),
    ]
    assert_array_equal(table.values[:, 0], np.arange(6))
    result = write_like(table, table.values + 1, UNCHANGED)
    assert result.equals(CONTAINERS[container](MIXED.assign(y=MIXED["y"] + 1)))
    converted = convert(result, "pandas", None)
    assert converted.dtypes[["size", "flag", "hour"]].tolist() == ["category", bool, np.int8]
    assert convert(result, "polars", None).schema == pl.from_pandas(MIXED).schema


def test_an_array_of_objects_keeps_its_other_columns():
    X = MIXED.to_numpy(object)
    table = read_table(X, keep_text=True)
    result = write_like(table, table.values + 1, UNCHANGED)
    assert result.tolist() == MIXED.assign(y=MIXED["y"] + 1).to_numpy(object).tolist()


def test_skipped_columns_are_not_read():
    row = MIXED[:1]  # whose holiday is "0", and whose two dates are equally good
    table = read_table(row, skip=[0, 3, 4, 6])
    assert list(table.names) == ["y", "flag", "hour"]
    assert table.dates.to_index()[0] == DATES[-1]
    assert_frame_equal(write_like(table, table.values, UNCHANGED), row)


def test_a_numeric_array_stays_numeric():
    X = np.arange(12).reshape(4, 3)
    for table, unchanged in [(read_table(X), UNCHANGED), (read_table(X, skip=[1, 2]), None)]:
        result = write_like(table, np.full(table.values.shape, 0.5), unchanged)
        assert result.dtype == float
        assert_array_equal(result, np.column_stack([np.full(4, 0.5), X[:, 1:]]))


def test_writing_to_the_result_leaves_the_input_alone():
    X = MIXED.copy()
    table = read_table(X, keep_text=True)
    result = write_like(table, table.values + 1, UNCHANGED)
    result.iloc[0, 7] = 99
    assert_frame_equal(X, MIXED)


@pytest.mark.parametrize("text", ["1,000.5", "12%", "oops"])
def test_badly_written_numbers_are_still_an_error(text):
    with pytest.raises(ValueError, match="Column 'price' holds"):
        read_table(MIXED.assign(price=["1", "2", "3", "4", "5", text]), keep_text=True)


def test_a_table_needs_a_column_of_numbers():
    with pytest.raises(ValueError, match="not a number"):
        read_table(MIXED[["date", "holiday", "size"]], keep_text=True)


def test_date_columns_that_disagree_about_the_order_are_an_error():
    X = pd.DataFrame({"a": DATES[[1, 0, 2, 3, 4, 5]], "b": DATES[[0, 2, 1, 3, 4, 5]], "y": 1.0})
    with pytest.raises(ValueError, match="all hold dates"):
        read_table(X, keep_text=True)
