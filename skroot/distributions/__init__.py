"""The null distributions from which the tests take their p-values and critical values.

This package is not part of the public API, and it knows nothing about any particular test.

- `simulate` estimates the quantiles of any statistic by simulation.
- `surface` and `long_periods` fit response surfaces, which give those quantiles as smooth functions
  of the length of the series, the lags and the period.
- `build` writes the surfaces to the data files in `tables`. It is run by `skroot.rebuild`.
- `lookup` finds the quantiles for a request, from a surface or else by simulating.
- `distribution` turns quantiles into p-values and critical values.
"""
