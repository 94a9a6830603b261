"""Exact Gaussian maximum likelihood for a stationary autoregression, for a block at once.

An autoregression of order p is written as its polynomial a = (1, -phi_1, ..., -phi_p). With the
variance maximised out, the log likelihood of n values is

    log det(V(a)) / 2 - n log(S(a, mean)) / 2,

where V is the inverse covariance matrix of the first p values for unit innovations, and S is the
sum of squared innovations, those of the first p values included. S is a quadratic form in a. The
data are therefore read once, and Newton's method then works on small matrices.

Throughout, a polynomial `a` has shape (n_series, p + 1), and a matrix (n_series, p + 1, p + 1).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from skroot._types import Block, Bools, Floats, Ints
from skroot.regression.factor import solve_each
from skroot.regression.lagged import LagRegression, lag_windows
from skroot.regression.series import zero_filled

# These two limits only stop a search that has failed; a usual one needs a handful of steps.
_MAX_ITERATIONS = 200
_MAX_HALVINGS = 40
# The search ends when Newton's decrement falls below this. The decrement is about the squared
# distance from the maximum in standard errors, so that distance is then a millionth of one.
_CONVERGED = 1e-12
# If rounding may change the log likelihood by more than this, no maximum is reported. The value is
# a judgement: such an error moves the estimate by about a tenth of its standard error.
_MAX_ROUNDING_ERROR = 0.01


@dataclass(frozen=True)
class Autoregression:
    """The estimates for each series; NaN where the maximum was not found.

    Attributes
    ----------
    coefficients : ndarray of shape (n_series, order)
    sum_error : ndarray of shape (n_series,)
        The standard error of the sum of the coefficients.
    converged, nobs : ndarray of shape (n_series,)
    """

    coefficients: Floats
    sum_error: Floats
    converged: Bools
    nobs: Ints


@dataclass(frozen=True)
class _Likelihood:
    """The log likelihood of each series, with the mean and the variance maximised out.

    Attributes
    ----------
    forms : ndarray of shape (n_series, 3, p + 1, p + 1)
        The matrices A, B and C, for which S = a'(A - mean * B + mean**2 * C)a.
    length : ndarray of shape (n_series,)
    with_mean : bool
        If false, the mean is known to be zero.
    approximate : bool
        Whether to leave out the determinant's term for the root -1.
    """

    forms: Floats
    length: Ints
    with_mean: bool
    approximate: bool

    def subset(self, series: Ints) -> "_Likelihood":
        """Select series by their sorted positions."""
        if len(series) == len(self.length):
            return self
        return _Likelihood(
            self.forms[series], self.length[series], self.with_mean, self.approximate
        )

    def value(self, a: Floats) -> Floats:
        """Return the log likelihood; NaN outside the stationary region."""
        rss = _quadratic_form(self._around_best_mean(a)[0], a)
        value = (_log_determinant(a) - self.length * np.log(rss)) / 2
        return value - np.log(a @ _alternating_signs(a)) / 2 if self.approximate else value

    def derivatives(self, a: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the gradient and the negative Hessian in a[1:], and the value's rounding error."""
        squares, mean = self._around_best_mean(a)
        rss_gradient, rss_hessian = 2 * _apply(squares, a), 2 * squares
        rss = np.vecdot(rss_gradient, a) / 2
        if self.with_mean:
            # The best mean moves with the coefficients, which makes S less curved.
            linear, constant = self.forms[:, 1], self.forms[:, 2]
            mixed = 2 * _apply(2 * mean[:, None, None] * constant - linear, a)
            rss_hessian -= _outer(mixed) / (2 * _quadratic_form(constant, a))[:, None, None]

        weight = self.length / (2 * rss)
        gradient, hessian = _log_determinant_derivatives(a)
        gradient -= weight[:, None] * rss_gradient
        hessian -= weight[:, None, None] * (rss_hessian - _outer(rss_gradient) / rss[:, None, None])
        if self.approximate:
            ratio = _alternating_signs(a) / (a @ _alternating_signs(a))[:, None]
            gradient -= ratio / 2
            hessian += _outer(ratio) / 2
        rounding = 8 * np.finfo(float).eps * weight * _quadratic_form(np.abs(squares), np.abs(a))
        return gradient[:, 1:], -hessian[:, 1:, 1:], rounding

    def _around_best_mean(self, a: Floats) -> tuple[Floats, Floats]:
        """Return the matrix of S at the mean that minimises it, and that mean."""
        if not self.with_mean:
            return self.forms[:, 0], np.zeros(len(a))
        linear, constant = np.vecdot(np.einsum("mfij,mj->fmi", self.forms[:, 1:], a), a)
        mean = linear / (2 * constant)
        weights = np.array([np.ones(len(a)), -mean, mean**2])
        return np.einsum("fm,mfij->mij", weights, self.forms), mean


def fit_autoregression(
    block: Block, order: int, *, with_mean: bool, approximate: bool
) -> Autoregression:
    """Maximise the likelihood by damped Newton steps, starting from Burg's estimate."""
    regression = LagRegression(block, [np.broadcast_to(1.0, block.shape)], lags=order)
    likelihood = _Likelihood(
        _quadratic_forms(block, regression), regression.nobs + order, with_mean, approximate
    )
    a = _burg(regression.gram[1:, 1:])
    value = likelihood.value(a)
    sum_variance = np.full(len(block), np.nan)
    active = np.flatnonzero(np.isfinite(value))
    for _ in range(_MAX_ITERATIONS):
        if not len(active):
            break
        gradient, information, rounding = likelihood.subset(active).derivatives(a[active])
        # The second right-hand side gives the variance of the sum of the coefficients.
        right_sides = np.ones((*gradient.shape, 2))
        right_sides[:, :, 0] = gradient
        solved = solve_each(information, right_sides)
        step = solved[:, :, 0]
        decrement = np.vecdot(step, gradient)

        is_near = (decrement >= 0) & (decrement < np.maximum(_CONVERGED, rounding**2))
        done = is_near & (rounding < _MAX_ROUNDING_ERROR)
        sum_variance[active[done]] = solved[done, :, 1].sum(axis=1)
        if (downhill := decrement < 0).any():
            step[downhill] = _uphill_step(information[downhill], gradient[downhill])

        moving = ~done & np.isfinite(decrement)
        active = active[moving]
        a[active], value[active], has_moved = _line_search(
            likelihood.subset(active), a[active], step[moving], value[active] - rounding[moving]
        )
        active = active[has_moved]
    converged = sum_variance > 0
    coefficients = np.where(converged[:, None], -a[:, 1:], np.nan)
    return Autoregression(coefficients, np.sqrt(sum_variance), converged, likelihood.length)


def _quadratic_forms(block: Block, regression: LagRegression) -> Floats:
    """Return `_Likelihood.forms`, given the regression on a constant and the lags."""
    order, gram = regression.lags, regression.gram.transpose(2, 0, 1)
    used = regression.used
    first = np.zeros(len(block), int) if used is None else used.argmax(axis=1)
    first_values = np.take_along_axis(block, first[:, None] + np.arange(order), axis=1)
    values, ones = (
        lag_windows(np.hstack([np.zeros_like(start), start]), order)
        for start in (zero_filled(first_values), np.ones((1, order)))
    )

    def from_first_values(left: Floats, right: Floats) -> Floats:
        """Return what the first values add, by the Gohberg-Semencul formula for V."""
        products = left @ right.mT
        return products - products[:, ::-1, ::-1]

    squares = gram[:, 1:, 1:] + from_first_values(values, values)
    linear = gram[:, :1, 1:] + from_first_values(values, ones)
    constant = gram[:, :1, :1] + from_first_values(ones, ones)
    return np.stack([squares, linear + linear.mT, constant], axis=1)


def _burg(gram: Floats) -> Floats:
    """Return Burg's estimate of `a`, from cross-products of shape (p + 1, p + 1, n_series).

    It is always stationary. Near a unit root it is much closer to the maximum than the Yule-Walker
    estimate is, so it needs fewer Newton steps and halvings.
    """
    a = np.zeros(gram.shape[1:])
    a[0] = 1
    for size in range(2, len(a) + 1):
        # The filters that give the forward and the backward prediction errors of the last order.
        filters = np.array([a[:size], a[:size][::-1]])
        halfway = np.einsum("ijm,fjm->fim", gram[:size, :size], filters)
        errors = np.einsum("fim,gim->fgm", halfway, filters)
        partial = 2 * errors[0, 1] / (errors[0, 0] + errors[1, 1])
        a[:size] -= partial * filters[1]
    return np.ascontiguousarray(a.T)


def _line_search(
    likelihood: _Likelihood, a: Floats, step: Floats, floor: Floats
) -> tuple[Floats, Floats, Bools]:
    """Halve each step until it stays stationary and keeps the log likelihood above `floor`.

    Return the new polynomials, their log likelihoods, and a mask of the series that moved.
    """
    value, has_moved = floor.copy(), np.zeros(len(a), bool)
    waiting = np.arange(len(a))
    for halvings in range(_MAX_HALVINGS):
        if not len(waiting):
            break
        trial = a[waiting]
        trial[:, 1:] += step[waiting] / 2**halvings
        trial_value = likelihood.subset(waiting).value(trial)
        is_better = np.isfinite(trial_value) & (trial_value >= floor[waiting])
        accepted, waiting = waiting[is_better], waiting[~is_better]
        a[accepted], value[accepted] = trial[is_better], trial_value[is_better]
        has_moved[accepted] = True
    return a, value, has_moved


def _uphill_step(information: Floats, gradient: Floats) -> Floats:
    """Return a Newton step in which every curvature counts as if it were that of a maximum."""
    curvatures, axes = np.linalg.eigh(information)
    return _apply(axes, _apply(axes.mT, gradient) / np.abs(curvatures))


def _log_determinant(a: Floats) -> Floats:
    """Return log det V, which is the sum of k log(1 - r_k**2) over the partial autocorrelations.

    Those come from running Levinson's recursion backward. One beyond 1 in size gives NaN.
    """
    highest, reduced = a.shape[1] - 1, a.T
    shrinkage = np.empty((highest, len(a)))
    for order in range(highest, 0, -1):
        partial = reduced[order]
        shrinkage[order - 1] = factor = 1 - partial * partial
        if order > 1:
            reduced = (reduced[:order] - partial * reduced[order:0:-1]) / factor
    return np.einsum("k,km->m", np.arange(1.0, highest + 1), np.log(shrinkage))


def _log_determinant_derivatives(a: Floats) -> tuple[Floats, Floats]:
    """Return the gradient and the Hessian of log det V / 2, through the autocovariances."""
    n_series, size = a.shape
    lags, (distance, lag_pairs) = np.arange(size), _yule_walker_layout(size)
    # The Yule-Walker equations are linear in the autocovariances. `weighted` is the same system
    # with each coefficient multiplied by its lag.
    padded = np.zeros((2, n_series, size + 1))
    padded[0, :, :size], padded[1, :, :size] = a, a * lags
    system, weighted = padded.take(lag_pairs[0], axis=2) + padded.take(lag_pairs[1], axis=2)
    inverse = solve_each(system, np.eye(size)[None])
    autocovariances = inverse[:, :, 0]
    toeplitz = autocovariances.take(distance, axis=1)
    hessian = weighted @ inverse @ toeplitz - lags * toeplitz
    return -_apply(weighted, autocovariances), (hessian + hessian.mT) / 2


@lru_cache(maxsize=64)
def _yule_walker_layout(size: int) -> tuple[Ints, Ints]:
    """Return |i - h| at [i, h], and the lags whose coefficients multiply autocovariance h in row i.

    Those lags are i - h and i + h. They have shape (2, size, size), with `size` standing for none.
    """
    i, h = np.indices((size, size))
    earlier = np.where(h <= i, i - h, size)
    later = np.where((h > 0) & (i + h < size), i + h, size)
    return np.abs(i - h), np.array([earlier, later])


def _alternating_signs(a: Floats) -> Floats:
    """Return 1, -1, 1, ..., whose product with a polynomial is its value at -1."""
    return np.where(np.arange(a.shape[1]) % 2, -1.0, 1.0)


def _apply(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("mij,mj->mi", matrices, vectors)


def _quadratic_form(matrices: Floats, vectors: Floats) -> Floats:
    return np.vecdot(_apply(matrices, vectors), vectors)


def _outer(vectors: Floats) -> Floats:
    return np.einsum("mi,mj->mij", vectors, vectors)
