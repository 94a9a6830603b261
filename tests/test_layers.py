"""The package's imports run one way, including those under TYPE_CHECKING or inside functions."""

import ast
from graphlib import TopologicalSorter

from tests.helpers import ROOT

# A part may import from its own modules and from the layers before its own.
LAYERS = [
    {"_types"},
    {"_records", "_parameters", "exceptions", "datasets"},
    {"_workers"},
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


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def import_graph():
    """Return the modules of skroot that each module imports. The top level only re-exports."""
    paths = {module_name(path): path for path in (ROOT / "skroot").rglob("*.py")}
    del paths["skroot"]
    graph = {}
    for module, path in paths.items():
        graph[module] = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{module} has a relative import"
                for alias in node.names:
                    submodule = f"{node.module}.{alias.name}"
                    graph[module].add(submodule if submodule in paths else node.module)
        assert "skroot" not in graph[module], f"{module} imports from the top level"
        graph[module] &= paths.keys()
    return graph


def test_each_part_imports_only_from_lower_layers():
    depth = {part: level for level, parts in enumerate(LAYERS) for part in parts}
    for module, imported in import_graph().items():
        own = module.split(".")[1]
        for used in {name.split(".")[1] for name in imported} - {own}:
            assert depth[used] < depth[own], f"{module} imports from {used}"


def test_no_modules_import_each_other():
    graph = import_graph()
    # The sort raises an error that lists the cycle, if there is one.
    assert set(TopologicalSorter(graph).static_order()) == graph.keys()
