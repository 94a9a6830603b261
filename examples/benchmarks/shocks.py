"""How often shocks hide the true orders, and how often a trend passes for a seasonal pattern.

python examples/benchmarks/shocks.py
"""

import warnings
from itertools import product

import numpy as np
from report import percent, print_table
from simulated import arima, sarima

from skroot import FallbackWarning, SeasonalUnitRootTester, ndiffs

COUNT = 900
SEASONAL_SHAPES = ((80, 4), (120, 12), (364, 7), (720, 24), (260, 52))


def outage(rng, y):
    start = rng.integers(5, len(y) - 12)
    y[start : start + rng.integers(2, 9)] = 0


def slump(rng, y):
    start = rng.integers(5, len(y) - 12)
    y[start : start + rng.integers(2, 9)] *= rng.uniform(0.2, 0.7)


def slow_recovery(rng, y):
    start = rng.integers(len(y) // 2, len(y) - 8)
    y[start:] *= 1 - rng.uniform(0.2, 0.6) * rng.uniform(0.5, 0.85) ** np.arange(len(y) - start)


def late_reports(rng, y):
    rows = rng.integers(2, 5)
    y[-rows:] *= np.sort(rng.uniform(0.1, 0.9, rows))[::-1]


def crash_at_the_end(rng, y):
    rows = rng.integers(2, max(len(y) // 25, 4) + 1)
    y[-rows:] += rng.normal(-4, 6, rows).cumsum()


def volatile_spell(rng, y):
    rows = rng.integers(4, max(len(y) // 10, 5))
    start = rng.integers(5, len(y) - rows)
    y[start : start + rows] += rng.normal(0, rng.uniform(5, 12), rows)


def no_shock(rng, y):
    pass


SHOCKS = (no_shock, outage, slump, slow_recovery, late_reports, crash_at_the_end, volatile_spell)


def shocked(table, shock):
    """Lift the series, whose noise has a size of about 1, to 100 or more, and disturb each."""
    rng = np.random.default_rng(len(table))
    table = table + 100 - table.min(axis=0)
    for series in table.T:
        shock(rng, series)
    return table


def selector_scores(rows, shock, **params):
    table, orders = arima(rows, COUNT)
    return ndiffs(shocked(table, shock), **params) == orders


def tester_scores(rows, period, shock, **params):
    table, orders, kinds = sarima(rows, period, COUNT)
    tester = SeasonalUnitRootTester(period, **params).fit(shocked(table, shock))
    return (tester.order_ == orders) & (tester.seasonality_ == kinds)


def most_often_seasonal(period, walks):
    """Return the highest share of trends that are called seasonal, over slopes and lengths."""
    rng, calls = np.random.default_rng(period), []
    for cycles, slope in product((2.5, 4, 8.33, 9, 25), (0.05, 0.5, 3, 100)):
        rows = int(cycles * period) + 8
        noise = rng.standard_normal((rows, COUNT))
        table = slope * np.arange(rows)[:, None] + (noise.cumsum(axis=0) if walks else noise)
        with warnings.catch_warnings(action="ignore", category=FallbackWarning):  # Few cycles.
            calls.append(SeasonalUnitRootTester(period).fit(table).seasonality_ != "none")
    return percent(max(calls, key=np.mean))


def main():
    def with_and_without(scores, *arguments):
        return " / ".join(percent(scores(*arguments, robust=robust)) for robust in (True, False))

    rows = [
        {"shock": shock.__name__.replace("_", " ")}
        | {f"n = {n}": with_and_without(selector_scores, n, shock) for n in (100, 400)}
        for shock in SHOCKS
    ]
    print_table("The selector, percent with the right d: default / `robust=False`", rows)
    rows = [
        {"shock": shock.__name__.replace("_", " ")}
        | {
            f"n = {n}, period {period}": with_and_without(tester_scores, n, period, shock)
            for n, period in SEASONAL_SHAPES
        }
        for shock in SHOCKS
    ]
    print_table("The tester, percent with the right d and seasonality: the same", rows)
    rows = [
        {"series": name} | {f"period {p}": most_often_seasonal(p, walks) for p in (4, 7, 12, 52)}
        for name, walks in (("a line plus noise", False), ("a random walk with drift", True))
    ]
    print_table("Percent called seasonal, at the worst of four slopes and five lengths", rows)


if __name__ == "__main__":
    main()
