"""The README, the manual and the examples run, and the layers keep their order."""

import ast
import re
import runpy
import sys

import matplotlib.pyplot as plt
import pytest

import skroot
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
CODE = re.compile(r"```python\n(.*?)```", re.DOTALL)
# That on frameworks runs in tests/frameworks.
WITH_CODE = [page for page in PAGES if CODE.search(page.read_text("utf-8"))]
LAYERS = [
    {"_types"},
    {"_records", "_parameters", "exceptions", "datasets"},
    {"_blocks", "plan"},
    {"differencing"},
    {"frames", "regression", "distributions"},
    {"calendars"},
    {"dated_table"},
    {"history", "stats"},
    {"decide"},
    {"forecasting"},
    {"estimators"},
    {"plotting", "adapters", "rebuild"},
]
by_name = {"ids": lambda path: path.name}


@pytest.mark.parametrize(
    "page", [page for page in WITH_CODE if page.stem != "frameworks"], **by_name
)
def test_code_in_the_docs_runs(page):
    names = {}
    exec("\n".join(CODE.findall(page.read_text("utf-8"))), names)
    plt.close("all")
    assert "datasets" in names


@pytest.mark.parametrize("page", PAGES, **by_name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE
            )
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


@pytest.mark.parametrize(
    ("script", "expected"),
    list(
        {
            "quickstart": "one unit root",
            "seasonal": "drifting pattern",
            "pipeline": "from differences",
            "grid_search": "'differencer__period': 12",
            "many_series": "no unit root",
            "statsmodels_orders": "2016-06-01",
        }.items()
    ),
)
def test_examples_run(script, expected, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script])
    runpy.run_path(str(ROOT / "examples" / f"{script}.py"), run_name="__main__")
    assert expected in capsys.readouterr().out


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    for module in (skroot, skroot.stats, skroot.plotting, skroot.datasets):
        for name in module.__all__:
            assert f"{name}`" in page
            assert getattr(module, name).__doc__


def test_imports_run_one_way():
    depth = {name: level for level, names in enumerate(LAYERS) for name in names}
    for path in (ROOT / "skroot").rglob("*.py"):
        own = path.relative_to(ROOT / "skroot").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if own != "__init__" and isinstance(node, ast.ImportFrom) and "skroot." in node.module:
                used = node.module.split(".")[1]
                assert used == own or depth[used] < depth[own], (path, used)
