"""Make the links of plain Markdown pages lead to the right places in the site.

The pages are written to be read in the repository as well, so they link to files. In the site, a
link to an example's script leads to its gallery page, and a public name in code type leads to its
reference page.
"""

import re
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.nodes import make_refnode

EXAMPLE_LINK = re.compile(r"\]\((?:\.\./)?examples/(?:(\w+)\.py)?\)")


def redirect_examples(app: Sphinx, text: str) -> str:
    """Point links to example scripts at the gallery. Other scripts become downloads."""

    def redirect(link: re.Match[str]) -> str:
        page = f"auto_examples/{link[1] or 'index'}.rst"
        return f"]({page})" if (Path(app.srcdir) / page).exists() else link[0]

    return EXAMPLE_LINK.sub(redirect, text)


def adapt_page(app: Sphinx, docname: str, source: list[str]) -> None:
    """Adapt the links of a page in docs/."""
    source[0] = redirect_examples(app, source[0])


def adapt_readme(app: Sphinx, path: Path, docname: str, source: list[str]) -> None:
    """Adapt the links of the README, which the front page includes from one folder up."""
    source[0] = redirect_examples(app, source[0]).replace("](docs/", "](")


def link_public_names(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """Link inline code such as ``ndiffs`` or ``stats.kpss(y)`` to its reference page."""
    targets = {}
    for full_name, entry in app.env.domains["py"].objects.items():
        if entry.objtype in ("class", "exception", "function") and not entry.aliased:
            parts = full_name.split(".")
            targets |= {".".join(parts[start:]): entry for start in range(len(parts))}

    for code in list(doctree.findall(nodes.literal)):
        target = targets.get(code.astext().partition("(")[0])
        can_link = not isinstance(code.parent, nodes.reference | nodes.title)
        if target and can_link and target.docname != docname:
            link = make_refnode(app.builder, docname, target.docname, None, code.deepcopy())
            code.replace_self(link)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("source-read", adapt_page)
    app.connect("include-read", adapt_readme)
    app.connect("doctree-resolved", link_public_names)
    return {"parallel_read_safe": True}
