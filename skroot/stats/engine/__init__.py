"""The machinery that the tests share. It is not part of the public API.

A call such as `stats.dickey_fuller(y)` passes through these modules:

- `run` reads the user's table, cuts it into blocks of series, and warns about untestable ones.
- `evaluate` chooses the lags, computes the statistic and finds its null distribution.
- `base` defines the classes from which each test inherits.

`orders` is the base of the procedures that choose d, and `frequencies` assembles the results of the
tests that have a part for each frequency. `pattern` and `joint_null` are not machinery but tests
without a public function, which only the steps in `skroot.decide` use.

To add a test:

1. Write `skroot/stats/_<name>.py`, with `_dickey_fuller.py` as the model. It needs a subclass of
   `UnitRootTest` or `SeasonalTest` that has a `name` and a `compute` method, and a public function
   that passes an instance to `run_test`.
2. Export the function from `skroot/stats/__init__.py`. The estimators then accept `test="<name>"`.
3. Run `python -m skroot.rebuild <name>` to ship its null distributions. Until then they are
   simulated on first use.
4. Add it to `tests/stats/test_contract.py`, and check its statistic against an independent
   implementation in `tests/stats/test_references.py`.
"""
