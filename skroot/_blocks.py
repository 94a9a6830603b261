"""Cut a table into blocks of columns and spread them with joblib."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from joblib import Parallel, cpu_count, delayed, effective_n_jobs
from numpy.typing import NDArray

from skroot._records import join
from skroot._types import Block, Result

# Large enough that threads seldom wait for Python's lock. The cut does not depend on n_jobs, so
# neither do the results.
BLOCK_VALUES = 2**20
# Plain arithmetic has little Python in it, and is quickest on what fits the processor's cache.
CACHE_VALUES = 2**18
# What cuts its work by rows is quickest on long ones.
WIDE_VALUES, WIDE_COLUMNS = 2**21, 4096
_LONG_SERIES, _TRANSPOSED_ROWS = 1000, 256
_FREED_AT_START = 31 * 2**20


def column_blocks(rows: int, columns: int, size: int) -> list[slice]:
    """Cut the columns into one block, or an even number, of about `size` values each."""
    count = min(max(2 * round(rows * columns / size / 2), 1), columns)
    return [slice(i * columns // count, (i + 1) * columns // count) for i in range(count)]


def map_blocks(
    function: Callable[..., Result],
    values: NDArray[Any],
    *per_column: NDArray[Any],
    n_jobs: int | None = None,
    verbose: int = 0,
    growth: int = 1,
) -> Result:
    """Call `function(block, *per_column)` on each block, with series in rows; join the results.

    `values` has time in rows. A task holds its own columns and nothing of the others. A
    function that needs `growth` times the usual memory gets smaller blocks.
    """
    # Long series choose among more lags, and each choice is a step of its own for a part of them.
    size = BLOCK_VALUES * (2 if len(values) > _LONG_SERIES else 1)
    blocks = column_blocks(len(values) * growth, values.shape[1], size)
    if len(blocks) == 1 and not verbose:
        return _run(function, values, *per_column)
    tasks = (
        delayed(_run)(function, values[:, part], *(extra[part] for extra in per_column))
        for part in blocks
    )
    # Asked beforehand, as a preference for threads makes joblib forget a configured n_jobs.
    workers = effective_n_jobs(n_jobs) if len(blocks) > 1 else 1
    if not verbose:
        return join(Parallel(workers, prefer="threads")(tasks))
    try:
        results = Parallel(workers, prefer="threads", return_as="generator")(tasks)
    except ValueError:  # the multiprocessing backend cannot hand over results as they come
        results = Parallel(workers, prefer="threads")(tasks)
    return join(list(_with_progress(results, blocks)))


def for_blocks(
    action: Callable[[slice], None],
    shape: tuple[int, ...],
    n_jobs: int | None,
    size: int = CACHE_VALUES,
) -> None:
    """Run an action that writes into shared memory on each block of columns."""
    blocks = column_blocks(shape[0], shape[1], size)
    is_small = shape[0] * shape[1] <= WIDE_VALUES
    if is_small or (workers := min(effective_n_jobs(n_jobs), cpu_count())) == 1:
        for part in blocks:
            action(part)
    else:
        Parallel(workers, backend="threading")(delayed(action)(part) for part in blocks)


def _run(function: Callable[..., Result], values: NDArray[Any], *extras: Any) -> Result:
    # Once glibc has freed an area this large, it reuses the memory of smaller temporaries instead
    # of returning it each time; fresh pages took a third of the time. The area is never touched.
    np.empty(_FREED_AT_START if values.size > 2**17 else 0, np.uint8)
    block = _transposed(values)
    # Degenerate series come out as NaN, which callers report by name.
    with np.errstate(all="ignore"):
        return function(block, *extras)


def _transposed(values: NDArray[Any]) -> Block:
    """Copy with series in rows; a few hundred rows at a time, so that they stay in the cache."""
    block = np.empty(values.shape[::-1])
    count = max(_TRANSPOSED_ROWS, CACHE_VALUES // max(values.shape[1], 1) // 4)
    for start in range(0, len(values), count):
        block[:, start : start + count] = values[start : start + count].T
    return block


def _with_progress(results: Iterable[Result], blocks: list[slice]) -> Iterable[Result]:
    from tqdm.auto import tqdm

    with tqdm(total=blocks[-1].stop, unit=" series", desc="skroot") as bar:
        for result, part in zip(results, blocks, strict=True):
            bar.update(part.stop - part.start)
            yield result
