"""Sphinx configuration. Build the site with ``sphinx-build -W docs build/site``.

Add ``-D plot_gallery=0`` to build it without running the examples.
"""

import sys
from pathlib import Path

import skroot

sys.path.insert(0, str(Path(__file__).parent / "sphinxext"))

project = "skroot"
version = release = skroot.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "myst_parser",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
    # These two are in docs/sphinxext.
    "reference_pages",
    "site_links",
]

# Headings get the anchors that they have on GitHub, so that one link works in both places.
myst_heading_anchors = 4

# In docstrings, single backticks mark code, as they do in Markdown.
default_role = "literal"
# The docstrings state the types, in words that suit a reader better than the annotations do.
autodoc_typehints = "none"
# The adapters are documented without their frameworks, which need an older pandas.
autodoc_mock_imports = ["mlforecast", "sktime"]
autosummary_generate = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "filename_pattern": r"\.py$",
    "ignore_pattern": r"on_a_cluster\.py",
    "within_subsection_order": "gallery_order.position",
    "backreferences_dir": "generated/backreferences",
    "doc_module": ("skroot",),
    "prefer_full_module": {r"skroot\.adapters"},
    "reference_url": {"skroot": None},
    # Show what an example prints, and not also the value of each cell's last line.
    "capture_repr": (),
    "download_all_examples": False,
    "remove_config_comments": True,
    "write_computation_times": False,
    "thumbnail_size": (560, 360),
}
# Some benchmarks have the name of an example. That does no harm, as they are not in the gallery.
suppress_warnings = ["sphinx_gallery.duplicate_filename"]

html_theme = "pydata_sphinx_theme"
html_title = f"skroot {release}"
html_static_path = ["_static"]
html_css_files = ["skroot.css"]
html_show_copyright = False
html_show_sourcelink = False
html_sidebars = {"index": [], "upgrading": []}
html_theme_options = {
    "navbar_align": "left",
    "footer_start": [],
    "secondary_sidebar_items": ["page-toc"],
}
