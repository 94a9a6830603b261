"""Choose one pair of orders, d and D, for all series of a panel.

A model that is fitted to many series at once learns better when all of them have been differenced
in the same way. Each series is tested on its own first, and its result counts as one vote.
Where the vote is split, a backtest chooses between shared orders and each series' own.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Bools, Ints
from skroot.decide.backtest import FEWEST_SERIES, Backtest, Differencing

# The vote needs no backtest if this share of the series has its result as their own, provided that
# it ignores the seasonality of fewer than the second share. Both values were chosen from the
# forecast errors of global models on real panels.
_ALIKE_SHARE = 0.7
_IGNORED_SEASONAL_SHARE = 0.2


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

    if _are_alike(shared, order, is_seasonal):
        return shared
    if count < FEWEST_SERIES:
        return None

    # A seasonal difference adds noise to series that are not seasonal, and own orders make the
    # series less alike. So either has to beat an ordinary difference that all series share.
    ordinary = _vote(order, seasonal_order, np.zeros(count, bool))
    backtest = Backtest(Differencing.for_all(count, ordinary.order, 0), period, levels)
    seasonal = Differencing.for_all(count, shared.order, 1)
    if shared.seasonal_order and backtest.prefers(seasonal, standard_errors=1):
        return shared
    # Unlike the seasonal difference, own orders go against the vote. They also cost a nonlinear
    # model more than they cost the backtest's linear one, so their gain must be significant.
    own = Differencing(order, seasonal_order, has_pattern=is_seasonal & (seasonal_order == 0))
    return None if backtest.prefers(own, standard_errors=2) else ordinary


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


def _are_alike(shared: SharedOrders, order: Ints, is_seasonal: Bools) -> bool:
    """Return whether the result of the vote suits so many series that it needs no check."""
    if shared.seasonal_order:
        return bool(is_seasonal.mean() >= _ALIKE_SHARE)
    agrees = ~is_seasonal & (order == shared.order)
    return bool(agrees.mean() >= _ALIKE_SHARE and is_seasonal.mean() < _IGNORED_SEASONAL_SHARE)


def _majority_order(order: Ints) -> int:
    """Return the highest order that at least half of the series need."""
    return int(np.sort(order)[len(order) // 2])
