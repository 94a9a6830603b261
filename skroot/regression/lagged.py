"""The regression of a series on its own lags and on further terms, for a block at once.

The regressors are never copied into a matrix. The cross-products of two lags differ from those of
the next two only by the rows at the ends of the sample, so one dot product for each lag is enough,
and the cost grows with the number of lags rather than with its square.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from skroot._blocks import CACHE_VALUES
from skroot._types import Block, Bools, Count, Floats, Ints, Numbers
from skroot.regression.factor import (
    Factor,
    drop_variables,
    factorize,
    factorize_if_accurate,
    piece_slices,
)
from skroot.regression.series import (
    TREND_TERMS,
    count_true,
    difference,
    has_missing,
    running_sum,
    season_sums,
    totals,
    true_places,
)

# With more terms than this, one matrix product is quicker than a dot product for each pair.
_FEW_TERMS = 4


def lag_windows(series: Numbers, lags: int) -> Numbers:
    """Return a view of lags 0 to `lags`, of shape (n_series, lags + 1, n_rows - lags)."""
    shape = (len(series), lags + 1, series.shape[1] - lags)
    across, along = series.strides
    return as_strided(series[:, lags:], shape, (across, -along, along), writeable=False)


def complete_windows(observed: Bools, lags: int) -> Bools:
    """Return a mask of the rows at which lags 0 to `lags` are all observed.

    `observed` has shape (n_series, n_rows), and the result lacks its first `lags` rows.
    """
    covered = 0
    while covered < lags:  # Each pass doubles the width of the windows.
        shift = min(covered + 1, lags - covered)
        observed = observed[:, shift:] & observed[:, :-shift]
        covered += shift
    return observed


def _streaks(observed: Bools) -> NDArray[np.int32]:
    """Count how many values in a row are observed, up to and including each one."""
    times = np.arange(1, observed.shape[1] + 1, dtype=np.int32)
    return times - np.maximum.accumulate(times * ~observed, axis=1)


def whiten(series: Block, coefficients: Floats) -> Block:
    """Return each series' residuals from its own autoregression, without the first n_lags rows.

    `coefficients` has shape (n_lags, n_series).
    """
    weights = np.vstack([np.ones(len(series)), -coefficients]).T
    return np.einsum("mk,mkn->mn", weights, lag_windows(series, len(coefficients)))


class Fit(NamedTuple):
    """A solved regression, with each series' rows and residual degrees of freedom."""

    factor: Factor
    nobs: Ints
    dof: Ints


def _add_up_by_season(values: Numbers, seasons: Ints, period: int) -> Floats:
    """Add up shape (n_series, n_rows, k) to (n_series, period, k), given each row's season."""
    n_series, _, width = values.shape
    cells = (np.arange(n_series)[:, None] * period + seasons)[:, :, None] * width + np.arange(width)
    sums = np.bincount(cells.ravel(), values.ravel(), n_series * period * width)
    return sums.reshape(n_series, period, width).astype(float, copy=False)


class _Runs:
    """The runs of consecutive rows that a regression uses, and the values at their ends.

    Going from one lag to the next moves each run back by one step. A sum over the run then gains
    the value before its start, and loses the value at its end.

    Attributes
    ----------
    series, starts, ends : ndarray of shape (n_runs,)
        The series of each run, and its first and last row. Without missing values each series is
        one run, and these are a slice and two integers.
    gained, lost : ndarray of shape (n_lags, n_runs)
        Row k holds the values that enter and leave each run between lag k and lag k + 1.
    """

    def __init__(self, windows: Floats, used: Bools | None) -> None:
        self._n_series = len(windows)
        self.series: slice | Ints = slice(None)
        self.starts: Count = 0
        self.ends: Count = windows.shape[2] - 1
        self._one_run_each = True
        if used is not None:
            padded = np.zeros((len(used), used.shape[1] + 2), bool)
            padded[:, 1:-1] = used
            # The changes alternate between the start of a run and the row after its end.
            owners, changes = true_places(padded[:, 1:] != padded[:, :-1])
            self.series, self.starts, self.ends = owners[::2], changes[::2], changes[1::2] - 1
            self._one_run_each = np.array_equal(self.series, np.arange(self._n_series))
        self.gained = np.ascontiguousarray(windows[self.series, 1:, self.starts].T)
        self.lost = np.ascontiguousarray(windows[self.series, :-1, self.ends].T)

    def season_sums_of_lags(self, of_target: Floats) -> Floats:
        """Turn the target's sums by season into those of lags 0, 1, 2, ...

        The shape goes from (n_series, period) to (n_series, n_lags + 1, period).
        """
        (n_series, period), n_lags = of_target.shape, len(self.gained)
        lags = np.arange(n_lags + 1)[:, None]
        # If each value is counted in its own season, a further lag changes only two sums of a run.
        sums = np.zeros((n_lags + 1, n_series, period))
        sums[0] = of_target
        series = np.arange(n_series)[self.series]
        for rows, change in ((self.starts, self.gained), (self.ends + 1, -self.lost)):
            cells = (lags[1:] * n_series + series) * period + (rows - lags[1:]) % period
            np.add.at(sums.ravel(), cells.ravel(), change.ravel())
        running_sum(sums)
        # The regression counts a value in the season of its row, which is `lag` steps later.
        cells = lags * period + (np.arange(period) - lags) % period
        return sums.swapaxes(0, 1).reshape(n_series, -1).take(cells, axis=1)

    def sum_by_series(self, values: Floats) -> Floats:
        """Add up an array of shape (k, n_runs) to shape (k, n_series)."""
        if self._one_run_each:
            return values
        cells = np.arange(len(values))[:, None] * self._n_series + np.asarray(self.series)
        sums = np.bincount(cells.ravel(), values.ravel(), len(values) * self._n_series)
        return sums.reshape(len(values), self._n_series).astype(float, copy=False)


class LagRegression:
    """Least squares of a target on deterministic terms, further terms and its own lags.

    A row is used if the target, its lags and every term are observed in it.

    Parameters
    ----------
    target : ndarray of shape (n_series, n_rows)
    terms : sequence of ndarray of shape (n_series, any number of rows)
        Further regressors. All arrays end at the same time, and may start at different times.
    lags : int
    trend : {"n", "c", "ct"}
        No deterministic terms, a mean, or a mean and a linear trend.
    seasons : int
        The number of seasons that have a mean of their own, unless `trend` is "n".
    in_levels : bool
        Whether to set up the Dickey-Fuller regression: the target is then the first difference of
        the series that is given, and its previous level is the first term.

    Attributes
    ----------
    nobs, dof : ndarray of shape (n_series,)
        The number of rows used, and that number less the number of coefficients.
    used : ndarray of shape (n_series, n_regression_rows) or None
        A mask of the rows used; None if no value is missing.
    gram : ndarray of shape (n_variables, n_variables, n_series)
        The cross-products, net of the means. The variables are time (with "ct"), the terms, the
        target and its lags.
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
        is_incomplete = any(has_missing(values) for values in (target, *terms))
        if in_levels:
            target, terms = difference(target), [target[:, :-1], *terms]
        self.lags = lags
        self._given = target, terms
        self._in_levels = in_levels
        self._seasons = seasons if TREND_TERMS[trend] else 0
        self._n_time_terms = int(trend == "ct")

        n_rows = min([target.shape[1] - lags, *(term.shape[1] for term in terms)])
        series = target[:, -n_rows - lags :]
        self._terms = [term[:, -n_rows:] for term in terms]
        if self._n_time_terms:
            time = np.linspace(-1, 1, n_rows)
            self._terms.insert(0, np.broadcast_to(time, (len(series), n_rows)))
        self.used: Bools | None = None
        self.nobs: Ints = np.full(len(series), n_rows)
        if is_incomplete:
            series = self._zero_the_unused_rows(series)
        self._windows = lag_windows(series, lags)
        self._runs = _Runs(self._windows, self.used)
        self._target = self._windows[:, 0] if self.used is None else self._windows[:, 0] * self.used

        self.gram = self._cross_products()
        self._squares = np.diagonal(self.gram).T.copy()
        self._season_counts: Numbers = np.zeros((1, 0))
        if self._seasons == 1:
            self._remove_mean()
        elif self._seasons:
            self._remove_season_means()
        n_means = 1 if self._seasons == 1 else (self._season_counts > 0).sum(axis=1)
        self.dof: Ints = self.nobs - len(self._terms) - lags - n_means

    def fit(self) -> Factor:
        """Factor with the terms as the last regressors, which gives their t and F ratios."""
        return self._factor(self._with_terms_last())

    def fit_with_own_lags(self, lags: Ints) -> Fit:
        """Fit each series with its own number of lags, on all the rows that this number allows.

        Fewer lags free a few more rows, which are added to the cross-products that are at hand.
        That is much quicker than a new regression for each number of lags. The factor is laid out
        like that of `fit`, with coefficients of zero for the lags that a series does not use. An
        ill-conditioned series gets rank 0, and needs a regression of its own.
        """
        add_rows = self._with_earlier_rows if self.used is None else self._with_freed_rows
        gram, nobs, n_means = add_rows(lags)
        variables = self._with_terms_last()
        gram = gram[np.array(variables)[:, None], variables]
        squares = np.maximum(self._squares[variables], gram.diagonal().T)
        first_lag, is_unused = self._n_time_terms, np.arange(self.lags)[:, None] >= lags
        drop_variables(gram, first_lag, is_unused, squares[first_lag : first_lag + self.lags])
        dof = nobs - len(self._terms) - lags - n_means
        return Fit(factorize_if_accurate(gram, squares), nobs, dof)

    def rss_by_lags(self) -> Floats:
        """Return the residual sums of squares with 0 to `lags` lags, all on the same rows.

        The result has shape (lags + 1, n_series).
        """
        target = n_terms = len(self._terms)
        lags = range(target + 1, target + 1 + self.lags)
        return self._factor([*range(n_terms), *lags, target]).nested_rss()[n_terms:]

    def _with_terms_last(self) -> list[int]:
        """Return the positions in `gram` of time, the lags, the terms and the target."""
        target = len(self._terms)
        time, terms = range(self._n_time_terms), range(self._n_time_terms, target)
        return [*time, *range(target + 1, target + 1 + self.lags), *terms, target]

    def _with_earlier_rows(self, lags: Ints) -> tuple[Floats, Ints, Ints]:
        """Do what `_with_freed_rows` does for complete series, in a third of the time.

        Only the few rows before the first can be freed, and they are added one at a time.
        """
        (target, terms), (n_series, _, n_rows) = self._given, self._windows.shape
        n_earlier = min(values.shape[1] for values in (target, *terms)) - n_rows
        n_before, rows = target.shape[1] - n_rows, np.arange(-n_earlier, 0)
        # The shape is (n_variables, n_earlier, n_series). A lag before the start is not used.
        time = np.repeat(2 * rows[:, None] / max(n_rows - 1, 1) - 1, n_series, axis=1)
        others = [time] * self._n_time_terms + [term.T[rows - n_rows] for term in terms]
        own_lags = target.T[np.maximum(n_before + rows - np.arange(self.lags + 1)[:, None], 0)]
        values = np.concatenate([*(other[None] for other in others), own_lags])
        is_freed = n_before + rows[:, None] >= lags

        counts = np.repeat(self._season_counts[:1].T.astype(float), n_series, axis=1)
        means: dict[int, Floats] = {}
        for row, added, is_added in zip(rows, values.swapaxes(0, 1), is_freed, strict=True):
            if self._seasons:
                # This is Welford's update of a mean and of the cross-products around it.
                season = row % self._seasons
                mean, count = means.get(season, self._means[:, :, season].T), counts[season]
                added -= mean
                if row + self._seasons < 0:
                    means[season] = mean + added * (is_added / (count + 1))
                added *= np.sqrt(count / (count + 1))
                count += is_added
        values *= is_freed
        gram = self.gram + np.einsum("irm,jrm->ijm", values, values)
        return gram, self.nobs + is_freed.sum(axis=0), np.count_nonzero(counts, axis=0)

    def _with_freed_rows(self, lags: Ints) -> tuple[Floats, Ints, Ints]:
        """Return `gram`, `nobs` and the number of means, with the rows that fewer lags free."""
        gram, nobs = self.gram.copy(), self.nobs.copy()
        n_variables, _, n_series = gram.shape
        sums = np.zeros((n_series, self._seasons, n_variables))
        counts = np.zeros((n_series, self._seasons))
        for values, rows, is_row in self._freed_rows(lags):
            if self._seasons:
                cells = np.arange(n_series)[:, None], rows % self._seasons
                values -= self._means.mT[cells]
            values *= is_row[:, :, None]
            gram += (values.mT @ values).transpose(1, 2, 0)
            nobs += count_true(is_row)
            if self._seasons:
                sums += _add_up_by_season(values, cells[1], self._seasons)
                counts += _add_up_by_season(is_row[:, :, None], cells[1], self._seasons)[:, :, 0]
        if self._seasons:
            # The new rows are net of the old means, so their sums are what moves the means.
            counts += self._season_counts
            gram -= (sums.mT @ (sums / np.maximum(counts, 1)[:, :, None])).transpose(1, 2, 0)
        return gram, nobs, np.count_nonzero(counts, axis=1)

    def _freed_rows(self, lags: Ints) -> Iterator[tuple[Floats, Ints, Bools]]:
        """Yield, in pieces, the rows that are complete with each series' own lags but not with all.

        A piece has their values, of shape (n_series, n_freed, n_variables), their row numbers, of
        shape (n_series, n_freed), and a mask of the entries that are more than padding. Rows before
        the regression's first have negative numbers.
        """
        (target, terms), (n_series, _, n_rows) = self._given, self._windows.shape
        n_earlier = min(values.shape[1] for values in (target, *terms)) - n_rows
        padded = np.hstack([np.full((n_series, self.lags), np.nan), target])
        padded = padded[:, -(self.lags + n_earlier + n_rows) :]
        terms = [term[:, -(n_earlier + n_rows) :] for term in terms]

        is_freed = _streaks(~np.isnan(padded))[:, self.lags :] > lags[:, None]
        for term in terms:
            is_freed &= ~np.isnan(term)
        if self.used is not None:
            is_freed[:, n_earlier:] &= ~self.used

        freed_first = np.argsort(~is_freed, axis=1, kind="stable")[:, : count_true(is_freed).max()]
        series, windows = np.arange(n_series)[:, None], lag_windows(padded, self.lags)
        step = max(CACHE_VALUES // (n_series * len(self.gram)), 1)
        for start in range(0, freed_first.shape[1], step):
            places = freed_first[:, start : start + step]
            rows = places - n_earlier
            time = [2 * rows / max(n_rows - 1, 1) - 1] * self._n_time_terms
            columns = [*time, *(term[series, places] for term in terms), windows[series, :, places]]
            values = np.dstack(columns)
            np.putmask(values, np.isnan(values), 0)
            yield values, rows, is_freed[series, places]

    def _zero_the_unused_rows(self, series: Block) -> Block:
        """Find the complete rows and zero the terms elsewhere; return the series without NaN."""
        observed = ~np.isnan(series)
        used = complete_windows(observed, self.lags)
        for term in self._terms[self._n_time_terms :]:
            used = used & ~np.isnan(term)
        self.used, self.nobs = used, count_true(used)
        self._terms = [np.where(used, term, 0.0) for term in self._terms]
        return np.where(observed, series, 0.0)

    def _factor(self, variables: list[int]) -> Factor:
        """Factor the cross-products with the variables in the given order."""
        gram = self.gram[np.array(variables)[:, None], variables]
        squares = self._squares[variables]
        return factorize(gram, squares, lambda series: self._pieces(series, variables))

    def _cross_products(self) -> Floats:
        """Return the cross-products of the terms, the target and its lags, in that order."""
        n_terms = len(self._terms)
        n_variables = n_terms + 1 + self.lags
        gram = np.empty((n_variables, n_variables, len(self._windows)))
        lag_products = gram[n_terms:, n_terms:]
        self._fill_lag_products(lag_products)
        for i, term in enumerate(self._terms):
            if self._in_levels and i == self._n_time_terms:
                with_lags = self._level_products(term, lag_products)
            else:
                with_lags = np.vecdot(self._windows, term[:, None]).T
            gram[i, n_terms:] = gram[n_terms:, i] = with_lags
        if n_terms > _FEW_TERMS:
            stacked = np.stack(self._terms, axis=1)
            gram[:n_terms, :n_terms] = (stacked @ stacked.mT).transpose(1, 2, 0)
        else:
            for i, j in combinations_with_replacement(range(n_terms), 2):
                gram[i, j] = gram[j, i] = np.vecdot(self._terms[j], self._terms[i])
        return gram

    def _fill_lag_products(self, gram: Floats) -> None:
        """Write the cross-products of lags 0 to `lags` into `gram`.

        Only the first row needs dot products. Entry [i + 1, j + 1] is entry [i, j], plus the
        products that the runs gain and less those that they lose.
        """
        gained, lost = self._runs.gained, self._runs.lost
        gram[0] = gram[:, 0] = np.vecdot(self._windows, self._target[:, None]).T
        for i in range(self.lags):
            change = self._runs.sum_by_series(gained[i] * gained[i:] - lost[i] * lost[i:])
            gram[i + 1, i + 1 :] = gram[i + 1 :, i + 1] = gram[i, i:-1] + change

    def _level_products(self, level: Block, lag_products: Floats) -> Floats:
        """Return the products of the previous level with lags 0 to `lags` of the difference.

        The result has shape (lags + 1, n_series). Only its first row needs a dot product: since
        y[t - 1] = y[t - 2] + dy[t - 1], the product with lag k + 1 is the product with lag k one
        step earlier, plus the product of lags 1 and k + 1.
        """
        runs, with_target = self._runs, np.vecdot(level, self._target)[None]
        if not self.lags:
            return with_target
        gained_level = level[runs.series, runs.starts] - runs.gained[0]
        lost_level = level[runs.series, runs.ends]
        change = runs.sum_by_series(gained_level * runs.gained - lost_level * runs.lost)
        return running_sum(np.vstack([with_target, change + lag_products[1, 1:]]))

    def _remove_mean(self) -> None:
        """Make the cross-products net of each variable's mean."""
        runs = self._runs
        sums = np.array([totals(values) for values in (*self._terms, self._target)])
        changes = runs.sum_by_series(runs.gained - runs.lost)
        sums = np.vstack([sums[:-1], running_sum(np.vstack([sums[-1:], changes]))])
        means = sums / np.maximum(self.nobs, 1)
        self.gram -= sums[:, None] * means
        self._means, self._season_counts = means.T[:, :, None], self.nobs[:, None]

    def _remove_season_means(self) -> None:
        """Make the cross-products net of each variable's mean in each season."""
        used = np.ones((1, self._target.shape[1])) if self.used is None else self.used
        counts = season_sums(used, self._seasons)
        of_terms = [season_sums(term, self._seasons)[:, None] for term in self._terms]
        of_lags = self._runs.season_sums_of_lags(season_sums(self._target, self._seasons))
        sums = np.concatenate([*of_terms, of_lags], axis=1)  # (n_series, n_variables, n_seasons)
        self._means = sums / np.maximum(counts, 1)[:, None]
        self.gram -= (sums @ self._means.mT).transpose(1, 2, 0)
        self._season_counts = counts

    def _pieces(self, series: Ints, variables: list[int]) -> Iterator[Floats]:
        """Yield the rows of some series, net of the means, as `factor.RowPieces` describes."""
        for rows in piece_slices(self._windows.shape[2], len(series) * len(variables)):
            terms = [term[series, None, rows] for term in self._terms]
            piece = np.concatenate([*terms, self._windows[series, :, rows]], axis=1)
            if self._seasons:
                seasons = np.arange(rows.start, rows.stop) % self._seasons
                piece -= self._means[series][:, :, seasons]
            if self.used is not None:
                piece *= self.used[series, None, rows]
            yield piece[:, variables]
