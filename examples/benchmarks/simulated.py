"""Series of known order, for the benchmarks beside this file."""

import numpy as np
from scipy.signal import lfilter

KINDS = np.array(["none", "fixed", "stochastic"])


def _polynomial(rng, radius):
    """Multiply out zero to two inverse roots within `radius`, real or a complex pair."""
    count = rng.integers(3)
    if count == 2 and rng.random() < 0.5:
        root = rng.uniform(0, radius) * np.exp(1j * rng.uniform(0, np.pi))
        return np.poly([root, root.conjugate()]).real
    return np.atleast_1d(np.poly(rng.uniform(-radius, radius, count)))


def stationary(rng, rows, count):
    """Return ARMA series of unit variance in columns; a fifth have heavy tails."""
    table = np.empty((rows, count))
    for column in range(count):
        shocks = rng.standard_t(4 if column % 5 == 0 else 1000, rows + 150)
        table[:, column] = lfilter(_polynomial(rng, 0.8), _polynomial(rng, 0.9), shocks)[150:]
    return table / table.std(axis=0)


def _integrate(rng, table, orders):
    for done in range(orders.max()):
        table[:, orders > done] = table[:, orders > done].cumsum(axis=0)
    return table + rng.uniform(-200, 200, len(orders))


def arima(rows, count, seed=0):
    """Return series and their d: a third each of 0, 1 and 2. Half of those with d = 1 drift."""
    rng = np.random.default_rng([seed, rows])
    orders = rng.permutation(count) % 3
    drifts = rng.normal(0, 0.3, count) * (orders == 1) * rng.integers(2, size=count)
    return _integrate(rng, stationary(rng, rows, count) + drifts, orders), orders


def sarima(rows, period, count, seed=0):
    """Return series, their d (0 or 1) and their kind of seasonality."""
    rng = np.random.default_rng([seed, rows, period])
    orders, kinds = np.divmod(rng.permutation(count) % 6, 3)
    table, walks = stationary(rng, rows, count), kinds == 2
    # A seasonal moving average of up to 0.4, then a seasonal sum.
    table[period:] -= rng.uniform(0, 0.4, count) * walks * table[:-period]
    for row in range(period, rows):
        table[row] += walks * table[row - period]
    patterns = rng.standard_normal((period, count)) * rng.uniform(1, 4, count) * (kinds > 0)
    return _integrate(rng, table, orders) + patterns[np.arange(rows) % period], orders, KINDS[kinds]


def _with_a_typo(rng, table, size):
    rows, columns = rng.integers(len(table), size=table.shape[1]), np.arange(table.shape[1])
    table[rows, columns] *= rng.choice([0.1, 10], len(columns))


def _with_outliers(rng, table, size):
    table += (rng.random(table.shape) < 0.01) * rng.choice([-20, -10, 10, 20], table.shape) * size


def _with_a_partial_end(rng, table, size):
    columns = np.arange(table.shape[1])
    table[-(columns % 2), columns] *= rng.uniform(0.1, 0.6, len(columns))


def _with_a_late_launch(rng, table, size):
    launches = rng.integers(len(table) // 10, len(table) // 3, table.shape[1])
    table[np.arange(len(table))[:, None] < launches] = 0


def _with_gaps(rng, table, size):
    table[rng.random(table.shape) < 0.03] = np.nan


FLAWS = {
    "a slipped decimal point": _with_a_typo,
    "1% outliers": _with_outliers,
    "a partly counted first or last period": _with_a_partial_end,
    "zeros before a launch": _with_a_late_launch,
    "3% missing": _with_gaps,
}


def flawed(rows, count, flaw, seed=0):
    """Return the series of `arima`, made positive and given one of FLAWS, and their d."""
    table, orders = arima(rows, count, seed)
    size = np.choose(orders, [np.diff(table, d, axis=0).std(axis=0) for d in range(3)])
    table += 80 * size - table.min(axis=0)
    FLAWS[flaw](np.random.default_rng([seed, rows, len(flaw)]), table, size)
    return table, orders


# The weights of the shocks and of the past, each as (ordinary, seasonal); the true d and D; and
# the size of a fixed pattern.
TEXTBOOK = {
    "airline": ((0.4, 0.6), (1, 1), (1, 1), 4),
    "seasonal random walk": ((0, 0), (0.3, 1), (0, 1), 4),
    "strong pattern and noise": ((0, 0), (0.3, 0), (0, 0), 10),
    "strong pattern and a random walk": ((0, 0), (1, 0), (1, 0), 10),
    "stationary seasonal autoregression": ((0, 0), (0, 0.4), (0, 0), 0),
}


def textbook(rows, period, count, model, seed=0):
    """Return series of one of the TEXTBOOK models, and its (d, D)."""

    def in_lags(ordinary, seasonal):
        return np.convolve([1, -ordinary], np.r_[1, np.zeros(period - 1), -seasonal])

    rng = np.random.default_rng([seed, rows, period])
    shocks, past, orders, size = TEXTBOOK[model]
    table = lfilter(in_lags(*shocks), in_lags(*past), rng.standard_normal((rows, count)), axis=0)
    return table + size * rng.standard_normal((period, count))[np.arange(rows) % period], orders
