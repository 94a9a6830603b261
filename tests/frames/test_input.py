"""The kinds of table that users have."""

import datetime
import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from skroot import DifferencingOrderSelector, SeasonalUnitRootTester
from tests.helpers import dated, integrated, mixed, seasonal_kinds

FRAME = dated(seasonal_kinds())


@pytest.fixture(params=[DifferencingOrderSelector, SeasonalUnitRootTester])
def kind(request):
    return request.param


def test_the_same_kind_comes_out(kind):
    expected = kind().fit_transform(FRAME)
    assert expected.index.equals(FRAME.index)
    assert expected.columns.equals(FRAME.columns)
    pd.testing.assert_series_equal(kind().fit_transform(FRAME["e"]), expected["e"])
    columns = FRAME.reset_index(names="date").to_dict("list")
    for table in (pl.DataFrame(columns), pa.table(columns)):
        model = kind().fit(table)
        steps = model.transform(table)
        assert type(steps) is type(table)
        assert steps["date"].equals(table["date"])
        assert_allclose(steps["e"], expected["e"])
        assert_allclose(model.inverse_transform(steps)["e"], FRAME["e"])
        assert list(model.get_feature_names_out()) == list(columns)
        assert model.summary().index.tolist() == list(FRAME)


def test_polars_series_and_nulls(kind):
    y = pl.Series("y", [None, *np.rint(100 * integrated(1, 99))], pl.Int32, strict=False)
    steps = kind().fit_transform(y)
    assert steps.name == "y"
    assert steps[0] is None
    assert steps[2:].to_list() == y.diff()[2:].to_list()


@pytest.mark.parametrize(
    ("library", "container"), [("pandas", pd.DataFrame), ("polars", pl.DataFrame)]
)
def test_set_output(kind, library, container):
    for X, names in ((mixed(), ["x0", "x1", "x2"]), (FRAME, list(FRAME)), (FRAME["a"], ["a"])):
        model = kind().set_output(transform=library)
        for steps in (model.fit_transform(X), model.transform(X)):
            assert type(steps) is container
            assert list(steps.columns) == names
        assert_allclose(np.reshape(np.asarray(model.inverse_transform(steps)), X.shape), X)


def test_a_1d_array_gets_the_usual_error(kind):
    with pytest.raises(ValueError, match="Expected 2D array"):
        kind().fit(np.arange(20.0))


DATES = {
    "no freq": lambda index: pd.DatetimeIndex(index.to_numpy()),
    "zone": lambda index: index.tz_localize("America/New_York"),
    "dateutil zone": lambda index: index.tz_localize("dateutil/Asia/Tokyo"),
    "periods": lambda index: index.to_period(),
    "text": lambda index: index.strftime("%Y-%m-%d"),
    "month text": lambda index: index.strftime("%Y-%m"),
    "offset text": lambda index: pd.Index(
        [d.isoformat() for d in index.tz_localize("Europe/Berlin")]
    ),
    "objects": lambda index: pd.Index(index.date),
    "arrow": lambda index: pd.Index(index.date, dtype="date32[pyarrow]"),
    "arrow zone": lambda index: pd.Index(
        index.tz_localize("Asia/Tokyo"), dtype="timestamp[us, tz=Asia/Tokyo][pyarrow]"
    ),
    "categories": lambda index: pd.CategoricalIndex(index.strftime("%Y-%m-%d")),
}


@pytest.mark.parametrize("convert", DATES.values(), ids=DATES)
@pytest.mark.parametrize("as_column", [False, True])
def test_dates_in_any_form_and_order_are_the_time_axis(kind, convert, as_column):
    expected = kind().fit(FRAME[:200]).transform(FRAME)
    try:
        frame = FRAME.set_axis(convert(FRAME.index))
    except AttributeError:
        pytest.skip("this pandas cannot use the zones of this dateutil")
    frame = frame.reset_index(names="date")[["a", "date", *"bcdef"]] if as_column else frame
    rows = np.random.default_rng(0).permutation(200)
    model = kind().fit(frame.iloc[rows])
    for part in (rows, np.arange(239, 199, -1)):
        steps = model.transform(frame.iloc[part])
        assert_allclose(steps[list(FRAME)], expected.iloc[part])
        assert_frame_equal(model.inverse_transform(steps), frame.iloc[part])
    with pytest.raises(ValueError, match="history="):
        model.inverse_transform(frame.iloc[201:])


@pytest.mark.parametrize("freq", ["h", "D"])
def test_a_change_of_clocks_is_no_gap(kind, freq):
    frame = dated(seasonal_kinds(), freq, "2021-03-22", tz="Europe/Berlin")
    split = (
        int(
            np.argmax(
                [date.utcoffset() != frame.index[100].utcoffset() for date in frame.index[100:]]
            )
        )
        + 100
    )
    model = kind().fit(frame[:split])
    later = frame[split:].tz_convert("UTC")
    assert_allclose(model.inverse_transform(model.transform(later)), later)
    with pytest.raises(ValueError, match="time zone"):
        model.transform(later.tz_localize(None))


def test_trading_days_follow_after_a_holiday(kind):
    frame = dated(integrated(1, 260), "B")
    frame = frame.drop(frame.index[[20, 77, 200, 230]])
    model = kind().fit(frame[:198])
    assert_allclose(model.transform(frame[198:]), frame.diff()[198:])
    assert_allclose(model.inverse_transform(frame.diff()[198:]), frame[198:])
    with pytest.raises(ValueError, match="history="):
        model.inverse_transform(frame.diff()[205:])


def test_irregular_dates_follow_after_a_step_seen_in_training(kind):
    times = pd.Timestamp("2020") + pd.to_timedelta(
        np.random.default_rng(0).integers(5, 90, 200).cumsum(), "s"
    )
    frame = pd.DataFrame(integrated(1, 200), times)
    assert_allclose(kind().fit(frame[:180]).transform(frame[180:]), frame.diff()[180:])


def test_missing_dates_shift_no_season():
    holed = FRAME.drop(FRAME.index[[30, 31, 100]])
    model, full = SeasonalUnitRootTester(fill_value=np.nan).fit(holed), holed.reindex(FRAME.index)
    reference = SeasonalUnitRootTester(fill_value=np.nan).fit(full)
    assert_frame_equal(model.summary(), reference.summary())
    steps = model.transform(holed)
    assert_frame_equal(
        steps[["b", "c", "f"]], reference.transform(full).loc[holed.index, ["b", "c", "f"]]
    )
    assert_allclose(model.inverse_transform(steps), holed)
    assert_allclose(model.inverse_transform(steps.to_numpy()), holed)


def test_dates_off_the_calendar_have_no_season():
    with pytest.raises(ValueError, match="not on the monthly calendar"):
        SeasonalUnitRootTester().fit(FRAME).transform(dated(seasonal_kinds(), "D", "2020-01-01"))


def test_repeated_dates_point_to_the_panel_differencer(kind):
    long = FRAME.reset_index(names="ds").melt("ds")
    for table in (pd.concat([FRAME, FRAME]), long):
        with pytest.raises(ValueError, match=r"2000-01-01 occurs more than once.*PanelDifferencer"):
            kind().fit(table)


@pytest.mark.parametrize(
    "dtype",
    [
        "int16",
        "uint32",
        "float32",
        "Int64",
        "Float32",
        "int64[pyarrow]",
        "double[pyarrow]",
        object,
        str,
        "string",
        "category",
    ],
)
def test_numbers_of_any_type_are_computed_as_float64(kind, dtype):
    counts = pd.DataFrame({"y": np.rint(10 * integrated(1, 100) + 999).astype(int)})
    steps = kind().fit_transform(counts.astype(dtype))
    assert_frame_equal(steps, counts.diff().fillna(0.0))


def test_bools_decimals_and_missing_markers():
    frame = pd.DataFrame(
        {
            "bool": [True, False, True],
            "nullable": pd.array([True, None, False], "boolean"),
            "decimal": [decimal.Decimal("1.5"), decimal.Decimal(1), None],
            "text": [" 2", "1e1", ""],
        }
    )
    steps = DifferencingOrderSelector(order=1).fit_transform(frame)
    assert_array_equal(steps.T, [[0, -1, 1], [0, np.nan, 0], [0, -0.5, np.nan], [0, 8, np.nan]])


def test_masked_values_are_missing():
    masked = np.ma.masked_equal([[1], [-999], [3], [5]], -999)
    assert_array_equal(
        DifferencingOrderSelector(order=1).fit_transform(masked).T, [[0, np.nan, 0, 2]]
    )


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (["1", "1,5", "2"], "Column 'x' holds '1,5' in row 1"),
        ([1, 2, -np.inf], "Column 'x' holds infinity in row 2"),
        ([1j, 2, 3], "Column 'x' must hold real numbers"),
        (["2020-01-01", "soon", "2020-03-01"], "Column 'x' holds dates, but not all"),
        ([datetime.date(2020, 1, 1), None, None], "Column 'x' has no date in row 1"),
    ],
)
def test_bad_values_are_named(kind, column, message):
    with pytest.raises(ValueError, match=message):
        kind().fit(pd.DataFrame({"y": [1.0, 2, 3], "x": column}))


def test_two_date_columns_are_refused_if_all_columns_are_series(kind):
    with pytest.raises(ValueError, match="'start', 'end' all hold dates"):
        kind(columns="all").fit(
            FRAME.assign(start=FRAME.index, end=FRAME.index).reset_index(drop=True)
        )


@pytest.mark.parametrize("method", ["transform", "inverse_transform", "update"])
def test_other_columns_are_refused(kind, method):
    for frame in (FRAME, FRAME.reset_index(), FRAME.set_axis(range(10, 16), axis=1)):
        model = kind().fit(frame)
        for other in (frame.iloc[:, ::-1], frame.iloc[:, :3]):
            with pytest.raises(ValueError, match="feature"):
                getattr(model, method)(other)


def test_a_read_only_memory_map(kind, tmp_path):
    np.save(tmp_path / "table.npy", mixed())
    steps = kind().fit_transform(np.load(tmp_path / "table.npy", mmap_mode="r"))
    assert type(steps) is np.ndarray
    assert_array_equal(steps, kind().fit_transform(mixed()))


def test_results_share_no_memory_with_the_input(kind):
    table = mixed()
    model = kind(order=0).fit(table)
    assert not np.shares_memory(model.transform(table), table)
    assert not np.shares_memory(model.inverse_transform(table), table)
