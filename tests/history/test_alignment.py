"""Where rows sit in time, for both transformers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skroot import DifferencingOrderSelector, FallbackWarning, SeasonalUnitRootTester
from tests.helpers import dated, integrated, mixed, seasonal_kinds

SPLIT = 190


def selector(**params):
    return DifferencingOrderSelector(order=dict(enumerate([0, 1, 2, 3, 1, 1])), **params)


def seasonal(**params):
    """Every mix: d from 0 to 2 with a pattern or D, and neither."""
    orders = {
        "order": dict(enumerate([2, 0, 0, 1, 2, 1])),
        "seasonal_order": dict(enumerate([1, 0, 1, 0, 0, 1])),
    }
    return SeasonalUnitRootTester(12, **orders, **params)


both = pytest.mark.parametrize("make", [selector, seasonal])
either_form = pytest.mark.parametrize("wrap", [np.asarray, dated])


@both
@either_form
@given(
    split=st.integers(100, 239),
    fill=st.sampled_from([0.0, np.nan, -9.0]),
    gaps=st.lists(st.tuples(st.integers(0, 80), st.integers(0, 5)), max_size=6),
)
def test_inverse_returns_training_following_and_both(make, wrap, split, fill, gaps):
    values = seasonal_kinds()
    for gap in gaps:
        values[gap] = np.nan
    table = wrap(values.copy())
    model = make(fill_value=fill)
    fitted, state = model.fit_transform(table[:split]), pickle.dumps(model)
    whole = model.transform(table)
    assert_array_equal(model.transform(table[:split]), fitted)
    assert_array_equal(model.transform(table[split:]), whole[split:])
    for part in (slice(split), slice(split, None), slice(None), slice(40)):
        assert_allclose(model.inverse_transform(whole[part]), values[part], atol=1e-7)
    assert pickle.dumps(model) == state
    assert_array_equal(table, values)


def test_the_differences_are_the_plain_ones():
    frame = dated(seasonal_kinds())
    steps = seasonal(fill_value=np.nan).fit_transform(frame)
    assert_allclose(steps["a"], frame["a"].diff(12).diff().diff())
    assert_allclose(steps["c"], frame["c"].diff(12))
    assert_allclose(steps["d"], frame["d"].diff())


def test_the_row_after_a_gap_gets_the_fill_value():
    y = np.array([[1, 2, np.nan, 8, 16.0]]).T
    assert_array_equal(
        DifferencingOrderSelector(order=1, fill_value=-1).fit_transform(y).T,
        [[-1, 1, np.nan, -1, 8]],
    )


@both
@either_form
def test_update_moves_the_end(make, wrap):
    table = wrap(seasonal_kinds())
    model = make().fit(table[:150])
    whole, summary = model.transform(table), model.summary()
    for part in (slice(150, 151), slice(151, 170), slice(200)):
        assert model.update(table[part]) is model
        assert_allclose(model.transform(table[part.stop :]), whole[part.stop :])
        assert_allclose(model.inverse_transform(whole[part.stop :]), table[part.stop :])
        assert_allclose(model.inverse_transform(whole), table)
    pd.testing.assert_frame_equal(model.summary(), summary)


@both
def test_update_with_dates_accepts_an_overlap_and_bridges_a_gap(make):
    frame = dated(seasonal_kinds())
    model = make().fit(frame[:150])
    whole = model.transform(frame)
    assert_allclose(model.update(frame[140:152]).transform(frame[152:155]), whole[152:155])
    model.update(frame[155:180]).update(frame[180:190])
    assert_allclose(model.inverse_transform(whole[190:]), frame[190:])


@both
@either_form
@pytest.mark.parametrize("origin", [60, SPLIT, 215])
def test_history_decides(make, wrap, origin):
    table = wrap(seasonal_kinds())
    model = make().fit(table[:SPLIT])
    steps = model.transform(table)[origin:]
    assert_allclose(model.transform(table[origin:], history=table[:origin]), steps)
    assert_allclose(model.inverse_transform(steps, history=table[:origin]), table[origin:])
    assert_allclose(
        model.inverse_transform(np.asarray(steps), history=table[:origin]), table[origin:]
    )


def test_a_pattern_needs_the_season_of_a_history():
    frame = dated(seasonal_kinds())
    model = seasonal().fit(frame[:SPLIT])
    steps = model.transform(frame)[100:].to_numpy()
    assert_allclose(model.inverse_transform(steps, history=frame[77:100]), frame[100:])
    with pytest.raises(ValueError, match="season of these rows is unknown"):
        model.inverse_transform(steps, history=frame[77:100].to_numpy())
    with pytest.raises(ValueError, match="history needs 14 rows; got 5"):
        model.inverse_transform(steps, history=frame[95:100])


@both
@pytest.mark.parametrize("start", [50, SPLIT + 1])
def test_unaligned_dated_rows_are_filled_and_not_inverted(make, start):
    frame = dated(seasonal_kinds())
    model = make(fill_value=np.nan).fit(frame[:SPLIT])
    steps = model.transform(frame[start:])
    assert steps.iloc[0, 2:].isna().all()
    assert_allclose(steps[14:], model.transform(frame)[start + 14 :])
    with pytest.raises(ValueError, match="history="):
        model.inverse_transform(steps)


@pytest.mark.parametrize("horizon", [1, 2, 13, 200, 300])
@pytest.mark.parametrize("step", [0.0, 0.5])
def test_a_flat_forecast_of_any_length_is_a_forecast(horizon, step):
    y = integrated(1, 200, 1)
    levels = (
        DifferencingOrderSelector(order=1).fit(y).inverse_transform(np.full((horizon, 1), step))
    )
    assert_allclose(levels[:, 0], y[-1] + step * np.arange(1, horizon + 1))
    model = SeasonalUnitRootTester(12, order=0, seasonal_order=1).fit(y)
    assert_allclose(
        model.inverse_transform(np.zeros((horizon, 1)))[:, 0], np.resize(y[-12:], horizon)
    )


def test_counts_that_begin_like_training_by_chance_still_follow():
    y = np.r_[np.zeros(30), 1, 0, 2, 5][:, None]
    model = DifferencingOrderSelector(order=1).fit(y)
    assert model.transform(np.zeros((12, 1)))[0] == -5
    assert_allclose(model.inverse_transform(np.zeros((12, 1))), 5)
    assert_allclose(model.inverse_transform(model.transform(y)), y)


def test_training_differences_are_recognised_after_rounding():
    y = integrated(1, 100, 1) + 1e9
    model = DifferencingOrderSelector().fit(y)
    assert_allclose(
        model.inverse_transform(model.transform(y).astype(np.float32)), y, atol=1e-4, rtol=0
    )


@both
@either_form
def test_one_step_predictions_use_the_actual_past(make, wrap):
    table = wrap(seasonal_kinds())
    model = make().fit(table[:SPLIT])
    test = table[SPLIT:]
    assert_allclose(model.inverse_one_step(np.asarray(model.transform(test)) + 1, test), test + 1)
    from_start = np.asarray(model.inverse_one_step(model.transform(table), table))
    assert np.isnan(from_start[0, 2:]).all()
    assert_allclose(from_start[14:], table[14:])


def test_levels_that_cannot_be_known_are_nan_with_a_warning():
    frame = dated(mixed())
    frame.iloc[-1, 1] = np.nan
    model = DifferencingOrderSelector().fit(frame)
    with pytest.warns(FallbackWarning, match="^Column 'b': some levels are NaN"):
        levels = model.inverse_transform(np.ones((3, 3)))
    assert np.isnan(levels).any(axis=0).tolist() == [False, True, False]


def test_the_fitted_state_is_small_and_plain():
    def plain(value):
        if isinstance(value, dict):
            return all(map(plain, value.values()))
        if isinstance(value, list | tuple):
            return type(value) in (list, tuple) and all(map(plain, value))
        return type(value).__module__ in ("builtins", "numpy")

    frame = dated(np.tile(seasonal_kinds(), (40, 1)), "h", tz="Europe/Paris")
    for model in (selector().fit(frame), seasonal().fit(frame)):
        assert plain(model.__getstate__())
        assert len(pickle.dumps(model)) < 10_000


@both
def test_levels_after_a_gap_are_found_by_date_when_rows_are_dropped(make):
    frame = dated(seasonal_kinds())
    frame.iloc[[50, 120]] = np.nan
    model = make().fit(frame)
    for steps in (model.transform(frame).dropna(), model.transform(frame.dropna())):
        assert_allclose(model.inverse_transform(steps), frame.dropna(), atol=1e-7)


@both
def test_update_with_a_bare_array_keeps_the_dates(make):
    frame = dated(seasonal_kinds())
    whole = make().fit(frame[:150]).transform(frame)
    for rows in (slice(150, 200), slice(200)):
        with pytest.warns(UserWarning, match="feature names"):
            model = make().fit(frame[:150]).update(frame[rows].to_numpy())
        assert_allclose(model.inverse_transform(whole[200:]), frame[200:])


def test_update_from_the_start_takes_revised_values():
    y = integrated(1, 100, 1)
    revised = np.r_[y[:-1], [[99.0]]]
    assert DifferencingOrderSelector().fit(y).update(revised).inverse_transform([[0]]) == 99


def test_a_season_outlives_a_gap_in_an_update():
    frame = dated(seasonal_kinds())
    model = SeasonalUnitRootTester(order=0, seasonal_order=1).fit(frame[:150])
    assert_allclose(model.update(frame[152:154]).transform(frame[154:160]), frame.diff(12)[154:160])


def test_zeros_are_a_forecast_after_an_update_of_a_constant():
    model = DifferencingOrderSelector(order=1).fit(np.full((20, 1), 5)).update([[7], [8]])
    assert_array_equal(model.inverse_transform(np.zeros((22, 1))), 8)


@both
@pytest.mark.parametrize("end", [90, 240])
def test_a_history_that_does_not_lead_up_to_the_rows_warns(make, end):
    frame = dated(seasonal_kinds())
    with pytest.warns(FallbackWarning, match="X begins at 2008-05-01, which is not the next"):
        make().fit(frame).transform(frame[100:], history=frame[:end])


def test_training_differences_without_their_start_up_rows_warn():
    model = DifferencingOrderSelector(fill_value=np.nan)
    steps = model.fit_transform(mixed())
    with pytest.warns(FallbackWarning, match="without their first 2 rows"):
        model.inverse_transform(steps[2:])


def test_an_integer_index_that_disagrees_warns():
    frame = pd.DataFrame(mixed())
    model = DifferencingOrderSelector().fit(frame[:150])
    for start in (60, 155):
        with pytest.warns(FallbackWarning, match=f"begins at {start}, and theirs ends at 149"):
            model.transform(frame[start:])
    expected = model.transform(frame[150:])
    assert_array_equal(model.transform(frame[150:].reset_index(drop=True)), expected)
    assert_array_equal(model.update(frame[150:160]).transform(frame[160:]), expected[10:])
