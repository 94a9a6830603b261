"""The printed form of a test result, as plain text and as HTML for notebooks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

# A longer table is cut, so that a report on thousands of series still fits on a screen.
ROWS_SHOWN = 12
# The null distributions are tabulated from 0.0005 to 0.9995, so further digits would be a guess.
_SMALLEST_PVALUE_SHOWN = 0.001


@dataclass(frozen=True)
class Printout:
    """A title, some lines of introduction, a table, and some closing lines.

    Attributes
    ----------
    title : str
        The name of the test.
    introduction, conclusion : sequence of str
        The lines above and below the table.
    table : mapping of str to list of str
        The cells of the first `ROWS_SHOWN` rows, under each column's heading.
    n_rows : int
        How many rows the whole table has.
    """

    title: str
    introduction: Sequence[str]
    table: Mapping[str, list[str]]
    n_rows: int
    conclusion: Sequence[str] = ()

    def to_text(self) -> str:
        """Lay the report out for a terminal."""
        columns = [[heading, *cells] for heading, cells in self.table.items()]
        aligned = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
        rows = ["  ".join(row) for row in zip(*aligned, strict=True)]
        lines = [self.title, *self.introduction, "", *rows, *self._omitted_rows()]
        if self.conclusion:
            lines += ["", *self.conclusion]
        return "\n".join(lines)

    def to_html(self) -> str:
        """Lay the report out for a notebook. All text is escaped, as it may come from the data."""
        header = _html_row("th", list(self.table))
        body = "".join(_html_row("td", row) for row in zip(*self.table.values(), strict=True))
        above = [f"<strong>{escape(self.title)}</strong>", *map(escape, self.introduction)]
        below = map(escape, [*self._omitted_rows(), *self.conclusion])
        # The first two classes keep notebooks from reading dollar signs in a name as mathematics.
        # The class of the table gives it the style that notebooks and Sphinx give a data frame.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p>{'<br>'.join(above)}</p>"
            f'<table class="dataframe"><thead>{header}</thead><tbody>{body}</tbody></table>'
            f"<p>{'<br>'.join(below)}</p>"
            "</div>"
        )

    def _omitted_rows(self) -> list[str]:
        if self.n_rows <= ROWS_SHOWN:
            return []
        return [f"... and {self.n_rows - ROWS_SHOWN} more rows. Call to_frame() to see them all."]


def _html_row(tag: str, cells: Sequence[str]) -> str:
    inner = "".join(f'<{tag} style="text-align: right">{escape(cell)}</{tag}>' for cell in cells)
    return f"<tr>{inner}</tr>"


def format_numbers(values: ArrayLike) -> list[str]:
    """Format one number, or the first rows of several. Floats get four significant digits."""
    numbers = np.atleast_1d(values)[:ROWS_SHOWN].tolist()
    return [str(n) if isinstance(n, int) else f"{n:#.4g}".removesuffix(".") for n in numbers]


def format_pvalues(pvalues: ArrayLike) -> list[str]:
    """Format one p-value, or the first rows of several, with three decimals."""
    return [
        f"<{_SMALLEST_PVALUE_SHOWN}" if pvalue < _SMALLEST_PVALUE_SHOWN else f"{pvalue:.3f}"
        for pvalue in np.atleast_1d(pvalues)[:ROWS_SHOWN]
    ]


def format_decisions(pvalues: ArrayLike, alpha: float) -> list[str]:
    """Say for one p-value, or for the first rows of several, if the null hypothesis is rejected."""
    return [
        "not tested" if math.isnan(pvalue) else "rejected" if pvalue < alpha else "not rejected"
        for pvalue in np.atleast_1d(pvalues)[:ROWS_SHOWN]
    ]


def format_labels(labels: "Sequence[object] | pd.Index") -> list[str]:
    """Format the first names of columns or rows. A date at midnight is shown without its time."""
    return [str(label).replace(" 00:00:00", "") for label in labels[:ROWS_SHOWN]]


def format_level(alpha: float) -> str:
    """Format a significance level as a percentage."""
    return f"{100 * alpha:g}%"
