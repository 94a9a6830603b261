"""Rebuild the data files of null distributions: `python -m skroot.rebuild [table ...]`."""

import argparse
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from skroot.distributions import long_periods
from skroot.distributions.build import build_long_period_table, build_table
from skroot.stats._hegy import HEGY, JOINT_STATISTICS, LONG_PERIOD_OPTIONS
from skroot.stats.engine import joint_null
from skroot.stats.engine.base import TESTS
from skroot.stats.engine.evaluate import CalibratedNull, shipped_nulls

_HEGY_LONG_PERIODS = "hegy_long_periods"
# Each test has a table of its own, and two more tables have surfaces in the period.
_TABLES = (*TESTS, joint_null.TABLE, _HEGY_LONG_PERIODS)


def main(arguments: Sequence[str] | None = None) -> None:
    """Rebuild the tables that the command line names, or all of them."""
    parser = _argument_parser()
    options = parser.parse_args(arguments)
    if unknown := set(options.tables) - set(_TABLES):
        parser.error(f"no such table: {', '.join(sorted(unknown))}")
    for name in options.tables or _TABLES:
        print(f"Building the table {name}", flush=True)
        _build(name, options.output / f"{name}.npz", options.cache, options.jobs)


def _build(name: str, path: Path, cache: Path, n_jobs: int) -> None:
    if name == joint_null.TABLE:
        joint_null.build_joint_table(path, cache, n_jobs)
    elif name == _HEGY_LONG_PERIODS:
        settings = list(product(long_periods.SIMULATED_PERIODS, long_periods.LAG_RULES))
        groups = [
            [CalibratedNull(HEGY(period, deterministic, trend), rule) for period, rule in settings]
            for deterministic, trend in LONG_PERIOD_OPTIONS
        ]
        build_long_period_table(groups, JOINT_STATISTICS, path, cache, n_jobs)
    else:
        build_table(shipped_nulls(TESTS[name]), path, cache, n_jobs)


def _argument_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m skroot.rebuild", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(_TABLES)}; all by default")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; all cores by default")
    parser.add_argument(
        "--cache",
        type=Path,
        default=Path(".simulations"),
        help="the folder that keeps finished simulations; empty it after changing a statistic",
    )
    parser.add_argument(
        "--output",
        type=Path,
        default=Path(__file__).parent / "distributions" / "tables",
        help="the folder for the tables; that of the installed package by default",
    )
    return parser


if __name__ == "__main__":
    main()
