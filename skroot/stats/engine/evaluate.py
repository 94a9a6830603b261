"""Run any test on a block of series: choose the lags, compute the statistic, find its p-value.

`evidence` does all three steps. `evaluate` does the first two and `null_distribution` prepares the
third, for callers that need more than a test's usual statistic.
"""

from dataclasses import dataclass, fields, replace
from functools import lru_cache

import numpy as np

from skroot._parameters import check_integer, check_lags_in_use, is_word, refuse
from skroot._records import Record, join
from skroot._types import Block, Bools, Columns, Count, Floats, Ints
from skroot.distributions.distribution import Distribution
from skroot.distributions.lookup import null_quantiles
from skroot.distributions.simulate import FIXED_LAGS, NO_LAGS, SCORES
from skroot.regression.lagged import complete_windows
from skroot.regression.selection import CRITERIA
from skroot.regression.series import (
    by_group,
    count_true,
    incomplete_series,
    is_constant,
    pick,
)
from skroot.stats.engine.base import Test

# lags="auto" considers up to 0.4 sqrt(n) lags, and never more than 30. That is fewer than Schwert's
# rule allows at usual lengths, since each needless lag costs power. Both numbers are judgements.
_AUTO_LAGS_PER_ROOT_LENGTH = 0.4
_MOST_AUTO_LAGS = 30
# The least value of `Null.unit`, which tests without a period get. The shipped distributions were
# built with it.
_LEAST_UNIT = 6
# A limit on memory: the cross-products of the series that are fitted together hold at most this
# many values.
_PRODUCTS_AT_ONCE = 2**22
# Another one: this many sets of quantiles take about a megabyte.
_KEPT_DISTRIBUTIONS = 2000


def auto_ceiling(lengths: Ints) -> Ints:
    """Return the most lags that `lags="auto"` considers, for each length."""
    lags = (_AUTO_LAGS_PER_ROOT_LENGTH * np.sqrt(lengths)).astype(np.int64)
    return np.minimum(lags, _MOST_AUTO_LAGS)


@dataclass(frozen=True)
class LagRule:
    """How many lags a test uses, or how it chooses them.

    Attributes
    ----------
    lags, max_lags
        The user's parameters of these names.
    spares_rows : bool
        Whether "auto" considers fewer lags in a series with gaps. Each lag makes a gap cost one
        more row of the regression.
    """

    lags: int | str = "auto"
    max_lags: int | None = None
    spares_rows: bool = False

    def __post_init__(self) -> None:
        check_integer("lags", self.lags, also=("auto", *CRITERIA))
        check_integer("max_lags", self.max_lags, also=(None,))

    def check_for(self, test: Test | type[Test]) -> None:
        """Refuse an information criterion for a test that has a bandwidth instead of lags."""
        if test.has_bandwidth and is_word(self.lags, CRITERIA):
            refuse(f"lags, the bandwidth of {test.name},", "an integer or 'auto'", self.lags)

    def criterion(self, test: Test) -> str:
        """Return the information criterion that chooses the lags, or FIXED_LAGS if none does."""
        if test.has_bandwidth or not isinstance(self.lags, str):
            return FIXED_LAGS
        return "aic" if self.lags == "auto" else self.lags

    def ceiling(self, test: Test, lengths: Ints) -> Ints:
        """Return the fixed lags, or the most to choose from, as far as each length allows."""
        ceilings = np.minimum(self._wanted(test, lengths), _most_lags_possible(test, lengths))
        if not test.has_bandwidth:
            name = "max_lags" if isinstance(self.lags, str) else "lags"
            check_lags_in_use(name, getattr(self, name), int(ceilings.max(initial=0)))
        return ceilings

    def with_extra(self, count: int) -> "LagRule":
        """Return the rule with `count` more lags if their number is fixed, and else unchanged."""
        return self if isinstance(self.lags, str) else replace(self, lags=self.lags + count)

    def _wanted(self, test: Test, lengths: Ints) -> Ints:
        """Return the lags that the parameters ask for, whether or not the series can bear them."""
        if not isinstance(self.lags, str):
            return np.full(len(lengths), self.lags)
        if test.has_bandwidth:
            bandwidth = test.bandwidth(lengths)
            return bandwidth if self.max_lags is None else np.minimum(bandwidth, self.max_lags)
        if self.max_lags is not None:
            return np.full(len(lengths), self.max_lags)
        if self.lags == "auto":
            return auto_ceiling(lengths)
        schwert = np.ceil(12 * (lengths / 100) ** 0.25).astype(np.int64)
        return np.minimum(schwert, lengths // 4)


@dataclass(frozen=True)
class CalibratedNull:
    """A test under its null hypothesis, with the choice of lags repeated for every draw.

    The members are those of the `Null` protocol in `distributions.simulate`, which explains them.
    """

    test: Test
    rule: str

    @property
    def table(self) -> str:
        return self.test.name

    @property
    def key(self) -> str:
        options = (f"{field.name}={getattr(self.test, field.name)}" for field in fields(self.test))
        return " ".join([*options, f"lags={self.rule}"])

    @property
    def unit(self) -> int:
        return max(self.test.cycle, _LEAST_UNIT)

    def shortest(self, lags: Count) -> Count:
        return self.test.shortest(lags)

    def work(self, length: int, lags: int) -> float:
        return self.test.work(length, lags)

    @property
    def has_jumps(self) -> bool:
        return self.test.has_bandwidth and self.test.cycle > 1

    def sample(self, rng: np.random.Generator, count: int, length: int, lags: int) -> Columns:
        block = self.test.draw(rng.standard_normal((count, length)))
        results = _choose_and_compute(self.test, self.rule, block, lags)
        return {name: results[name] for name in self.test.statistics}


@dataclass
class Evidence(Record):
    """The result of one test, for each series.

    Attributes
    ----------
    statistic, pvalue : ndarray
        The test's usual statistic and its p-value; NaN where the test was not run or failed.
    lags, nobs : ndarray
        The lags and the rows of the regression.
    length, ceiling : ndarray
        The length of a complete series with that many rows, and the most lags that were
        considered. Together they identify the null distribution.
    too_short : ndarray
        Whether the series had too few complete rows for the test.
    """

    statistic: Floats
    pvalue: Floats
    lags: Ints
    nobs: Ints
    length: Ints
    ceiling: Ints
    too_short: Bools

    @classmethod
    def blank(cls, *shape: int) -> "Evidence":
        """Return the evidence of tests that were not run, in arrays of the given shape."""
        statistic, pvalue = np.full((2, *shape), np.nan)
        lags, nobs, length, ceiling = (np.zeros(shape, np.int64) for _ in range(4))
        return cls(statistic, pvalue, lags, nobs, length, ceiling, np.ones(shape, bool))

    @classmethod
    def of(cls, results: Columns, statistic: str, pvalue: Floats) -> "Evidence":
        """Pick one statistic from the results of `evaluate`."""
        rest = [results[name] for name in ("lags", "nobs", "length", "ceiling", "too_short")]
        return cls(results[statistic], pvalue, *rest)


def shipped_nulls(kind: type[Test]) -> list[CalibratedNull]:
    """List the null distributions of a test that come with the package."""
    return [CalibratedNull(test, rule) for test, rules in kind.shipped() for rule in rules]


def evidence(test: Test, block: Block, rule: LagRule) -> Evidence:
    """Evaluate a test, and find the p-value of its usual statistic."""
    results, name = evaluate(test, block, rule), test.statistics[0]
    pvalue = null_distribution(test, rule, results, name).pvalue(results[name])
    return Evidence.of(results, name, pvalue)


def evaluate(test: Test, block: Block, rule: LagRule, *, complete: bool = False) -> Columns:
    """Choose the lags of each series, and compute the test's statistics.

    The results are those of `test.compute`, with "lags", "length", "ceiling" and "too_short" added;
    `Evidence` explains these. With `complete`, the caller promises that no value is missing.
    """
    if block.shape[1] < test.shortest(0):
        # Empty series of a workable length come out as too short, with results of the usual form.
        block, complete = np.full((len(block), test.shortest(0)), np.nan), False
    ceilings: Count
    incomplete = np.zeros(0, np.int64) if complete else incomplete_series(block)
    if len(incomplete):
        ceilings = _ceilings_with_gaps(test, rule, block, incomplete)
    else:
        ceilings = _ceiling_of_length(test, rule, block.shape[1])
    results = _choose_and_compute(test, rule.criterion(test), block, ceilings)

    lags = results["lags"]
    length = results["nobs"] + test.startup(lags)
    too_short = length < test.shortest(lags)
    for name in test.statistics:
        values = results[name]
        values[too_short] = np.nan
        values[np.isinf(values)] = np.nan
    ceilings = np.minimum(ceilings, _most_lags_possible(test, length))
    return results | {"length": length, "ceiling": ceilings, "too_short": too_short}


def null_distribution(test: Test, rule: LagRule, results: Columns, statistic: str) -> Distribution:
    """Return the distribution of a statistic for each series, given the results of `evaluate`."""
    null, upper_tail = CalibratedNull(test, rule.criterion(test)), statistic in test.upper_tail
    lengths, ceilings = results["length"], results["ceiling"]
    # A length of -1 stands for a series that is too short, and has no distribution.
    lengths = np.where(results["too_short"], -1, lengths)
    if is_constant(lengths) and is_constant(ceilings):
        pairs, rows = [(int(lengths[0]), int(ceilings[0]))], np.zeros(len(lengths), np.int64)
    else:
        pairs, rows = distinct_pairs(lengths, ceilings)
    return Distribution(_quantiles(null, statistic, pairs), rows, upper_tail)


def distinct_pairs(lengths: Ints, ceilings: Ints) -> tuple[list[tuple[int, int]], Ints]:
    """Return the distinct pairs of a length and a ceiling, and each series' place among them."""
    # One integer for each pair is much quicker to sort than the pairs.
    base = int(ceilings.max(initial=0)) + 1
    codes = lengths * base + ceilings
    distinct = np.unique(codes)
    return [divmod(code, base) for code in distinct.tolist()], distinct.searchsorted(codes)


def _quantiles(null: CalibratedNull, statistic: str, pairs: list[tuple[int, int]]) -> Floats:
    """Return quantiles of shape (n_pairs, n_scores); NaN where the length is negative."""
    kept = _kept_quantiles(null, statistic)
    found = {pair: kept.get(pair) for pair in pairs}
    if new_pairs := [pair for pair, quantiles in found.items() if quantiles is None]:
        lengths, ceilings = np.array(new_pairs).T
        quantiles = np.full((len(new_pairs), len(SCORES)), np.nan)
        # Without lags to choose from, all rules have the same distribution.
        without_lags = replace(null, rule=NO_LAGS)
        for source, applies in ((without_lags, ceilings == 0), (null, ceilings > 0)):
            rows = applies & (lengths >= 0)
            if rows.any():
                quantiles[rows] = null_quantiles(source, statistic, lengths[rows], ceilings[rows])
        found.update(zip(new_pairs, quantiles, strict=True))
        if len(kept) > _KEPT_DISTRIBUTIONS:
            kept.clear()
        kept.update(zip(new_pairs, quantiles, strict=True))
    return np.array(list(found.values())).reshape(len(pairs), len(SCORES))


@lru_cache(maxsize=32)
def _kept_quantiles(null: CalibratedNull, statistic: str) -> dict[tuple[int, int], Floats]:
    """Return the quantiles found so far, by length and ceiling. Most blocks need the same ones."""
    return {}


@lru_cache(maxsize=1024)
def _ceiling_of_length(test: Test, rule: LagRule, length: int) -> int:
    """Return `rule.ceiling` for one length."""
    return int(rule.ceiling(test, np.array([length]))[0])


def _ceilings_with_gaps(test: Test, rule: LagRule, block: Block, incomplete: Ints) -> Ints:
    """Return the ceiling of each series, given the positions of those with missing values."""
    observed = ~np.isnan(pick(block, incomplete))
    own = rule.ceiling(test, count_true(observed))
    if rule.spares_rows and rule.lags == "auto":
        own = _lowered_for_gaps(observed, own)
    if len(incomplete) == len(block):
        return own
    ceilings = np.full(len(block), _ceiling_of_length(test, rule, block.shape[1]))
    ceilings[incomplete] = own
    return ceilings


def _lowered_for_gaps(observed: Bools, ceilings: Ints) -> Ints:
    """Lower each ceiling until its regression keeps half of the rows that one without lags has."""
    is_usable = complete_windows(observed, 1)
    needed = count_true(is_usable) / 2
    kept_at_most_lags = count_true(complete_windows(is_usable, int(ceilings.max())))
    affected = np.flatnonzero(kept_at_most_lags < needed)
    is_usable, lags = is_usable[affected], np.zeros(len(affected), np.int64)
    for _ in range(ceilings[affected].max(initial=0)):
        is_usable = complete_windows(is_usable, 1)
        lags += count_true(is_usable) >= needed[affected]
    ceilings[affected] = np.minimum(ceilings[affected], lags)
    return ceilings


def _most_lags_possible(test: Test, lengths: Ints) -> Ints:
    """Return the most lags with which series of these lengths can still be tested."""
    shortest = test.shortest(0)
    rows_per_lag = test.shortest(1) - shortest
    return np.maximum((lengths - shortest) // rows_per_lag, 0)


def _choose_and_compute(test: Test, criterion: str, block: Block, ceilings: Count) -> Columns:
    """Return the results of `test.compute`, and "lags", given the ceiling of all series or each."""
    highest = ceilings if isinstance(ceilings, int) else int(ceilings.max())
    # With many lags, the cross-products of a whole block would be many times the size of its data.
    batch = max(_PRODUCTS_AT_ONCE // (highest + 2) ** 2, 1)
    if len(block) > batch:
        parts = [slice(start, start + batch) for start in range(0, len(block), batch)]
        each = np.full(len(block), ceilings)
        return join([_choose_and_compute(test, criterion, block[p], each[p]) for p in parts])
    if highest and criterion in CRITERIA and len(block):
        return test.choose_and_compute(block, ceilings, criterion)
    return by_group(ceilings, test.compute, block) | {"lags": np.full(len(block), ceilings)}
