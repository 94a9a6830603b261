"""Spread the work on many series over joblib's workers."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import TypeVar

from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

Outcome = TypeVar("Outcome")

# A few tasks for each worker even out their loads, while the cost of a task stays negligible.
_TASKS_PER_WORKER = 4


def map_series(
    function: Callable[..., Outcome],
    jobs: Sequence[tuple[object, ...]],
    shared: tuple[object, ...],
    n_jobs: int | None,
    *,
    in_threads: bool = False,
) -> list[Outcome]:
    """Return `function(*job, *shared)` for each job, in order.

    Work that is mostly Python, such as fitting a user's regressor, needs processes. Work on large
    arrays is better done `in_threads`, which start at once and share the data. A backend that the
    user has set with `joblib.parallel_config` overrides both.
    """
    workers = effective_n_jobs(n_jobs) if len(jobs) > 1 else 1
    if workers == 1:
        return _run_jobs(function, jobs, shared)
    size = -(-len(jobs) // (workers * _TASKS_PER_WORKER))
    tasks = (
        delayed(_run_jobs)(function, jobs[start : start + size], shared)
        for start in range(0, len(jobs), size)
    )
    parallel = Parallel(workers, prefer="threads" if in_threads else None)
    return list(chain.from_iterable(parallel(tasks)))


def _run_jobs(
    function: Callable[..., Outcome], jobs: Sequence[tuple[object, ...]], shared: tuple[object, ...]
) -> list[Outcome]:
    return [function(*job, *shared) for job in jobs]
