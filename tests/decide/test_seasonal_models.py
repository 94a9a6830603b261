"""The default seasonal decision on the textbook models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from skroot import FallbackWarning, SeasonalUnitRootTester
from skroot.decide.cycles import _cosines, seasonal_innovations
from skroot.distributions import lookup
from skroot.stats.engine.evaluate import LagRule
from skroot.stats.engine.joint_null import joint_evidence
from tests.helpers import cycle, integrated, noise, seasonal_walk


def at_period(coefficient, period=12):
    return np.r_[1, np.zeros(period - 1), -coefficient]


def patterns(rows, count=300, period=12):
    return 10 * noise(period, count, seed=9)[np.arange(rows) % period]


def airline(rows, count=300):
    averaging = np.convolve([1, -0.4], at_period(0.6))
    roots = np.convolve([1, -1], at_period(1))
    return lfilter(averaging, roots, noise(rows, count), axis=0) + patterns(rows, count)


def share(table, kind, order, period=12):
    tester = SeasonalUnitRootTester(period).fit(table)
    return np.mean((tester.seasonality_ == kind) & (tester.order_ == order))


def test_the_airline_model_gets_both_differences_and_its_coefficient():
    assert share(airline(300), "stochastic", 1) > 0.93
    summary = SeasonalUnitRootTester(12).fit(airline(300)).summary()
    assert summary["seasonal_coefficient"].median() == 0.6
    assert summary["joint_pvalue"].notna().all()


@pytest.mark.parametrize("order", [0, 1])
def test_more_cycles_never_hide_a_fixed_pattern(order):
    table = patterns(240) + integrated(order, 240, 300)
    shares = [share(table[: 12 * years], "fixed", order) for years in range(5, 21)]
    assert (np.maximum.accumulate(shares) - shares).max() < 0.04
    assert min(shares[4:]) > 0.87


@pytest.mark.parametrize("order", [0, 1])
def test_a_seasonal_autoregression_is_no_pattern(order):
    table = lfilter([1], at_period(0.4, 4), integrated(order, 60, 300), axis=0)
    assert share(table, "none", order, 4) > 0.85


@pytest.mark.parametrize("missing", ["scattered", "a season", "three seasons"])
@pytest.mark.parametrize(
    ("table", "kind", "order"),
    [
        (patterns(240) + noise(240, 300), "fixed", 0),
        (patterns(240) + integrated(1, 240, 300), "fixed", 1),
        (patterns(240) + seasonal_walk(12, 240, 300), "stochastic", 0),
        (airline(240), "stochastic", 1),
        (integrated(1, 240, 300), "none", 1),
    ],
    ids=range(5),
)
def test_missing_values_cost_no_more_than_their_rows(table, kind, order, missing):
    holed = table.copy()
    if missing == "scattered":
        holed[np.random.default_rng(0).random(table.shape) < 0.08] = np.nan
    else:
        holed[np.isin(np.arange(240) % 12, [7] if missing == "a season" else [0, 1, 7])] = np.nan
    rows = round(np.mean(~np.isnan(holed)) * 240)
    assert share(holed, kind, order) > share(table[:rows], kind, order) - 0.05


def test_a_pattern_is_subtracted_around_a_season_that_is_never_observed():
    y = 100 + cycle(12, 120) + 0.01 * noise(120)
    y[7::12] = np.nan
    assert np.nanstd(SeasonalUnitRootTester(12).fit_transform(y[:, None])) < 0.02


def test_a_plain_pattern_is_found_in_a_cycle_and_a_half():
    with pytest.warns(FallbackWarning, match="too few cycles"):
        assert share(patterns(80, 100, 52) + noise(80, 100), "fixed", 0, 52) >= 0.9


def test_innovations_are_those_of_the_exact_covariance():
    y = noise(1, 40)
    steps = y[0, 4:] - y[0, :-4]
    covariance = toeplitz(np.r_[1 + 0.6**2, 0, 0, 0, -0.6, np.zeros(31)])
    expected = np.linalg.solve(np.linalg.cholesky(covariance), steps - steps.mean())
    assert_allclose(seasonal_innovations(y, 4, np.array([0.6]))[0, 4:], expected)


def test_the_cosines_make_a_seasonal_root_independent():
    cosines, variances, _ = _cosines(9)
    summed = np.tril(np.ones((9, 8)), -1)
    covariance = summed @ toeplitz(np.r_[1 + 0.5**2, -0.5, np.zeros(6)]) @ summed.T
    assert_allclose(cosines[1:] @ covariance @ cosines[1:].T, np.diag(variances[3]), atol=1e-12)


@pytest.mark.parametrize("means", [True, False])
@pytest.mark.parametrize(
    ("period", "rows"), [(3, 50), (12, 40), (48, 170), (48, 500), (168, 760), (336, 1100)]
)
def test_the_joint_test_holds_its_level_at_any_period(period, rows, means, monkeypatch):
    monkeypatch.setattr(lookup, "simulate", None)
    block = seasonal_walk(period, rows, 6000).cumsum(axis=0).T.copy()
    pvalue = joint_evidence(block, period, LagRule(), means=means).pvalue
    assert 0.04 <= np.mean(pvalue < 0.05) <= 0.06


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize(("period", "rows"), [(4, 41), (7, 100), (12, 100), (12, 108), (52, 230)])
def test_a_trend_is_not_seasonal(period, rows, order):
    table = 3 * np.arange(rows)[:, None] + integrated(order, rows, 300)
    assert np.mean(SeasonalUnitRootTester(period).fit(table).seasonality_ != "none") <= 0.03


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize(("period", "rows"), [(4, 9), (4, 10), (4, 11), (7, 14), (7, 15)])
def test_two_short_cycles_show_a_strong_pattern_but_none_in_a_trend(period, rows, order):
    trends = 3 * np.arange(rows)[:, None] + integrated(order, rows, 1000)
    pattern = 20 * noise(period, 1000, seed=1)[np.arange(rows) % period]
    with pytest.warns(FallbackWarning):
        kinds = SeasonalUnitRootTester(period).fit(np.c_[trends, trends + pattern]).seasonality_
    assert np.mean(kinds[:1000] != "none") <= 0.05
    assert np.mean(kinds[1000:] == "fixed") >= 0.9


@pytest.mark.parametrize("rows", [60, 120])
def test_a_curved_trend_is_not_seasonal(rows):
    time = np.arange(rows)[:, None]
    for trend in (0.05 * time**2, 100 * np.exp(4 * time / rows)):
        kinds = SeasonalUnitRootTester(12).fit(trend + noise(rows, 200)).seasonality_
        assert np.mean(kinds != "none") <= 0.03


@pytest.mark.parametrize("slope", [-0.3, 50])
@pytest.mark.parametrize("missing", [0, 0.05])
def test_a_straight_line_changes_no_seasonal_evidence(slope, missing):
    table = np.hstack([airline(110, 30), patterns(110, 30) + noise(110, 30), noise(110, 30)])
    table[np.random.default_rng(0).random(table.shape) < missing] = np.nan
    level = SeasonalUnitRootTester(12).fit(table).summary()
    sloped = SeasonalUnitRootTester(12).fit(table + slope * np.arange(110)[:, None]).summary()
    assert level["seasonality"].equals(sloped["seasonality"])
    evidence = ["joint_statistic", "pattern_statistic", "drift_statistic"]
    assert_allclose(sloped[evidence], level[evidence], rtol=1e-5, atol=1e-5)
