"""The manual's page on frameworks runs, and its advice on skforecast holds."""

import re

import numpy as np
import pytest
from skforecast.recursive import ForecasterRecursive
from sklearn.dummy import DummyRegressor

from skroot import DifferencingOrderSelector, FallbackWarning, datasets, ndiffs
from tests.helpers import ROOT


def test_the_code_runs():
    page, names = (ROOT / "docs" / "frameworks.md").read_text("utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert len(names["forecast"]) == 12 * 8
    assert (names["d"], names["D"]) == (0, 1)


def test_the_recipe_for_skforecast_gives_levels():
    y, rise = datasets.load_macro()["realgdp"], DummyRegressor(strategy="constant", constant=2)
    forecaster = ForecasterRecursive(rise, lags=4, differentiation=ndiffs(y) or None)
    forecaster.fit(y)
    np.testing.assert_allclose(forecaster.predict(3), y.iloc[-1] + np.array([2, 4, 6]))


def test_a_differencer_as_skforecasts_transformer_warns():
    forecaster = ForecasterRecursive(
        DummyRegressor(), lags=4, transformer_y=DifferencingOrderSelector()
    )
    forecaster.fit(datasets.load_macro()["realgdp"])
    with pytest.warns(FallbackWarning, match="differentiation=ndiffs"):
        forecaster.predict(3)
