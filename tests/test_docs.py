"""The README, the guide and the examples run, and show what the code really does."""

import inspect
import re
import runpy

import matplotlib.pyplot as plt
import pytest

import skroot
from tests.helpers import ROOT
from tests.pages import run_blocks, same_output

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# The page on frameworks needs pandas 2, and is run by tests/frameworks.
PAGES_WITH_CODE = [
    page for page in PAGES if "```python" in page.read_text("utf-8") and page.stem != "frameworks"
]
# The cluster script is no part of the gallery, and is run by tests/test_dask.py.
GALLERY = [path for path in sorted(ROOT.glob("examples/*.py")) if path.stem != "on_a_cluster"]
# A piece of output that the text of an example relies on.
EXAMPLE_OUTPUT = {
    "quickstart": "one unit root",
    "seasonal": "drifting pattern",
    "pipeline": "from differences",
    "mixed_table": "passed through: calendar feature",
    "grid_search": "'differencer__period': 12",
    "serving": "The forecaster equals one batch: True",
    "yearly_cycle": "repeating last year",
    "shocks": "set aside",
    "many_series": "no unit root",
    "statsmodels_orders": "2016-06-01",
}
PUBLIC_MODULES = [skroot, skroot.stats, skroot.plotting, skroot.datasets]
by_name = {"ids": lambda path: path.name}


@pytest.mark.parametrize("page", PAGES_WITH_CODE, **by_name)
def test_each_block_runs_and_gives_what_the_page_shows(page):
    blocks_run = 0
    for block, printed in run_blocks(page):
        blocks_run += 1
        if block["output"] is not None:
            assert same_output(block["output"], printed), (
                f"The page shows\n{block['output']}\nbut its code prints\n{printed}\n"
                f"If that is right, run: python -m tests.pages {page.relative_to(ROOT)}"
            )
        if block["picture"]:
            assert plt.get_fignums(), f"The code above {block['picture']} draws nothing."
    assert blocks_run == page.read_text("utf-8").count("```python")


@pytest.mark.parametrize(
    ("printed", "agrees"),
    [
        ("gdp   1  0.251\ndtype: str", True),
        ("gdp 1 0.253 dtype: object", False),
        ("gdp 2 0.250 dtype: object", False),
        ("cpi 1 0.250 dtype: object", False),
        ("gdp 1 0.250 0.250", False),
        ("", False),
    ],
)
def test_outputs_may_differ_only_in_spacing_rounding_and_dtype(printed, agrees):
    assert same_output("gdp 1 0.250 dtype: object", printed) == agrees


def anchors(page):
    """Return the anchors that GitHub and the site give to the headings of a page."""
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings}


@pytest.mark.parametrize("page", PAGES, **by_name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    listed = set(re.findall(r"\(docs/([\w-]+)\.md\)", readme))
    site_only = {"index", "guide"}
    assert listed == {page.stem for page in ROOT.glob("docs/*.md")} - site_only


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("script", GALLERY, **by_name)
def test_each_example_prints_a_result_and_draws_a_picture(script, capsys):
    plt.close("all")
    runpy.run_path(str(script), run_name="__main__")
    figures = plt.get_fignums()
    plt.close("all")
    printed = capsys.readouterr().out
    assert printed
    assert EXAMPLE_OUTPUT.get(script.stem, "") in printed
    assert figures


def test_every_public_name_is_on_the_api_page():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    for module in [*PUBLIC_MODULES, skroot.adapters]:
        for name in module.__all__:
            assert f"{name}`" in page


def documented_names(docstring):
    """Return the names in the entries of a numpydoc docstring, such as "a, b : int"."""
    entries = re.findall(r"^\**(\w[\w, ]*?)(?: :.*)?$", docstring, re.MULTILINE)
    return {name for entry in entries for name in entry.split(", ")}


@pytest.mark.parametrize("module", PUBLIC_MODULES, ids=lambda module: module.__name__)
def test_every_parameter_is_documented(module):
    for name in module.__all__:
        value = getattr(module, name)
        assert value.__doc__, name
        if inspect.ismodule(value) or value is skroot.FallbackWarning:
            continue
        parameters = {each for each in inspect.signature(value).parameters if each[0] != "_"}
        # A result's docstring may leave the fields that it inherits to its base class.
        owners = value.__mro__ if inspect.isclass(value) else [value]
        documented = documented_names("\n".join(inspect.getdoc(each) or "" for each in owners))
        assert not parameters - documented, name
