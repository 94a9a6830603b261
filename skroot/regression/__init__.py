"""Least squares and maximum likelihood for many series at once. Internal.

- `series` has elementary operations on a block of series, and `exact` finds those without noise.
- `lagged` builds the cross-products of a regression on lags, and `factor` solves it.
- `selection` chooses the number of lags.
- `symmetric` fits forward and backward in time, with the cross-products of `lag_products`.
  `gaps` takes out of those the rows that a missing value breaks.
- `likelihood` and `yule_walker` fit stationary autoregressions.
- `long_run` estimates the long-run variance.
"""
