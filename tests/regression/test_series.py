"""The quick forms of elementary operations against NumPy's plain ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skroot import stats
from skroot.regression import series
from tests.helpers import noise

LAYOUTS = {
    "contiguous": lambda block: block,
    "a view of the later rows": lambda block: block[:, 3:],
    "every other series": lambda block: block[::2],
    "reversed": lambda block: block[:, ::-1],
    "time in rows": np.asfortranarray,
}


@pytest.fixture(params=LAYOUTS)
def layout(request):
    return LAYOUTS[request.param]


@pytest.fixture(params=["complete", "late start", "gaps"])
def block(request, layout):
    """Return random walks, some of them far from zero."""
    walks = noise(140, 151).cumsum(axis=1)
    walks[::7] += 1e6
    if request.param == "late start":
        walks[:, :5] = np.nan
    if request.param == "gaps":
        walks[::3, [20, 21, 90]] = np.nan
    return layout(walks)


@pytest.mark.parametrize("lag", [1, 12])
def test_differences(block, lag):
    once = block[:, lag:] - block[:, :-lag]
    assert_array_equal(series.difference(block, lag), once)
    assert_array_equal(series.differenced(series.difference(block, lag), 2), np.diff(once, 2))


def test_summaries(block):
    original = block.copy()
    assert series.has_missing(block) == np.isnan(block).any()
    assert_array_equal(series.extremes(block), [np.nanmin(block, 1), np.nanmax(block, 1)])
    assert_array_equal(series.row_medians(block), np.nanmedian(block, 1))
    assert_allclose(series.moments(block), [np.nanmean(block, 1), np.nanvar(block, 1)])
    ratios = np.nanvar(np.diff(block), 1) / np.nanvar(block, 1)
    assert_allclose(series.variance_ratio(block), ratios)
    by_season = [np.nanmean(block[:, season::7], 1) for season in range(7)]
    assert_allclose(series.season_means(block, 7), np.transpose(by_season))
    assert_array_equal(block, original)


def test_a_season_beyond_the_end_has_no_mean():
    assert_array_equal(series.season_means(np.array([[1.0, 2.0]]), 3), [[1, 2, np.nan]])


@pytest.mark.parametrize("n_series", [3, 500])
def test_kpss_from_dot_products_equals_its_definition(n_series):
    table = noise(90, n_series)
    table[:, ::2] = table[:, ::2].cumsum(axis=0)
    residuals, bandwidth = table - table.mean(axis=0), 4
    long_run = (residuals**2).sum(axis=0)
    for lag in range(1, bandwidth + 1):
        products = (residuals[lag:] * residuals[:-lag]).sum(axis=0)
        long_run += 2 * (1 - lag / (bandwidth + 1)) * products
    expected = (residuals.cumsum(axis=0) ** 2).sum(axis=0) / (len(table) * long_run)
    assert_allclose(stats.kpss(table, lags=bandwidth).statistic, expected, rtol=1e-9)
