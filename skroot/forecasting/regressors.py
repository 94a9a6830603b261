"""Fit the regression of one series' differences on their lags and on exogenous features.

Throughout, `features` has shape (n_rows, n_features) with the lags in its first columns, and
`target` and `weights` have shape (n_rows,). Some of scikit-learn's modules are imported inside
the functions, because they would slow down `import skroot`.
"""

from contextlib import suppress
from typing import Protocol, Self

import numpy as np
from sklearn import get_config
from sklearn.base import clone

from skroot._types import Floats, Ints, TableLike
from skroot.regression.yule_walker import yule_walker

# With fewer rows, a third of them is too much to hold out. A user's regressor then gets more folds,
# and least squares, which cannot learn the rows by heart, gets none. Chosen by judgement.
_ROWS_FOR_THREE_FOLDS = 30
_N_FOLDS, _N_FOLDS_IF_SHORT = 3, 10
# A column that varies by less than this share of its size is constant but for rounding errors.
ROUNDING = 1e-10


class Regressor(Protocol):
    """What the forecaster needs of a scikit-learn regressor."""

    def fit(self, X: TableLike, y: TableLike) -> Self: ...

    def predict(self, X: TableLike) -> TableLike: ...


class LinearModel(Regressor, Protocol):
    """A regressor that has coefficients."""

    coef_: Floats
    intercept_: float


def linear_regressor(coefficients: Floats | None = None, intercept: float = 0.0) -> LinearModel:
    """Return a `LinearRegression`, which is ready to predict if `coefficients` are given."""
    from sklearn.linear_model import LinearRegression

    regressor = LinearRegression()
    if coefficients is not None:
        regressor.coef_, regressor.intercept_ = coefficients, intercept
        regressor.n_features_in_ = len(coefficients)
    return regressor


def constant_regressor(value: float) -> LinearModel:
    """Return a regressor that predicts one value, whatever features it is given."""
    from sklearn.dummy import DummyRegressor

    regressor = DummyRegressor().fit([[value]], [value])
    regressor.coef_, regressor.intercept_ = np.zeros(0), value
    return regressor


def least_squares(features: Floats, target: Floats, weights: Floats | None = None) -> LinearModel:
    """Fit a linear regression with an intercept, whose result does not depend on any units."""
    scale = _column_scales(features)
    scaled = features / scale
    shares = np.full(len(target), 1 / len(target)) if weights is None else weights / weights.sum()
    feature_means, target_mean = shares @ scaled, shares @ target
    root = np.sqrt(shares)
    centred = (scaled - feature_means) * root[:, None]
    # Features that agree to eight digits, which is half the precision, count as collinear.
    coefficients = np.linalg.lstsq(centred, (target - target_mean) * root, rcond=1e-8)[0]
    return linear_regressor(coefficients / scale, target_mean - feature_means @ coefficients)


def fit_default(
    features: Floats, target: Floats, weights: Floats | None, steps: Floats, lags: int
) -> tuple[LinearModel, Floats]:
    """Fit a linear model whose forecast cannot explode; return it and its residuals.

    This is least squares if that is stable. Otherwise the lags get the Yule-Walker coefficients of
    `steps`, which is the whole differenced series, and the other features fit what they leave.
    The residuals of least squares are out of fold. Yule-Walker's are not, since its shrunken
    coefficients hardly overfit.
    """
    fitted = least_squares(features, target, weights)
    if largest_root(fitted.coef_[:lags]) < 1:
        return fitted, target - predict_out_of_fold(None, features, target, weights)
    of_lags = yule_walker((steps - np.nanmean(steps))[None], lags)[:, 0]
    rest = least_squares(features[:, lags:], target - features[:, :lags] @ of_lags, weights)
    fitted = linear_regressor(np.concatenate([of_lags, rest.coef_]), rest.intercept_)
    return fitted, target - features @ fitted.coef_ - fitted.intercept_


def fit_clone(
    regressor: Regressor, features: TableLike, target: Floats, weights: Floats | None
) -> Regressor:
    """Fit a clone of the user's regressor to features in an array or a data frame."""
    from sklearn.linear_model import LinearRegression

    fitted = clone(regressor)
    options = {} if weights is None else {weight_parameter(regressor): weights}
    if type(regressor) is not LinearRegression:
        return fitted.fit(features, target, **options)
    # LinearRegression drops a feature that is a million times smaller than another, such as a flag
    # beside the lags of a large y. Scaling avoids that, and otherwise gives the same model.
    numbers = features.astype(float)
    scale = _column_scales(np.asarray(numbers))
    if not fitted.get_params()["fit_intercept"]:
        scale[np.isinf(scale)] = 1  # A constant column is then the user's own intercept.
    fitted.fit(numbers / scale, target, **options)
    fitted.coef_ = fitted.coef_ / scale
    return fitted


def predict_out_of_fold(
    regressor: Regressor | None, features: TableLike, target: Floats, weights: Floats | None
) -> Floats:
    """Predict each row by a model that has not seen it. `regressor=None` is least squares.

    A flexible model's own residuals are far too small, and would give falsely narrow intervals.
    """
    rows = np.arange(len(target))

    def predict(train: Ints, test: Ints) -> Floats:
        known, held_out = features.take(train, axis=0), features.take(test, axis=0)
        known_weights = None if weights is None else weights[train]
        if regressor is None:
            linear = least_squares(known, target[train], known_weights)
            return held_out @ linear.coef_ + linear.intercept_
        return np.ravel(fit_clone(regressor, known, target[train], known_weights).predict(held_out))

    def in_folds(n_folds: int) -> Floats:
        folds = np.array_split(rows, min(n_folds, len(rows)))
        return np.concatenate([predict(np.delete(rows, fold), fold) for fold in folds])

    if len(rows) >= _ROWS_FOR_THREE_FOLDS:
        return in_folds(_N_FOLDS)
    if regressor is not None:
        # A regressor such as k nearest neighbours may need every one of so few rows.
        with suppress(ValueError):
            return in_folds(_N_FOLDS_IF_SHORT)
    return predict(rows, rows)


def weight_parameter(regressor: Regressor) -> str:
    """Return the argument of a regressor's `fit` that takes weights, or raise if it has none."""
    from inspect import Parameter, signature

    from sklearn.pipeline import Pipeline

    if isinstance(regressor, Pipeline) and not get_config()["enable_metadata_routing"]:
        name, last_step = regressor.steps[-1]
        return f"{name}__{weight_parameter(last_step)}"
    parameters = signature(regressor.fit).parameters
    takes_any = any(parameter.kind is Parameter.VAR_KEYWORD for parameter in parameters.values())
    if "sample_weight" not in parameters and not takes_any:
        raise ValueError(
            f"sample_weight was given, but {type(regressor).__name__} takes no weights. Use "
            "another regressor, or leave the weights out."
        )
    return "sample_weight"


def largest_root(coefficients: Floats) -> float:
    """Return the size of an autoregression's largest inverse root. Above 1, it explodes."""
    return float(np.abs(np.roots([1, *-coefficients])).max(initial=0))


def _column_scales(features: Floats) -> Floats:
    """Return each column's standard deviation, or infinity so that a constant one is ignored."""
    size = np.abs(features).max(axis=0)
    relative = (features / np.where(size > 0, size, 1)).std(axis=0)
    return np.where(relative > ROUNDING, relative * size, np.inf)
