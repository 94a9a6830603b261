"""Adapters that an earlier release pickled give the results that they gave then."""

import gzip
import pickle
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.frameworks.stored import MONTHS, results_of

FOLDER = Path(__file__).parent / "pickles"
RELEASES = {
    release: pickle.loads(gzip.decompress((FOLDER / f"{release}.pickle.gz").read_bytes()))
    for release in ("1.1", "1.2")
}


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in RELEASES for name in RELEASES[release][1]]
)
@pytest.mark.parametrize("stored_again", [False, True])
def test_a_stored_adapter_forecasts_as_it_did(release, name, stored_again):
    columns, cases = RELEASES[release]
    stored, recorded = cases[name]
    adapter = pickle.loads(stored)
    if stored_again:
        adapter = pickle.loads(pickle.dumps(adapter))
    found = results_of(adapter, pd.DataFrame(columns, MONTHS.rename("ds")))
    for result, expected in zip(found, recorded, strict=True):
        assert_allclose(result, expected, rtol=1e-10, atol=1e-12)
