"""Choose one pair of orders, d and D, for all series of a panel.

A model that is fitted to many series at once learns better when all of them have been differenced
in the same way. Each series is tested on its own first, and its result counts as one vote.
Where the vote is split, a backtest shows whether the series are better off with their own orders.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Bools, Ints
from skroot.decide.backtest import FEWEST_SERIES, Differencing, is_clearly_better

# Series count as alike if this share of them has the shared result as its own. The value was
# chosen from the forecast errors of global models on real panels.
_ALIKE_SHARE = 0.75


@dataclass(frozen=True)
class SharedOrders:
    """The orders that all series get, and the share of series whose own result supports them."""

    order: int
    seasonal_order: int
    share: float


def choose_shared_orders(
    order: Ints,
    seasonal_order: Ints,
    is_seasonal: Bools,
    period: int,
    *,
    may_keep_own: bool,
    allows_seasonal: bool,
    levels: Callable[[Ints], Block],
) -> SharedOrders | None:
    """Return the orders for all series, or None if each series is to keep its own.

    Parameters
    ----------
    order, seasonal_order : ndarray of shape (n_series,)
        Each series' own d and D.
    is_seasonal : ndarray of shape (n_series,)
        Whether a series has a seasonal unit root, a fixed pattern or a Fourier cycle at `period`.
    period : int
        The seasonal period; 1 if there is none.
    may_keep_own : bool
        Whether series that are too unlike each other may keep their own orders.
    allows_seasonal : bool
        Whether a seasonal difference may be chosen.
    levels : callable
        Takes the positions of some series, and returns their levels after Box-Cox with shape
        (n_positions, n_times), aligned at their ends and padded with NaN in front.
    """
    count = len(order)
    # A single series has nothing to gain from sharing, and would lose its seasonal pattern.
    if count == 0 or (count == 1 and may_keep_own):
        return None
    shared = _vote(order, seasonal_order, is_seasonal & (allows_seasonal and period > 1))
    if not may_keep_own:
        return shared

    agrees = is_seasonal if shared.seasonal_order else ~is_seasonal & (order == shared.order)
    if agrees.mean() >= _ALIKE_SHARE:
        return shared
    if count < FEWEST_SERIES:
        return None
    if shared.seasonal_order:
        # On real panels that are mostly seasonal, a backtest only made this choice worse.
        return shared
    own = Differencing(order, seasonal_order, is_seasonal & (seasonal_order == 0))
    common = Differencing(np.full(count, shared.order), np.zeros_like(order), np.zeros(count, bool))
    return None if is_clearly_better(own, common, period, levels) else shared


def _vote(order: Ints, seasonal_order: Ints, is_seasonal: Bools) -> SharedOrders:
    """Return the orders that at least half of the series need."""
    majority_order = _majority_order(order)
    if is_seasonal.mean() >= 0.5:
        # A seasonal difference also removes one ordinary unit root. Adding an ordinary difference
        # to it made forecasts worse, so that is left to series with two ordinary unit roots.
        return SharedOrders(max(majority_order - 1, 0), 1, float(is_seasonal.mean()))
    if majority_order > 1:
        return SharedOrders(majority_order, 0, float(np.mean(order >= majority_order)))
    share_with_root = float(np.mean(order + seasonal_order > 0))
    if share_with_root >= 0.5:
        return SharedOrders(1, 0, share_with_root)
    return SharedOrders(0, 0, 1 - share_with_root)


def _majority_order(order: Ints) -> int:
    """Return the highest order that at least half of the series need."""
    return int(np.sort(order)[len(order) // 2])
