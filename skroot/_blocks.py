"""Cut a table into blocks of columns, and run a function on the blocks in parallel.

The cut depends on the shape of the table and on the cost of the work, but never on `n_jobs` or the
backend. Every block is therefore computed in the same way wherever it runs, and the results agree
to the last bit. The number of workers decides only where the blocks run; see `_workers`.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from joblib import cpu_count, effective_n_jobs

from skroot._records import join
from skroot._types import Block, Numbers, Result
from skroot._workers import run_tasks

# The sizes below count values, and were chosen by timing. `DifferencingOrderSelector()` takes about
# 60 ms for a block of this size. Smaller blocks spend more of their time in Python, and larger ones
# need more memory.
BLOCK_VALUES = 2**20
# Plain arithmetic has little Python in it, and is quickest on what fits the processor's cache.
CACHE_VALUES = 2**18
# Work that goes through a row-major table row by row is quickest on long rows.
WIDE_VALUES, WIDE_COLUMNS = 2**21, 4096
# On fewer values, plain arithmetic ends before threads would repay their start.
_VALUES_FOR_THREADS = 2**21
# Series with more rows than this get blocks of twice the size. Their regressions have more lags and
# so take more NumPy calls, whose fixed cost should be spread over enough series.
_LONG_SERIES = 1000
# Costly work is cut into blocks that take at most this many times as long as a default block.
_LONGEST_BLOCK = 4
# The fewest rows that are transposed at once.
_TRANSPOSED_ROWS = 256
# Just under 32 MiB, the highest value to which glibc raises its M_MMAP_THRESHOLD by itself.
_FREED_AT_START = 31 * 2**20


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
    memory_factor: int = 1,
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
    memory_factor : int
        The function's working memory, as a multiple of that of `DifferencingOrderSelector()`. A
        function that needs more gets smaller blocks.
    cost : float
        The function's time for one value, as a rough multiple of the same. Costly work is shared
        out even if the table is small.
    """
    n_rows, n_columns = values.shape
    blocks = _cut(n_rows, n_columns, memory_factor, cost)
    if len(blocks) == 1 and not verbose:
        return _run(function, values, *per_column)
    tasks = [(values[:, part], *(extra[part] for extra in per_column)) for part in blocks]
    results = run_tasks(partial(_run, function), tasks, n_jobs)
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
    repays_threads = len(blocks) > 1 and n_rows * n_columns * cost > _VALUES_FOR_THREADS
    workers = min(effective_n_jobs(n_jobs), len(blocks)) if repays_threads else 1
    if workers == 1:
        for part in blocks:
            action(part)
        return
    # joblib looks for finished tasks only every 10 ms, which is as long as many of these jobs take.
    with ThreadPoolExecutor(min(workers, cpu_count())) as pool:
        list(pool.map(action, blocks))


def reuse_freed_memory() -> None:
    """Make glibc keep the memory of temporary arrays, instead of asking for fresh pages each time.

    It does so for arrays up to the largest that it has seen freed, so one large area is allocated
    and freed here without being touched. That saves 40% of a simulation of Canova-Hansen at a
    period of 365, and up to as much of the tester's time.
    """
    np.empty(_FREED_AT_START, np.uint8)


def _cut(n_rows: int, n_columns: int, memory_factor: int, cost: float) -> list[slice]:
    """Return the finest of the cuts that memory, time and the use of a second worker call for."""
    size = BLOCK_VALUES * (2 if n_rows > _LONG_SERIES else 1)
    by_memory = column_blocks(n_rows * memory_factor, n_columns, size)
    by_time = column_blocks(n_rows * cost, n_columns, _LONGEST_BLOCK * size)
    is_worth_sharing = n_rows * n_columns * cost > size and n_columns > 1
    halves = [slice(0, n_columns // 2), slice(n_columns // 2, n_columns)]
    return max(by_memory, by_time, halves if is_worth_sharing else [], key=len)


def _run(function: Callable[..., Result], values: Numbers, *per_column: Numbers) -> Result:
    """Call the function on one block, whose `values` have shape (n_rows, n_series)."""
    if values.size > CACHE_VALUES // 2:
        reuse_freed_memory()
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
