"""What every test function promises."""

import dataclasses
import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal

from skroot import FallbackWarning, stats
from tests.helpers import UNIT_ROOT_TESTS, dated, diff, integrated, lag, least_squares, mixed, noise

NON_SEASONAL = [*UNIT_ROOT_TESTS, "kpss", "zivot_andrews"]
SEASONAL = ["ocsb", "dickey_hasza_fuller", "hegy", "canova_hansen"]
TESTS = {name: getattr(stats, name) for name in NON_SEASONAL}
TESTS |= {name: partial(getattr(stats, name), period=4) for name in SEASONAL}
TESTS["hasza_fuller"] = partial(stats.hasza_fuller, period=4, multiplicative=True, lags="auto")
each_test = pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)


@each_test
@given(seed=st.integers(0, 999), start=st.sampled_from([0, 25]), gap=st.integers(30, 99))
def test_a_table_gives_the_results_of_its_columns(test, seed, start, gap):
    table = mixed(100, seed)
    table[:start, 0] = table[gap, 1] = np.nan
    batch = test(table)
    for name in ("statistic", "pvalue", "lags", "nobs"):
        loop = [getattr(test(column), name) for column in table.T]
        assert_allclose(getattr(batch, name), loop, rtol=1e-6, atol=1e-9)


@each_test
def test_missing_values_at_the_ends_are_ignored(test):
    y = integrated(1, 100)
    padded = test(np.r_[[np.nan] * 7, y, [np.nan] * 30])
    assert_allclose([padded.statistic, padded.pvalue], [test(y).statistic, test(y).pvalue])


@each_test
@pytest.mark.parametrize(("scale", "origin"), [(1e-200, 0), (1e200, 0), (-3, 1e9)])
def test_units_and_origin_do_not_matter(test, scale, origin):
    y = integrated(1, 100)
    assert_allclose(test(scale * y + origin).statistic, test(y).statistic, rtol=1e-5)


@each_test
def test_result_is_frozen_readable_and_scalar(test):
    result = pickle.loads(pickle.dumps(test(integrated(1, 100))))
    values = (
        result.statistic,
        result.pvalue,
        result.critical_value(0.05),
        result.lags,
        result.nobs,
    )
    assert [type(value) for value in values] == [float, float, float, int, int]
    assert "Null hypothesis: " in repr(result)
    assert "Alternative: " in repr(result)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 0


@each_test
def test_untestable_columns_are_nan_and_named(test):
    frame = dated(np.column_stack([integrated(1, 100), np.full(100, 0.1), np.full(100, np.nan)]))
    with pytest.warns(FallbackWarning, match="'b': constant(.|\n)*'c': too few") as caught:
        result = test(frame)
    assert len(caught) == 1
    assert np.isnan(result.pvalue).tolist() == [False, True, True]


@each_test
def test_too_few_rows_says_how_many_would_do(test):
    with pytest.raises(ValueError, match=r"needs at least \d+ rows") as caught:
        test(noise(3))
    needed = int(str(caught.value).split("at least ")[1].split()[0])
    assert 0 <= test(noise(needed)).pvalue <= 1


@each_test
def test_rows_in_reverse_order_are_sorted_by_date(test):
    frame = dated(mixed(100))
    assert_array_equal(test(frame[::-1]).statistic, test(frame).statistic)


@each_test
def test_to_frame_has_a_row_for_each_series(test):
    table = dated(mixed(100))
    result = test(table)
    assert result.to_frame()["pvalue"].to_dict() == dict(zip("abc", result.pvalue, strict=True))
    assert_allclose(test(table["b"]).to_frame()["statistic"], result.statistic[1:2])


def test_to_frame_of_orders_and_frequencies():
    table = dated(mixed(100))
    steps, criteria, parts = stats.pantula(table), stats.yajima(table), stats.hegy(table, 4)
    assert_array_equal(steps.to_frame()[["order", "pvalue_2"]].T, [steps.order, steps.pvalue[1]])
    assert_array_equal(criteria.to_frame()["criterion_1"], criteria.criterion[1])
    assert_array_equal(parts.to_frame()["pvalue_1/4"], parts.parts["1/4"].pvalue)
    assert len(stats.pantula(table["a"]).to_frame()) == len(stats.yajima(table["a"]).to_frame())


def test_a_gap_is_not_closed_up():
    y = integrated(1, 100)
    y[50] = np.nan
    expected = least_squares(diff(y), [lag(y, 1), np.ones(100), lag(diff(y), 1)])
    result = stats.dickey_fuller(y, lags=1)
    assert_allclose([result.statistic, result.nobs], [expected[1][0], 95])


def test_a_missing_date_is_a_gap_for_a_seasonal_test():
    y = dated(integrated(1, 120))["a"]
    with_gap = y.where(y.index != y.index[60])
    assert stats.ocsb(with_gap.dropna(), 12).statistic == stats.ocsb(with_gap, 12).statistic


def test_lags_are_capped_with_a_warning():
    with pytest.warns(FallbackWarning, match="too short for lags=30"):
        assert stats.dickey_fuller(noise(20), lags=30).lags == 7


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (partial(stats.dickey_fuller, lags=-1), "lags must be .* got -1"),
        (partial(stats.dickey_fuller, trend="t"), "trend .* got 't'"),
        (partial(stats.dickey_fuller, statistic="z"), "statistic must be"),
        (partial(stats.kpss, lags="aic"), "bandwidth"),
        (partial(stats.hegy, period=52.18), "try 52"),
        (partial(stats.hasza_fuller, period=4, joint=True), "deterministic"),
        (partial(stats.yajima, penalty=-1), "penalty"),
        (lambda y: stats.kpss(y).critical_value(5), "alpha must be"),
    ],
)
def test_bad_parameters(call, message):
    with pytest.raises(ValueError, match=message):
        call(noise(100))


def test_a_parabola_is_not_called_stationary():
    with pytest.warns(FallbackWarning, match="exact line or parabola"):
        assert np.isnan(stats.dfgls(np.arange(100.0) ** 2).pvalue)


@pytest.mark.parametrize("test", [stats.unconditional_ml, stats.pantula, TESTS["hegy"]])
def test_results_do_not_depend_on_the_number_of_jobs(test):
    table = integrated(1, 100, 11_000 if test is stats.pantula else 3000)
    with parallel_config(n_jobs=2):
        in_parallel = test(table)
    assert_array_equal(in_parallel.pvalue, test(table).pvalue)
