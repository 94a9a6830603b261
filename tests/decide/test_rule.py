"""The Fourier cycle among the other steps of a decision."""

import numpy as np
import pytest

from skroot import FallbackWarning, SeasonalUnitRootTester
from tests.helpers import noise

ROWS = np.arange(700)
CYCLE = 8 * np.sin(2 * np.pi * ROWS / 100.5)
WEEK = np.array([0, 1, 2, 3, 9, 12, -6])[ROWS % 7]


def fit(y, period):
    tester = SeasonalUnitRootTester(period, fourier_period=100.5)
    remainder = tester.fit_transform(y[:, None])
    return remainder[:, 0], tester.summary().iloc[0]


@pytest.mark.parametrize(
    ("period", "pattern", "words"),
    [(1, 0, ""), (7, 0, "no other seasonality; "), (7, WEEK, "fixed pattern; ")],
)
def test_the_cycle_is_subtracted_and_named(period, pattern, words):
    remainder, verdict = fit(1000 * (50 + CYCLE + pattern + noise(700)), period)
    assert remainder.std() < 1100
    assert verdict["reason"] == f"smooth cycle of 100.5 rows (1 harmonic); {words}then no unit root"
    assert verdict["fourier_pvalue"] < 1e-6


def test_the_cycle_is_found_beside_a_closed_season():
    y = CYCLE + WEEK + noise(700)
    y[6::7] = np.nan
    remainder, verdict = fit(y, 7)
    assert np.nanstd(remainder) < 1.1
    assert (verdict["fourier_order"], verdict["seasonality"]) == (1, "fixed")


def test_an_outage_does_not_distort_the_cycle():
    y = 200 + CYCLE + noise(700)
    y[320:335] = 0
    remainder, verdict = fit(y, 1)
    assert np.delete(remainder, range(320, 335)).std() < 1.1
    assert verdict["outliers"] == 15


def test_the_cycle_is_looked_for_when_the_order_is_given():
    tester = SeasonalUnitRootTester(1, fourier_period=100.5, order=0)
    assert tester.fit_transform((CYCLE + noise(700))[:, None]).std() < 1.1


def test_too_few_cycles_of_a_given_period_give_a_warning():
    with pytest.warns(FallbackWarning, match="too few cycles.*cycle of 100.5 rows"):
        _, verdict = fit((CYCLE + noise(700))[:120], 1)
    assert verdict["fourier_order"] == 0
