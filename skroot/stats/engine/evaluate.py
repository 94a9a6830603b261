"""Run any test on a block: choose the lags, compute, and find the null distribution."""

from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any

import numpy as np

from skroot._parameters import check_integer, check_lags_in_use, is_word, refuse
from skroot._records import Record, join
from skroot._types import Block, Bools, Columns, Count, Floats, Ints
from skroot.distributions.distribution import Distribution
from skroot.distributions.lookup import null_quantiles
from skroot.distributions.simulate import FIXED_LAGS, NO_LAGS, SCORES
from skroot.regression.lagged import complete_windows
from skroot.regression.selection import CRITERIA
from skroot.regression.series import by_group, count_observed, count_true, has_missing
from skroot.stats.engine.base import Test

_MOST_AUTO_LAGS = 30
_LEAST_UNIT = 6
_PRODUCTS_AT_ONCE = 2**22


def auto_ceiling(lengths: Ints) -> Ints:
    """Return the most lags that `lags="auto"` considers. Few, as each one costs power."""
    return np.minimum((0.4 * np.sqrt(lengths)).astype(np.int64), _MOST_AUTO_LAGS)


@dataclass(frozen=True)
class LagRule:
    """The user's `lags` and `max_lags`; `spares_rows` limits what "auto" loses to gaps."""

    lags: Any = "auto"
    max_lags: int | None = None
    spares_rows: bool = False

    def __post_init__(self) -> None:
        check_integer("lags", self.lags, also=("auto", *CRITERIA))
        check_integer("max_lags", self.max_lags, also=(None,))

    def check_for(self, test: Test | type[Test]) -> None:
        """Refuse a criterion where there is no autoregression to apply it to."""
        if test.has_bandwidth and is_word(self.lags, CRITERIA):
            refuse(f"lags, the bandwidth of {test.name},", "an integer or 'auto'", self.lags)

    def criterion(self, test: Test) -> str:
        """Name the way that lags are chosen below the ceiling."""
        if test.has_bandwidth or not isinstance(self.lags, str):
            return FIXED_LAGS
        return "aic" if self.lags == "auto" else self.lags

    def ceiling(self, test: Test, lengths: Ints) -> Ints:
        """Return the fixed lags, or the most to choose from, capped by each length."""
        if not isinstance(self.lags, str):
            wanted = np.full(len(lengths), self.lags)
        elif test.has_bandwidth:
            wanted = test.bandwidth(lengths)
            wanted = wanted if self.max_lags is None else np.minimum(wanted, self.max_lags)
        elif self.max_lags is not None:
            wanted = np.full(len(lengths), self.max_lags)
        elif self.lags == "auto":
            wanted = auto_ceiling(lengths)
        else:
            schwert = np.ceil(12 * (lengths / 100) ** 0.25).astype(np.int64)
            wanted = np.minimum(schwert, lengths // 4)
        ceilings = np.minimum(wanted, _affordable(test, lengths))
        if not test.has_bandwidth:
            name = "max_lags" if isinstance(self.lags, str) else "lags"
            check_lags_in_use(name, getattr(self, name), int(ceilings.max(initial=0)))
        return ceilings

    def with_extra(self, count: int) -> "LagRule":
        """Add to a fixed number of lags."""
        return self if isinstance(self.lags, str) else replace(self, lags=self.lags + count)


@dataclass(frozen=True)
class CalibratedNull:
    """A test under its null hypothesis, with the choice of lags repeated for every draw."""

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
    """A test's usual statistic and its p-value, which are NaN where it was not run.

    Attributes
    ----------
    length, ceiling : ndarray
        The values net of gaps, and the most lags allowed. They find the null distribution.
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
        """Return the evidence of tests that were not run."""
        statistic, pvalue = np.full((2, *shape), np.nan)
        lags, nobs, length, ceiling = (np.zeros(shape, np.int64) for _ in range(4))
        return cls(statistic, pvalue, lags, nobs, length, ceiling, np.ones(shape, bool))

    @classmethod
    def of(cls, results: Columns, statistic: str, pvalue: Floats) -> "Evidence":
        """Pick one statistic from the results of `evaluate`."""
        rest = (results[name] for name in ("lags", "nobs", "length", "ceiling", "too_short"))
        return cls(results[statistic], pvalue, *rest)


def shipped_nulls(kind: type[Test]) -> list[CalibratedNull]:
    """List the null distributions in a test's table."""
    return [CalibratedNull(test, rule) for test, rules in kind.shipped() for rule in rules]


def evaluate(test: Test, block: Block, rule: LagRule, *, complete: bool = False) -> Columns:
    """Compute a test. Adds "lags", "ceiling", the "length" net of gaps, and "too_short".

    `complete` says that no value is missing, which spares a search.
    """
    if block.shape[1] < test.shortest(0):
        block, complete = np.full((len(block), test.shortest(0)), np.nan), False
    criterion = rule.criterion(test)
    ceilings: Count
    if len(block) and (complete or not has_missing(block)):
        ceilings = _ceiling_of_length(test, rule, block.shape[1])
        results = _choose_and_compute(test, criterion, block, ceilings)
    else:
        ceilings = rule.ceiling(test, count_observed(block))
        if rule.spares_rows and rule.lags == "auto" and len(block):
            ceilings = _sparing_rows(block, ceilings)
        results = by_group(
            ceilings, lambda part, most: _choose_and_compute(test, criterion, part, most), block
        )
    lags = results["lags"]
    length = results["nobs"] + test.startup(lags)
    too_short = length < test.shortest(lags)
    for name in test.statistics:
        values = results[name]
        values[too_short] = values[np.isinf(values)] = np.nan
    ceilings = np.minimum(ceilings, _affordable(test, length))
    return results | {"length": length, "ceiling": ceilings, "too_short": too_short}


def null_distribution(test: Test, rule: LagRule, results: Columns, statistic: str) -> Distribution:
    """Return the distribution of a statistic of `evaluate`, for each series."""
    width = int(results["ceiling"].max(initial=0)) + 1
    codes = np.where(results["too_short"], -1, results["length"] * width + results["ceiling"])
    null, upper_tail = CalibratedNull(test, rule.criterion(test)), statistic in test.upper_tail
    if len(codes) and (codes == codes[0]).all():
        quantiles = _one_row(null, statistic, int(codes[0]), width)
        return Distribution(quantiles, np.zeros(len(codes), np.int64), upper_tail)
    distinct, rows = np.unique(codes, return_inverse=True)
    return Distribution(_quantiles(null, statistic, distinct, width), rows, upper_tail)


@lru_cache(maxsize=1024)
def _one_row(null: CalibratedNull, statistic: str, code: int, width: int) -> Floats:
    return _quantiles(null, statistic, np.array([code]), width)


def _quantiles(null: CalibratedNull, statistic: str, codes: Ints, width: int) -> Floats:
    """Look up each code of a length and its lags; a negative one gets NaN."""
    lengths, lags = np.divmod(codes, width)
    quantiles = np.full((len(codes), len(SCORES)), np.nan)
    for own, members in ((replace(null, rule=NO_LAGS), lags == 0), (null, lags > 0)):
        members &= codes >= 0
        if members.any():
            quantiles[members] = null_quantiles(own, statistic, lengths[members], lags[members])
    return quantiles


def evidence(test: Test, block: Block, rule: LagRule) -> Evidence:
    """Evaluate a test, and find the p-value of its usual statistic."""
    results, name = evaluate(test, block, rule), test.statistics[0]
    pvalue = null_distribution(test, rule, results, name).pvalue(results[name])
    return Evidence.of(results, name, pvalue)


@lru_cache(maxsize=1024)
def _ceiling_of_length(test: Test, rule: LagRule, length: int) -> int:
    return int(rule.ceiling(test, np.array([length]))[0])


def _sparing_rows(block: Block, ceilings: Ints) -> Ints:
    """Lower each ceiling until its regression keeps half of the rows that one without lags has."""
    complete = complete_windows(~np.isnan(block), 1)
    needed = count_true(complete) / 2
    holed = np.flatnonzero(count_true(complete_windows(complete, int(ceilings.max()))) < needed)
    complete, lags = complete[holed], np.zeros(len(holed), np.int64)
    for _ in range(ceilings[holed].max(initial=0)):
        complete = complete_windows(complete, 1)
        lags += count_true(complete) >= needed[holed]
    ceilings[holed] = np.minimum(ceilings[holed], lags)
    return ceilings


def _affordable(test: Test, lengths: Ints) -> Ints:
    rows_per_lag = test.shortest(1) - test.shortest(0)
    return np.maximum((lengths - test.shortest(0)) // rows_per_lag, 0)


def _choose_and_compute(test: Test, criterion: str, block: Block, ceiling: int) -> Columns:
    # With many lags, the cross-products of a whole block would outgrow the data many times.
    if len(block) > (most := max(_PRODUCTS_AT_ONCE // (ceiling + 2) ** 2, 1)):
        parts = (block[start : start + most] for start in range(0, len(block), most))
        return join([_choose_and_compute(test, criterion, part, ceiling) for part in parts])
    if ceiling and criterion in CRITERIA:
        lags = test.choose_lags(block, ceiling, criterion)
    else:
        lags = np.full(len(block), ceiling)
    return by_group(lags, test.compute, block) | {"lags": lags}
