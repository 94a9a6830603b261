"""Wide tables, long tables and the forecaster agree with plain pandas, on every calendar."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.dummy import DummyRegressor

from skroot import DifferencedForecaster, FallbackWarning, PanelDifferencer, SeasonalUnitRootTester
from tests.calendars.calendars import CALENDARS, ROWS
from tests.helpers import integrated


def plain_differences(y, dates, period, order, seasonal):
    """A seasonal difference sees the gaps; ordinary ones alone take the rows as they come."""
    steps = y.reindex(dates).diff(period) if seasonal else y
    for _ in range(order):
        steps = steps.diff()
    return steps.reindex(y.index)


def as_long(y):
    """The series as id "a", beside another."""
    parts = {"a": y, "b": 2 * y}
    return pd.concat(parts, names=["unique_id", "ds"]).rename("y").reset_index()


def own_rows(long):
    return long.loc[long["unique_id"] == "a", "y"].to_numpy()


@pytest.mark.parametrize("name", CALENDARS)
@settings(max_examples=8, phases=[Phase.generate])
@given(
    order=st.integers(0, 2),
    seasonal=st.integers(0, 1),
    gaps=st.sets(st.integers(1, 120), max_size=5),
    split=st.integers(170, 200),
    added=st.integers(1, 30),
    window=st.integers(30, 150),
)
def test_every_kind_of_input_agrees_with_pandas(name, order, seasonal, gaps, split, added, window):
    dates, period = CALENDARS[name]
    y = pd.Series(integrated(1, ROWS), dates, name="y").drop(dates[sorted(gaps)])
    steps = plain_differences(y, dates, period, order, seasonal)
    tester = SeasonalUnitRootTester(
        order=order, seasonal_order=seasonal, fixed_pattern="keep", fill_value=np.nan
    )
    end = split + added
    for model, form, values in (
        (tester, lambda y: y, np.asarray),
        (PanelDifferencer(tester), as_long, own_rows),
    ):
        assert_allclose(values(model.fit_transform(form(y[:split]))), steps[:split])
        assert model.period_ == period
        assert_allclose(values(model.transform(form(y[split:]))), steps[split:])
        assert_allclose(values(model.inverse_transform(form(steps[split:]))), y[split:], atol=1e-7)
        with warnings.catch_warnings():  # of a history that ends at a gap
            warnings.simplefilter("ignore", FallbackWarning)
            found = model.transform(form(y[window:]), history=form(y[:window]))
        assert_allclose(values(found), steps[window:])
        model.update(form(y[split:end]))
        assert_allclose(values(model.transform(form(y[end:]))), steps[end:])
        assert_allclose(values(model.inverse_transform(model.transform(form(y)))), y, atol=1e-7)

    constant = DummyRegressor(strategy="constant", constant=0.5)
    forecaster = DifferencedForecaster(constant, tester, lags=1).fit(None, y[:split])
    forecast = forecaster.forecast(40)
    assert forecast.index.tolist() == y.index[split : split + 40].tolist()
    continued = pd.concat([y[:split], forecast])
    assert_allclose(plain_differences(continued, dates, period, order, seasonal)[split:], 0.5)
    # Gaps among business days count as holidays, so a later gap is assumed to have some too.
    skip = 0 if gaps and name in ("B", "three weekdays", "six weekdays") else added
    assert_allclose(forecaster.predict(forecast.index[skip:]), forecast[skip:])
