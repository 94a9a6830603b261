import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import acf

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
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
