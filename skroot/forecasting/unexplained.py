"""Find the part of a series that exogenous columns leave unexplained, whose orders then count.

Testing the residuals of a regression in levels is not safe, because those of two unrelated random
walks often look stationary. This is known as spurious regression. A regression is therefore used
only if its residuals pass the Engle-Granger test. Otherwise it is repeated on the differences,
where an unrelated column gets a coefficient near zero and so leaves the series as it is.
"""

import numpy as np

from skroot._types import Floats, Ints
from skroot.forecasting.features import FixedPart, without_rounding_errors
from skroot.forecasting.regressors import ROUNDING, least_squares
from skroot.plan import Plan
from skroot.stats import dickey_fuller

# The thresholds below were chosen by judgement.
# The regression needs this many complete rows, and two more for each column.
_FEWEST_ROWS = 20
# Columns that leave more than this share of the variance cannot hide or cause a unit root.
_MOST_VARIANCE_LEFT = 0.9
# A column with a smaller autocorrelation has no unit root, so its effect cannot be spurious.
_PERSISTENT_AUTOCORRELATION = 0.5


def unexplained_part(levels: Floats, plan: Plan, numbers: Floats, positions: Ints) -> Floats | None:
    """Subtract the effect of the columns from one series; return None if they explain little.

    `levels` has shape (n_rows,) and has had its Box-Cox power. `numbers` has the exogenous columns,
    in shape (n_rows, n_numbers). `plan` is what the series would get without them.
    """
    table = np.column_stack([levels, numbers])
    n_complete = np.count_nonzero(~np.isnan(table).any(axis=1))
    # The residuals of less than half of a series are worse evidence than the whole series.
    needed = max(_FEWEST_ROWS + 2 * numbers.shape[1], np.count_nonzero(~np.isnan(levels)) / 2)
    if n_complete < needed:
        return None
    # Seasonality that both sides merely have in common would be taken for an effect.
    has_pattern = bool(plan.pattern.any() or plan.seasonal_order[0])
    fixed_part = FixedPart.fit(table, positions, plan, pattern=has_pattern)
    adjusted = table - fixed_part.at(positions, plan)

    for order in range(3):
        changes = without_rounding_errors(np.diff(adjusted, order, axis=0), table)
        complete = ~np.isnan(changes).any(axis=1)
        target, features = changes[complete, 0], changes[complete, 1:]
        degrees_of_freedom = len(target) - features.shape[1] - 1
        if degrees_of_freedom < _FEWEST_ROWS - 3 or not np.ptp(target):
            return None
        coefficients = least_squares(features, target).coef_
        residuals = changes[:, 0] - changes[:, 1:] @ coefficients
        share_left = residuals[complete].var() / target.var()
        is_exact = share_left < ROUNDING**2
        if is_exact or order == 2 or _is_stationary(residuals, _count_persistent(features)):
            break
    if share_left * (len(target) - 1) / degrees_of_freedom > _MOST_VARIANCE_LEFT:
        return None
    unexplained = levels - numbers @ coefficients
    # An exact fit leaves a constant, whose rounding errors must not be tested.
    is_constant = np.nanstd(unexplained) < ROUNDING * np.nanmax(np.abs(levels))
    return np.where(np.isnan(unexplained), np.nan, 0.0) if is_constant else unexplained


def engle_granger_critical_value(n_columns: int, n_rows: int) -> float:
    """Return the 2.5% point of the Dickey-Fuller statistic of a regression's residuals.

    The regression has a constant and `n_columns` integrated columns. The square of the critical
    value is nearly linear in their number. The formula approximates MacKinnon's tables, with which
    the tests compare it. The level is below the usual 5%, since a missed difference does more harm
    to a forecast than a needless one.
    """
    asymptotic = -np.sqrt(9.9 + 3.0 * n_columns)
    return float(asymptotic * (1 + (1.5 + 0.5 * n_columns) / n_rows))


def _is_stationary(residuals: Floats, n_persistent: int) -> bool:
    """Run the Engle-Granger test on residuals that may have gaps."""
    known = residuals[~np.isnan(residuals)]
    statistic = dickey_fuller(known, trend="c").statistic
    return bool(statistic < engle_granger_critical_value(n_persistent, len(known)))


def _count_persistent(features: Floats) -> int:
    """Count the columns that could have a unit root."""
    # The variance of the changes is 2 * (1 - autocorrelation) times that of the levels.
    limit = 2 * (1 - _PERSISTENT_AUTOCORRELATION) * features.var(axis=0)
    varies = np.ptp(features, axis=0) > ROUNDING * np.abs(features).max(axis=0)
    return int(np.count_nonzero(varies & (np.diff(features, axis=0).var(axis=0) < limit)))
