"""A fitted differencer together with the levels seen so far, which is what both adapters keep.

A framework hands over differences without the levels that they continue, so the adapter has to
remember those. Every table here is a long pandas frame: an id column, a time column, and then the
value columns. Every array that is returned has shape (n_rows, n_value_columns), with the rows in
the order in which they were given.
"""

import copy
from collections.abc import Mapping
from itertools import compress

import numpy as np
import pandas as pd

from skroot._types import Bools, Floats, Ints
from skroot.estimators._base import BaseDifferencer, target_differencer
from skroot.estimators._fitted import Fitted
from skroot.estimators._panel import PanelDifferencer
from skroot.estimators._selector import DifferencingOrderSelector
from skroot.exceptions import warn_by_cause
from skroot.history.alignment import name_ids


def fit_panel(differencer: BaseDifferencer, levels: pd.DataFrame) -> PanelDifferencer:
    """Choose the orders of every series in `levels`, with a copy of `differencer`."""
    id_column, time_column = levels.columns[:2]
    panel = PanelDifferencer(
        target_differencer(differencer), id_column=id_column, time_column=time_column
    )
    return panel.set_output(transform="default").fit(levels)


def with_new_ids(panel: PanelDifferencer, levels: pd.DataFrame) -> PanelDifferencer:
    """Return a copy of a fitted panel that also has the ids of `levels`, which are all new."""
    return copy.deepcopy(panel).update(levels)


def stores_for(panel: PanelDifferencer, levels: pd.DataFrame) -> list["StoredLevels"]:
    """Return the objects that will difference `levels` and invert their forecasts.

    Usually there is one, which uses `panel`. But shared orders may ask for a seasonal difference of
    an id that has less than one cycle of rows. Its forecast could not be inverted, and the
    framework would fail for all ids. Such ids go into a second object, with orders of their own.
    """
    fitted = Fitted(panel)
    table, training = fitted.read(levels), fitted.training
    is_short = table.counts < training.lookback_by_id[training.numbers_of(table)]
    if not (is_short.any() and getattr(panel.differencer, "shared_orders", False)):
        return [StoredLevels(panel, levels)]
    ids = list(table.ids or ())
    cause = (
        f"there are fewer rows than the {panel.lookback_} that the shared orders need, so at most "
        "one ordinary difference is taken instead. Drop the id, or wait for more rows"
    )
    warn_by_cause({cause: np.flatnonzero(is_short)}, ids, "Id")
    in_short_id = levels[panel.id_column].isin(list(compress(ids, is_short)))
    short, others = levels[in_short_id], levels[~in_short_id]
    own_panel = fit_panel(DifferencingOrderSelector(max_d=1, fill_value=np.nan), short)
    stores = [StoredLevels(panel, others)] if len(others) else []
    return [*stores, StoredLevels(own_panel, short)]


def has_seen_later_data(panel: PanelDifferencer, levels: pd.DataFrame) -> bool:
    """Return whether any id of `levels` ends earlier than it did when `panel` was fitted."""
    known = levels[levels[panel.id_column].isin(panel.ids_)]
    if known.empty:
        return False
    fitted = Fitted(panel)
    table, axis = fitted.read(known), fitted.training.axis
    if axis is None or table.dates is None:
        return False
    last_timestamps = axis.calendar.timestamps_of(table.dates)[table.ends]
    return bool((last_timestamps < axis.last[fitted.training.numbers_of(table)]).any())


def refit_on_earlier_data(panel: PanelDifferencer, levels: pd.DataFrame) -> PanelDifferencer:
    """Decide again from `levels` alone, and warn of the series whose differences then change."""
    differencer = copy.copy(panel.differencer)
    assert differencer is not None  # `fit_panel` always sets it
    absent = set(panel.ids_) - set(levels[panel.id_column])
    for name, given in differencer.get_params().items():
        # A known order for an id that `levels` lacks would be refused.
        if isinstance(given, Mapping):
            kept = {key: order for key, order in given.items() if key not in absent}
            differencer.set_params(**{name: kept})
    refitted = fit_panel(differencer, levels)

    before, after = _decisions(panel), _decisions(refitted)
    changed = [label in before and before[label] != after[label] for label in after]
    cause = (
        "the data end earlier than those of fit, so the differencing was chosen again without the "
        "later values, and it is no longer what the model was trained on. Fit the model on the "
        "earlier data, or give the orders"
    )
    warn_by_cause({cause: np.flatnonzero(changed)}, list(after), "Id")
    return refitted


def _decisions(panel: PanelDifferencer) -> dict[object, tuple[int, int, float]]:
    """Return each series' d, the lag of its seasonal difference, and its Box-Cox power."""
    fitted = Fitted(panel)
    plan = fitted.training.plan
    decisions = zip(plan.order, plan.seasonal_order * plan.period, plan.power, strict=True)
    return dict(zip(fitted.labels, decisions, strict=True))


class StoredLevels:
    """Differences and inverts rows, using the levels that came before them.

    Parameters
    ----------
    panel : PanelDifferencer
        Fitted, with every id of `levels`. It is never changed, so it may be shared.
    levels : DataFrame
        The levels that are known at first.
    """

    # Pickles hold these attributes by name.
    def __init__(self, panel: PanelDifferencer, levels: pd.DataFrame) -> None:
        self._keys, self._values = list(levels.columns[:2]), list(levels.columns[2:])
        self.panel = panel
        self.levels = levels.astype(dict.fromkeys(self._values, float))

    @property
    def has_differences(self) -> bool:
        """Whether any series is differenced, so that its rows depend on earlier ones."""
        return Fitted(self.panel).training.plan.max_lookback > 0

    def own_differences(self) -> Floats:
        """Difference the stored levels. The first rows of each id have no predecessors: NaN."""
        fitted = Fitted(self.panel)
        table, training = fitted.read(self.levels), fitted.training
        # If the levels happen to follow its training data, the panel continues from those data.
        # That is undone here, as the result must depend on the stored levels alone.
        lookback = training.plan.lookback.reshape(-1, training.width)[training.numbers_of(table)]
        earlier_rows = np.arange(len(table.values)) - table.each_row(table.starts)
        lacks_predecessors = earlier_rows[:, None] < table.each_row(lookback)
        return table.unsorted(np.where(lacks_predecessors, np.nan, fitted.differences(table)))

    def record(self, levels: pd.DataFrame) -> None:
        """Add levels, which replace any that are stored for the same ids and times."""
        self.levels = self._merged(levels)

    def differences(self, levels: pd.DataFrame) -> Floats:
        """Difference rows, taking their predecessors from the stored levels where necessary."""
        differences = self.panel.transform(self._merged(levels))
        return differences[self._values].to_numpy()[-len(levels) :]

    def has(self, rows: pd.DataFrame) -> Bools:
        """Return a mask, of shape (n_rows,), of the rows whose levels are stored."""
        return self._positions(rows) >= 0

    def actual(self, rows: pd.DataFrame) -> Floats:
        """Return the stored levels at the ids and times of `rows`, which must all be stored."""
        return self.levels[self._values].to_numpy(float)[self._positions(rows)]

    def fitted_levels(self, differences: pd.DataFrame) -> Floats:
        """Turn one-step predictions of stored rows into levels, using the actual earlier values."""
        positions = self._positions(differences)
        values = np.full((len(self.levels), len(self._values)), np.nan)
        values[positions] = differences[self._values].to_numpy(float)
        predicted = self.levels.copy()
        predicted[self._values] = values
        levels = self.panel.inverse_one_step(predicted, self.levels)
        return levels[self._values].to_numpy()[positions]

    def forecast_levels(self, differences: pd.DataFrame, remedy: str) -> Floats:
        """Turn a forecast into levels. It must have every step after the stored levels."""
        self.require_next(differences, remedy)
        levels = self.panel.inverse_transform(differences, history=self.levels)
        return levels[self._values].to_numpy()

    def require_next(self, rows: pd.DataFrame, remedy: str) -> None:
        """Raise a ValueError if a differenced id's rows leave a gap after its stored levels."""
        id_column, time_column = self._keys
        stored = self.levels[self.levels[id_column].isin(rows[id_column])]
        last_rows = stored.sort_values(time_column).groupby(id_column, observed=True).tail(1)
        joined = pd.concat([last_rows, rows], ignore_index=True)
        joined[self._values] = 1.0  # only the times matter, and a Box-Cox power accepts this value
        fitted = Fitted(self.panel)
        table, training = fitted.read(joined), fitted.training

        # The table is sorted by id and time, so each id must start with its last stored row.
        source_rows = np.arange(len(joined)) if table.order is None else table.order
        starts_too_early = source_rows[table.starts] >= len(last_rows)
        is_differenced = training.lookback_by_id[training.numbers_of(table)] > 0
        is_misaligned = (fitted.skips_rows(table) | starts_too_early) & is_differenced
        if is_misaligned.any():
            whose = f" of id {name_ids(table, is_misaligned)}" if len(training.count) > 1 else ""
            raise ValueError(
                f"The rows{whose} do not follow the known levels step by step, and a difference "
                f"needs the rows before it. {remedy}"
            )

    def _merged(self, levels: pd.DataFrame) -> pd.DataFrame:
        """Return the stored rows that `levels` does not replace, followed by `levels`."""
        levels = levels.astype(dict.fromkeys(self._values, float))
        positions = self._positions(levels)
        is_kept = np.ones(len(self.levels), bool)
        is_kept[positions[positions >= 0]] = False
        if not is_kept.any():
            return levels
        return pd.concat([self.levels[is_kept], levels], ignore_index=True)

    def _positions(self, rows: pd.DataFrame) -> Ints:
        """Return where each row's id and time stand in the stored levels, or -1."""
        stored = pd.MultiIndex.from_frame(self.levels[self._keys])
        return stored.get_indexer(pd.MultiIndex.from_frame(rows[self._keys]))
