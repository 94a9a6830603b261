"""Properties that every setting of the transformers keeps, on randomly drawn tables."""

import copy
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone

from skroot import PanelDifferencer, SeasonalUnitRootTester
from tests.helpers import cycle, dated, integrated, noise, seasonal_walk
from tests.invariance.configurations import CONFIGURATIONS

N_ROWS, N_TRAINING = 150, 132
DECISIONS = ("order_", "seasonal_order_", "seasonality_", "fourier_order_", "box_cox_")

every_configuration = pytest.mark.parametrize("name", CONFIGURATIONS)
few_examples = settings(max_examples=3)
seeds = st.integers(0, 10_000)


def draw_table(seed):
    """Return positive monthly series of every kind, one of them with a slump, and a flag."""
    time = np.arange(N_ROWS)
    slump = integrated(1, N_ROWS, seed=seed + 6)
    slump[70:74] -= 40
    series = [
        noise(N_ROWS, seed=seed),
        integrated(1, N_ROWS, seed=seed + 1),
        integrated(2, N_ROWS, seed=seed + 2) / 5,
        integrated(1, N_ROWS, seed=seed + 3) + cycle(12, N_ROWS, seed),
        seasonal_walk(12, N_ROWS, seed=seed + 4),
        noise(N_ROWS, seed=seed + 5) + 5 * np.sin(2 * np.pi * time / 30.5),
        slump,
    ]
    values = np.column_stack(series)
    flag = 1.0 + (noise(N_ROWS, seed=seed + 7) > 0)
    return dated(np.column_stack([values - values.min(axis=0) + 50, flag]))


def as_long(table):
    return table.reset_index(names="ds").melt("ds", var_name="unique_id", value_name="y")


def fresh(name, **params):
    return clone(CONFIGURATIONS[name]).set_params(**params)


def decisions(model):
    return pd.DataFrame({name: getattr(model, name) for name in DECISIONS if hasattr(model, name)})


@every_configuration
@few_examples
@given(seed=seeds, exponent=st.integers(-6, 9))
def test_units_change_no_decision_and_scale_the_result(name, seed, exponent):
    table = draw_table(seed)
    units = 3.7 * 10.0 ** (exponent * np.resize([1, 0, -0.5], table.shape[1]))
    plain, scaled = fresh(name).fit(table), fresh(name).fit(table * units)
    assert_frame_equal(decisions(scaled), decisions(plain))
    # A Box-Cox power turns a factor into a factor and a shift, and a difference removes the shift.
    comparable = (plain.box_cox_ == 1) | (plain.order_ > 0)
    expected = plain.transform(table) * units**plain.box_cox_
    found = scaled.transform(table * units)
    errors = (found - expected).abs().max() / expected.abs().max()
    assert (errors[comparable] < 1e-6).all()


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, model in CONFIGURATIONS.items()
        # A line is no line after a power, and the plain tests keep the decisions of version 1.0.
        if isinstance(model, SeasonalUnitRootTester)
        and model.box_cox is None
        and model.test == "hasza_fuller"
        and model.robust
    ],
)
@settings(max_examples=8)
@given(seed=seeds, slope=st.sampled_from([-3, 0.05, 0.5, 3, 100]))
def test_a_straight_line_does_not_change_the_seasonality(name, seed, slope):
    table = draw_table(seed).iloc[:, :-1]
    tilted = table.add(slope * np.arange(N_ROWS), axis=0)
    plain, with_trend = fresh(name).fit(table), fresh(name).fit(tilted)
    assert_array_equal(with_trend.seasonality_, plain.seasonality_)
    assert_array_equal(with_trend.fourier_order_, plain.fourier_order_)


@every_configuration
@few_examples
@given(seed=seeds, row=st.integers(30, N_ROWS - 1))
def test_a_row_does_not_depend_on_later_rows(name, seed, row):
    table = draw_table(seed)
    model = fresh(name).fit(table[:N_TRAINING])
    changed = pd.concat([table[:row], 3 * table[row:]])
    assert_frame_equal(model.transform(changed)[:row], model.transform(table)[:row])
    assert_frame_equal(model.transform(table[:row]), model.transform(table)[:row])


@every_configuration
@pytest.mark.parametrize("form", ["dated", "numbered", "long"])
@settings(max_examples=1)
@given(seed=seeds)
def test_serving_row_by_row_gives_the_numbers_of_one_batch(name, form, seed):
    wide = draw_table(seed)
    model, table, times = fresh(name), wide, np.arange(N_ROWS)
    if form == "numbered":
        table = wide.reset_index(drop=True)
    if form == "long":
        model, table = PanelDifferencer(model), as_long(wide)
        times = np.tile(times, wide.shape[1])

    def rows(first, last):
        return table[(times >= first) & (times <= last)]

    model.fit(rows(0, N_TRAINING - 1))
    batch, updated = model.transform(table), copy.deepcopy(model)
    for now in range(N_TRAINING, N_TRAINING + 6):
        expected = batch[times == now]
        window = model.transform(rows(now - model.lookback_, now))
        assert_frame_equal(window.loc[expected.index], expected)
        assert_frame_equal(updated.transform(rows(now, now)), expected)
        # Every other day, the update repeats rows that were sent before.
        updated.update(rows(now - 3 * (now % 2), now))


@every_configuration
@few_examples
@given(seed=seeds)
def test_a_used_or_copied_estimator_fits_like_a_new_one(name, seed):
    table, other = draw_table(seed), draw_table(seed + 50)
    used = fresh(name).fit(other[:100]).update(other[100:])
    new = fresh(name)
    expected = new.fit_transform(table)
    for model in (copy.deepcopy(used), used):
        assert_frame_equal(model.fit_transform(table), expected, check_exact=True)
        assert_frame_equal(model.summary(), new.summary())


@every_configuration
@few_examples
@given(seed=seeds, order=st.permutations(range(8)))
def test_a_series_does_not_depend_on_the_others(name, seed, order):
    table, model = draw_table(seed), fresh(name)
    expected = model.fit_transform(table)
    with parallel_config("threading"):
        reordered = fresh(name, n_jobs=2).fit_transform(table.iloc[:, order])
    assert_frame_equal(reordered[table.columns], expected)
    if not model.shared_orders:
        column = table.columns[seed % 7]
        assert_frame_equal(fresh(name).fit_transform(table[[column]]), expected[[column]])


@every_configuration
@few_examples
@given(seed=seeds, positions=st.sets(st.integers(0, 6), min_size=2, max_size=5).map(sorted))
def test_listed_columns_are_treated_as_a_table_of_their_own(name, seed, positions):
    table = draw_table(seed)
    listed = table.columns[positions].tolist()
    expected = table.assign(**fresh(name).fit_transform(table[listed]))
    for columns in (listed, positions):
        model = fresh(name, columns=columns)
        assert_frame_equal(model.fit_transform(table), expected)
        assert_frame_equal(model.inverse_transform(expected), table)


@every_configuration
@few_examples
@given(seed=seeds)
def test_all_containers_give_the_same_numbers(name, seed):
    table = draw_table(seed)
    expected = fresh(name).fit_transform(table).to_numpy()
    assert_allclose(fresh(name).fit_transform(table.to_numpy()), expected, atol=1e-9)
    polars = fresh(name).fit_transform(pl.from_pandas(table.assign(date=table.index)))
    assert_allclose(polars.drop("date").to_numpy(), expected, atol=1e-9)
    series = table.iloc[:, :-1]  # In a long table the flag would be an id, not a column.
    long = PanelDifferencer(fresh(name)).fit_transform(as_long(series))
    assert_allclose(long["y"], as_long(fresh(name).fit_transform(series))["y"], atol=1e-9)


@every_configuration
@few_examples
@given(seed=seeds, newest_first=st.booleans())
def test_the_inverse_returns_the_input_also_after_pickling(name, seed, newest_first):
    table = draw_table(seed)
    if fresh(name).columns != "all":
        table["note"] = pd.Categorical(np.resize(["low", "high", "high"], N_ROWS))
    training, later = table[:N_TRAINING], table[N_TRAINING:]
    model = fresh(name).fit(training)
    stored = pickle.loads(pickle.dumps(model))
    for part in (training, later, table):
        part = part[::-1] if newest_first else part
        assert_frame_equal(stored.inverse_transform(model.transform(part)), part)
