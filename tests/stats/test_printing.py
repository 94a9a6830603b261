"""Results print as text and as HTML that can be read without the manual."""

from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

from skroot import FallbackWarning, datasets, stats
from tests.helpers import dated, integrated, mixed, noise

EVERY_KIND_OF_RESULT = [
    stats.dickey_fuller,
    stats.unconditional_ml,
    stats.zivot_andrews,
    stats.pantula,
    stats.yajima,
    lambda y: stats.hegy(y, 4),
]


class Page(HTMLParser):
    """The tags and the pieces of text that a browser would see."""

    def __init__(self, result):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(result._repr_html_())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_one_series_prints_its_hypotheses_numbers_and_conclusion():
    assert str(stats.dickey_fuller(datasets.load_nile(), lags=1)).splitlines() == [
        "Dickey-Fuller test (tau)",
        "Null hypothesis: the series has a unit root",
        "Alternative: the series is stationary around a mean",
        "",
        "statistic  5% critical value  p-value  lags  rows  null hypothesis",
        "   -4.049             -2.891    0.002     1    98         rejected",
        "",
        "At the 5% level, there is evidence that the series is stationary around a mean.",
    ]


def test_the_conclusion_follows_the_direction_of_the_test():
    walk = integrated(1, 300)
    assert "cannot reject that the series has a unit root" in str(stats.dickey_fuller(walk))
    assert "evidence that the series has a unit root" in str(stats.kpss(walk))


def test_a_series_that_was_not_tested_gets_no_conclusion():
    with pytest.warns(FallbackWarning):
        printed = str(stats.dickey_fuller(np.ones(50)))
    assert "not tested" in printed
    assert "reject" not in printed


def test_pantula_prints_its_decisions_at_its_own_level():
    nile = datasets.load_nile()
    assert "not rejected  " not in str(stats.pantula(nile, lags=1, alpha=0.2)).replace("\n", "  ")
    strict = str(stats.pantula(nile, lags=1, alpha=0.001))
    assert "0.1% critical value" in strict
    assert strict.endswith("Order: 1")
    assert "not rejected\n" in strict


def test_a_wide_table_is_cut_but_counted_in_full():
    printed = str(stats.dickey_fuller(noise(200, 40), lags=0))
    assert "and 28 more rows" in printed
    assert "rejected for 40 of 40 series" in printed


@pytest.mark.parametrize("test", EVERY_KIND_OF_RESULT)
@pytest.mark.parametrize("y", [mixed(100)[:, 1], dated(mixed(100))], ids=["series", "table"])
def test_html_has_the_words_and_numbers_of_the_text(test, y):
    result = test(y)
    assert " ".join(Page(result).texts).split() == str(result).split()


@pytest.mark.parametrize("test", EVERY_KIND_OF_RESULT)
def test_column_names_stay_text_in_html(test):
    names = ["<b>sales</b>", "R&D < 5", "</td></table>"]
    page = Page(test(pd.DataFrame(mixed(100), columns=names)))
    assert set(names) <= set(page.texts)
    assert "b" not in page.tags


def test_row_labels_stay_text_in_html():
    y = pd.Series(noise(60), [f"<i>lot {letter}</i>" for letter in map(chr, range(200, 260))])
    result = stats.zivot_andrews(y)
    assert result.break_label in Page(result).texts
