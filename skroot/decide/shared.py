"""Choose one pair of orders, d and D, for all series of a panel.

A model that is fitted to many series at once learns better when all of them have been differenced
in the same way. Each series is tested on its own first, and its result counts as one vote.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skroot._types import Block, Bools, Ints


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
    if len(order) == 0:
        return None
    seasonal_share = float(np.mean(is_seasonal)) if allows_seasonal and period > 1 else 0.0
    if seasonal_share >= 0.5:
        # A seasonal difference also removes one ordinary unit root.
        return SharedOrders(max(_majority_order(order) - 1, 0), 1, seasonal_share)
    if may_keep_own and seasonal_share >= 0.2:
        return None
    needed = order + seasonal_order
    shared = max(_majority_order(order), min(_majority_order(needed), 1))
    supports = needed >= shared if shared else needed == 0
    return SharedOrders(shared, 0, float(np.mean(supports)))


def _majority_order(order: Ints) -> int:
    """Return the highest order that at least half of the series need."""
    return int(np.sort(order)[len(order) // 2])
