"""Serving a fitted differencer: windows, repeated rows, and the warnings about misuse."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import train_test_split

from skroot import (
    DifferencingOrderSelector,
    FallbackWarning,
    PanelDifferencer,
    SeasonalUnitRootTester,
)
from tests import test_pickles
from tests.helpers import cycle, dated, integrated, noise, seasonal_kinds

MODELS = {
    "twice": lambda: DifferencingOrderSelector(order=2),
    "seasonal": lambda: SeasonalUnitRootTester(7, order=1, seasonal_order=1),
}


def as_long(table):
    return table.reset_index(names="ds").melt("ds", var_name="unique_id", value_name="y")


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("is_long", [False, True])
@given(
    missing=st.sets(st.integers(85, 98), max_size=3),
    sent=st.sets(st.integers(0, 3) | st.integers(85, 99), min_size=1, max_size=6),
)
def test_revised_and_late_rows_give_what_the_corrected_table_gives(name, is_long, missing, sent):
    table = dated(integrated(1, 120, 2), "D")
    training = table[:100].drop(table.index[sorted(missing)])
    revisions = table.iloc[sorted(sent)] + 10
    if {0, 99} <= sent:  # A table that runs from the first date to the last replaces everything.
        revisions = revisions[1:]
    corrected = revisions.combine_first(training)
    form = as_long if is_long else lambda part: part
    model, expected = (
        PanelDifferencer(MODELS[name]()) if is_long else MODELS[name]() for _ in range(2)
    )
    model.fit(form(training)).update(form(revisions))
    expected.fit(form(corrected))
    later = form(table[100:])
    assert_frame_equal(model.transform(later), expected.transform(later))


def test_a_revised_first_row_reaches_the_inverse():
    table = dated(integrated(1, 60, 2))
    model = DifferencingOrderSelector(order=1).fit(table)
    table.iloc[0] += 5
    model.update(table[:1])
    assert_frame_equal(model.inverse_transform(model.transform(table)), table)


def test_overlapping_arrays_are_recognised_by_their_values():
    values = (integrated(1, 140) + cycle(12, 140))[:, None]
    model = SeasonalUnitRootTester(12).fit(values[:120])
    expected = model.transform(values)
    model.update(values[115:123]).update(values[115:123])
    assert_allclose(model.transform(values[123:]), expected[123:])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("version", [1, 2])
def test_an_old_pickle_takes_a_revision(version):
    model = pickle.loads((test_pickles.FOLDER / f"format-{version}-tester.pickle").read_bytes())
    table = test_pickles.tables()["wide"]
    table.iloc[124:127] += 3
    expected = model.transform(table)[130:]
    assert model.lookback_ == 13
    assert_frame_equal(model.update(table[124:127]).transform(table[130:]), expected)


@pytest.mark.parametrize("is_long", [False, True])
def test_a_result_that_is_mostly_fill_value_gets_both_remedies(is_long):
    table = dated(seasonal_kinds())
    model = SeasonalUnitRootTester(order=0, seasonal_order=1)
    model, form = (PanelDifferencer(model), as_long) if is_long else (model, lambda part: part)
    model.fit(form(table[:200]))
    for n_rows in (1, 12, 20):
        with pytest.warns(FallbackWarning, match=r"'a', .*fill_value.*the 12 before it.*update"):
            model.transform(form(table[205:][:n_rows]))
    # A window, a long table and the start of the training data are all as they should be.
    for rows in (table[205:218], table[205:], table[:3]):
        assert len(model.transform(form(rows))) == len(form(rows))


def test_a_bare_window_cannot_tell_its_season():
    values = (integrated(1, 140) + cycle(12, 140))[:, None]
    model = SeasonalUnitRootTester(12).fit(values[:120])
    with pytest.warns(FallbackWarning, match="window for serving"):
        model.transform(values[125:127])


@pytest.mark.parametrize("has_dates", [False, True])
def test_a_random_split_gets_a_warning(has_dates):
    table = dated(integrated(1, 400, 3), "D")
    table = table if has_dates else table.reset_index(drop=True)
    training, _ = train_test_split(table, random_state=0)
    with pytest.warns(FallbackWarning, match="shuffle=False"):
        DifferencingOrderSelector().fit(training)


def test_rows_in_time_order_get_no_warning_whatever_their_index():
    table = pd.DataFrame(integrated(1, 400, 3), np.random.default_rng(0).permutation(400))
    assert DifferencingOrderSelector().fit(table).order_.tolist() == [1, 1, 1]


def test_transformed_target_regressor_is_pointed_to_the_forecaster():
    X = 1 + noise(220, 1)
    y = X[:, 0].cumsum()
    step = DifferencingOrderSelector(order=1)
    model = TransformedTargetRegressor(Ridge(), transformer=step, check_inverse=False)
    model.fit(X[:200], y[:200])
    assert model.score(X[200:], y[200:]) > 0.9
    with pytest.warns(FallbackWarning, match="DifferencedForecaster"):
        model.predict(X[:200])


@pytest.mark.parametrize("has_dates", [False, True])
def test_a_missing_value_in_a_repeated_row_erases_nothing(has_dates):
    table = dated(integrated(1, 60, 2))
    table = table if has_dates else table.reset_index(drop=True)
    model = DifferencingOrderSelector(order=2).fit(table[:50])
    expected = model.transform(table[50:])
    assert_frame_equal(model.update(table[48:50] * [1, np.nan]).transform(table[50:]), expected)


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize("freq", ["D", "MS"])
@pytest.mark.parametrize("years", [10, 100])
def test_a_mistyped_year_in_one_served_row_does_not_stop_later_rows(is_long, freq, years):
    X = pd.DataFrame(integrated(1, 180, 2), pd.date_range("1990", periods=180, freq=freq))
    form = as_long if is_long else lambda table: table
    model = DifferencingOrderSelector(order=1)
    model = (PanelDifferencer(model) if is_long else model).fit(form(X[:170]))
    mistyped = X[170:171].set_axis(X.index[170:171] + pd.DateOffset(years=years))
    with pytest.warns(FallbackWarning, match="far from all other dates.*update leaves it out"):
        model.update(form(mistyped))
    served = model.update(form(X[170:171])).transform(form(X[171:172]))
    assert_allclose(served["y"] if is_long else served.iloc[0], X.diff().iloc[171])


def test_serving_resumes_after_a_long_pause_with_two_rows():
    X = pd.DataFrame(integrated(1, 2000, 2), pd.date_range("1990", periods=2000))
    selector = DifferencingOrderSelector(order=1).fit(X[:100]).update(X[1900:1902])
    assert_allclose(selector.transform(X[1902:1903]), X.diff()[1902:1903])


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("rows", [[93], [88, 92], [50], [93, 94, 95]])
def test_an_index_of_row_numbers_places_an_older_row(name, rows):
    X = pd.DataFrame(integrated(1, 100, 2))
    corrected = X.copy()
    corrected.iloc[rows] += 5
    model = MODELS[name]().fit(X[:90]).update(X[90:95]).update(corrected.iloc[rows])
    start = max(95, rows[-1] + 1)
    assert_allclose(
        model.transform(corrected[start:]), MODELS[name]().fit_transform(corrected)[start:]
    )
