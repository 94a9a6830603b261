"""Write one reference page for each public name of skroot, into docs/generated.

The names come from each module's ``__all__``, so a new one needs no entry here. The pages are
listed under docs/api.md, which can thus stay plain Markdown.
"""

import inspect
import re
from importlib import import_module
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.ext.autodoc.mock import mock

# Each public module, with its caption in the sidebar.
MODULES = {
    "skroot": "Estimators and functions",
    "skroot.stats": "Tests",
    "skroot.plotting": "Plots",
    "skroot.adapters": "Adapters",
    "skroot.datasets": "Data sets",
}
# Methods whose docstrings refer to pages of scikit-learn's own site. They are only named.
FROM_SCIKIT_LEARN = ("get_params", "set_params", "set_output", "score")


def public_objects(module_name: str) -> dict[str, object]:
    """Return the public classes and functions of a module, by name."""
    module = import_module(module_name)
    objects = {name: getattr(module, name) for name in module.__all__}
    return {name: value for name, value in objects.items() if not inspect.ismodule(value)}


def own_methods(cls: type) -> list[str]:
    """Return the names of the public methods that skroot defines for a class."""
    return [
        name
        for name, method in inspect.getmembers(cls, inspect.isroutine)
        if not name.startswith("_")
        and name not in FROM_SCIKIT_LEARN
        and str(getattr(method, "__module__", "")).startswith("skroot")
    ]


def class_lines(name: str, cls: type) -> list[str]:
    """Return the reStructuredText for a class: its docstring, and then its methods."""
    lines = [f".. autoclass:: {name}", ""]
    if methods := own_methods(cls):
        lines += ["   .. rubric:: Methods", "", "   .. autosummary::", "      :nosignatures:", ""]
        lines += [f"      ~{name}.{method}" for method in methods] + [""]
    if issubclass(cls, import_module("sklearn.base").BaseEstimator):
        inherited = ", ".join(f"``{each}``" for each in FROM_SCIKIT_LEARN if hasattr(cls, each))
        lines += [f"   It also has scikit-learn's usual methods {inherited}.", ""]
    for method in methods:
        lines += [f"   .. automethod:: {method}", ""]
    return lines


def page_text(module_name: str, name: str, value: object) -> str:
    """Return the reference page of one class or function."""
    lines = [name, "=" * len(name), "", f".. currentmodule:: {module_name}", ""]
    if inspect.isclass(value):
        lines += class_lines(name, value)
    else:
        lines += [f".. autofunction:: {name}", ""]
    lines += [f".. minigallery:: {module_name}.{name}", "   :add-heading: Gallery examples", ""]
    return "\n".join(lines)


def write_pages(app: Sphinx) -> None:
    """Write the pages that have changed, and remove those of names that are gone."""
    folder = Path(app.srcdir) / "generated"
    folder.mkdir(exist_ok=True)
    with mock(app.config.autodoc_mock_imports):
        pages = {
            folder / f"{module_name}.{name}.rst": page_text(module_name, name, value)
            for module_name in MODULES
            for name, value in public_objects(module_name).items()
        }
    for stale in set(folder.glob("*.rst")) - set(pages):
        stale.unlink()
    for path, text in pages.items():
        # Sphinx reads a page again whenever it has been written.
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")


def list_pages(app: Sphinx, docname: str, source: list[str]) -> None:
    """Add a hidden table of contents for each module to the API page."""
    if docname != "api":
        return
    for module_name, caption in MODULES.items():
        with mock(app.config.autodoc_mock_imports):
            names = public_objects(module_name)
        entries = "\n".join(f"generated/{module_name}.{name}" for name in names)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def escape_shapes(
    app: Sphinx, what: str, name: str, value: object, options: object, lines: list[str]
) -> None:
    """Escape a shape such as ``(n_features_in_,)``, which reStructuredText takes for a link."""
    for position, line in enumerate(lines):
        entry, colon, kind = line.partition(" : ")
        lines[position] = entry + colon + re.sub(r"(?<=\w)_(?=[,)])", r"\\_", kind)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("builder-inited", write_pages)
    app.connect("source-read", list_pages)
    # The low number makes it run before numpydoc does.
    app.connect("autodoc-process-docstring", escape_shapes, priority=100)
    return {"parallel_read_safe": True}
