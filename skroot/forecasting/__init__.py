"""The work behind `DifferencedForecaster`.

`exogenous` reads X, and `observations` keeps the rows seen so far. `unexplained` prepares the
series whose orders are tested. `fitting` and `autoregression` fit a `series.SeriesModel` to each
series, with the help of `features` and `regressors`. `prediction` runs those models, and `shocks`
draws the random part of their simulated paths.
"""
