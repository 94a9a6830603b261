"""The symmetric regressions against plain weighted least squares."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from skroot import stats
from skroot.regression import factor
from skroot.regression.lag_products import LagProducts
from skroot.regression.lagged import LagRegression
from skroot.regression.selection import CRITERIA, choose_lags
from skroot.regression.series import detrend
from skroot.regression.symmetric import choose_and_fit_weighted, fit_both_ways
from tests.helpers import noise


def autoregressions(n_series, n_rows, seed, *, ragged=False):
    """Return a block of series that need different numbers of lags."""
    rng = np.random.default_rng(seed)
    block = np.array(
        [
            lfilter([1], [1, *[0] * (series % 4), -0.6], shocks).cumsum() + 50
            for series, shocks in enumerate(rng.standard_normal((n_series, n_rows)))
        ]
    )
    if ragged:
        for series in block:
            series[: rng.integers(10)] = series[n_rows - rng.integers(10) :] = np.nan
    return block


def plain_fit(series, lags, weighted):
    """Return the coefficients, the residual sum of squares and the number of windows."""
    observed = np.flatnonzero(~np.isnan(series))
    series = series[observed[0] : observed[-1] + 1]
    rows = []
    for values in (series, series[::-1]):
        for t in range(lags + 1, len(values)):
            differences = np.diff(values[t - lags - 1 : t + 1])[::-1]
            weight = min((t - lags) / (len(values) - 2 * lags), 1) if weighted else 0.5
            rows.append(np.sqrt(weight) * np.r_[differences[1:], values[t - 1], differences[0]])
    rows = np.array([row for row in rows if not np.isnan(row).any()])
    coefficients, rss = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[:2]
    return coefficients, rss[0], len(rows) // 2


@pytest.mark.parametrize("by_qr", [False, True])
@given(seed=st.integers(0, 999), lags=st.integers(0, 5), weighted=st.booleans())
def test_a_fixed_number_of_lags(by_qr, seed, lags, weighted):
    block = np.vstack([autoregressions(2, 60, seed, ragged=ragged) for ragged in (False, True)])
    block[::2, 30] = np.nan
    block = detrend(block, "c")
    with pytest.MonkeyPatch.context() as patch:
        if by_qr:
            patch.setattr(factor, "ILL_CONDITIONED", 2)
        fit, nobs = fit_both_ways(block, lags, weighted=weighted)
    for series, values in enumerate(block):
        coefficients, rss, n_rows = plain_fit(values, lags, weighted)
        assert nobs[series] == n_rows
        assert_allclose(fit.coefficients()[:, series], coefficients, atol=1e-9)
        assert_allclose(fit.rss()[series], rss)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("ragged", [False, True])
@pytest.mark.parametrize("n_series", [1, 8, 300])
def test_choosing_and_fitting_in_one_pass(criterion, ragged, n_series):
    block = autoregressions(n_series, 80, n_series, ragged=ragged)
    block[1::3, [12, 40, 41, 44]] = np.nan
    fit, nobs, lags = choose_and_fit_weighted(block, 5, criterion)
    dickey_fuller = LagRegression(block, lags=5, trend="c", in_levels=True)
    assert_array_equal(lags, choose_lags(dickey_fuller, criterion))
    assert len(set(lags)) > 1 or n_series == 1
    for series, values in enumerate(detrend(block, "c")[:20]):
        coefficients, rss, n_rows = plain_fit(values, lags[series], weighted=True)
        assert nobs[series] == n_rows
        padded = np.insert(coefficients, lags[series], np.zeros(lags.max() - lags[series]))
        assert_allclose(fit.coefficients()[:, series], padded, atol=1e-9)
        assert_allclose(fit.rss()[series], rss)


@given(seed=st.integers(0, 999), share=st.sampled_from([0.01, 0.1]))
def test_each_series_may_have_its_own_limit_and_any_gaps(seed, share):
    rng = np.random.default_rng(seed)
    block, limits = autoregressions(6, 200, seed, ragged=True), rng.integers(6, size=6)
    block[rng.random(block.shape) < share] = block[0, 100:130] = np.nan
    fit, nobs, lags = choose_and_fit_weighted(block, limits, "aic")
    for series, values in enumerate(detrend(block, "c")):
        alone = LagRegression(block[[series]], lags=limits[series], trend="c", in_levels=True)
        assert lags[series] == choose_lags(alone, "aic")[0]
        _, rss, n_rows = plain_fit(values, lags[series], weighted=True)
        assert nobs[series] == n_rows
        assert_allclose(fit.rss()[series], rss)


def test_an_ill_conditioned_series_is_left_to_qr():
    block = autoregressions(2, 200, 0)
    block[0] += 1e4 * np.arange(200)
    with np.errstate(all="ignore"):
        assert_array_equal(choose_and_fit_weighted(block, 5, "aic").factor.rank > 0, [False, True])
    chosen = stats.weighted_symmetric(block.T)
    for series, lags in enumerate(chosen.lags):
        fixed = stats.weighted_symmetric(block[series], lags=int(lags))
        assert_allclose(chosen.statistic[series], fixed.statistic)


def test_a_late_start_or_an_early_end_is_no_gap():
    block = noise(5, 6)
    block[1, :2] = block[2, 4:] = block[3, 2] = block[4] = np.nan
    assert_array_equal(LagProducts.of(block, 1, centre=False).gaps.series, [3])


def test_lags_that_are_always_included_are_not_counted():
    regression = LagRegression(np.diff(autoregressions(4, 2000, 0)), lags=6, trend="c")
    assert_array_equal(choose_lags(regression, "bic"), [1, 2, 3, 4])
    assert_array_equal(choose_lags(regression, "bic", always=2), [0, 0, 1, 2])
