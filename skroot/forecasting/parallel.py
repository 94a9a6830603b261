"""Spread the work on many series over joblib's workers."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from sklearn.utils.parallel import Parallel, delayed

Outcome = TypeVar("Outcome")


def map_series(
    function: Callable[..., Outcome],
    jobs: Sequence[tuple[object, ...]],
    shared: tuple[object, ...],
    n_jobs: int | None,
) -> list[Outcome]:
    """Return `function(*job, *shared)` for each job, in order."""
    if len(jobs) == 1:
        return [function(*jobs[0], *shared)]
    return Parallel(n_jobs)(delayed(function)(*job, *shared) for job in jobs)
