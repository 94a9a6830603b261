import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skroot.regression import factor
from skroot.regression.lagged import LagRegression
from tests.helpers import dummies, integrated, lag, least_squares, noise, trend_terms


@pytest.mark.parametrize("by_qr", [False, True])
@given(
    seed=st.integers(0, 999),
    lags=st.integers(0, 5),
    terms=st.sampled_from([1, 2, 6]),
    trend=st.sampled_from(["n", "c", "ct"]),
    seasons=st.sampled_from([1, 4]),
    missing=st.sampled_from([0, 0.02]),
)
def test_a_block_agrees_with_plain_least_squares(by_qr, seed, lags, terms, trend, seasons, missing):
    data = noise(terms + 1, 3, 150, seed=seed)
    data[np.random.default_rng(seed + 1).random(data.shape) < missing] = np.nan
    with pytest.MonkeyPatch.context() as patch:
        if by_qr:
            patch.setattr(factor, "ILL_CONDITIONED", 2)
        regression = LagRegression(data[0], list(data[1:]), lags=lags, trend=trend, seasons=seasons)
        ratios, nested = regression.fit().last_t(regression.dof), regression.rss_by_lags()
    fixed = [] if trend == "n" else dummies(seasons, 150) + trend_terms(trend, 150)[1:]
    for series, (target, *others) in enumerate(data.transpose(1, 0, 2)):
        own = [lag(target, k) for k in range(1, lags + 1)]
        _, expected, _, dof, rows = least_squares(target, fixed + own + others)
        assert regression.dof[series] == dof
        assert_allclose(ratios[series], expected[-1], atol=1e-9)
        rss = [least_squares(target, fixed + own[:k] + others, rows)[2] for k in range(lags + 1)]
        assert_allclose(nested[:, series], rss)


@given(seed=st.integers(0, 999), lags=st.integers(0, 5), missing=st.sampled_from([0, 0.03]))
def test_the_shortcut_for_levels_changes_nothing(seed, lags, missing):
    block = integrated(1, 90, 3, seed=seed).T.copy()
    block[np.random.default_rng(seed).random(block.shape) < missing] = np.nan
    plain = LagRegression(np.diff(block), [block[:, :-1]], lags=lags, trend="ct")
    assert_allclose(LagRegression(block, lags=lags, trend="ct", in_levels=True).gram, plain.gram)


def test_a_singular_series_is_nan_and_leaves_the_others_alone():
    block = noise(2, 50)
    term = np.vstack([np.ones(50), noise(50, seed=1)])
    with np.errstate(all="ignore"):
        rss = LagRegression(block, [term], lags=1, trend="c").fit().rss()
    assert np.isnan(rss[0])
    assert_allclose(rss[1], LagRegression(block[1:], [term[1:]], lags=1, trend="c").fit().rss())


def test_qr_in_several_pieces_gives_the_same_factor(monkeypatch):
    block = integrated(3, 4000)[None]
    with np.errstate(all="ignore"):
        whole = LagRegression(block, lags=3, trend="c").fit().rss()
        monkeypatch.setattr(factor, "PIECE_VALUES", 1)
        assert_allclose(LagRegression(block, lags=3, trend="c").fit().rss(), whole, rtol=1e-6)


@given(
    seed=st.integers(0, 999),
    trend=st.sampled_from(["n", "c", "ct"]),
    seasons=st.sampled_from([1, 4]),
    missing=st.sampled_from([0, 0.03]),
    term_rows=st.sampled_from([120, 118, 100]),
    in_levels=st.booleans(),
)
def test_own_lags_equal_a_regression_for_each_series(
    seed, trend, seasons, missing, term_rows, in_levels
):
    data = noise(2, 6, 120, seed=seed) + 3
    data[np.random.default_rng(seed + 1).random(data.shape) < missing] = np.nan
    target, term = data[0], data[1, :, -term_rows:]
    options = {"trend": trend, "seasons": seasons, "in_levels": in_levels}
    fit = LagRegression(target, [term], lags=5, **options).fit_with_own_lags(np.arange(6))
    for lags in range(6):
        own = LagRegression(target[[lags]], [term[[lags]]], lags=lags, **options)
        assert (fit.nobs[lags], fit.dof[lags]) == (own.nobs[0], own.dof[0])
        assert_allclose(fit.factor.rss()[lags], own.fit().rss())
        assert_allclose(fit.factor.last_t(fit.dof)[lags], own.fit().last_t(own.dof), atol=1e-9)
