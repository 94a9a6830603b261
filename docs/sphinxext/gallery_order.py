"""The order of the gallery, from the first steps to the special cases."""

from pathlib import Path

ORDER = [
    "quickstart",
    "pipeline",
    "mixed_table",
    "grid_search",
    "serving",
    "seasonal",
    "yearly_cycle",
    "shocks",
    "many_series",
    "global_model",
]


def position(filename: str) -> tuple[int, str]:
    """Return an example's sort key. Those that are not listed come last, by name."""
    name = Path(filename).stem
    return (ORDER.index(name) if name in ORDER else len(ORDER), name)
