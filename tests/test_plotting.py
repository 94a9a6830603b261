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
    reason = selector.summary().loc["realinv", "reason"]
    assert display.figure_.get_suptitle() == f"realinv: d = 1\n{reason}"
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
    answers = dict(zip(headings, ax.images[0].get_array()[0], strict=True))
    assert answers["Seasonal pattern?\n(yes if p < 0.05)"] == 0
    assert answers["Unit root?\n(yes if p ≥ 0.1)"] == 0


def cells(display, name):
    """Return the shade and the text of each question in the row of one series."""
    ax = display.ax_
    row = [label.get_text().split()[0] for label in ax.get_yticklabels()].index(name)
    questions = [label.get_text().split("\n(")[0] for label in ax.get_xticklabels()]
    shades = ax.images[0].get_array()[row]
    texts = {text.get_position(): text.get_text() for text in ax.texts}
    return {
        question: (shades[column], texts[column, row].split(",")[0])
        for column, question in enumerate(questions)
        if (column, row) in texts
    }


@pytest.mark.parametrize("method", ["pantula", "kpss"])
def test_a_dark_cell_means_a_unit_root_whatever_the_null_hypothesis(method):
    X = pd.DataFrame({"noise": integrated(0, 300), "walk": integrated(1, 300)})
    display = EvidenceDisplay.from_estimator(DifferencingOrderSelector(method).fit(X))
    assert cells(display, "walk")["Unit root?"] == (1, "yes")
    assert cells(display, "noise")["Unit root?"] == (0, "no")


@pytest.mark.parametrize("robust", [False, True])
def test_a_dark_cell_means_a_seasonal_pattern(robust):
    noise = integrated(0, 200)
    X = pd.DataFrame({"noise": noise, "seasonal": noise + np.resize([5, 0, -2, -3], 200)})
    display = EvidenceDisplay.from_estimator(SeasonalUnitRootTester(4, robust=robust).fit(X))
    assert cells(display, "seasonal")["Seasonal pattern?"] == (1, "yes")
    assert cells(display, "seasonal")["Pattern drifts?"] == (0, "no")
    assert cells(display, "noise")["Seasonal pattern?"] == (0, "no")


def test_runs_of_rows_are_shaded_and_single_rows_are_circled():
    y = pd.Series(np.arange(50.0))
    display = DifferencingDisplay(y, y.diff(), "", outliers=[3, 10, 11, 12, 30, 31]).plot()
    ax = display.axes_[0, 0]
    assert ax.collections[0].get_offsets().tolist() == [[3, 3]]
    assert [(span.get_x(), span.get_width()) for span in ax.patches] == [(10, 2), (30, 1)]
    assert [text.get_text() for text in ax.get_legend().texts] == ["Set aside", "Stretch set aside"]


def test_the_displays_refuse_other_estimators():
    forecaster = DifferencedForecaster().fit(None, MACRO["realgdp"])
    with pytest.raises(ValueError, match="estimator must be"):
        EvidenceDisplay.from_estimator(forecaster)
    with pytest.raises(ValueError, match="estimator must be"):
        DifferencingDisplay.from_estimator(forecaster, MACRO["realgdp"])


def test_an_outage_is_shaded():
    y = MACRO["realgdp"].copy()
    y.iloc[100:104] = 0
    display = DifferencingDisplay.from_estimator(DifferencingOrderSelector().fit(y), y)
    assert list(display.outliers) == [100, 101, 102, 103]
    assert len(display.axes_[0, 0].patches) == 1


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize("box_cox", [None, 0])
def test_the_cycle_is_drawn_over_the_levels(is_long, box_cox):
    dates = pd.date_range("2015", periods=1200, name="ds")
    cycle = pd.Series(50 + 10 * np.sin(2 * np.pi * np.arange(1200) / 365.2425), dates, name="y")
    y = cycle + integrated(0, 1200) / 4
    table, model, column = y, SeasonalUnitRootTester(box_cox=box_cox), None
    if is_long:
        table = pd.concat({"a": y, "b": y[100:]}, names=["unique_id"]).reset_index()
        model, column, cycle = PanelDifferencer(model), "b", cycle[100:]
    display = DifferencingDisplay.from_estimator(model.fit(table), table, column=column)
    assert_allclose(display.axes_[0, 0].lines[1].get_ydata(), cycle, atol=0.3)
    name = "b" if is_long else "y"
    assert cells(EvidenceDisplay.from_estimator(model), name)["Smooth cycle?"] == (1, "yes")


def test_columns_that_are_passed_through():
    X = MACRO[["realgdp"]].assign(era="late", strike=np.arange(len(MACRO)) % 9 == 0)
    X = X[["era", "strike", "realgdp"]]
    selector = DifferencingOrderSelector().fit(X)
    evidence = EvidenceDisplay.from_estimator(selector)
    assert evidence.ax_.get_yticklabels()[-1].get_text() == "strike  (passed through)"
    assert cells(evidence, "strike") == {}
    assert DifferencingDisplay.from_estimator(selector, X).before.name == "realgdp"
    with pytest.raises(ValueError, match="a column of numbers"):
        DifferencingDisplay.from_estimator(selector, X, column="era")


def test_shared_orders_are_named_beside_the_own_ones():
    X = MACRO[["realgdp", "realcons", "unemp"]].assign(era="late")
    display = EvidenceDisplay.from_estimator(DifferencingOrderSelector(shared_orders=True).fit(X))
    assert display.ax_.get_yticklabels()[0].get_text() == "unemp  (own d = 0; shared d = 1)"
    assert cells(display, "unemp")["Unit root?"] == (0, "no")
