"""A monthly series from raw, to its verdict, to a stationary series.

With a file name as its argument, it also saves the picture there.
"""

import sys

import numpy as np

from skroot import SeasonalUnitRootTester, datasets, stats
from skroot.plotting import DifferencingDisplay

orders = datasets.load_electrical_equipment()
print("Raw:", stats.kpss(orders), sep="\n")

tester = SeasonalUnitRootTester(fill_value=np.nan).fit(orders)
print("\nVerdict:", tester.summary().T.dropna(), sep="\n")
print("\nDifferenced:", stats.weighted_symmetric(tester.transform(orders)), sep="\n")

if len(sys.argv) > 1:
    DifferencingDisplay.from_estimator(tester, orders).figure_.savefig(sys.argv[1], dpi=90)
