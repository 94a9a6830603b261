"""The triangular factor of many small least-squares problems, and what follows from it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from skroot._types import Floats, Ints

# A Cholesky pivot this far below its column's sum of squares has lost half of its digits.
ILL_CONDITIONED = 1e-7
# A QR pivot this far below its column's norm is rounding error.
SINGULAR = 1e-11
# Dense rows are built in pieces of about this many values, so a long series needs little memory.
PIECE_VALUES = 2**17
# Up to this many series, LAPACK on one at a time is quicker than arithmetic across all.
_FEW_SERIES = 128

# Yields the rows of the chosen series in pieces of shape (series, variables, rows).
RowPieces = Callable[[Ints], Iterator[Floats]]


@dataclass(frozen=True)
class Factor:
    """R with R'R = Z'Z for each series, where the last variable of Z is the target.

    Attributes
    ----------
    upper : ndarray of shape (variables, variables, series)
    rank : ndarray of shape (series,)
        How many leading variables are linearly independent.
    """

    upper: Floats
    rank: Ints

    def nested_rss(self) -> Floats:
        """Return the residual sum of squares on the first 0, 1, ... regressors; NaN if singular."""
        rss = np.cumsum(self.upper[::-1, -1] ** 2, axis=0)[::-1]
        return np.where(np.arange(len(rss))[:, None] <= self.rank, rss, np.nan)

    def rss(self) -> Floats:
        """Return the residual sum of squares; NaN for a singular regression or an exact fit."""
        return np.where(self.rank == len(self.upper), self.upper[-1, -1] ** 2, np.nan)

    def explained(self, count: int) -> Floats:
        """Return the sum of squares that the last `count` regressors add to the others."""
        return (self.upper[-1 - count : -1, -1] ** 2).sum(axis=0)

    def last_t(self, dof: Ints) -> Floats:
        """Return the t ratio of the last regressor."""
        return self.upper[-2, -1] / np.sqrt(self.rss() / dof)

    def last_f(self, count: int, dof: Ints) -> Floats:
        """Return the F ratio of the last `count` regressors."""
        return self.explained(count) / count / (self.rss() / dof)

    def coefficients(self) -> Floats:
        """Return the coefficients, of shape (regressors, series); NaN if singular."""
        size = len(self.upper) - 1
        solution = np.zeros((size, len(self.rank)))
        for row in reversed(range(size)):
            known = np.einsum("km,km->m", self.upper[row, row + 1 : size], solution[row + 1 :])
            solution[row] = (self.upper[row, -1] - known) / self.upper[row, row]
        return np.where(self.rank >= size, solution, np.nan)


def factorize(gram: Floats, squares: Floats, pieces: RowPieces) -> Factor:
    """Factor cross-products by Cholesky, and redo the ill-conditioned series by QR.

    `gram` has shape (variables, variables, series). `squares` is its diagonal before any means
    were taken out, which is what rounding error is relative to.
    """
    size = len(gram)
    upper = _cholesky(gram)
    diagonal = np.arange(size)
    sound = upper[diagonal, diagonal] ** 2 > ILL_CONDITIONED * squares
    rank = np.full(gram.shape[2], size)
    if not sound.all():
        redo = np.flatnonzero(~sound.all(axis=0))
        upper[:, :, redo] = _householder(pieces(redo), len(redo), size)
        pivots = upper[diagonal, diagonal][:, redo]
        independent = pivots > SINGULAR * np.sqrt(np.abs(squares[:, redo]))
        rank[redo] = np.logical_and.accumulate(independent, axis=0).sum(axis=0)
    return Factor(upper, rank)


def solve_each(matrices: Floats, right: Floats) -> Floats:
    """Solve each system; one that is singular gives NaN and does not stop the others."""
    try:
        return np.linalg.solve(matrices, right).astype(float, copy=False)
    except np.linalg.LinAlgError:
        singular = ~(np.abs(np.linalg.slogdet(matrices).sign) == 1)[..., None, None]
        safe = np.where(singular, np.eye(matrices.shape[-1]), matrices)
        return np.where(singular, np.nan, np.linalg.solve(safe, right))


def piece_slices(rows: int, width: int) -> Iterator[slice]:
    """Cut `rows` into pieces that stay small when each row holds `width` values."""
    step = max(PIECE_VALUES // width, 1024)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def _cholesky(gram: Floats) -> Floats:
    """Factor each matrix; one that is not positive definite gets NaN."""
    if gram.shape[2] <= _FEW_SERIES:
        with suppress(np.linalg.LinAlgError):
            return np.linalg.cholesky(gram.T).T.astype(float, copy=False)
    upper = np.zeros(gram.shape)
    for row in range(len(gram)):
        rest = gram[row, row:] - np.einsum("km,kjm->jm", upper[:row, row], upper[:row, row:])
        np.divide(rest, np.sqrt(rest[0]), out=upper[row, row:])
    return upper


def _householder(pieces: Iterator[Floats], count: int, size: int) -> Floats:
    upper: Any = np.zeros((count, size, size))
    for piece in pieces:
        upper = np.linalg.qr(np.concatenate([upper, piece.mT], axis=1), mode="r")
    signs = np.where(np.diagonal(upper, axis1=1, axis2=2) < 0, -1.0, 1.0)
    return (upper * signs[:, :, None]).transpose(1, 2, 0)
