"""Series and plain least squares that several test modules share."""

from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path(__file__).parent / "data"
ROOT = Path(__file__).parent.parent
UNIT_ROOT_TESTS = (
    "dickey_fuller",
    "symmetric",
    "weighted_symmetric",
    "unconditional_ml",
    "phillips_perron",
    "dfgls",
)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def integrated(order, *shape, seed=0):
    values = noise(*shape, seed=seed)
    for _ in range(order):
        values = values.cumsum(axis=0)
    return values


def mixed(rows=200, seed=0):
    """Columns of order 0, 1 and 2."""
    return np.column_stack([integrated(d, rows, seed=seed + 3 * d) for d in range(3)])


def seasonal_walk(period, *shape, seed=0):
    values = noise(*shape, seed=seed)
    for row in range(period, len(values)):
        values[row] += values[row - period]
    return values


def cycle(period, rows, seed=0):
    return 4 * np.resize(noise(period, seed=seed + 99), rows)


def seasonal_kinds(rows=240, period=12):
    """Columns: none, fixed and stochastic seasonality with d = 0, then the same with d = 1."""
    plain = [noise(rows, seed=1), noise(rows, seed=4), seasonal_walk(period, rows, seed=3)]
    table = np.column_stack(plain + [values.cumsum() for values in plain])
    table[:, [1, 4]] += cycle(period, rows)[:, None]
    return table + 100


def dated(values, freq="MS", start="2000-01-01", **options):
    index = pd.date_range(start, periods=len(values), freq=freq, **options)
    frame = pd.DataFrame(values, index)
    return frame.set_axis(list("abcdefgh"[: frame.shape[1]]), axis=1)


def lag(values, by):
    return pd.Series(values).shift(by).to_numpy()


def diff(values, by=1):
    return values - lag(values, by)


def least_squares(target, columns, rows=None):
    """Return the coefficients, their t ratios, the RSS, the dof and the rows used."""
    design = np.column_stack([*columns, target])
    rows = ~np.isnan(design).any(axis=1) if rows is None else rows
    design, target = design[rows, :-1], target[rows]
    if not design.shape[1]:
        return None, None, target @ target, len(target), rows
    norms = np.linalg.norm(design, axis=0)
    inverse = np.linalg.pinv(design / norms, rcond=1e-15) / norms[:, None]
    coefficients = inverse @ target
    rss, dof = np.sum((target - design @ coefficients) ** 2), len(target) - design.shape[1]
    ratios = coefficients / np.sqrt(rss / dof * (inverse**2).sum(axis=1))
    return coefficients, ratios, rss, dof, rows


def f_ratio(target, tested, kept):
    _, _, rss, dof, rows = least_squares(target, [*tested, *kept])
    return (least_squares(target, kept, rows)[2] - rss) / len(tested) / (rss / dof)


def trend_terms(trend, rows):
    return [np.ones(rows), np.arange(rows, dtype=float)][: ("n", "c", "ct").index(trend)]


def dummies(period, rows):
    return list(np.eye(period)[np.arange(rows) % period].T)
