"""Ids of a long table that appear after `fit`."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skroot import (
    DifferencingOrderSelector,
    FallbackWarning,
    PanelDifferencer,
    SeasonalUnitRootTester,
)
from tests.helpers import dated, integrated, seasonal_kinds


def long_table(values):
    table = dated(values).reset_index(names="ds")
    return table.melt("ds", var_name="unique_id", value_name="y")


@pytest.mark.parametrize("known", ["ad", "bdf", "ce"])
def test_update_adopts_new_ids_as_fit_would(known):
    values = seasonal_kinds()
    values[100, :] += 60  # Set-aside rows are stored series by series, and must follow their ids.
    long = long_table(values)
    past, later = long[long["ds"] < "2018"], long[long["ds"] >= "2018"]
    together = PanelDifferencer(SeasonalUnitRootTester()).fit(past)
    panel = PanelDifferencer(SeasonalUnitRootTester()).fit(past[past["unique_id"].isin([*known])])
    panel = pickle.loads(pickle.dumps(panel.update(past)))
    assert panel.ids_.tolist() == list("abcdef")
    assert panel.lookback_ == together.lookback_
    assert_frame_equal(panel.summary(), together.summary())
    assert_frame_equal(panel.transform(later), together.transform(later))
    assert_frame_equal(panel.inverse_transform(panel.transform(long)), long)


def test_without_shared_orders_transform_names_the_remedies():
    long = long_table(integrated(1, 100, 3))
    panel = PanelDifferencer().fit(long[long["unique_id"] != "b"])
    with pytest.raises(ValueError, match=r"'b' was not seen at fit.*update.*shared_orders"):
        panel.transform(long)


def test_with_shared_orders_any_id_is_transformed_and_nothing_is_stored():
    long = long_table(50 + integrated(1, 100, 4))
    is_new = long["unique_id"] == "b"
    panel = PanelDifferencer(DifferencingOrderSelector(shared_orders=True, box_cox=0))
    state = pickle.dumps(panel.fit(long[~is_new]))
    steps = panel.transform(long)
    assert_allclose(steps["y"], np.log(long["y"]).groupby(long["unique_id"]).diff().fillna(0))
    levels = panel.inverse_transform(steps[is_new][90:], history=long[is_new][:90])
    assert_frame_equal(levels, long[is_new][90:])
    with pytest.warns(FallbackWarning, match="Id 'b': most of the result is fill_value"):
        panel.transform(long[is_new][-1:])
    assert pickle.dumps(panel) == state


def test_an_id_with_one_row_gets_the_shared_orders_or_a_warning():
    long = long_table(integrated(1, 100, 4))
    old, new = long[long["unique_id"] != "b"], long[long["unique_id"] == "b"]
    panel = PanelDifferencer(DifferencingOrderSelector(shared_orders=True)).fit(old)
    panel.update(new[90:91])
    assert panel.order_.tolist() == [1, 1, 1, 1]
    assert_allclose(panel.transform(new[91:])["y"], new["y"].diff()[91:])
    with pytest.warns(FallbackWarning, match="Id 'b': too short"):
        PanelDifferencer().fit(old).update(new[90:91])


def test_shared_orders_leave_each_id_its_yearly_cycle():
    year = 10 * np.sin(2 * np.pi * np.arange(260) / 52.1775)[:, None]
    table = dated(year * [1, -1, 2] + integrated(0, 260, 3), "W").reset_index(names="ds")
    long = table.melt("ds", var_name="unique_id", value_name="y")
    panel = PanelDifferencer(SeasonalUnitRootTester(shared_orders=True))
    panel.fit(long[long["unique_id"] != "b"]).update(long)
    assert (panel.fourier_order_ > 0).all()
    assert panel.seasonal_order_.tolist() == [0, 0, 0]
    assert panel.transform(long).groupby("unique_id")["y"].std().max() < 1.2
