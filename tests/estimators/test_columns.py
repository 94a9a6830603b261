"""Mixed feature tables: which columns are differenced, and which pass through."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn import config_context
from sklearn.compose import ColumnTransformer

from skroot import DifferencingOrderSelector, PanelDifferencer, SeasonalUnitRootTester, ndiffs
from tests.helpers import dated, integrated, noise

both = pytest.mark.parametrize("kind", [DifferencingOrderSelector, SeasonalUnitRootTester])
FEATURES = ["hour", "region", "promotion", "store"]


def mixed_table(n_rows=480):
    dates = pd.date_range("2024", periods=n_rows, freq="h")
    columns = {
        "hour": dates.hour,
        "price": 100 + integrated(1, n_rows),
        "region": np.resize(["north", "south", "south"], n_rows),
        "promotion": noise(n_rows, seed=1) > 0.5,
        "store": pd.Categorical(np.arange(n_rows) // 100),
    }
    return pd.DataFrame(columns, dates)


@both
@pytest.mark.parametrize("params", [{}, {"columns": ["price"]}, {"columns": [1]}, {"box_cox": 0}])
def test_features_pass_through_with_their_types(kind, params):
    table = mixed_table()
    model = kind(**params).fit(table[:400])
    result = model.transform(table[400:])
    assert_frame_equal(result[FEATURES], table[FEATURES][400:])
    price = np.log(table["price"]) if "box_cox" in params else table["price"]
    assert_allclose(result["price"], price.diff()[400:])
    assert_frame_equal(model.inverse_transform(result), table[400:])
    assert model.order_.tolist() == [0, 1, 0, 0, 0]
    assert model.get_feature_names_out().tolist() == table.columns.tolist()


def test_the_summary_says_why_a_column_passed_through():
    reasons = SeasonalUnitRootTester().fit(mixed_table()).summary()["reason"]
    assert reasons[FEATURES].str.removeprefix("passed through: ").tolist() == [
        "calendar feature",
        "text",
        "boolean",
        "categorical",
    ]


def test_text_passes_through_in_polars_and_in_arrays():
    table = mixed_table()[["region", "price"]]
    for source in (pl.from_pandas(table), table.to_numpy()):
        result = np.asarray(DifferencingOrderSelector().fit(source[:400]).transform(source[400:]))
        assert_array_equal(result[:, 0], table["region"][400:])
        assert_allclose(result[:, 1].astype(float), table["price"].diff()[400:])


def test_a_given_order_and_a_lone_column_are_never_passed_through():
    table = mixed_table()[["hour", "price"]]
    for params in ({"order": 1}, {"order": {"hour": 1}}):
        result = DifferencingOrderSelector(**params).fit_transform(table)
        assert_allclose(result["hour"][1:], table["hour"].diff()[1:])
    assert SeasonalUnitRootTester().fit(table[["hour"]]).seasonality_.tolist() == ["fixed"]
    step = np.column_stack([np.arange(480) > 200, table["price"]])
    assert_array_equal(ndiffs(step), DifferencingOrderSelector(columns="all").fit(step).order_)


def test_a_column_outside_the_list_is_not_read():
    table = mixed_table()[["price"]].assign(revenue="1,000.5")
    with pytest.raises(ValueError, match="revenue"):
        DifferencingOrderSelector().fit(table)
    result = DifferencingOrderSelector(columns=["price"]).fit_transform(table)
    assert_array_equal(result["revenue"], table["revenue"])


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"columns": "price"}, r"pass \['price'\]"),
        ({"columns": []}, "columns must be"),
        ({"columns": [True, False]}, "columns must be"),
        ({"columns": ["cost"]}, "'cost', which the table does not have"),
        ({"columns": ["region"]}, "'region', which is not a series of numbers"),
        ({"columns": "all"}, "region"),
        ({"columns": ["price"], "order": {"hour": 1}}, "order is given for column 'hour'"),
        ({"order": {"region": 1}}, "order is given for column 'region'"),
    ],
)
def test_bad_columns_are_named(params, message):
    with pytest.raises(ValueError, match=message):
        DifferencingOrderSelector(**params).fit(mixed_table())


def test_features_of_a_long_table_pass_through_unless_they_are_named():
    one = mixed_table().reset_index(names="ds")
    long = pd.concat([one.assign(unique_id=name) for name in "ab"], ignore_index=True)
    result = PanelDifferencer(SeasonalUnitRootTester()).fit_transform(long)
    assert_frame_equal(result[FEATURES], long[FEATURES])
    assert_allclose(result["price"], long.groupby("unique_id")["price"].diff().fillna(0))
    named = PanelDifferencer(SeasonalUnitRootTester(), value_columns=["hour", "price"]).fit(long)
    assert named.summary().loc[("a", "hour"), "seasonality"] == "fixed"


def test_a_history_may_have_more_columns():
    table = mixed_table()
    with config_context(enable_metadata_routing=True):
        step = DifferencingOrderSelector().set_transform_request(history=True)
        model = ColumnTransformer([("step", step, ["price"])]).fit(table[:300])
        result = model.transform(table[400:], history=table[:400])
    assert_allclose(result[:, 0], table["price"].diff()[400:])

    long = table.reset_index(names="ds").assign(unique_id="a", cost=1.5)
    own = long[["unique_id", "ds", "price"]]
    result = PanelDifferencer().fit(own[:300]).transform(own[400:], history=long[:400])
    assert_allclose(result["price"], long["price"].diff()[400:])


def test_integer_names_in_another_order_are_refused():
    table = dated(integrated(1, 100, 3)).set_axis([2, 0, 1], axis=1)
    model = DifferencingOrderSelector().fit(table[:80])
    with pytest.raises(ValueError, match="must match, in order"):
        model.transform(table[80:].sort_index(axis=1))
