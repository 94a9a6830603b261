"""Regress complete series on Fourier terms, when the autocorrelation of the noise is unknown.

A random walk often looks cyclical, and an ordinary F test then finds a cycle that is not there.
So the regression is fitted by generalized least squares under each of a few dozen models of the
noise, from white noise to a twice integrated series. The evidence for a cycle compares the
likelihood with Fourier terms and without them, each averaged over those models.

This is cheap because the discrete cosine transform makes the values of such a series nearly
independent. A model of the noise then only sets the variance of each cosine.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.special import fdtrc

from skroot._records import Record
from skroot._types import Block, Floats, Ints

# Each model of the noise is (first AR root, second AR root, MA root), where the factor of a root r
# is (1 - r B) and 1 is a unit root. The grid was chosen by judgement, to be fine near a unit root.
_NOISE_MODELS = np.array(
    [
        *[(ar, 0, 0) for ar in (-0.3, 0, 0.2, 0.45, 0.65, 0.8, 0.9, 1)],
        *[(ar, 0.3, 0) for ar in (0.45, 0.65, 0.8, 0.9, 1)],
        *[(ar, 0.6, 0) for ar in (0.65, 0.8, 0.9, 1)],
        *[(ar, 0, 0.3) for ar in (0.45, 0.65, 0.8, 0.9, 1)],
        *[(ar, 0, 0.55) for ar in (0.65, 0.8, 0.9, 1)],
        *[(ar, 0, 0.75) for ar in (0, 0.9, 1)],
        *[(1, 0, 0.88), (0.85, 0.85, 0), (1, 0.85, 0)],
        *[(1, 1, ma) for ma in (0, 0.6, 0.85)],
        # Averaging over bins gives these to a series with one or two unit roots.
        *[(1, 0, -0.25), (1, 1, -0.4)],
    ]
)
# The regression has a linear and a quadratic term beside the constant. They absorb the slope at
# each end of the series, which would otherwise leak into all cosines of a twice integrated one.
_TREND_TERMS = 2
# A cycle is assumed to raise the variance at its frequencies by at least this factor, so that the
# lack of one counts as evidence against it. Chosen by judgement.
_LEAST_F_RATIO = 3.0
# Without a cycle, the likelihood ratio exceeds r with a probability of at most about this over r.
# Found by simulation, for stationary and integrated series of 1.5 to 10 cycles.
_TAIL_CONSTANT = 0.4
# Below this share of the sum of squares, a residual is lost in rounding error.
_LEAST_RESIDUAL_SHARE = 1e-12


@dataclass
class FourierFit(Record):
    """The Fourier terms that describe each series best, and the evidence that it needs any.

    Attributes
    ----------
    amplitudes : complex ndarray of shape (n_series, n_harmonics)
        Harmonic k at time t is the real part of ``amplitude * exp(2j * pi * k * t / period)``.
        The amplitudes beyond a series' order are zero.
    order : ndarray of shape (n_series,)
        The most probable number of harmonics, given that there is at least one.
    statistic : ndarray of shape (n_series,)
        Twice the logarithm of the average likelihood with a cycle over that without one.
    pvalue : ndarray of shape (n_series,)
        The larger of the p-values of that statistic and of a check against nearby frequencies.
        It is approximate, and errs on the high side.
    """

    amplitudes: NDArray[np.complex128]
    order: Ints
    statistic: Floats
    pvalue: Floats


class _Design(NamedTuple):
    """The parts of the regression that all series of one length share.

    Attributes
    ----------
    terms : ndarray of shape (n_cosines, n_terms)
        The cosine transform of the trend terms, and then of each harmonic's cosine and sine.
    weights : ndarray of shape (n_models, n_cosines)
        The reciprocal of each cosine's variance under each model of the noise.
    orthogonalizers : ndarray of shape (n_models, n_terms, n_terms)
        Inverse Cholesky factors, which make each term orthonormal to those before it.
    log_determinants : ndarray of shape (n_models,)
        The part of minus twice the restricted log-likelihood that does not depend on the data.
    """

    terms: Floats
    weights: Floats
    orthogonalizers: Floats
    log_determinants: Floats


def fit_fourier_terms(block: Block, period: float, n_harmonics: int) -> FourierFit:
    """Choose and estimate up to `n_harmonics` harmonics of `period` for each series.

    `block` has shape (n_series, n_rows) and no missing values. Its first column is time 0.
    """
    design = _design(block.shape[1], period, n_harmonics)
    cosines = fft.dct(block, norm="ortho")[:, 1:]  # cosine 0 is the mean
    dof = cosines.shape[1] - _TREND_TERMS

    # From here on, the axes are (model of the noise, series, term or number of harmonics).
    effects = cosines @ (design.weights[:, :, None] * design.terms) @ design.orthogonalizers.mT
    trend_effects, effects = effects[..., :_TREND_TERMS], effects[..., _TREND_TERMS:]
    total_squares = design.weights @ (cosines**2).T - np.vecdot(trend_effects, trend_effects)
    harmonic_squares = effects[..., ::2] ** 2 + effects[..., 1::2] ** 2
    explained = harmonic_squares.cumsum(axis=2) / total_squares[..., None]
    gain, shrinkage = _gain_from_cycle(explained, dof)

    without_cycle = -(dof * np.log(total_squares) + design.log_determinants[:, None]) / 2
    with_cycle = without_cycle[..., None] + gain + _log_prior(n_harmonics)
    log_with_cycle, probabilities = _normalize(with_cycle, axes=(0, 2))
    log_without_cycle, _ = _normalize(without_cycle, axes=(0,))

    series = np.arange(len(block))
    order = probabilities.sum(axis=0).argmax(axis=1) + 1
    model = probabilities[:, series, order - 1].argmax(axis=0)
    # Averaging over the orders shrinks a harmonic by the probability that it is not needed.
    by_order = np.einsum("msk,msk->sk", probabilities, shrinkage)
    kept_share = by_order[:, ::-1].cumsum(axis=1)[:, ::-1]
    kept_share[np.arange(n_harmonics) >= order[:, None]] = 0
    kept_effects = effects[model, series] * kept_share.repeat(2, axis=1)
    to_coefficients = design.orthogonalizers[model, _TREND_TERMS:, _TREND_TERMS:]
    coefficients = np.einsum("se,set->st", kept_effects, to_coefficients)
    amplitudes = coefficients[:, ::2] - 1j * coefficients[:, 1::2]

    log_ratio = log_with_cycle - log_without_cycle
    pvalue = np.maximum(
        np.minimum(_TAIL_CONSTANT * np.exp(-log_ratio), 1),
        _local_pvalue(design, cosines, model, order, period),
    )
    return FourierFit(amplitudes, order, 2 * log_ratio, pvalue)


def _local_pvalue(
    design: _Design, cosines: Floats, model: Ints, order: Ints, period: float
) -> Floats:
    """Test each series' harmonics against the frequencies around them, by an F ratio.

    A smooth curve with little noise, such as logistic growth, fits none of the models. It has too
    much variance at all low frequencies, whereas a cycle has it only at its harmonics.

    `cosines` has shape (n_series, n_cosines). `model` and `order` are each series' best model of
    the noise and its number of harmonics.
    """
    weights, orthogonalizers = design.weights[model], design.orthogonalizers[model]
    effects = np.einsum("set,st->se", orthogonalizers, (cosines * weights) @ design.terms)
    n_terms = _TREND_TERMS + 2 * order
    effects[np.arange(effects.shape[1]) >= n_terms[:, None]] = 0
    residuals = cosines - np.einsum("se,set->st", effects, orthogonalizers) @ design.terms.T
    cosines_per_harmonic = 2 * (cosines.shape[1] + 1) / period
    nearby = np.arange(cosines.shape[1]) < cosines_per_harmonic * (order[:, None] + 1)
    noise_dof = nearby.sum(axis=1) - n_terms
    noise = np.vecdot(residuals**2, weights * nearby) / noise_dof
    signal = (effects[:, _TREND_TERMS:] ** 2).sum(axis=1) / (2 * order)
    return np.asarray(fdtrc(2 * order, noise_dof, signal / noise), float)


def _gain_from_cycle(explained: Floats, dof: int) -> tuple[Floats, Floats]:
    """Return the gain in log-likelihood from a cycle, and the factor that shrinks its terms.

    `explained[..., k - 1]` is the share of the sum of squares that the first k harmonics explain.
    Their coefficients are treated as random, with the variance that the F ratio suggests (Zellner's
    g-prior, with g estimated from the data). Both results have the shape of `explained`.
    """
    orders = np.arange(1, explained.shape[-1] + 1)
    residual = np.maximum(1 - explained, _LEAST_RESIDUAL_SHARE)
    f_ratio = np.maximum(explained / residual * (dof / (2 * orders) - 1), _LEAST_F_RATIO)
    gain = -orders * np.log(f_ratio) - dof / 2 * np.log(residual + explained / f_ratio)
    return gain, 1 - 1 / f_ratio


def _log_prior(n_harmonics: int) -> Floats:
    """Return the log-probability of each order. It falls as 1 / order, to favour smooth cycles."""
    weights = 1 / np.arange(1, n_harmonics + 1)
    return np.log(weights / weights.sum())


def _normalize(log_likelihoods: Floats, axes: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return the logarithm of the likelihoods' sum over `axes`, and each one's share of it."""
    largest = log_likelihoods.max(axis=axes, keepdims=True)
    likelihoods = np.exp(log_likelihoods - largest)
    total = likelihoods.sum(axis=axes, keepdims=True)
    return (largest + np.log(total)).ravel(), likelihoods / total


@lru_cache(maxsize=64)
def _design(n_rows: int, period: float, n_harmonics: int) -> _Design:
    time = np.arange(n_rows)
    trend = (time / n_rows - 0.5)[:, None] ** np.arange(1, _TREND_TERMS + 1)
    angles = 2 * np.pi / period * np.outer(time, np.arange(1, n_harmonics + 1))
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(n_rows, -1)
    terms = fft.dct(np.hstack([trend, waves]), axis=0, norm="ortho")[1:]

    # The variance of a cosine is the model's spectral density at its frequency.
    frequencies = np.pi * time[1:] / n_rows
    roots = _NOISE_MODELS.T[:, :, None]
    first_ar, second_ar, ma = (1 - roots) ** 2 + roots * (2 * np.sin(frequencies / 2)) ** 2
    weights = first_ar * second_ar / ma

    factors = np.linalg.cholesky((terms.T * weights[:, None, :]) @ terms)
    trend_pivots = np.diagonal(factors, axis1=1, axis2=2)[:, :_TREND_TERMS]
    log_determinants = 2 * np.log(trend_pivots).sum(axis=1) - np.log(weights).sum(axis=1)
    return _Design(terms, weights, np.linalg.inv(factors), log_determinants)
