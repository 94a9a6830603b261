import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.stattools import acf

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    PanelDifferencer,
    SeasonalUnitRootTester,
    datasets,
)
from skroot.plotting import DifferencingDisplay, EvidenceDisplay, ForecastDisplay
from tests.helpers import integrated

MACRO = datasets.load_macro()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_differencing_display_shows_both_forms_and_the_verdict():
    selector = DifferencingOrderSelector().fit(MACRO)
    display = DifferencingDisplay.from_estimator(selector, MACRO[::-1], column="realinv")
    steps = MACRO["realinv"].diff()
    assert_allclose(display.axes_[1, 0].lines[0].get_ydata(), steps)
    heights = [bar.get_height() for bar in display.axes_[1, 1].containers[0]]
    assert_allclose(heights, acf(steps[1:], nlags=24)[1:])
    assert display.figure_.get_suptitle() == "realinv: d = 1\none unit root"
    with pytest.raises(ValueError, match="column must be"):
        DifferencingDisplay.from_estimator(selector, MACRO, column="gdp")


@pytest.mark.parametrize(
    "model",
    [DifferencingOrderSelector(), DifferencingOrderSelector("yajima"), SeasonalUnitRootTester()],
    ids=str,
)
def test_evidence_display_has_a_row_for_each_series(model):
    _, ax = plt.subplots()
    assert EvidenceDisplay.from_estimator(model.fit(MACRO), ax=ax).ax_ is ax
    assert sorted(label.get_text().split()[0] for label in ax.get_yticklabels()) == sorted(MACRO)
    many = EvidenceDisplay.from_estimator(model.fit(integrated(1, 100, 300)))
    assert len(many.ax_.get_yticklabels()) < 10


@pytest.mark.parametrize("form", [lambda y: y, np.asarray, lambda y: y.set_axis(range(1800, 2003))])
def test_forecast_display(form):
    y = form(MACRO["realgdp"])
    forecaster = DifferencedForecaster().fit(None, y)
    past, future = ForecastDisplay.from_estimator(forecaster, y, 8, random_state=0).ax_.lines
    assert_allclose(future.get_ydata(), forecaster.forecast(8))
    assert future.get_xdata()[0] > past.get_xdata()[-1]


def flawed_shop():
    y = pd.Series(50 + integrated(1, 120), pd.date_range("2010", periods=120, freq="MS"), name="y")
    y.iloc[:15], y.iloc[70] = 0, 500
    return y.drop(y.index[[30, 31]]).rename_axis("ds")


@pytest.mark.parametrize("kind", [DifferencingOrderSelector, SeasonalUnitRootTester])
@pytest.mark.parametrize("is_long", [False, True])
def test_what_was_set_aside_is_marked(kind, is_long):
    y = flawed_shop()
    table, model, column = y, kind(), None
    if is_long:
        parts = {"a": y[40:] + 1, "b": y}
        table = pd.concat(parts, names=["unique_id"]).reset_index().sample(frac=1, random_state=0)
        model, column = PanelDifferencer(kind()), "b"
    display = DifferencingDisplay.from_estimator(model.fit(table), table, column=column)
    assert_allclose(display.before, y)
    assert_allclose(display.after, y.diff())
    assert display.axes_[0, 0].collections[0].get_offsets()[:, 1].tolist() == [500]
    assert list(display.flat_start) == list(range(15))


def test_the_power_is_shown():
    selector = DifferencingOrderSelector(box_cox=0).fit(MACRO["realgdp"])
    display = DifferencingDisplay.from_estimator(selector, MACRO["realgdp"])
    assert_allclose(display.after, np.log(MACRO["realgdp"]).diff())
    assert "after the logarithm" in display.verdict


@pytest.mark.parametrize("form", [lambda y: y, np.asarray, lambda y: y.reset_index(drop=True)])
def test_held_out_values_lie_under_the_forecast(form):
    y = form(MACRO["realgdp"])
    forecaster = DifferencedForecaster().fit(None, y[:-8])
    past, future, actual = ForecastDisplay.from_estimator(forecaster, y, 8).ax_.lines
    assert_array_equal(actual.get_xdata(), future.get_xdata())
    assert_allclose(actual.get_ydata(), y[-8:])
    assert len(past.get_xdata()) == len(y) - 8


def test_each_hypothesis_is_judged_at_its_own_level():
    tester = SeasonalUnitRootTester(alpha=0.2, robust=False).fit(MACRO[["realint"]])
    summary = tester.summary().assign(pattern_pvalue=0.07, pvalue_1=0.07)
    ax = EvidenceDisplay(summary, alpha=0.1).plot().ax_
    headings = [label.get_text() for label in ax.get_xticklabels()]
    rejected = dict(zip(headings, ax.images[0].get_array()[0], strict=True))
    assert (rejected["No pattern\n(level 0.05)"], rejected["A unit root\n(level 0.1)"]) == (0, 1)
