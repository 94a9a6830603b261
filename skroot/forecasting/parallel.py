"""Spread the work on many series over joblib's workers."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain

from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from skroot._workers import Outcome, Task, run_tasks

# A few tasks for each worker even out their loads, while the cost of a task stays negligible.
_TASKS_PER_WORKER = 4


def map_series(
    function: Callable[..., Outcome], jobs: Sequence[Task], shared: Task, n_jobs: int | None
) -> list[Outcome]:
    """Return `function(*job, *shared)` for each job, in order.

    This is for work that may involve a user's regressor. The workers get scikit-learn's settings,
    and joblib limits the threads that each of them starts.
    """
    workers = effective_n_jobs(n_jobs) if len(jobs) > 1 else 1
    if workers == 1:
        return _run_jobs(function, shared, jobs)
    groups = _in_groups(jobs, math.ceil(len(jobs) / (workers * _TASKS_PER_WORKER)))
    results = Parallel(workers)(delayed(_run_jobs)(function, shared, group) for group in groups)
    return list(chain.from_iterable(results))


def map_default_models(
    function: Callable[..., Outcome], jobs: Sequence[Task], jobs_per_task: int, n_jobs: int | None
) -> list[Outcome]:
    """Do the same for the default model, whose work is too short to wait for processes to start.

    A task should take some tens of milliseconds, so that sending it costs little.
    """
    tasks = [(group,) for group in _in_groups(jobs, jobs_per_task)]
    return list(chain.from_iterable(run_tasks(partial(_run_jobs, function, ()), tasks, n_jobs)))


def _in_groups(jobs: Sequence[Task], size: int) -> list[Sequence[Task]]:
    return [jobs[start : start + size] for start in range(0, len(jobs), size)]


def _run_jobs(
    function: Callable[..., Outcome], shared: Task, jobs: Sequence[Task]
) -> list[Outcome]:
    return [function(*job, *shared) for job in jobs]
