import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import boxcox
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skroot import (
    DifferencedForecaster,
    DifferencingOrderSelector,
    FallbackWarning,
    PanelDifferencer,
    SeasonalUnitRootTester,
)
from tests.helpers import cycle, dated, integrated, seasonal_kinds

LEVELS = dated(np.exp(seasonal_kinds() / 40))
both = pytest.mark.parametrize("kind", [DifferencingOrderSelector, SeasonalUnitRootTester])


def multiplicative(rows=144, count=1):
    logs = 0.012 * np.arange(rows)[:, None] + 0.03 * integrated(1, rows, count)
    return 100 * np.exp(logs + 0.05 * cycle(12, rows)[:, None])


@both
@given(power=st.sampled_from([0, 0.5, -1, 2]), split=st.integers(150, 220))
def test_a_power_is_the_same_as_taking_it_first(kind, power, split):
    taken = boxcox(LEVELS, power)
    model, plain = kind(box_cox=power).fit(LEVELS[:split]), kind().fit(taken[:split])
    steps = plain.transform(taken)
    assert_array_equal(model.box_cox_, power)
    assert_allclose(model.transform(LEVELS), steps, atol=1e-12)
    assert_allclose(model.inverse_transform(steps), LEVELS)
    assert_allclose(model.inverse_transform(steps[100:], history=LEVELS[:100]), LEVELS[100:])
    assert_allclose(model.inverse_one_step(steps[split:], LEVELS[split:]), LEVELS[split:])
    model.update(LEVELS[split:230])
    assert_allclose(model.inverse_transform(steps[230:]), LEVELS[230:])


def test_auto_chooses_by_column_and_leaves_zeros_alone():
    walk = integrated(1, 144) + 50 + cycle(12, 144)
    table = dated(
        np.column_stack([multiplicative(), walk, multiplicative() * (np.arange(144) != 9)[:, None]])
    )
    tester = SeasonalUnitRootTester(box_cox="auto").fit(table)
    assert tester.box_cox_[0] <= 0.2
    assert tester.box_cox_[1:].tolist() == [1, 1]
    assert_array_equal(tester.summary(brief=True)["box_cox"], tester.box_cox_)
    assert_allclose(
        tester.transform(table)["b"], SeasonalUnitRootTester().fit_transform(table)["b"]
    )

    long = table.reset_index(names="ds").melt("ds", var_name="unique_id")
    panel = PanelDifferencer(clone(tester)).fit(long)
    assert_array_equal(panel.box_cox_, tester.box_cox_)
    assert_allclose(panel.transform(long)["value"], tester.transform(table).melt()["value"])
    assert_allclose(
        panel.inverse_transform(panel.transform(long))["value"], long["value"], atol=1e-9
    )


@both
@pytest.mark.parametrize("order", [0, 1])
def test_auto_leaves_additive_series_alone_even_with_a_typo(kind, order):
    table = integrated(order, 150, 500) + order * 0.3 * np.arange(150)[:, None] + 40
    table[70] *= 10
    model = kind(box_cox="auto").fit(pd.DataFrame(table, LEVELS.index[:150]))
    assert np.mean(model.box_cox_ == 1) >= 0.9


def test_units_do_not_change_the_power():
    table = multiplicative(count=30)
    powers = [
        SeasonalUnitRootTester(12, box_cox="auto").fit(k * table).box_cox_ for k in (1e-8, 1, 1e9)
    ]
    assert_array_equal(powers[0], powers[1])
    assert_array_equal(powers[2], powers[1])


def test_exact_growth_is_an_exact_line_under_the_logarithm():
    summary = (
        DifferencingOrderSelector(box_cox="auto").fit(1.03 ** np.arange(80.0)[:, None]).summary()
    )
    assert summary[["box_cox", "reason"]].iloc[0].tolist() == [0, "exact line"]


def test_values_outside_the_domain_are_named():
    flawed = LEVELS.copy()
    flawed.loc["2017-07-01", "c"] = 0
    message = r"Column 'c' holds 0 at 2017-07-01 \(row \d+\), but a Box-Cox power needs positive"
    model = DifferencingOrderSelector(box_cox=0).fit(LEVELS[:200])
    for call in (
        lambda: clone(model).fit(flawed),
        lambda: model.transform(flawed[200:]),
        lambda: model.update(flawed[200:]),
        lambda: model.inverse_transform(LEVELS[220:], history=flawed[:220]),
        lambda: model.inverse_one_step(LEVELS, flawed),
    ):
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(ValueError, match=r"^box_cox must be None, 'auto' or a number"):
        DifferencingOrderSelector(box_cox="log").fit(LEVELS)


@pytest.mark.parametrize(
    ("power", "step", "level"), [(0.5, -100, 0), (0, 1000, np.inf), (-1, 5, np.inf)]
)
def test_an_inverse_beyond_the_range_warns(power, step, level):
    model = DifferencingOrderSelector(order=1, box_cox=power).fit(LEVELS[["d"]])
    with pytest.warns(FallbackWarning, match="^Column 'd': some values are beyond"):
        assert model.inverse_transform([[step]]) == level


def test_the_forecaster_works_in_levels():
    y = dated(multiplicative())["a"]
    ours = DifferencedForecaster(None, SeasonalUnitRootTester(box_cox=0)).fit(None, y)
    plain = DifferencedForecaster().fit(None, np.log(y))
    assert_allclose(ours.forecast(12), np.exp(plain.forecast(12)))
    bounds = [model.forecast_interval(12, random_state=0) for model in (ours, plain)]
    assert_allclose(bounds[0], np.exp(bounds[1]))

    search = GridSearchCV(
        DifferencedForecaster(),
        {"differencer__box_cox": [None, 0]},
        cv=TimeSeriesSplit(2, test_size=12),
        scoring="neg_mean_absolute_error",
    ).fit(y.index, y)
    errors = [(ours.fit(None, y[:end]).forecast(12) - y).abs().mean() for end in (120, 132)]
    assert_allclose(-search.cv_results_["mean_test_score"][1], np.mean(errors))
    assert search.best_params_ == {"differencer__box_cox": 0}


def test_a_negative_power_keeps_the_digits_of_float32():
    y = (1e6 + 1e4 * integrated(1, 120, 1)).astype(np.float32)
    assert DifferencingOrderSelector(box_cox=-1).fit(y).order_ == 1


@pytest.mark.parametrize(("power", "unit"), [(-2, 3e5), (2, 1e-9)])
def test_a_power_that_would_lose_the_digits_is_refused(power, unit):
    with pytest.raises(ValueError, match="Change its unit"):
        DifferencingOrderSelector(box_cox=power).fit(unit * (100 + integrated(1, 120, 1)))
