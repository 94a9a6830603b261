"""P-values against printed tables and against fresh simulations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skroot import stats
from skroot.distributions import lookup
from skroot.stats.engine.base import TESTS
from skroot.stats.engine.evaluate import LagRule, evaluate, null_distribution, shipped_nulls
from tests.helpers import DATA, UNIT_ROOT_TESTS, integrated, noise, seasonal_walk

PRINTED = pd.read_csv(DATA / "percentiles.csv")
ROOT_TESTS = [(name, trend) for name in UNIT_ROOT_TESTS for trend in TESTS[name].trends]


def our_percentile(cell):
    options = dict(option.split("=") for option in cell.options.split())
    options = {name: {"True": True, "False": False}.get(v, v) for name, v in options.items()}
    y = integrated(1, int(min(cell.length, 20_000)))
    if cell.function == "hasza_fuller":
        result = stats.hasza_fuller(y, int(cell.period), **options)
        return result.critical_value(1 - cell.probability_below)
    result = getattr(stats, cell.function)(y, lags=0, **options)
    return result.critical_value(cell.probability_below)


@pytest.mark.parametrize("seasonal", [False, True])
@pytest.mark.parametrize(("finite", "share"), [(True, 0.97), (False, 0.9)])
def test_printed_percentiles(seasonal, finite, share):
    chosen = (PRINTED.period.notna() == seasonal) & (np.isfinite(PRINTED.length) == finite)
    cells = PRINTED[chosen]
    ours = np.array([our_percentile(cell) for cell in cells.itertuples()])
    assert np.mean(np.abs(ours - cells.value) <= cells.tolerance) >= share


@pytest.mark.parametrize(("name", "trend"), ROOT_TESTS)
@pytest.mark.parametrize("length", [27, 71])
def test_level_without_lags(name, trend, length):
    pvalue = getattr(stats, name)(integrated(1, length, 40_000), trend=trend, lags=0).pvalue
    assert 0.045 <= np.mean(pvalue < 0.05) <= 0.055


@pytest.mark.parametrize(("name", "trend"), ROOT_TESTS)
@pytest.mark.parametrize("length", [27, 71])
def test_level_with_lags(name, trend, length):
    table = integrated(1, length, 6000)
    for lags in ["auto", 3] + ([] if TESTS[name].has_bandwidth else ["aic", "bic", "hqic"]):
        for statistic in ("tau", "rho"):
            result = getattr(stats, name)(table, trend=trend, lags=lags, statistic=statistic)
            assert 0.035 <= np.mean(result.pvalue < 0.05) <= 0.07, (lags, statistic)


@pytest.mark.parametrize("period", [4, 9, 12])  # 9 is not shipped
@pytest.mark.parametrize("lags", [0, "auto"])
def test_level_of_the_seasonal_and_stationarity_tests(period, lags):
    walk = seasonal_walk(period, 131, 6000)
    results = [
        stats.hasza_fuller(walk.cumsum(axis=0), period, deterministic=True, lags=lags),
        stats.ocsb(walk.cumsum(axis=0), period, lags=lags),
        stats.dickey_hasza_fuller(walk, period, lags=lags),
        hegy := stats.hegy(walk, period, lags=lags),
        stable := stats.canova_hansen(noise(131, 6000), period, lags=lags),
        stats.kpss(noise(131, 6000), lags=lags),
        *hegy.parts.values(),
        *stable.parts.values(),
    ]
    for result in results:
        assert 0.035 <= np.mean(result.pvalue < 0.05) <= 0.07, result.name


@pytest.mark.parametrize("length", [45, 57, 61, 80, 200])
def test_level_of_canova_hansen_with_a_bandwidth(length):
    pvalue = stats.canova_hansen(noise(length, 10_000), 12).pvalue
    assert 0.04 <= np.mean(pvalue < 0.05) <= 0.06


def test_level_of_canova_hansen_at_a_long_period():
    # The distribution is so narrow here that one simulated at a nearby length would not do.
    pvalue = stats.canova_hansen(noise(806, 5000), 52).pvalue
    assert 0.04 <= np.mean(pvalue < 0.05) <= 0.06


@pytest.mark.parametrize("kind", TESTS.values(), ids=TESTS)
def test_pvalues_are_monotone_and_agree_with_critical_values(kind):
    null = shipped_nulls(kind)[0]
    test, rule = null.test, LagRule(0 if null.rule == "none" else "auto")
    block = test.draw(noise(1, 83))
    for name in test.statistics:
        distribution = null_distribution(test, rule, evaluate(test, block, rule), name)
        for alpha in (0.001, 0.033, 0.5, 0.999):
            assert_allclose(distribution.pvalue(distribution.critical_value(alpha)), alpha)
        sweep = np.sinh(np.linspace(-12, 12, 400))[:, None]
        pvalues = np.concatenate([distribution.pvalue(value) for value in sweep])
        pvalues = pvalues[::-1] if distribution.upper_tail else pvalues
        assert (np.diff(pvalues) >= 0).all()
        assert 0 <= pvalues[0] < 1e-12
        assert 1 - 1e-12 < pvalues[-1] <= 1


def test_kpss_has_the_published_limit():
    for trend, printed in (("c", (0.347, 0.463, 0.739)), ("ct", (0.119, 0.146, 0.216))):
        result = stats.kpss(noise(50_000), trend=trend, lags=0)
        assert_allclose([result.critical_value(a) for a in (0.1, 0.05, 0.01)], printed, rtol=0.02)


@pytest.mark.parametrize(
    ("period", "length", "options"),
    [
        (31, 250, {}),
        (31, 140, {"trend": "ct", "lags": 3}),
        (60, 500, {"deterministic": False, "lags": 0}),
    ],
)
def test_level_of_hegy_at_long_periods(period, length, options):
    result = stats.hegy(seasonal_walk(period, length, 5000), period, **options)
    for test in (result, result.parts["0"], result.parts["all"]):
        assert 0.04 <= np.mean(test.pvalue < 0.05) <= 0.06, test.null_hypothesis
    # The frequencies between 0 and 1/2 share one distribution, which holds their average level.
    pairs = [part.pvalue for part in result.parts.values() if part.name.endswith("(pair)")]
    assert 0.045 <= np.mean(np.array(pairs) < 0.05) <= 0.055


@pytest.mark.parametrize(("period", "cycles"), [(48, 4), (168, 20), (365, 5)])
@pytest.mark.parametrize("options", [{}, {"lags": 2, "trend": "ct"}, {"deterministic": False}])
def test_hegy_at_long_periods_simulates_nothing(monkeypatch, period, cycles, options):
    monkeypatch.delattr(lookup, "_simulated")
    result = stats.hegy(noise(cycles * period), period, **options)
    assert result.pvalue < 0.05
