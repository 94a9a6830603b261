"""The machinery that the tests share. It is not part of the public API.

A call such as `stats.dickey_fuller(y)` passes through these modules:

- `run` reads the user's table, cuts it into blocks of series, and warns about untestable ones.
- `evaluate` chooses the lags, computes the statistic and finds its null distribution.
- `base` defines the classes from which each test inherits.

`orders` is the base of the procedures that choose d, and `frequencies` assembles the results of the
tests that have a part for each frequency. `pattern` and `joint_null` are not machinery but tests
without a public function, which only the steps in `skroot.decide` use.

docs/architecture.md lists the steps to add a test.
"""
