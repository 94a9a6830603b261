"""Adapters that an earlier release pickled give the results that they gave then."""

import gzip
import pickle
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.frameworks.stored import MONTHS, results_of

FILE = Path(__file__).parent / "pickles" / "1.1.pickle.gz"
COLUMNS, CASES = pickle.loads(gzip.decompress(FILE.read_bytes()))


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("stored_again", [False, True])
def test_an_adapter_of_version_1_1_forecasts_as_it_did(name, stored_again):
    stored, recorded = CASES[name]
    adapter = pickle.loads(stored)
    if stored_again:
        adapter = pickle.loads(pickle.dumps(adapter))
    found = results_of(adapter, pd.DataFrame(COLUMNS, MONTHS.rename("ds")))
    for result, expected in zip(found, recorded, strict=True):
        assert_allclose(result, expected, rtol=1e-10, atol=1e-12)
