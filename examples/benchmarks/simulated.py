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
