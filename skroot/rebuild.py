"""Rebuild the shipped null distributions: `python -m skroot.rebuild [test ...]`."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from skroot.distributions.build import build_table
from skroot.stats.engine.base import TESTS
from skroot.stats.engine.evaluate import shipped_nulls
from skroot.stats.engine.joint_null import TABLE, build_joint_table


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command."""
    tables = [*TESTS, TABLE]
    parser = argparse.ArgumentParser(prog="python -m skroot.rebuild", description=__doc__)
    parser.add_argument("tests", nargs="*", help=f"any of {', '.join(tables)}; all by default")
    parser.add_argument("--jobs", type=int, default=-1, help="processes; all cores by default")
    parser.add_argument(
        "--cache",
        type=Path,
        default=Path(".simulations"),
        help="where finished simulations are kept; empty it after changing a statistic",
    )
    parser.add_argument(
        "--output", type=Path, default=Path(__file__).parent / "distributions" / "tables"
    )
    options = parser.parse_args(arguments)
    if unknown := set(options.tests) - set(tables):
        parser.error(f"no such test: {', '.join(sorted(unknown))}")
    for name in options.tests or tables:
        if name == TABLE:
            build_joint_table(options.output / f"{name}.npz", options.cache, options.jobs)
            continue
        nulls = shipped_nulls(TESTS[name])
        print(f"{name}: {len(nulls)} null distributions", flush=True)
        build_table(nulls, options.output / f"{name}.npz", options.cache, options.jobs)


if __name__ == "__main__":
    main()
