"""Calendars whose dates are not what they first seem."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skroot import DifferencingOrderSelector, FallbackWarning, SeasonalUnitRootTester, ndiffs
from tests.helpers import dated, integrated, seasonal_kinds


def test_monday_follows_friday_in_hourly_data_without_weekends():
    frame = dated(integrated(1, 24 * 42), "h", "2024-01-01")
    frame = frame[frame.index.day_of_week < 5]
    model = DifferencingOrderSelector().fit(frame[:600])
    assert_allclose(model.inverse_transform(frame.diff()[600:]), frame[600:])


def test_a_few_missing_hours_in_training_do_not_hide_a_later_gap():
    frame = dated(integrated(1, 400), "h")
    model = DifferencingOrderSelector().fit(frame[:300].drop(frame.index[[7, 50, 51, 99, 140]]))
    with pytest.raises(ValueError, match="history="):
        model.inverse_transform(frame[301:])


def test_text_with_a_summer_offset_follows_winter_training():
    frame = dated(seasonal_kinds(200, 7), "D", "2020-11-01", tz="Europe/Berlin")
    text = frame.set_axis([date.isoformat() for date in frame.index])
    expected = SeasonalUnitRootTester().fit(frame[:140]).transform(frame[140:])
    assert_allclose(SeasonalUnitRootTester().fit(text[:140]).transform(text[140:]), expected)


@pytest.mark.parametrize("start", ["2021-01-01", "2021-07-01"])
def test_days_of_one_zone_shown_in_another_are_still_daily(start):
    frame = dated(seasonal_kinds(400, 7), "D", start, tz="UTC")
    shown = SeasonalUnitRootTester().fit(frame.tz_convert("Atlantic/Azores"))
    pd.testing.assert_frame_equal(shown.summary(), SeasonalUnitRootTester().fit(frame).summary())


def test_quarters_written_with_a_space():
    labels = [f"{year} Q{quarter}" for year in range(1970, 2000) for quarter in (1, 2, 3, 4)]
    assert SeasonalUnitRootTester().fit(pd.Series(integrated(1, 120), labels)).period_ == 4


def test_years_that_count_down_warn_but_reversed_row_numbers_do_not():
    y = integrated(1, 100)
    assert ndiffs(pd.Series(y, range(99, -1, -1))) == 1
    with pytest.warns(FallbackWarning, match="years, newest first"):
        ndiffs(pd.Series(y, range(2020, 1920, -1)))
