"""Pantula's procedure against the paper's regression, its level and its percentiles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skroot import datasets, ndiffs, stats
from tests.helpers import (
    UNIT_ROOT_TESTS,
    diff,
    f_ratio,
    integrated,
    lag,
    least_squares,
    mixed,
    trend_terms,
)


def equation_2_1(y, order):
    """Return the target, and the lagged differences 0 to order - 1."""
    differences = [y]
    for _ in range(order):
        differences.append(diff(differences[-1]))
    return differences[-1], [lag(values, 1) for values in differences[:-1]]


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("lags", [0, 2])
@pytest.mark.parametrize(
    ("y", "tolerance"),
    [
        (datasets.load_macro()["cpi"].to_numpy(), 1e-6),
        (datasets.load_macro()["realgdp"].to_numpy(), 1e-6),
        (datasets.load_nile().to_numpy(), 1e-6),
        (integrated(3, 5000) + 1e6, 1e-4),
    ],
)
def test_t_and_f_agree_with_equation_2_1(y, tolerance, trend, lags):
    target, terms = equation_2_1(y, 3 + lags)
    options = {"max_d": 3, "trend": trend, "lags": lags}
    t, f = stats.pantula(y, **options), stats.pantula(y, test="f", **options)
    for i in range(3):
        own = trend_terms("c" if trend == "ct" and i else trend, len(y))
        expected = least_squares(target, terms[i:] + own)[1][0]
        assert_allclose(t.statistic[i], expected, atol=tolerance, rtol=0)
        expected = f_ratio(target, terms[: i + 1], terms[i + 1 :] + trend_terms(trend, len(y)))
        assert_allclose(f.statistic[i], expected, atol=tolerance, rtol=0)
    assert {*t.nobs, *f.nobs} == {len(y) - 3 - lags}


@pytest.mark.parametrize("roots", [2, 3])
def test_downward_keeps_its_level_where_upward_does_not(roots):
    table = integrated(roots, 100, 4000)
    for test in ("dickey_fuller", "f", "weighted_symmetric"):
        order = stats.pantula(table, max_d=3, test=test, lags=0).order
        assert np.mean(order < roots) < 0.065
    # Upward, the first rejection ends the search; each step has the same autoregression of order 3.
    steps = [stats.dickey_fuller(np.diff(table, d, axis=0), lags=2 - d) for d in range(roots)]
    assert np.mean(np.any([step.pvalue < 0.05 for step in steps], axis=0)) > 0.09


@pytest.mark.parametrize(
    ("trend", "printed"),
    [("n", (3.60, 3.53, 3.47)), ("c", (6.61, 6.36, 6.16)), ("ct", (10.17, 9.58, 9.05))],
)
def test_f_for_two_roots_has_the_percentiles_of_hasza_and_fuller_1979(trend, printed):
    results = [
        stats.pantula(integrated(2, n + 2), test="f", trend=trend, lags=0)
        for n in (50, 100, 20_000)
    ]
    assert_allclose([result.critical_value(0.05)[1] for result in results], printed, rtol=0.025)


@pytest.mark.parametrize("test", [*UNIT_ROOT_TESTS, "f"])
def test_any_unit_root_test_serves_as_the_step(test):
    table = mixed(300)
    result = stats.pantula(table, test=test)
    assert_array_equal(result.order, [0, 1, 2])
    assert_array_equal(ndiffs(table, test=test), [0, 1, 2])
    assert result.statistic.shape == result.critical_value(0.1).shape == (2, 3)


@pytest.mark.parametrize("test", ["dickey_fuller", "f"])
def test_five_roots(test):
    assert stats.pantula(integrated(5, 300), max_d=5, test=test, lags=0).order == 5
    assert stats.pantula(integrated(3, 300), max_d=5, test=test).order == 3


def test_report_states_the_hypotheses_and_the_order():
    report = repr(stats.pantula(integrated(1, 100)))
    assert "Null hypothesis: the series has i unit roots" in report
    assert report.endswith("Order: 1")
    assert "p-value, i=2" in repr(stats.pantula(mixed()))


def test_kpss_is_refused_as_the_step():
    with pytest.raises(ValueError, match=r"test must be one of .* got 'kpss'"):
        stats.pantula(mixed(), test="kpss")
