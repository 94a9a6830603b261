"""Solve many small least-squares problems at once, through their triangular factors.

Z is the matrix of one series' regression, with one row for each observation, and with the
regressors and then the target as its columns, or variables. Its cross-products Z'Z are called the
Gram matrix. The upper triangular R with R'R = Z'Z gives the coefficients, the residual sums of
squares and the t and F ratios.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from skroot._types import Bools, Floats, Ints
from skroot.regression.series import running_sum

# A squared Cholesky pivot this far below its variable's sum of squares has lost about half of the
# 16 digits of a float.
ILL_CONDITIONED = 1e-7
# A QR pivot this far below its variable's norm is taken for rounding error. The value is a
# judgement: it leaves five digits for errors that add up over many rows.
SINGULAR = 1e-11
# The rows of a regression are built in pieces of about this many values, so that a long series
# needs little memory. A piece has at least _FEWEST_ROWS rows, to keep the loop short.
PIECE_VALUES = 2**17
_FEWEST_ROWS = 1024
# Up to this many series, LAPACK on one at a time is quicker than arithmetic across all of them.
_FEW_SERIES = 64
# From this size on, a triangular solver on one matrix at a time is quicker than NumPy's general one
# on all of them, and three times as quick at a size of 365.
_LARGE_TRIANGLE = 32

# Yields Z' of the chosen series, in pieces of shape (n_series, n_variables, n_rows).
RowPieces = Callable[[Ints], Iterator[Floats]]


@dataclass(frozen=True)
class Factor:
    """The triangular factor R of each series' regression.

    Each method returns one value for each series, unless it states another shape.

    Attributes
    ----------
    upper : ndarray of shape (n_variables, n_variables, n_series)
        R. The square of entry k of its last column is what regressor k explains beyond the earlier
        regressors, and the square of the last entry is the residual sum of squares.
    rank : ndarray of shape (n_series,)
        How many of the leading variables are linearly independent.
    """

    upper: Floats
    rank: Ints

    def nested_rss(self) -> Floats:
        """Return the residual sums of squares on the first 0, 1, 2, ... regressors.

        The result has shape (n_variables, n_series), with NaN where the regressors are collinear.
        """
        rss = running_sum(self.upper[::-1, -1] ** 2)[::-1]
        n_regressors = np.arange(len(rss))[:, None]
        return np.where(n_regressors <= self.rank, rss, np.nan)

    def rss(self) -> Floats:
        """Return the residual sum of squares; NaN for a singular regression or an exact fit."""
        return np.where(self.rank == len(self.upper), self.upper[-1, -1] ** 2, np.nan)

    def explained(self, count: int) -> Floats:
        """Return the sum of squares that the last `count` regressors add to the others."""
        return (self.upper[-1 - count : -1, -1] ** 2).sum(axis=0)

    def last_t(self, dof: Ints) -> Floats:
        """Return the t ratio of the last regressor, given the residual degrees of freedom."""
        return self.upper[-2, -1] / np.sqrt(self.rss() / dof)

    def last_f(self, count: int, dof: Ints) -> Floats:
        """Return the F ratio of the last `count` regressors."""
        return self.explained(count) / count / (self.rss() / dof)

    def coefficients(self) -> Floats:
        """Return the coefficients, of shape (n_regressors, n_series); NaN if they are collinear."""
        n_regressors = len(self.upper) - 1
        solution = np.zeros((n_regressors, len(self.rank)))
        for row in reversed(range(n_regressors)):
            later_terms = np.einsum("km,km->m", self.upper[row, row + 1 : -1], solution[row + 1 :])
            solution[row] = (self.upper[row, -1] - later_terms) / self.upper[row, row]
        return np.where(self.rank >= n_regressors, solution, np.nan)


def factorize(gram: Floats, squares: Floats, pieces: RowPieces) -> Factor:
    """Factor cross-products by Cholesky's method, and redo the ill-conditioned series by QR.

    Parameters
    ----------
    gram : ndarray of shape (n_variables, n_variables, n_series)
    squares : ndarray of shape (n_variables, n_series)
        The sums of squares to which the rounding errors of `gram` are relative. Usually they are
        its diagonal before any means were subtracted.
    pieces : callable
        Gives the rows of the series that need QR.
    """
    n_variables = len(gram)
    factor = factorize_if_accurate(gram, squares)
    if not factor.rank.all():
        redo = np.flatnonzero(factor.rank == 0)
        factor.upper[:, :, redo] = upper = _householder(pieces(redo), len(redo), n_variables)
        pivots = upper.diagonal().T
        is_independent = pivots > SINGULAR * np.sqrt(np.abs(squares[:, redo]))
        factor.rank[redo] = np.logical_and.accumulate(is_independent, axis=0).sum(axis=0)
    return factor


def factorize_if_accurate(gram: Floats, squares: Floats) -> Factor:
    """Factor as `factorize` does, but give the ill-conditioned series rank 0 instead of QR."""
    upper = _cholesky(gram)
    pivots = upper.diagonal().T
    is_accurate = (pivots**2 > ILL_CONDITIONED * squares).all(axis=0)
    return Factor(upper, np.where(is_accurate, len(gram), 0))


def drop_variables(gram: Floats, first: int, is_unused: Bools, squares: Floats) -> None:
    """Make some variables orthogonal to all others, in place, so that their coefficients are zero.

    This lets series with different numbers of lags share one array. `is_unused` has shape
    (n_variables_affected, n_series), and its first row is about variable `first`. A dropped
    variable gets the sum of squares in `squares`, so that it does not look singular.
    """
    affected, is_used = slice(first, first + len(is_unused)), 1.0 - is_unused
    diagonal = np.arange(affected.start, affected.stop)
    filler = is_unused * squares
    gram[affected] *= is_used[:, None]
    gram[:, affected] *= is_used
    gram[diagonal, diagonal] += filler


def solve_each(matrices: Floats, right: Floats) -> Floats:
    """Solve systems of shape (..., k, k) for right-hand sides of shape (..., k, n).

    A singular system gives NaN, and does not stop the others.
    """
    try:
        return np.linalg.solve(matrices, right).astype(float, copy=False)
    except np.linalg.LinAlgError:
        is_regular = np.abs(np.linalg.slogdet(matrices).sign) == 1
        is_regular = is_regular[..., None, None]
        solvable = np.where(is_regular, matrices, np.eye(matrices.shape[-1]))
        return np.where(is_regular, np.linalg.solve(solvable, right), np.nan)


def divide_by_triangles(matrix: Floats, uppers: Floats) -> Floats:
    """Return `matrix` times the inverse of each upper triangle in a stack of shape (n, k, k)."""
    if uppers.shape[-1] < _LARGE_TRIANGLE:
        return solve_each(uppers.mT, matrix.T[None]).mT
    from scipy.linalg import solve_triangular  # Imported here because it is slow to load.

    return np.array(
        [solve_triangular(upper, matrix.T, trans="T", check_finite=False).T for upper in uppers]
    )


def piece_slices(rows: int, width: int) -> Iterator[slice]:
    """Cut `rows` into pieces that stay small when each row holds `width` values."""
    step = max(PIECE_VALUES // width, _FEWEST_ROWS)
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def _cholesky(gram: Floats) -> Floats:
    """Return R, in the shape of `gram`; a matrix that is not positive definite gets NaN."""
    if gram.shape[2] <= _FEW_SERIES:
        try:
            return np.linalg.cholesky(gram.T).T.astype(float, copy=False)
        except np.linalg.LinAlgError:
            pass  # LAPACK gives up on all matrices if one fails, but the loop below does not.
    upper = np.zeros(gram.shape)
    for row in range(len(gram)):
        from_earlier_rows = np.einsum("km,kjm->jm", upper[:row, row], upper[:row, row:])
        rest = gram[row, row:] - from_earlier_rows
        np.divide(rest, np.sqrt(rest[0]), out=upper[row, row:])
    return upper


def _householder(pieces: Iterator[Floats], n_series: int, n_variables: int) -> Floats:
    """Return R, of shape (n_variables, n_variables, n_series), by QR of one piece after another."""
    upper = np.zeros((n_series, n_variables, n_variables))
    for piece in pieces:
        rows = np.concatenate([upper, piece.mT], axis=1)
        upper = np.asarray(np.linalg.qr(rows, mode="r"))
    # Make the diagonal positive, as Cholesky's is.
    signs = np.where(np.diagonal(upper, axis1=1, axis2=2) < 0, -1.0, 1.0)
    return (upper * signs[:, :, None]).transpose(1, 2, 0)
