"""Exact Gaussian maximum likelihood for a stationary autoregression, for a block at once.

With a = (1, -phi_1, ..., -phi_p), the sum of squares in the likelihood is a quadratic form in a,
stationary start included. So the data are read once, and Newton's method works on small matrices.
"""

from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Bools, Floats, Ints
from skroot.regression.factor import solve_each
from skroot.regression.lagged import LagRegression, lag_windows
from skroot.regression.series import zero_filled

_MAX_ITERATIONS = 200
_MAX_HALVINGS = 40
# Newton's decrement: about the squared distance from the maximum, in standard errors.
_CONVERGED = 1e-12


@dataclass(frozen=True)
class Autoregression:
    """The estimates for each series; NaN where the maximum was not found."""

    coefficients: Floats
    sum_error: Floats
    converged: Bools
    nobs: Ints


@dataclass(frozen=True)
class _Likelihood:
    """The log likelihood with the mean and variance maximised out.

    Around a mean m, the sum of squares is a'(squares - m * linear + m**2 * ones)a.
    """

    squares: Floats
    linear: Floats
    ones: Floats
    length: Ints
    with_mean: bool
    approximate: bool

    def subset(self, series: Ints) -> "_Likelihood":
        parts = self.squares[series], self.linear[series], self.ones[series], self.length[series]
        return _Likelihood(*parts, self.with_mean, self.approximate)

    def mean(self, a: Floats) -> Floats:
        if not self.with_mean:
            return np.zeros(len(a))
        return _form(self.linear, a) / (2 * _form(self.ones, a))

    def centred(self, mean: Floats) -> Floats:
        return self.squares - mean[:, None, None] * (self.linear - mean[:, None, None] * self.ones)

    def value(self, a: Floats) -> Floats:
        """Return the log likelihood; NaN outside the stationary region."""
        rss = _form(self.centred(self.mean(a)), a)
        value = _log_determinant(a) / 2 - self.length / 2 * np.log(rss)
        return value - np.log(a @ _alternating(a)) / 2 if self.approximate else value

    def derivatives(self, a: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the gradient, the negative Hessian, and the rounding error of the value."""
        mean = self.mean(a)
        squares = self.centred(mean)
        rss, slope, curve = _form(squares, a), 2 * _apply(squares, a), 2 * squares
        if self.with_mean:
            mixed = 2 * _apply(2 * mean[:, None, None] * self.ones - self.linear, a)
            curve = curve - _outer(mixed) / (2 * _form(self.ones, a))[:, None, None]
        weight = self.length / (2 * rss)
        gradient, hessian = _log_determinant_derivatives(a)
        gradient = gradient - weight[:, None] * slope
        hessian = hessian - weight[:, None, None] * (curve - _outer(slope) / rss[:, None, None])
        if self.approximate:
            ratio = _alternating(a) / (a @ _alternating(a))[:, None]
            gradient, hessian = gradient - ratio / 2, hessian + _outer(ratio) / 2
        noise = 8 * np.finfo(float).eps * weight * _form(np.abs(squares), np.abs(a))
        return gradient[:, 1:], -hessian[:, 1:, 1:], noise


def fit_autoregression(
    block: Block, order: int, *, with_mean: bool, approximate: bool
) -> Autoregression:
    """Maximise the likelihood by damped Newton steps from the Yule-Walker estimate."""
    likelihood = _read_sums(block, order, with_mean, approximate)
    a = _yule_walker(zero_filled(block), order)
    variance = np.full(len(block), np.nan)
    value = likelihood.value(a)
    active = np.flatnonzero(np.isfinite(value))
    for _ in range(_MAX_ITERATIONS):
        if not len(active):
            break
        part = likelihood.subset(active)
        gradient, information, noise = part.derivatives(a[active])
        solved = solve_each(information, np.stack([gradient, np.ones_like(gradient)], axis=2))
        step = solved[:, :, 0]
        decrement = np.vecdot(step, gradient)
        done = (decrement >= 0) & (decrement < np.maximum(_CONVERGED, noise**2)) & (noise < 0.01)
        variance[active[done]] = solved[done, :, 1].sum(axis=1)
        downhill = decrement < 0
        step[downhill] = _uphill(information[downhill], gradient[downhill])
        moving = np.flatnonzero(~done & np.isfinite(decrement))
        active = active[moving]
        a[active], value[active], moved = _line_search(
            part.subset(moving), a[active], step[moving], value[active] - noise[moving]
        )
        active = active[moved]
    converged = variance > 0
    coefficients = np.where(converged[:, None], -a[:, 1:], np.nan)
    return Autoregression(coefficients, np.sqrt(variance), converged, likelihood.length)


def _read_sums(block: Block, order: int, with_mean: bool, approximate: bool) -> _Likelihood:
    rows = LagRegression(block, [np.broadcast_to(1.0, block.shape)], lags=order)
    gram = rows.gram.transpose(2, 0, 1)
    first = np.zeros(len(block), int) if rows.used is None else rows.used.argmax(axis=1)
    start = zero_filled(np.take_along_axis(block, first[:, None] + np.arange(order), axis=1))
    values, ones = (
        lag_windows(np.hstack([np.zeros_like(head), head]), order)
        for head in (start, np.ones((1, order)))
    )

    def stationary_start(left: Floats, right: Floats) -> Floats:
        # The Gohberg-Semencul form of the inverse covariance of the first values.
        products = left @ right.mT
        return products - products[:, ::-1, ::-1]

    linear = gram[:, :1, 1:] + stationary_start(values, ones)
    return _Likelihood(
        gram[:, 1:, 1:] + stationary_start(values, values),
        linear + linear.mT,
        gram[:, :1, :1] + stationary_start(ones, ones),
        rows.nobs + order,
        with_mean,
        approximate,
    )


def _yule_walker(block: Block, order: int) -> Floats:
    length = block.shape[1]
    covariances = np.column_stack(
        [np.vecdot(block[:, lag:], block[:, : length - lag]) for lag in range(order + 1)]
    )
    lags = np.arange(order)
    phi = solve_each(covariances[:, np.abs(lags[:, None] - lags)], covariances[:, 1:, None])
    return np.hstack([np.ones((len(block), 1)), -phi[:, :, 0]])


def _line_search(
    likelihood: _Likelihood, a: Floats, step: Floats, floor: Floats
) -> tuple[Floats, Floats, Bools]:
    """Halve each step until it stays stationary and does not lower the likelihood."""
    value, moved = floor.copy(), np.zeros(len(a), bool)
    for halving in range(_MAX_HALVINGS):
        waiting = np.flatnonzero(~moved)
        if not len(waiting):
            break
        trial = a[waiting]
        trial[:, 1:] += step[waiting] / 2**halving
        trial_value = likelihood.subset(waiting).value(trial)
        better = np.isfinite(trial_value) & (trial_value >= floor[waiting])
        accepted = waiting[better]
        a[accepted], value[accepted], moved[accepted] = trial[better], trial_value[better], True
    return a, value, moved


def _uphill(information: Floats, gradient: Floats) -> Floats:
    """Return a Newton step with the wrong-signed curvatures turned over."""
    curvatures, axes = np.linalg.eigh(information)
    return _apply(axes, _apply(axes.mT, gradient) / np.abs(curvatures))


def _log_determinant(a: Floats) -> Floats:
    """Return log det of the start's inverse covariance, from the partial autocorrelations."""
    total = np.zeros(len(a))
    for order in range(a.shape[1] - 1, 0, -1):
        partial = a[:, order, None]
        shrink = 1 - partial**2
        total += order * np.log(shrink[:, 0])
        a = (a[:, :order] - partial * a[:, order:0:-1]) / shrink
    return total


def _log_determinant_derivatives(a: Floats) -> tuple[Floats, Floats]:
    """Differentiate half the log determinant, through the model's autocovariances."""
    lags = np.arange(a.shape[1])
    distance = np.abs(lags[:, None] - lags)
    # The Yule-Walker equations, as a linear system in the autocovariances.
    system, weighted = np.zeros((2, len(a), len(lags), len(lags)))
    for lag in lags:
        system[:, lags, distance[lag]] += a[:, lag, None]
        weighted[:, lags, distance[lag]] += lag * a[:, lag, None]
    inverse = solve_each(system, np.broadcast_to(np.eye(len(lags)), system.shape))
    covariances = inverse[:, :, 0]
    toeplitz = covariances[:, distance]
    hessian = weighted @ inverse @ toeplitz - lags * toeplitz
    return -_apply(weighted, covariances), (hessian + hessian.mT) / 2


def _alternating(a: Floats) -> Floats:
    return np.where(np.arange(a.shape[1]) % 2, -1.0, 1.0)


def _apply(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("mij,mj->mi", matrices, vectors)


def _form(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("mi,mi->m", _apply(matrices, vectors), vectors)


def _outer(vectors: Floats) -> Floats:
    return vectors[:, :, None] * vectors[:, None, :]
