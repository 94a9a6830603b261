"""The Zivot-Andrews statistic, its level, and the ways in which it names the break."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import zivot_andrews

from skroot import FallbackWarning, datasets, stats
from tests.helpers import dated, diff, integrated, lag, least_squares, mixed, noise

each_break = pytest.mark.parametrize("trend", ["c", "t", "ct"])


@each_break
@pytest.mark.parametrize(("rows", "lags"), [(50, 1), (103, 4), (300, 8)])
def test_agrees_with_statsmodels(trend, rows, lags):
    table = np.hstack([mixed(rows), integrated(1, rows, 6, seed=1)])
    found = stats.zivot_andrews(table, trend=trend, lags=lags)
    expected = [zivot_andrews(y, maxlag=lags, regression=trend, autolag=None) for y in table.T]
    assert_allclose(found.statistic, [result[0] for result in expected], atol=1e-7, rtol=0)
    # For the slope alone, statsmodels gives the first row after the break.
    assert list(found.break_row + (trend == "t")) == [result[4] for result in expected]


@each_break
def test_only_the_rows_next_to_a_gap_are_left_out(trend):
    y, time = integrated(1, 80), np.arange(80.0)
    y[[20, 50, 51]] = np.nan
    ratios = {}
    for row in np.arange(12, 68) - (trend == "t"):
        terms = {"c": 1.0 * (time > row), "t": np.maximum(time - row, 0)}
        columns = [lag(y, 1), np.ones(80), time, *(terms[letter] for letter in trend)]
        ratios[row] = least_squares(diff(y), columns)[1][0]
    found = stats.zivot_andrews(y, trend=trend, lags=0)
    assert_allclose([found.statistic, ratios[found.break_row]], min(ratios.values()))


@each_break
@pytest.mark.parametrize(("rows", "lags"), [(50, "auto"), (50, 2), (120, 0), (500, "auto")])
def test_rejects_one_random_walk_in_twenty(trend, rows, lags):
    pvalues = stats.zivot_andrews(integrated(1, rows, 6000), trend=trend, lags=lags).pvalue
    assert 0.04 < np.mean(pvalues < 0.05) < 0.06


@pytest.mark.parametrize(("trend", "printed"), [("c", -4.80), ("t", -4.42), ("ct", -5.08)])
def test_long_series_approach_the_papers_five_percent_points(trend, printed):
    result = stats.zivot_andrews(integrated(1, 2000), trend=trend, lags=0)
    assert result.critical_value(0.05) == pytest.approx(printed, abs=0.06)


def test_the_break_is_dated():
    assert stats.zivot_andrews(datasets.load_nile()).break_date.year == 1898
    table = dated(noise(100, 2) + 8 * (np.arange(100)[:, None] > [29, 59]), tz="Europe/Oslo")
    result = stats.zivot_andrews(table[::-1])
    assert result.to_frame()["break_date"].tolist() == table.index[[29, 59]].tolist()
    assert "2002-06-01" in repr(result)
    assert stats.zivot_andrews(table.to_numpy()).break_date is None


def with_a_break_after_row_19(index):
    return pd.Series(noise(60) - 8 * (np.arange(60) > 19), index)


@pytest.mark.filterwarnings("ignore::skroot.FallbackWarning")
@pytest.mark.parametrize(
    "index",
    [
        pd.Index(np.arange(1910, 1970)),
        pd.RangeIndex(1910, 1970),
        pd.Index(1910 + np.arange(60) / 4),
        pd.Index([f"batch {number}" for number in range(100, 160)]),
        pd.period_range("1910", periods=60, freq="Q"),
        pd.timedelta_range("1h", periods=60, freq="h"),
        pd.MultiIndex.from_product([range(1910, 1925), [1, 2, 3, 4]]),
    ],
    ids=lambda index: type(index).__name__,
)
def test_the_break_is_named_by_its_label(index):
    y, label = with_a_break_after_row_19(index), index.tolist()[19]
    single, table = stats.zivot_andrews(y, lags=1), stats.zivot_andrews(y.to_frame(), lags=1)
    for result in (single, table):
        assert str(label) in str(result)
        if result.break_date is None:
            assert result.to_frame()["break_label"].tolist() == [label]
    assert single.break_label == table.break_label[0] == label


def test_the_label_follows_rows_that_were_sorted_by_date():
    frame = with_a_break_after_row_19(np.arange(100, 160)).to_frame("y")
    frame["date"] = pd.date_range("2000-01-01", periods=60)
    result = stats.zivot_andrews(frame[::-1], lags=1)
    assert result.break_label.tolist() == [119]
    assert "2000-01-20" in str(result)


def test_a_break_without_a_label_is_named_by_its_row():
    result = stats.zivot_andrews(with_a_break_after_row_19(None), lags=1)
    assert result.break_label is None
    assert "row 19" in str(result)


def test_a_series_that_was_not_tested_has_no_label():
    frame = with_a_break_after_row_19(np.arange(1910, 1970)).to_frame("y").assign(constant=1.0)
    with pytest.warns(FallbackWarning, match="constant"):
        result = stats.zivot_andrews(frame, lags=1)
    assert result.break_label.tolist() == [1929, None]
    assert "1969" not in str(result)
