import numpy as np
import pytest

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    FallbackWarning,
    SeasonalUnitRootTester,
    stats,
)
from skroot.distributions import lookup
from tests.helpers import integrated

LONG = integrated(1, 30_000, 1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: DifferencingOrderSelector(lags=10_000).fit(LONG), "lags must be at most 1000"),
        (lambda: DifferencingOrderSelector(max_lags=5000).fit(LONG), "max_lags must be at most"),
        (lambda: stats.dickey_fuller(LONG, lags=1001), "lags must be at most 1000"),
        (lambda: stats.yajima(LONG, ar_lags=5000), "ar_lags must be at most 1000"),
        (lambda: DifferencedForecaster(lags=5000).fit(None, LONG), "lags must be at most 1000"),
        (lambda: SeasonalUnitRootTester(10**7).fit(LONG), "period must be at most 1,000,000"),
        (lambda: stats.hegy(LONG, 1440), "period of hegy must be at most 400"),
        (lambda: stats.canova_hansen(LONG, 1440), "canova_hansen must be at most 400"),
        (lambda: DifferencedForecaster().fit(None, LONG[:99]).forecast(10**7), "100000"),
    ],
)
def test_a_refusal_names_the_limit(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_lags_that_the_length_caps_are_not_refused():
    with pytest.warns(FallbackWarning, match="fewer were used"):
        assert stats.dickey_fuller(LONG[:60, 0], lags=10_000).lags == 27


@pytest.mark.parametrize("period", [48, 168, 336, 365])
def test_the_default_tester_simulates_nothing(monkeypatch, period):
    def refuse(*request):
        raise AssertionError(f"simulated {request}")

    monkeypatch.setattr(lookup, "_simulated", refuse)
    table = integrated(1, 6 * period, 12)
    table[np.arange(len(table))[:, None] < np.arange(12) * period // 5] = np.nan
    assert SeasonalUnitRootTester(period).fit(table).summary()["joint_pvalue"].notna().all()
