"""Share a list of tasks between the calling thread and worker processes.

Threads gain little on skroot's work, which holds Python's global interpreter lock between many
short NumPy calls. A pool of processes gains more, but it takes a second or two to start, and every
task has to be sent to it. So with `n_jobs` workers, the caller itself is one of them. It starts on
the tasks at once, and each of the `n_jobs - 1` processes joins in when it is ready.

If `joblib.parallel_config` names a backend, that backend gets all tasks instead.
"""

import multiprocessing
import os
import pickle
import tempfile
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import cache, partial
from pathlib import Path
from typing import Any, Generic, TypeVar

from joblib import Parallel, cpu_count, delayed, effective_n_jobs, parallel_config
from joblib.parallel import ParallelBackendBase

from skroot.exceptions import warn_fallback

Outcome = TypeVar("Outcome")
# The arguments of one call.
Task = tuple[object, ...]

# A process is kept for later calls until it has been idle this long, as in joblib.
_IDLE_SECONDS = 300
# The caller takes a task back from a process that needs this many times as long as its own slowest
# task did. That process may be simulating a distribution which the caller already has.
_PATIENCE = 2

# The processes by number, each in a pool of its own. A forked child must start its own.
_processes: dict[int, Executor] = {}
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_processes.clear)


def run_tasks(
    function: Callable[..., Outcome], tasks: Sequence[Task], n_jobs: int | None
) -> Iterator[Outcome]:
    """Yield `function(*task)` for each task in order, each as soon as possible.

    The function and the tasks must be picklable. A task may be run twice, so the function must not
    change its arguments.
    """
    if len(tasks) <= 1:
        yield from (function(*task) for task in tasks)
        return
    # The idle threads of BLAS keep spinning on the cores that the workers need, which can make two
    # workers slower than one. They also change last digits, so the limit holds for any `n_jobs`.
    with _one_blas_thread:
        workers = effective_n_jobs(n_jobs)
        # A child process may be barred from starting others, or would wait for them when it ends.
        if workers > 1 and (_is_backend_configured() or multiprocessing.parent_process()):
            yield from _on_backend(function, tasks, workers)
        elif workers > 1 and (workers := min(workers, len(tasks), cpu_count())) > 1:
            yield from _Job(function, tasks).run(workers - 1)
        else:
            yield from (function(*task) for task in tasks)


@cache
def _find_blas_limiter() -> Callable[[], AbstractContextManager[object]]:
    """Find the BLAS libraries that are loaded, which takes some milliseconds."""
    try:
        from threadpoolctl import ThreadpoolController  # It comes with scikit-learn.
    except ImportError:
        return nullcontext
    return partial(ThreadpoolController().limit, limits=1, user_api="blas")


class _BlasLimit:
    """Limits BLAS to one thread for as long as any thread of the program is inside the context.

    The limit is global. If each thread restored what it had found, one that came second and left
    last would restore the limit itself, and the user's later work would stay on one thread.
    """

    def __init__(self) -> None:
        self._lock, self._n_inside, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_inside:
                self._limit.enter_context(_find_blas_limiter()())
            self._n_inside += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._n_inside -= 1
            if not self._n_inside:
                self._limit.close()


_one_blas_thread = _BlasLimit()


def _with_one_blas_thread(function: Callable[..., Outcome], *arguments: object) -> Outcome:
    with _one_blas_thread:
        return function(*arguments)


def _on_backend(
    function: Callable[..., Outcome], tasks: Sequence[Task], workers: int
) -> Iterable[Outcome]:
    """Run the tasks on the backend that the user has configured, or else in threads."""
    options = {} if _is_backend_configured() else {"prefer": "threads"}
    try:
        parallel = Parallel(workers, return_as="generator", **options)
    except ValueError:  # The multiprocessing backend returns all results at once.
        parallel = Parallel(workers, **options)
    return parallel(delayed(_with_one_blas_thread)(function, *task) for task in tasks)


def _is_backend_configured() -> bool:
    """Return whether `joblib.parallel_config` names a backend, or the kind that it prefers."""
    with parallel_config() as config:
        has_backend = isinstance(config["backend"], ParallelBackendBase)
        return has_backend or isinstance(config["prefer"], str) or config["require"] == "sharedmem"


class _Job(Generic[Outcome]):
    """Tasks that the caller and some processes take from one queue.

    Each process is fed by a thread of its own. Whatever a process does not deliver, the caller
    computes itself, so an error or a warning always arises in the caller's thread.
    """

    def __init__(self, function: Callable[..., Outcome], tasks: Sequence[Task]) -> None:
        self._function, self._tasks = function, tasks
        self._waiting = deque(range(len(tasks)))
        self._results: dict[int, Outcome] = {}
        # When each task was taken from the queue, and whether its process has answered.
        self._taken_at = [time.perf_counter()] * len(tasks)
        self._answered = [threading.Event() for _ in tasks]
        self._slowest_own_task = 0.0
        self._failure: Exception | None = None

    def run(self, n_processes: int) -> Iterator[Outcome]:
        """Yield the results in order."""
        try:
            first = self._waiting.popleft()
            for number in range(n_processes):
                threading.Thread(target=self._feed, args=(number,), name="skroot").start()
            self._compute(first)
            for index in range(len(self._tasks)):
                yield self._result(index)
        finally:
            self._waiting.clear()
        if self._failure:
            warn_fallback(
                f"A worker process failed ({self._failure!r}), so its share of the work was done "
                'in this one. Use n_jobs=1, or joblib.parallel_config(backend="threading").'
            )

    def _take(self) -> int | None:
        """Take the next task from the queue, and return its index; None if there is none."""
        try:
            index = self._waiting.popleft()
        except IndexError:
            return None
        self._taken_at[index] = time.perf_counter()
        return index

    def _compute(self, index: int) -> None:
        start = time.perf_counter()
        self._results[index] = self._function(*self._tasks[index])
        self._slowest_own_task = max(self._slowest_own_task, time.perf_counter() - start)

    def _result(self, index: int) -> Outcome:
        """Return the result of one task, and work on later ones while a process has it."""
        while index not in self._results and (own := self._take()) is not None:
            self._compute(own)
        if index not in self._results:
            deadline = self._taken_at[index] + _PATIENCE * self._slowest_own_task
            self._answered[index].wait(max(deadline - time.perf_counter(), 0))
        if index not in self._results:
            self._compute(index)
        return self._results.pop(index)

    def _feed(self, number: int) -> None:
        """Hand tasks to one process until none is left. This runs in a thread."""
        try:
            if number not in _processes:
                # Imported here, as it cannot be loaded on platforms that have no processes.
                from joblib.externals.loky import ProcessPoolExecutor

                _processes[number] = ProcessPoolExecutor(1, timeout=_IDLE_SECONDS)
            process = _processes[number]
            # A process gets no task until it has started, and has imported what the function needs.
            process.submit(_import_for, pickle.dumps(self._function)).result()
            with tempfile.TemporaryDirectory(dir=os.environ.get("JOBLIB_TEMP_FOLDER")) as folder:
                while (index := self._take()) is not None:
                    self._send(index, process, Path(folder) / "task")
        except Exception as error:
            if isinstance(error, BrokenExecutor):
                _processes.pop(number, None)
            self._failure = error

    def _send(self, index: int, process: Executor, path: Path) -> None:
        """Let a process run one task, and store its result."""
        try:
            # Overwriting one file takes a third of the time that the process's pipe would.
            with path.open("r+b" if path.exists() else "wb") as file:
                pickle.dump((self._function, self._tasks[index]), file, pickle.HIGHEST_PROTOCOL)
            for result in process.submit(_run_from_file, path).result():
                self._results[index] = result
        finally:
            self._answered[index].set()


def _import_for(pickled_function: bytes) -> None:
    """Load a function in a worker process, which imports its modules."""
    pickle.loads(pickled_function)


def _run_from_file(path: Path) -> list[Any]:
    """Run a task in a worker process. Return a list of its result; empty if it raised or warned."""
    with path.open("rb") as file:
        function, task = pickle.load(file)
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = _with_one_blas_thread(function, *task)
        except Exception:
            return []
    return [] if caught else [result]
