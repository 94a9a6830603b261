import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import zivot_andrews

from skroot import datasets, stats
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
def test_a_gap_costs_only_its_rows(trend):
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
