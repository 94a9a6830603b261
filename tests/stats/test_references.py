"""Each statistic against something independent: statsmodels, arch, R or plain least squares."""

import warnings

import numpy as np
import pandas as pd
import pytest
from arch import unitroot
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import adfuller

from skroot import datasets, stats
from skroot.stats._canova_hansen import CanovaHansen
from tests.helpers import (
    DATA,
    diff,
    dummies,
    f_ratio,
    integrated,
    lag,
    least_squares,
    noise,
    trend_terms,
)

MACRO, ORDERS = datasets.load_macro(), datasets.load_electrical_equipment()
REAL = [*MACRO.to_numpy().T, datasets.load_nile().to_numpy(), ORDERS.to_numpy()]
R = pd.read_csv(DATA / "r-statistics.csv", keep_default_na=False)
R_SERIES = {"orders": ORDERS.to_numpy(), **{name: MACRO[name].to_numpy() for name in MACRO}}


def statsmodels_adf(y, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return adfuller(y, **options)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("lags", [0, 1, 6])
def test_dickey_fuller_agrees_with_statsmodels(trend, lags):
    for y in REAL:
        ours = stats.dickey_fuller(y, trend=trend, lags=lags)
        theirs = statsmodels_adf(y, maxlag=lags, regression=trend, autolag=None)
        assert_allclose(ours.statistic, theirs[0], atol=1e-6, rtol=0)
        assert ours.nobs == theirs[3]
        assert abs(ours.pvalue - theirs[1]) < 0.06


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_lag_choice_agrees_with_statsmodels(criterion):
    for y in REAL:
        ours, theirs = stats.dickey_fuller(y, lags=criterion), statsmodels_adf(y, autolag=criterion)
        assert (ours.lags, ours.nobs) == theirs[2:4]
        assert_allclose(ours.statistic, theirs[0], atol=1e-6)


def test_hannan_quinn_is_minimised_on_common_rows():
    for y in REAL:
        columns = [np.ones(len(y)), lag(y, 1), *(lag(diff(y), k) for k in range(1, 9))]
        rows = least_squares(diff(y), columns)[4]
        rss = np.array([least_squares(diff(y), columns[: k + 2], rows)[2] for k in range(9)])
        score = rows.sum() * np.log(rss) + 2 * np.arange(9) * np.log(np.log(rows.sum()))
        assert stats.dickey_fuller(y, lags="hqic", max_lags=8).lags == score.argmin()


def test_normalised_bias_counts_the_length_of_the_series():
    y = REAL[8]
    slope = least_squares(diff(y), [np.ones(len(y)), lag(y, 1)])[0][1]
    assert_allclose(stats.dickey_fuller(y, lags=0, statistic="rho").statistic, len(y) * slope)


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("lags", [0, 5])
def test_kpss_phillips_perron_and_dfgls_agree_with_arch(trend, lags):
    options = {"trend": trend, "lags": lags}
    for y in REAL:
        assert_allclose(stats.kpss(y, **options).statistic, unitroot.KPSS(y, **options).stat)
        assert_allclose(stats.dfgls(y, **options).statistic, unitroot.DFGLS(y, **options).stat)
        for kind in ("tau", "rho"):
            theirs = unitroot.PhillipsPerron(y, test_type=kind, **options).stat
            ours = stats.phillips_perron(y, statistic=kind, **options).statistic
            assert_allclose(ours, theirs, rtol=1e-6)


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "series",
    [REAL[8], REAL[8][:13], np.where(np.arange(203) == 50, np.nan, REAL[8]), integrated(3, 2000)],
    ids=["real", "short", "gap", "ill conditioned"],
)
def test_symmetric_estimators_agree_with_weighted_least_squares(order, weighted, series):
    n, ends = len(series), (series[0] + series[-1]) / 2 * (not weighted)
    y = series - (np.nansum(series) - ends) / (np.isfinite(series).sum() - (not weighted))

    def weight(t):
        return np.clip((t - order) / (n - 2 * order + 2), 0, 1) if weighted else 0.5

    forward = [np.sqrt(weight(t + 1)) * y[t - order : t + 1][::-1] for t in range(order, n)]
    backward = [np.sqrt(1 - weight(t + 2)) * y[t : t + order + 1] for t in range(n - order)]
    rows = np.array(forward + backward)
    steps = list(-np.diff(rows).T)
    _, ratios, _, dof, used = least_squares(steps[0], [rows[:, 1], *steps[1:]])
    own_dof = used.sum() / 2 - order - (not weighted)  # each window gives two rows
    test = stats.weighted_symmetric if weighted else stats.symmetric
    expected = ratios[0] * np.sqrt(own_dof / dof)
    assert_allclose(test(series, lags=order - 1).statistic, expected, rtol=1e-6)


@pytest.mark.parametrize("multiplicative", [False, True])
@pytest.mark.parametrize(("deterministic", "joint"), [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("lags", [0, 2])
def test_hasza_fuller_agrees_with_least_squares(multiplicative, deterministic, joint, lags):
    y = ORDERS.to_numpy()
    both = diff(diff(y, 12))
    roots = [lag(y, 1), lag(diff(y, 12), 1), lag(diff(y), 12)][multiplicative:]
    fixed = dummies(12, len(y)) + trend_terms("ct", len(y))[1:] if deterministic else []
    own = [lag(both, k) for k in range(1, lags + 1)]
    expected = f_ratio(both, roots + fixed, own) if joint else f_ratio(both, roots, fixed + own)
    options = {"multiplicative": multiplicative, "deterministic": deterministic, "joint": joint}
    assert_allclose(stats.hasza_fuller(y, 12, lags=lags, **options).statistic, expected)


@pytest.mark.parametrize("deterministic", [False, True])
@pytest.mark.parametrize("lags", [0, 2])
def test_dickey_hasza_fuller_agrees_with_least_squares(deterministic, lags):
    y = ORDERS.to_numpy()
    kept = [lag(diff(y, 12), k) for k in range(1, lags + 1)]
    kept += dummies(12 if deterministic else 1, len(y))
    dynamics = least_squares(diff(y, 12), kept)[0][:lags]
    filtered = y - sum(slope * lag(y, k + 1) for k, slope in enumerate(dynamics))
    expected = least_squares(diff(y, 12), [*kept, lag(filtered, 12)])[1][-1]
    ours = stats.dickey_hasza_fuller(y, 12, deterministic=deterministic, lags=lags)
    assert_allclose(ours.statistic, expected)


@pytest.mark.parametrize(
    "case",
    list(R.groupby(["test", "series", "period", "terms", "lags"])),
    ids=lambda case: str(case[0]),
)
def test_seasonal_statistics_agree_with_r(case):
    (test, series, period, terms, lags), recorded = case
    options = {"lags": int(lags)}
    if test == "hegy":
        options |= {"trend": "ct" if terms[2] == "1" else "c", "deterministic": terms[4] == "1"}
    result = getattr(stats, test)(R_SERIES[series], int(period), **options)
    ours = [result.statistic]
    if test != "ocsb":
        parts = {name: part.statistic for name, part in result.parts.items()}
        ours = [*parts.values(), result.statistic]
        if test == "hegy":  # R lists the t ratios, the pairs, the seasonal F and the F of all
            ratios = [parts.pop(name) for name in ("0", "1/2") if name in parts]
            every = parts.pop("all")
            ours = [*ratios, *parts.values(), result.statistic, every]
    assert_allclose(ours, recorded["value"], rtol=1e-6)


def seasonal_waves(period, times):
    """Return the cosine and the sine of each seasonal frequency, without the sine that is zero."""
    angles = [2 * np.pi * harmonic * times / period for harmonic in range(1, period // 2 + 1)]
    return np.array([wave(angle) for angle in angles for wave in (np.cos, np.sin)])[: period - 1]


@pytest.mark.parametrize("period", [5, 66])
def test_hegy_agrees_with_least_squares_on_filtered_levels(period):
    y = integrated(1, 9 * period + 43)
    y[4 * period] = np.nan
    last_cycle = np.array([lag(y, j) for j in range(1, period + 1)])
    seasonal = list(seasonal_waves(period, np.arange(1, period + 1)) @ last_cycle)
    target, zero = diff(y, period), last_cycle.sum(axis=0)
    kept = [lag(target, 1), lag(target, 2), *dummies(period, len(y))]
    result = stats.hegy(y, period, lags=2)
    expected = {
        "0": least_squares(target, [zero, *seasonal, *kept])[1][0],
        f"1/{period}": f_ratio(target, seasonal[:2], [zero, *seasonal[2:], *kept]),
        "all": f_ratio(target, [zero, *seasonal], kept),
    }
    assert_allclose([result.parts[name].statistic for name in expected], list(expected.values()))
    assert_allclose(result.statistic, f_ratio(target, seasonal, [zero, *kept]))


@pytest.mark.parametrize(("period", "bandwidth"), [(5, 0), (5, 11), (66, 100)])
def test_canova_hansen_agrees_with_its_trigonometric_form(period, bandwidth):
    test = CanovaHansen(period, True)
    y, times = noise(7 * period + 3), np.arange(7 * period + 3)
    y[period + 2] = np.nan
    residuals = y - pd.Series(y).groupby(times % period).transform("mean").to_numpy()
    scores = np.nan_to_num(residuals) * seasonal_waves(period, times)
    weights = np.maximum(1 - np.abs(times - times[:, None]) / (bandwidth + 1), 0)
    sums = scores.cumsum(axis=1)[:, ~np.isnan(y)]

    def statistic(waves):
        long_run = scores[waves] @ weights @ scores[waves].T
        return np.trace(np.linalg.solve(long_run, sums[waves] @ sums[waves].T)) / (len(y) - 1)

    # The class is called directly, as the public function would also simulate the p-values.
    found = test.compute(y[None], bandwidth)
    assert_allclose(found["seasonal"], statistic(slice(None)))
    assert_allclose(found["pair"][0, :2], [statistic(slice(0, 2)), statistic(slice(2, 4))])
