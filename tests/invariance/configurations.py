"""The settings that every invariance test runs over. Add a line here for each new feature."""

from skroot import DifferencingOrderSelector, SeasonalUnitRootTester

# The estimators are unfitted and shared between tests, so clone them before use.
CONFIGURATIONS = {
    "pantula": DifferencingOrderSelector(),
    "pantula, not robust": DifferencingOrderSelector(robust=False),
    "dickey_fuller": DifferencingOrderSelector(test="dickey_fuller"),
    "yajima": DifferencingOrderSelector("yajima"),
    "kpss": DifferencingOrderSelector("kpss"),
    "given order": DifferencingOrderSelector(order=2),
    "logarithm": DifferencingOrderSelector(box_cox=0),
    "chosen power": DifferencingOrderSelector(box_cox="auto"),
    "seasonal": SeasonalUnitRootTester(12),
    "seasonal, not robust": SeasonalUnitRootTester(12, robust=False),
    "seasonal, chosen power": SeasonalUnitRootTester(12, box_cox="auto"),
    "pattern differenced": SeasonalUnitRootTester(12, fixed_pattern="difference"),
    "pattern kept": SeasonalUnitRootTester(12, fixed_pattern="keep"),
    "ocsb": SeasonalUnitRootTester(12, test="ocsb"),
    "all columns": DifferencingOrderSelector(columns="all"),
    "shared d": DifferencingOrderSelector(shared_orders=True),
    "shared orders": SeasonalUnitRootTester(12, shared_orders=True),
    "shared orders if alike": SeasonalUnitRootTester(12, shared_orders="auto"),
    "smooth cycle": SeasonalUnitRootTester(12, fourier_period=30.5),
}
