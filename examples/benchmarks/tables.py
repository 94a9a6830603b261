"""The papers' tables and power study, beside skroot's own; and the level of each test.

python examples/benchmarks/tables.py [--all]      # --all prints every cell, not only the misses
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from report import percent, print_table
from scipy.signal import lfilter

from skroot import SeasonalUnitRootTester, stats

PRINTED = Path(__file__).parents[2] / "tests" / "data"
rng = np.random.default_rng(0)


def percentile(cell):
    words = dict(option.split("=") for option in cell.options.split())
    options = {name: {"True": True, "False": False}.get(word, word) for name, word in words.items()}
    y = rng.standard_normal(int(min(cell.length, 100_000))).cumsum()
    if cell.function == "hasza_fuller":
        options["period"], alpha = int(cell.period), 1 - cell.probability_below
    else:
        alpha = cell.probability_below
    return getattr(stats, cell.function)(y, lags=0, **options).critical_value(alpha)


def percentiles():
    cells = pd.read_csv(PRINTED / "percentiles.csv")
    cells["skroot"] = [round(percentile(cell), 2) for cell in cells.itertuples()]
    cells["matched"] = (cells.skroot - cells.value).abs() <= cells.tolerance + 1e-9
    groups = cells.groupby([cells.period.notna(), np.isinf(cells.length)]).matched
    rows = [
        {
            "seasonal": seasonal,
            "limit": limit,
            "cells": len(hits),
            "matched": sum(hits),
            "%": percent(hits),
        }
        for (seasonal, limit), hits in groups
    ]
    print_table("Printed percentiles", rows)
    shown = cells if "--all" in sys.argv else cells[~cells.matched]
    shown = shown.drop(columns=["source", "matched"]).astype(object).fillna("")
    print_table("Cells", shown.to_dict("records"))


def power():
    printed = {0.95: "0.13, 0.11, 0.07", 0.9: "0.25, 0.21, 0.12", 0.8: "0.59, 0.51, 0.32"}
    rows = []
    for rho in (0.98, 0.95, 0.9, 0.85, 0.8, 0.7):
        table = lfilter([1], [1, -rho], rng.standard_normal((50, 40_000)), axis=0)
        names = ("unconditional_ml", "weighted_symmetric", "symmetric", "dickey_fuller")
        shares = {
            name: percent(getattr(stats, name)(table, lags=0).pvalue < 0.05) for name in names
        }
        rows.append({"rho": rho, **shares, "independent (ML, symmetric, DF)": printed.get(rho, "")})
    print_table("Power of the t tests at n = 50 and 5%", rows)


def yajima():
    def draw(phi, theta, length):
        arma = lfilter([1, -theta], [1, -phi], rng.standard_normal((length + 100, 4000)), axis=0)
        return arma[100:].cumsum(axis=0).cumsum(axis=0)

    def shares(orders):
        return " ".join(f"{100 * np.mean(orders == value):.0f}" for value in range(6))

    rows = []
    for _, phi, theta, length, rule, *printed in pd.read_csv(
        PRINTED / "yajima-table-1.csv"
    ).itertuples():
        options = {} if rule == "yajima" else {"ar_lags": 0, "penalty": 0}
        ours = shares(stats.yajima(draw(phi, theta, length), **options).order)
        setting = {"phi": phi, "theta": theta, "n": length, "rule": rule}
        rows.append(setting | {"printed": " ".join(map(str, printed)), "skroot": ours})
    print_table("Yajima's table 1: percent with d = 0 to 5", rows)
    result = stats.yajima(draw(0.3, 0, 500))
    excess = shares((result.ar_order - 1)[result.order == 2])
    print_table(
        "Table 2: percent with 0 to 5 lags too many",
        [{"printed": "72 11 6 4 2 2", "skroot": excess}],
    )


def levels():
    trends = {"dickey_fuller": "n c ct", "symmetric": "n c ct", "weighted_symmetric": "n c ct"}
    trends |= {
        "unconditional_ml": "n c",
        "phillips_perron": "n c ct",
        "dfgls": "c ct",
        "kpss": "c ct",
    }
    found = {name: {0: [], "auto": []} for name in trends}
    for length in (25, 27, 33, 44, 57, 90, 170, 400):
        shocks = rng.standard_normal((length, 40_000))
        for name, by_lags in found.items():
            table = shocks if name == "kpss" else shocks.cumsum(axis=0)
            for trend in trends[name].split():
                for lags, rates in by_lags.items():
                    pvalue = getattr(stats, name)(table, trend=trend, lags=lags).pvalue
                    rates.append(100 * np.mean(pvalue < 0.05))
    rows = [
        {"test": name} | {f"lags={k}": f"{min(v):.1f} to {max(v):.1f}" for k, v in by_lags.items()}
        for name, by_lags in found.items()
    ]
    print_table("Percent rejected at 5%, over lengths 25 to 400 and each trend", rows)


def more_levels():
    def rejected(pvalues):
        return percent(np.asarray(pvalues) < 0.05)

    rows = []
    for length in (50, 100, 250, 500):
        walks = rng.standard_normal((length, 10_000)).cumsum(axis=0)
        rates = {
            f"{trend}, lags={lags}": rejected(
                stats.zivot_andrews(walks, trend=trend, lags=lags).pvalue
            )
            for trend in ("c", "t", "ct")
            for lags in (2, "auto")
        }
        rows.append({"n": length} | rates)
    print_table("Zivot-Andrews: percent of random walks rejected at 5%", rows)
    pvalues = {
        n: stats.canova_hansen(rng.standard_normal((n, 20_000)), 12).pvalue
        for n in (45, 57, 80, 200)
    }
    print_table("Canova-Hansen, monthly, by length", [{n: rejected(p) for n, p in pvalues.items()}])
    rows = []
    for period in (48, 168, 336, 365):
        row = {"period": period}
        for cycles in (4, 10):
            walks = rng.standard_normal((cycles, period, 4000)).cumsum(axis=0)
            table = walks.reshape(-1, 4000).cumsum(axis=0)
            tester = SeasonalUnitRootTester(period).fit(table)
            row[f"{cycles} cycles"] = rejected(tester.summary()["joint_pvalue"])
        rows.append(row)
    print_table("The tester's joint step: percent rejected at 5%", rows)


if __name__ == "__main__":
    percentiles()
    power()
    yajima()
    levels()
    more_levels()
