"""Pantula's (1987) downward procedure for the number of unit roots."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from skroot._parameters import check_alpha, check_max_d
from skroot._types import Block, Ints, TableLike
from skroot.distributions.distribution import Distribution
from skroot.regression.series import pick
from skroot.stats._printout import Printout, format_labels, format_numbers, format_pvalues
from skroot.stats._result import PerSeries, UnitRootResult
from skroot.stats.engine.base import TREND_WORDS, UnitRootTest, named_test
from skroot.stats.engine.evaluate import Evidence, LagRule, evidence, null_distribution
from skroot.stats.engine.orders import Outcome, StepwiseMethod, TestedOrders
from skroot.stats.engine.run import as_given, run_orders, series_names


@dataclass(frozen=True, repr=False, eq=False)
class PantulaResult(UnitRootResult):
    """The result of Pantula's procedure: the order of integration, and the test of each step.

    Entry ``i - 1`` of `statistic`, `pvalue`, `lags`, `nobs` and ``critical_value(alpha)`` belongs
    to the null hypothesis of ``i`` unit roots. Every step is reported, including those below the
    one at which the procedure stopped.

    Attributes
    ----------
    order : int or ndarray of shape (n_series,)
        The largest number of unit roots that is not rejected, or 0 if all are rejected.
    statistic : ndarray of shape (max_d,) or (max_d, n_series)
        The test statistic of each step.
    pvalue : ndarray of shape (max_d,) or (max_d, n_series)
        The p-value of each step.
    lags : ndarray of shape (max_d,) or (max_d, n_series)
        The number of lagged differences in each step, or the bandwidth.
    nobs : ndarray of shape (max_d,) or (max_d, n_series)
        The number of rows that each step used.
    name : str
        The name of the procedure, with its test and its significance level.
    null_hypothesis : str
        The null hypothesis of a step, in words.
    alternative : str
        The alternative hypothesis of a step, in words.
    """

    order: PerSeries
    _alpha: float = field(default=0.05, kw_only=True)

    def _frame_columns(self) -> dict[str, PerSeries]:
        by_step = super()._frame_columns()
        return {"order": self.order} | {
            f"{name}_{step + 1}": values[step]
            for step in range(len(self.pvalue))
            for name, values in by_step.items()
        }

    def _printout(self) -> Printout:
        introduction = [
            f"Null hypothesis: {self.null_hypothesis}",
            f"Alternative: {self.alternative}",
        ]
        rule = "The order of differencing is the largest i that is not rejected, or 0 if all are."
        roots_downward = range(len(self.pvalue), 0, -1)
        if self._columns is not None:
            table = self._name_cells() | {"order": format_numbers(self.order)}
            table |= {f"p-value, i={i}": format_pvalues(self.pvalue[i - 1]) for i in roots_downward}
            return Printout(self.name, introduction, table, self._n_series(), [rule])
        table = {"i": format_labels(roots_downward)}
        table |= {heading: cells[::-1] for heading, cells in self._test_cells(self._alpha).items()}
        conclusion = [rule, f"Order: {self.order}"]
        return Printout(self.name, introduction, table, len(roots_downward), conclusion)


@dataclass(frozen=True)
class Pantula(StepwiseMethod):
    """Test from `max_d` unit roots downward, and stop at the first number that is not rejected.

    `kind` is the test of each step. In the methods, a `block` has shape (n_series, n_rows), and
    `members` holds the positions in it of the series that are still being tested.
    """

    kind: type[UnitRootTest]
    trend: str
    rule: LagRule
    alpha: float

    def __post_init__(self) -> None:
        self.kind(self.trend)  # This raises an error if the test does not accept the trend.
        self.rule.check_for(self.kind)

    @property
    def failure(self) -> str:
        return self.kind.failure

    @property
    def cost(self) -> float:
        return self.kind.slowness

    def deciding_step(self, order: Ints) -> Ints:
        """Return the step for `order` roots, or that for one root if all were rejected."""
        return np.maximum(order - 1, 0)

    def choose(self, block: Block, max_d: int, found: TestedOrders) -> None:
        found.outcome[:] = Outcome.TESTED
        members = np.arange(len(block))
        for roots in range(max_d, 0, -1):
            if len(members):
                step = self._run_step(block, members, roots, max_d, found)
                members = self._apply_decisions(members, roots, step, found)

        # The procedure assumes that there are at most max_d roots. Where it found that many, test
        # for one more, so that the user can be warned.
        at_limit = np.flatnonzero((found.order == max_d) & (found.outcome == Outcome.TESTED))
        if len(at_limit):
            step = self._run_step(block, at_limit, max_d + 1, max_d + 1, found)
            found.outcome[at_limit[step.pvalue >= self.alpha]] = Outcome.STILL_ROOT

    def test_roots(self, block: Block, roots: int, max_d: int) -> Evidence:
        """Test the null hypothesis of `roots` unit roots in each series."""
        test, series = self.kind.step(block, roots, self.trend)
        # With fixed lags, every step belongs to one autoregression of order max_d + lags. A step
        # with fewer differences therefore has more lags, and all steps use the same rows.
        rule = self.rule if test.has_bandwidth else self.rule.with_extra(max_d - roots)
        return evidence(test, series, rule)

    def _run_step(
        self, block: Block, members: Ints, roots: int, max_d: int, found: TestedOrders
    ) -> Evidence:
        """Test some of the series for `roots` unit roots, and record the evidence in `found`."""
        step = self.test_roots(pick(block, members), roots, max_d)
        found.record(members, roots, step)
        return step

    def _apply_decisions(
        self, members: Ints, roots: int, step: Evidence, found: TestedOrders
    ) -> Ints:
        """Set the order of the series that stop at this step, and return those that go on."""
        found.record_failures(members, step)
        found.order[members[step.pvalue >= self.alpha]] = roots
        return members[step.pvalue < self.alpha]


@dataclass(frozen=True)
class _EveryStep(Pantula):
    """The procedure as `pantula` reports it: every step is run, even after the deciding one."""

    def choose(self, block: Block, max_d: int, found: TestedOrders) -> None:
        found.outcome[:] = Outcome.TESTED
        undecided = all_series = np.arange(len(block))
        for roots in range(max_d, 0, -1):
            step = self._run_step(block, all_series, roots, max_d, found)
            undecided = self._apply_decisions(undecided, roots, step.take(undecided), found)

    def blank(self, count: int, max_d: int) -> TestedOrders:
        # There is no test for max_d + 1 roots, so the evidence has one column fewer.
        return super().blank(count, max_d - 1)

    def distribution(self, found: TestedOrders, roots: int) -> Distribution:
        """Return the null distribution that each series had in the test of `roots` unit roots."""
        no_series = np.empty((0, roots))
        test, _ = self.kind.step(no_series, roots, self.trend)
        step = {name: values[:, roots - 1] for name, values in vars(found.steps).items()}
        return null_distribution(test, self.rule, step, test.statistics[0])


def pantula(
    y: TableLike,
    *,
    max_d: int = 2,
    alpha: float = 0.05,
    test: str = "dickey_fuller",
    trend: str = "c",
    lags: int | str = "auto",
    max_lags: int | None = None,
) -> PantulaResult:
    r"""Count the unit roots of a series with Pantula's downward procedure.

    The procedure tests the null hypothesis of `max_d` unit roots against fewer. If that is
    rejected, it tests one root less, and so on. The order is the first number that is not rejected.
    The chance of choosing too few differences is then about `alpha`, which does not hold for the
    common practice of testing upward from one root.

    Parameters
    ----------
    y : array-like of shape (n_rows,) or (n_rows, n_series)
        One series, or a table with time in rows. Regression rows that involve a missing value are
        left out.
    max_d : int, default=2
        The largest number of unit roots, from 1 to 5. The paper calls it s.
    alpha : float, default=0.05
        The significance level of each step.
    test : str, default="dickey_fuller"
        The test of each step. "dickey_fuller" gives the paper's t procedure, and "f" its F
        procedure. The others are "symmetric", "weighted_symmetric", "unconditional_ml",
        "phillips_perron" and "dfgls".
    trend : {"n", "c", "ct"}, default="c"
        The deterministic terms: none, a constant, or a constant and a linear trend.
        Except with ``test="f"``, the trend enters only the last step, and the steps before it have
        a constant.
    lags : int or {"auto", "aic", "bic", "hqic"}, default="auto"
        An integer k fits one autoregression of order ``max_d + k``, so that all steps use the same
        rows. A criterion chooses the lags of each step, and the p-values allow for the choice.
    max_lags : int, optional
        The most lags that a criterion may choose. By default it grows with the length.

    Returns
    -------
    PantulaResult
        The order of each series, and the test of each step.

    See Also
    --------
    yajima : An estimator of the order that needs no significance level.
    skroot.DifferencingOrderSelector : A transformer that chooses the order and applies it.

    Notes
    -----
    An autoregression of order :math:`p` is written as

    .. math::

        \Delta^p y_t = \beta_1 y_{t-1} + \beta_2 \Delta y_{t-1} + \dots
        + \beta_p \Delta^{p-1} y_{t-1} + e_t.

    It has :math:`i` unit roots if :math:`\beta_1 = \dots = \beta_i = 0`. The F procedure tests
    these coefficients jointly. The t procedure leaves out the first :math:`i - 1` terms and tests
    :math:`\beta_i`, which is the Dickey-Fuller test of :math:`\Delta^{i-1} y`.

    References
    ----------
    Pantula, S. G. (1987). Testing for unit roots in time series data. North Carolina State
    University.

    Examples
    --------
    >>> from skroot import datasets, stats
    >>> result = stats.pantula(datasets.load_macro()["realgdp"])
    >>> result.order
    1
    >>> (result.pvalue < 0.05).tolist()  # One root is not rejected, and two roots are.
    [False, True]
    """
    check_max_d(max_d, low=1)
    check_alpha(alpha)
    kind = named_test(test, UnitRootTest, assuming_root=True)  # type: ignore[type-abstract]
    method = _EveryStep(kind, trend, LagRule(lags, max_lags), alpha)
    table, found = run_orders(method, y, max_d, centre=trend != "n")
    # The evidence has the series along its first axis, and the result along its second.
    by_step = partial(as_given, table, axis=1)
    return PantulaResult(
        order=as_given(table, found.order),
        statistic=by_step(found.steps.statistic.T),
        pvalue=by_step(found.steps.pvalue.T),
        lags=by_step(found.steps.lags.T),
        nobs=by_step(found.steps.nobs.T),
        name=f"Pantula's downward procedure ({kind.title}, alpha={alpha})",
        null_hypothesis="the series has i unit roots",
        alternative=f"it has fewer; with none it is stationary {TREND_WORDS[trend]}",
        _alpha=alpha,
        _distributions=tuple(method.distribution(found, i) for i in range(1, max_d + 1)),
        _columns=series_names(table),
    )
