"""The regression of a series on its own lags and on further terms, for a block at once."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from skroot._types import Block, Bools, Floats, Ints
from skroot.regression.factor import Factor, factorize, piece_slices
from skroot.regression.series import (
    TREND_TERMS,
    count_true,
    difference,
    has_missing,
    running_sum,
    season_sums,
)

# With more terms than this, one matrix product beats a dot product for each pair.
_FEW_TERMS = 4


def lag_windows(series: Block, lags: int) -> Floats:
    """View lags 0 to `lags` of each series, with shape (series, lags + 1, rows)."""
    shape = (len(series), lags + 1, series.shape[1] - lags)
    across, along = series.strides
    return as_strided(series[:, lags:], shape, (across, -along, along), writeable=False)


def complete_windows(observed: Bools, lags: int) -> Bools:
    """Mark the rows at which lags 0 to `lags` are all observed."""
    covered = 0
    while covered < lags:
        shift = min(covered + 1, lags - covered)
        observed = observed[:, shift:] & observed[:, :-shift]
        covered += shift
    return observed


def whiten(series: Block, coefficients: Floats) -> Block:
    """Filter each series by its own autoregression, of shape (lags, series)."""
    weights = np.vstack([np.ones(len(series)), -coefficients]).T
    return np.einsum("mk,mkn->mn", weights, lag_windows(series, len(coefficients)))


class _Runs:
    """The unbroken runs of used rows, and the lags that enter and leave as one shifts by a row."""

    def __init__(self, windows: Floats, used: Bools | None) -> None:
        self._count = len(windows)
        self.owners: Any = slice(None)
        self.starts: Any = 0
        self.ends: Any = windows.shape[2] - 1
        self._one_each = True
        if used is not None:
            padded = np.zeros((len(used), used.shape[1] + 2), bool)
            padded[:, 1:-1] = used
            changes = np.flatnonzero(padded[:, 1:] != padded[:, :-1])
            series, edges = np.divmod(changes, padded.shape[1] - 1)
            self.owners, self.starts, self.ends = series[::2], edges[::2], edges[1::2] - 1
            self._one_each = np.array_equal(self.owners, np.arange(self._count))
        self.gained = np.ascontiguousarray(windows[self.owners, 1:, self.starts].T)
        self.lost = np.ascontiguousarray(windows[self.owners, :-1, self.ends].T)

    def one_lag_back(self, by_season: Floats, lag: int) -> Floats:
        """Turn the seasonal sums of one lag into those of the next."""
        sums = np.concatenate([by_season[:, -1:], by_season[:, :-1]], axis=1)
        period = sums.shape[1]
        for rows, change in ((self.starts, self.gained[lag]), (self.ends + 1, -self.lost[lag])):
            if self._one_each:
                sums[self.owners, rows % period] += change
            else:
                np.add.at(sums, (self.owners, rows % period), change)
        return sums

    def total(self, values: Floats) -> Floats:
        """Add up, for each series, the columns that belong to its runs."""
        if self._one_each:
            return values
        cells = (np.arange(len(values))[:, None] * self._count + self.owners).ravel()
        sums = np.bincount(cells, values.ravel(), len(values) * self._count)
        return sums.reshape(len(values), self._count).astype(float, copy=False)


class LagRegression:
    """Least squares of `target` on deterministic terms, `terms` and its own lags.

    All arrays end at the same time, and may start at different times. A row is used when the
    target, its lags and every term are observed in it. With `trend` other than "n" there is one
    mean for each of `seasons`. With `in_levels`, the series that is given is differenced to make
    the target, and its last level is the first term.

    Attributes
    ----------
    nobs, dof : ndarray of shape (series,)
        Rows used, and those less the number of coefficients.
    used : ndarray of shape (series, rows) or None
        Which rows are used; None if all are.
    gram : ndarray of shape (variables, variables, series)
        Cross-products of time (with "ct"), the terms, the target and its lags, net of the means.
    """

    def __init__(
        self,
        target: Block,
        terms: Sequence[Block] = (),
        *,
        lags: int,
        trend: str = "n",
        seasons: int = 1,
        in_levels: bool = False,
    ) -> None:
        incomplete = any(has_missing(values) for values in (target, *terms))
        if in_levels:
            target, terms = difference(target), [target[:, :-1], *terms]
        rows = min([target.shape[1] - lags, *(term.shape[1] for term in terms)])
        self.lags = lags
        self._seasons = seasons if TREND_TERMS[trend] else 0
        self._timed = int(trend == "ct")
        series = target[:, -rows - lags :]
        aligned = [term[:, -rows:] for term in terms]
        if self._timed:
            aligned.insert(0, np.broadcast_to(np.linspace(-1, 1, rows), (len(series), rows)))
        self.used: Bools | None = None
        self.nobs: Ints = np.full(len(series), rows)
        if incomplete:
            observed = ~np.isnan(series)
            self.used = complete_windows(observed, lags)
            for term in aligned[self._timed :]:
                self.used = self.used & ~np.isnan(term)
            series = np.where(observed, series, 0.0)
            aligned = [np.where(self.used, term, 0.0) for term in aligned]
            self.nobs = count_true(self.used)
        self._series, self._terms = series, aligned
        self._in_levels = in_levels
        self._windows = lag_windows(series, lags)
        self._target = self._windows[:, 0] if self.used is None else self._windows[:, 0] * self.used
        self._runs = _Runs(self._windows, self.used)
        self.gram = self._cross_products()
        self._squares = np.diagonal(self.gram).T.copy()
        means = self._take_out_means() if self._seasons else 0
        self.dof: Ints = self.nobs - len(aligned) - lags - means

    def fit(self) -> Factor:
        """Factor with the terms last, so that their t and F ratios can be read off."""
        first_lag = len(self._terms) + 1
        lags = range(first_lag, first_lag + self.lags)
        return self._factor([*range(self._timed), *lags, *range(self._timed, first_lag)])

    def rss_by_lags(self) -> Floats:
        """Return the residual sums of squares with 0 to `lags` lags, all on the same rows."""
        terms = len(self._terms)
        order = [*range(terms), *range(terms + 1, terms + 1 + self.lags), terms]
        return self._factor(order).nested_rss()[terms:]

    def _factor(self, order: list[int]) -> Factor:
        gram = self.gram[np.array(order)[:, None], order]
        return factorize(gram, self._squares[order], lambda series: self._pieces(series, order))

    def _cross_products(self) -> Floats:
        """Return the cross-products of the terms, the target and its lags, in that order."""
        terms = len(self._terms)
        size = terms + 1 + self.lags
        gram = np.empty((size, size, len(self._series)))
        self._fill_lag_products(gram[terms:, terms:])
        for i, term in enumerate(self._terms):
            if self._in_levels and i == self._timed:
                products = self._level_products(term, gram[terms:, terms:])
            else:
                products = np.vecdot(self._windows, term[:, None]).T
            gram[i, terms:] = gram[terms:, i] = products
            if terms <= _FEW_TERMS:
                for j in range(i + 1):
                    gram[i, j] = gram[j, i] = np.vecdot(term, self._terms[j])
        if terms > _FEW_TERMS:
            stacked = np.stack(self._terms, axis=1)
            gram[:terms, :terms] = (stacked @ stacked.mT).transpose(1, 2, 0)
        return gram

    def _fill_lag_products(self, gram: Floats) -> None:
        """Compute one row in full; down a diagonal, only the ends of each run of rows change."""
        runs = self._runs
        gram[0] = gram[:, 0] = np.vecdot(self._windows, self._target[:, None]).T
        for i in range(self.lags):
            change = runs.total(runs.gained[i] * runs.gained[i:] - runs.lost[i] * runs.lost[i:])
            gram[i + 1, i + 1 :] = gram[i + 1 :, i + 1] = gram[i, i:-1] + change

    def _level_products(self, level: Block, lag_products: Floats) -> Floats:
        """Step from each lag to the next: a level is the one before it plus a difference."""
        runs, first = self._runs, np.vecdot(level, self._target)[None]
        if not self.lags:
            return first
        before = level[runs.owners, runs.starts] - runs.gained[0]
        change = runs.total(before * runs.gained - level[runs.owners, runs.ends] * runs.lost)
        return running_sum(np.vstack([first, change + lag_products[1, 1:]]))

    def _take_out_means(self) -> Ints:
        """Partial the means out of the cross-products, and count them."""
        if self._seasons == 1:
            ones, runs = np.ones(self._target.shape[1]), self._runs
            totals = np.array([np.vecdot(values, ones) for values in (*self._terms, self._target)])
            lagged = running_sum(np.vstack([totals[-1:], runs.total(runs.gained - runs.lost)]))
            totals = np.vstack([totals[:-1], lagged])
            means = totals / np.maximum(self.nobs, 1)
            self.gram -= totals[:, None] * means
            self._means = means.T[:, :, None]
            return np.ones(len(self.nobs), np.int64)
        used = np.ones((1, self._target.shape[1])) if self.used is None else self.used
        counts = season_sums(used, self._seasons)
        sums = [season_sums(values, self._seasons) for values in (*self._terms, self._target)]
        for lag in range(self.lags):
            sums.append(self._runs.one_lag_back(sums[-1], lag))
        stacked = np.stack(sums, axis=1)
        self._means = stacked / np.maximum(counts, 1)[:, None]
        self.gram -= (stacked @ self._means.mT).transpose(1, 2, 0)
        return (counts > 0).sum(axis=1)

    def _pieces(self, series: Ints, order: list[int]) -> Iterator[Floats]:
        for rows in piece_slices(self._windows.shape[2], len(series) * len(order)):
            terms = [term[series, None, rows] for term in self._terms]
            piece = np.concatenate([*terms, self._windows[series, :, rows]], axis=1)
            if self._seasons:
                piece -= self._means[series][:, :, np.arange(rows.start, rows.stop) % self._seasons]
            if self.used is not None:
                piece *= self.used[series, None, rows]
            yield piece[:, order]
