"""Frozen orders and the levels seen so far: what a framework needs to go back and forth."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skroot._types import Bools, Floats
from skroot.estimators._base import BaseDifferencer, check_differencer
from skroot.estimators._fitted import Fitted
from skroot.estimators._panel import PanelDifferencer
from skroot.estimators._tester import SeasonalUnitRootTester
from skroot.history.alignment import name_ids


def chosen_differencer(differencer: Any) -> BaseDifferencer:
    """Return a fresh copy of an adapter's parameter, or its default."""
    return clone(check_differencer(differencer, SeasonalUnitRootTester))


class StoredLevels:
    """Works on long pandas frames of an id, a time and the values, and keeps their row order."""

    def __init__(self, differencer: BaseDifferencer, levels: pd.DataFrame) -> None:
        self._keys, self._values = list(levels.columns[:2]), list(levels.columns[2:])
        panel = PanelDifferencer(differencer, id_column=self._keys[0], time_column=self._keys[1])
        self.panel = panel.set_output(transform="default").fit(levels)
        self.levels = levels.copy()

    def start_anew(self, levels: pd.DataFrame) -> Floats:
        """Forget all other levels, and difference these; their first rows are NaN."""
        self.levels = levels.copy()
        steps = self.panel.transform(levels)[self._values].to_numpy(copy=True)
        # The panel would join rows that happen to follow its training data to those.
        fitted = Fitted(self.panel)
        table, training = fitted.read(levels), fitted.training
        lookback = training.plan.lookback.reshape(-1, training.width)[training.numbers_of(table)]
        depth = np.arange(len(table.values)) - table.each_row(table.starts)
        steps[table.unsorted(depth[:, None] < table.each_row(lookback), False)] = np.nan
        return steps

    def record(self, levels: pd.DataFrame) -> None:
        """Add levels, which replace any at the same times."""
        self.levels = self._merged(levels)

    def differences(self, levels: pd.DataFrame) -> Floats:
        """Difference rows against the levels seen so far."""
        steps = self.panel.transform(self._merged(levels))
        return steps[self._values].to_numpy()[-len(levels) :]

    def has(self, rows: pd.DataFrame) -> Bools:
        """Mark the rows whose levels are known."""
        return self._positions(rows) >= 0

    def actual(self, rows: pd.DataFrame) -> Floats:
        """Return the levels of rows that are known."""
        return self.levels[self._values].to_numpy(float)[self._positions(rows)]

    def fitted_levels(self, steps: pd.DataFrame) -> Floats:
        """Turn one-step predictions for known rows into levels."""
        positions, predicted = self._positions(steps), self.levels.copy()
        values = np.full((len(predicted), len(self._values)), np.nan)
        values[positions] = steps[self._values].to_numpy(float)
        predicted[self._values] = values
        levels = self.panel.inverse_one_step(predicted, self.levels)
        return levels[self._values].to_numpy()[positions]

    def forecast_levels(self, steps: pd.DataFrame, remedy: str) -> Floats:
        """Sum up a forecast, which needs every step after the known levels."""
        self.require_next(steps, remedy)
        return self.panel.inverse_transform(steps, history=self.levels)[self._values].to_numpy()

    def require_next(self, rows: pd.DataFrame, remedy: str) -> None:
        """Refuse rows that do not follow the known levels one by one, if that matters."""
        id_column, time_column = self._keys
        known = self.levels[self.levels[id_column].isin(rows[id_column])]
        last = known.sort_values(time_column).groupby(id_column, observed=True).tail(1)
        fitted = Fitted(self.panel)
        both = pd.concat([last, rows], ignore_index=True)
        both[self._values] = 1.0
        table, training = fitted.read(both), fitted.training
        differenced = training.lookback_by_id[training.numbers_of(table)] > 0
        is_known = (np.arange(len(both)) if table.order is None else table.order) < len(last)
        astray = (fitted.skips_rows(table) | ~is_known[table.starts]) & differenced
        if astray.any():
            whose = f" of id {name_ids(table, astray)}" if len(training.count) > 1 else ""
            raise ValueError(
                f"The rows{whose} do not follow the known levels step by step, and a difference "
                f"needs the rows before it. {remedy}"
            )

    def _merged(self, levels: pd.DataFrame) -> pd.DataFrame:
        kept = np.ones(len(self.levels), bool)
        positions = self._positions(levels)
        kept[positions[positions >= 0]] = False
        return (
            pd.concat([self.levels[kept], levels], ignore_index=True)
            if kept.any()
            else levels.copy()
        )

    def _positions(self, rows: pd.DataFrame) -> Any:
        known, wanted = (pd.MultiIndex.from_frame(part[self._keys]) for part in (self.levels, rows))
        return known.get_indexer(wanted)
