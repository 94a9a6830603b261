"""Print the simulated series whose orders R recorded in r-ndiffs.csv."""

import sys

import numpy as np
from scipy.signal import lfilter


def kpss_series():
    rng = np.random.RandomState(0)  # this generator's stream is frozen
    table = np.full((500, 1200), np.nan)
    for column in range(table.shape[1]):
        length = (20, 50, 120, 500)[column % 4]
        y = lfilter([1, rng.uniform(-0.6, 0.6)], [1, -rng.uniform(-0.5, 0.9)], rng.randn(length))
        for _ in range(column % 3):
            y = y.cumsum()
        table[:length, column] = y
    return table


if __name__ == "__main__":
    np.savetxt(sys.stdout, kpss_series(), delimiter=",")
