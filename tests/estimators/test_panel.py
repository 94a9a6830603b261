import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import clone

from skroot import (
    DifferencingOrderSelector,
    FallbackWarning,
    PanelDifferencer,
    SeasonalUnitRootTester,
)
from tests.helpers import dated, mixed, seasonal_kinds

SPANS = {
    "a": (0, 240),
    "b": (5, 230),
    "c": (130, 240),
    "d": (0, 100),
    "e": (17, 201),
    "f": (3, 240),
}
either = pytest.mark.parametrize(
    "differencer", [DifferencingOrderSelector(), SeasonalUnitRootTester()], ids=str
)


def long_table():
    """Shuffled; with different starts and lengths, a missing date and a missing value."""
    wide = dated(seasonal_kinds())
    wide.iloc[50, 4] = np.nan
    parts = [
        wide[name][start:stop].rename("y").to_frame().assign(unique_id=name)
        for name, (start, stop) in SPANS.items()
    ]
    long = pd.concat(parts).reset_index(names="ds")
    return long[long.ds != wide.index[40]].sample(frac=1, random_state=0)


def split(long, last=15):
    late = long.groupby("unique_id").ds.rank(ascending=False) <= last
    return long[~late], long[late]


@either
def test_equals_a_loop_over_the_ids(differencer):
    train, test = split(long_table())
    panel = PanelDifferencer(differencer)
    fitted, later = panel.fit_transform(train), panel.transform(test)
    assert_frame_equal(fitted.drop(columns="y"), train.drop(columns="y"))
    assert panel.ids_.tolist() == list(SPANS)
    for name in SPANS:
        own_train, own_test = (
            part.loc[part.unique_id == name, ["ds", "y"]] for part in (train, test)
        )
        single = clone(differencer).fit(own_train)
        assert_allclose(fitted.y[own_train.index], single.transform(own_train).y)
        assert_allclose(later.y[own_test.index], single.transform(own_test).y)
        assert_allclose(panel.summary().loc[name, "pvalue"], single.summary().loc["y", "pvalue"])


@either
def test_inverse_returns_training_following_and_both(differencer):
    long = long_table()
    train, test = split(long)
    panel = PanelDifferencer(differencer).fit(train)
    for part in (train, test, long, test[test.unique_id == "e"]):
        assert_frame_equal(panel.inverse_transform(panel.transform(part)), part)
    renamed = panel.transform(test).rename(columns={"y": "forecast"})
    assert_allclose(panel.inverse_transform(renamed)["forecast"], test.y)
    assert_allclose(panel.inverse_one_step(renamed, test).y, test.y)


@either
def test_history_and_update(differencer):
    long = long_table()
    before, last = split(long, 5)
    train, between = split(before, 20)
    panel = PanelDifferencer(differencer).fit(train)
    steps = panel.transform(long).loc[last.index]
    with pytest.raises(ValueError, match="history="):
        panel.inverse_transform(steps)
    for history in (before, between):
        assert_frame_equal(panel.transform(last, history=history), steps)
        assert_frame_equal(panel.inverse_transform(steps, history=history), last)
    assert_frame_equal(panel.update(between).inverse_transform(steps), last)
    assert_frame_equal(panel.inverse_transform(panel.transform(long)), long)
    assert_frame_equal(panel.update(between).inverse_transform(steps), last)


def test_polars_integer_times_and_several_value_columns():
    values = mixed()
    table = pl.DataFrame(
        {
            "t": [*range(200)] * 2,
            "shop": [7] * 200 + [3] * 200,
            "u": np.r_[values[:, 0], values[:, 1]],
            "v": np.r_[values[:, 2], values[:, 0]],
        }
    )
    panel = PanelDifferencer(
        DifferencingOrderSelector(order={(3, "v"): 4}), id_column="shop", time_column="t"
    )
    steps = panel.fit_transform(table)
    assert panel.summary()["order"].to_dict() == {
        (3, "u"): 1,
        (3, "v"): 4,
        (7, "u"): 0,
        (7, "v"): 2,
    }
    assert steps.select("t", "shop").equals(table.select("t", "shop"))
    assert_allclose(steps["v"][2:200], np.diff(values[:, 2], 2))
    assert_allclose(panel.inverse_transform(steps), table, atol=1e-7)


def test_ids_and_times_may_be_index_levels():
    long = long_table()
    indexed = PanelDifferencer().fit_transform(long.set_index(["unique_id", "ds"]))
    assert_allclose(indexed.y, PanelDifferencer().fit_transform(long).y)


def test_a_short_id_is_named():
    extra = pd.DataFrame({"ds": [pd.Timestamp("2003")], "y": [4.0], "unique_id": ["new"]})
    long = pd.concat([long_table(), extra], ignore_index=True)
    with pytest.warns(FallbackWarning, match="^Id 'new': too short"):
        panel = PanelDifferencer().fit(long)
    assert_frame_equal(panel.inverse_transform(panel.transform(long)), long)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda long: long.replace({"unique_id": {"a": "z"}}), "Id 'z' was not seen at fit"),
        (lambda long: pd.concat([long, long[:1]]), "has two rows at"),
        (lambda long: long.drop(columns="ds"), "time_column must be one of the columns"),
        (lambda long: long.assign(unique_id=None), "has no id in row 0"),
        (lambda long: long.assign(ds=0.5), "must hold a date or an integer"),
        (lambda long: long.assign(z=1), "fit saw 'y'"),
    ],
)
def test_bad_tables(change, message):
    panel = PanelDifferencer().fit(long_table())
    with pytest.raises(ValueError, match=message):
        panel.transform(change(long_table()))


@either
def test_levels_after_a_gap_are_found_by_date_when_rows_are_dropped(differencer):
    long = long_table()
    panel = PanelDifferencer(differencer).fit(long)
    assert_frame_equal(panel.inverse_transform(panel.transform(long).dropna()), long.dropna())


@either
def test_update_after_a_gap_keeps_the_training_levels(differencer):
    before, last = split(long_table(), 5)
    train, between = split(before, 25)
    between = split(between, 20)[1]
    panel = PanelDifferencer(differencer).fit(train).update(between)
    for part in (train, last):
        assert_frame_equal(panel.inverse_transform(panel.transform(part)), part)


def test_a_history_must_be_long_enough_and_lead_up_to_the_rows():
    before, last = split(long_table(), 5)
    panel = PanelDifferencer(SeasonalUnitRootTester()).fit(before)
    with pytest.raises(ValueError, match=r"history needs up to 13 rows of id .*'c', 'f'"):
        panel.inverse_transform(last, history=split(before, 3)[1])
    with pytest.warns(FallbackWarning, match="^Ids 'a', .*: history does not end"):
        panel.transform(last, history=split(before, 3)[0])


def test_an_id_that_has_seen_no_holiday_follows_after_one():
    wide = dated(mixed(), "B")
    long = wide.drop(wide.index[[20, 150]]).rename_axis("ds").reset_index()
    long = long.melt("ds", var_name="unique_id").query("unique_id != 'b' or ds > '2000-03'")
    early = long.ds < wide.index[150]
    panel = PanelDifferencer().fit(long[early])
    assert_frame_equal(panel.transform(long[~early]), panel.transform(long)[~early])


def test_categorical_ids_are_sorted_by_value():
    long = long_table()
    coded = long.astype({"unique_id": pd.CategoricalDtype(list("zfedcba"))})
    panel = PanelDifferencer().fit(coded)
    assert_frame_equal(panel.summary(), PanelDifferencer().fit(long).summary())


def test_the_default_differencer_takes_parameters():
    panel = PanelDifferencer().set_params(differencer__order=3).fit(long_table())
    assert panel.order_.tolist() == [3] * 6
