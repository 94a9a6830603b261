"""Cut a table into blocks of columns, and run a function on the blocks in parallel.

The cut depends on the shape of the table and on the cost of the work, but never on `n_jobs` or the
backend. Every block is therefore computed in the same way wherever it runs, and the results agree
to the last bit. The number of workers decides only where the blocks run: in the calling thread, in
threads, or in processes.
"""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from joblib import Parallel, cpu_count, delayed, effective_n_jobs, parallel_config
from joblib.parallel import ParallelBackendBase

from skroot._records import join
from skroot._types import Block, Numbers, Result

# The sizes below count values, and were chosen by timing. A block of this size takes about 50 ms
# with the default selector. Smaller blocks spend more of their time in Python, holding its global
# interpreter lock, and larger ones need more memory.
BLOCK_VALUES = 2**20
# Plain arithmetic has little Python in it, and is quickest on what fits the processor's cache.
CACHE_VALUES = 2**18
# Work that goes through a row-major table row by row is quickest on long rows.
WIDE_VALUES, WIDE_COLUMNS = 2**21, 4096
# Series with more rows than this get blocks of twice the size. They choose among more lags, and
# the series of each choice are a separate group, which should not be too small.
_LONG_SERIES = 1000
# Costly work is cut into blocks that take at most this many times as long as a default block.
_LONGEST_BLOCK = 4
# The fewest rows that are transposed at once.
_TRANSPOSED_ROWS = 256
# Just under the 32 MiB up to which glibc adapts the size from which it returns freed memory.
_FREED_AT_START = 31 * 2**20

# What worker processes cost, rounded up from measurements: each has to import scikit-learn, and
# the blocks are sent to them through a pipe.
_PROCESS_START_SECONDS = 2.0
_BYTES_SENT_PER_SECOND = 5e8

# A function with its positional and keyword arguments, as `joblib.delayed` returns them.
_Task = tuple[Callable[..., Result], tuple[object, ...], dict[str, object]]


def column_blocks(rows: float, columns: int, size: int) -> list[slice]:
    """Cut the columns into blocks of about `size` values.

    There is one block or an even number of them, so that two workers finish together.
    """
    pairs = round(rows * columns / size / 2)
    count = min(max(2 * pairs, 1), columns)
    return [slice(i * columns // count, (i + 1) * columns // count) for i in range(count)]


def map_blocks(
    function: Callable[..., Result],
    values: Numbers,
    *per_column: Numbers,
    n_jobs: int | None = None,
    verbose: int = 0,
    growth: int = 1,
    cost: float = 1,
) -> Result:
    """Call `function(block, *per_column)` on each block of columns, and join the results.

    Parameters
    ----------
    function : callable
        Receives a copy of its columns as floats, of shape (n_series, n_rows), which it may change.
        It returns an array, a `Record` or a dict of arrays with the series along the first axis.
        It must be picklable, since it may run in another process.
    values : ndarray of shape (n_rows, n_columns)
    *per_column : ndarray of shape (n_columns, ...)
        Further arguments, of which each call gets the entries of its own columns.
    n_jobs : int, optional
        The number of workers, as in joblib.
    verbose : int
        Whether to show a progress bar.
    growth : int
        The function's working memory, as a multiple of the default selector's. A function that
        needs more gets smaller blocks.
    cost : float
        The function's time for one value, as a rough multiple of the default selector's. Costly
        work is shared out even if the table is small.
    """
    n_rows, n_columns = values.shape
    blocks = _cut(n_rows, n_columns, growth, cost)
    if len(blocks) == 1 and not verbose:
        return _run(function, values, *per_column)
    tasks = [
        delayed(_run)(function, values[:, part], *(extra[part] for extra in per_column))
        for part in blocks
    ]
    results: Iterable[Result] = _run_tasks(tasks, n_jobs, values.nbytes / len(blocks))
    return join(list(_with_progress(results, blocks) if verbose else results))


def for_blocks(
    action: Callable[[slice], None],
    shape: tuple[int, ...],
    n_jobs: int | None,
    size: int = CACHE_VALUES,
    *,
    cost: float = 1,
) -> None:
    """Call `action(columns)` for each block of about `size` values of a table.

    The action writes its result into arrays of the caller, so it always runs in threads. `shape`
    is (n_rows, n_columns), and `cost` is the action's time for one value, as a rough multiple of
    the time of differencing it.
    """
    n_rows, n_columns = shape[:2]
    blocks = column_blocks(n_rows, n_columns, size)
    repays_threads = len(blocks) > 1 and n_rows * n_columns * cost > WIDE_VALUES
    workers = min(effective_n_jobs(n_jobs), len(blocks)) if repays_threads else 1
    if workers == 1:
        for part in blocks:
            action(part)
        return
    # joblib looks for finished tasks only every 10 ms, which is as long as many of these jobs take.
    with ThreadPoolExecutor(min(workers, cpu_count())) as pool:
        list(pool.map(action, blocks))


def _cut(n_rows: int, n_columns: int, growth: int, cost: float) -> list[slice]:
    """Return the finest of the cuts that memory, time and the use of a second worker call for."""
    size = BLOCK_VALUES * (2 if n_rows > _LONG_SERIES else 1)
    by_memory = column_blocks(n_rows * growth, n_columns, size)
    by_time = column_blocks(n_rows * cost, n_columns, _LONGEST_BLOCK * size)
    is_worth_sharing = n_rows * n_columns * cost > size and n_columns > 1
    halves = [slice(0, n_columns // 2), slice(n_columns // 2, n_columns)]
    return max(by_memory, by_time, halves if is_worth_sharing else [], key=len)


def _run_tasks(
    tasks: Sequence[_Task[Result]], n_jobs: int | None, task_bytes: float
) -> Iterable[Result]:
    """Return the results of the tasks in their order, as soon as each is ready if possible."""
    workers = effective_n_jobs(n_jobs) if len(tasks) > 1 else 1
    if workers > 1 and _is_backend_configured():
        try:
            parallel = Parallel(workers, return_as="generator")
        except ValueError:  # The multiprocessing backend returns all results at once.
            parallel = Parallel(workers)
        return parallel(tasks)
    if workers > 1 and (workers := min(workers, len(tasks), cpu_count())) > 1:
        return _in_threads_then_processes(tasks, workers, task_bytes)
    return (function(*arguments) for function, arguments, _ in tasks)


def _is_backend_configured() -> bool:
    """Return whether `joblib.parallel_config` names a backend, or the kind that it prefers."""
    with parallel_config() as config:
        has_backend = isinstance(config["backend"], ParallelBackendBase)
        return has_backend or isinstance(config["prefer"], str) or config["require"] == "sharedmem"


class _Seconds(NamedTuple):
    """Elapsed time, and the processor time of all threads together."""

    elapsed: float
    processor: float

    @classmethod
    def now(cls) -> "_Seconds":
        return cls(time.perf_counter(), time.process_time())


def _in_threads_then_processes(
    tasks: Sequence[_Task[Result]], workers: int, task_bytes: float
) -> Iterator[Result]:
    """Start in threads, and move to processes if those would finish the rest sooner.

    Threads start at once and share the data, but they wait for Python's global interpreter lock.
    How long they wait depends on the work and on the machine, so it is measured along the way.
    """
    waiting = deque(tasks)
    use_processes = False

    def tasks_for_threads() -> Iterator[_Task[Result]]:
        while waiting and not use_processes:
            yield waiting.popleft()

    threads = Parallel(workers, prefer="threads", return_as="generator")
    for n_done, result in enumerate(threads(tasks_for_threads()), 1):
        yield result
        if n_done == workers:
            # The first tasks are not timed, as they may load or simulate null distributions.
            start = _Seconds.now()
        elif n_done % workers == 0 and not use_processes:
            now, scale = _Seconds.now(), len(waiting) / (n_done - workers)
            remaining = _Seconds(
                (now.elapsed - start.elapsed) * scale, (now.processor - start.processor) * scale
            )
            use_processes = _processes_are_quicker(remaining, len(waiting) * task_bytes, workers)
    if waiting:
        # By default joblib would keep a copy of the whole table in files until the call ends.
        yield from Parallel(workers, max_nbytes=None, return_as="generator")(waiting)


def _processes_are_quicker(in_threads: _Seconds, n_bytes: float, workers: int) -> bool:
    """Return whether new processes would take less time for some work than threads do."""
    overhead = _PROCESS_START_SECONDS + n_bytes / _BYTES_SENT_PER_SECOND
    return overhead + in_threads.processor / workers < in_threads.elapsed


def _run(function: Callable[..., Result], values: Numbers, *per_column: Numbers) -> Result:
    """Call the function on one block, whose `values` have shape (n_rows, n_series)."""
    # Once glibc has freed an area this large, it reuses the memory of smaller temporary arrays
    # instead of asking the system for fresh pages each time. The area itself is never touched.
    if values.size > CACHE_VALUES // 2:
        np.empty(_FREED_AT_START, np.uint8)
    block = _transposed(values)
    # Degenerate series come out as NaN, which the callers report by name.
    with np.errstate(all="ignore"):
        return function(block, *per_column)


def _transposed(values: Numbers) -> Block:
    """Copy (n_rows, n_series) to (n_series, n_rows), in pieces that stay in the cache."""
    n_rows, n_series = values.shape
    block = np.empty((n_series, n_rows))
    step = max(_TRANSPOSED_ROWS, CACHE_VALUES // 4 // max(n_series, 1))
    for start in range(0, n_rows, step):
        block[:, start : start + step] = values[start : start + step].T
    return block


def _with_progress(results: Iterable[Result], blocks: list[slice]) -> Iterator[Result]:
    """Pass the results on, and advance a progress bar by the series of each."""
    from tqdm.auto import tqdm

    with tqdm(total=blocks[-1].stop, unit=" series", desc="skroot") as bar:
        for result, part in zip(results, blocks, strict=True):
            bar.update(part.stop - part.start)
            yield result
