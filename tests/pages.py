"""Run the code in a Markdown page, and compare or refresh what the page shows of it.

A ``python`` block that is directly followed by a ``text`` block prints that text. One that is
directly followed by a picture draws that picture. To bring both up to date, run

    python -m tests.pages README.md docs/walkthrough.md
"""

import contextlib
import io
import re
import sys
from decimal import Decimal
from itertools import zip_longest
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

BLOCK = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?:\n+```text\n(?P<output>.*?)^```\n)?"
    r"(?:\n+!\[[^\]]*\]\((?P<picture>[^)]+)\))?",
    re.DOTALL | re.MULTILINE,
)
NUMBER = re.compile(r"(-?\d+\.\d+(?:e[-+]?\d+)?)")
# The names of dtypes differ between the supported versions of pandas.
DTYPE = re.compile(r"dtype: \S+")


def run_blocks(page):
    """Run the blocks of a page in one namespace, and yield each with what it printed."""
    names = {}
    # Without these options, pandas would fit its tables to the terminal.
    with pd.option_context("display.width", 100, "display.max_columns", 20):
        for block in BLOCK.finditer(page.read_text("utf-8")):
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(block["code"], str(page), "exec"), names)
            yield block, printed.getvalue()
            plt.close("all")


def same_number(shown, printed):
    """Tell whether two decimal numbers differ by at most 0.1%, or by one in the last digit."""
    shown, printed = Decimal(shown), Decimal(printed)
    last_digit = Decimal(10) ** min(shown.as_tuple().exponent, printed.as_tuple().exponent)
    return abs(shown - printed) <= max(last_digit, abs(shown) / 1000)


def same_output(shown, printed):
    """Tell whether two outputs agree, apart from spacing, rounding and the names of dtypes."""
    # The pieces alternate between text and numbers.
    pieces = [NUMBER.split(DTYPE.sub("", output)) for output in (shown, printed)]
    for position, (left, right) in enumerate(zip_longest(*pieces)):
        if left is None or right is None:
            return False
        if not (same_number(left, right) if position % 2 else left.split() == right.split()):
            return False
    return True


def refresh(page):
    """Replace the outputs of a page that are out of date, and draw its pictures again."""
    text, pieces, done = page.read_text("utf-8"), [], 0
    for block, printed in run_blocks(page):
        if block["output"] is not None and not same_output(block["output"], printed):
            lines = [line.rstrip() + "\n" for line in printed.splitlines()]
            pieces += [text[done : block.start("output")], *lines]
            done = block.end("output")
        if block["picture"] and plt.get_fignums():
            plt.savefig(page.parent / block["picture"], dpi=100)
    page.write_text("".join([*pieces, text[done:]]), "utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name))
