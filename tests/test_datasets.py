import pytest

from skroot import datasets


@pytest.mark.parametrize(
    ("load", "shape", "first", "missing"),
    [
        (datasets.load_macro, (203, 12), 2710.349, 0),
        (datasets.load_co2, (2284,), 316.1, 59),
        (datasets.load_nile, (100,), 1120, 0),
        (datasets.load_electrical_equipment, (257,), 66.19, 0),
        (datasets.load_electricity_demand, (8760, 3), 3.794, 0),
        (datasets.load_temperatures, (3653,), 14.4, 0),
    ],
)
def test_data_sets(load, shape, first, missing):
    data = load()
    assert (data.shape, data.to_numpy().flat[0], data.isna().to_numpy().sum()) == (
        shape,
        first,
        missing,
    )
    assert data.index.freq is not None


def test_the_dates_of_the_electricity_demand_agree_with_its_working_days():
    workday = datasets.load_electricity_demand()["workday"]
    assert (workday[workday.index.day_of_week >= 5] == 0).all()
    assert (workday.loc["2014-12-25"] == 0).all()
    assert (workday.loc["2014-12-23"] == 1).all()
