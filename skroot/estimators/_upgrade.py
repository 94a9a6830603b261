"""Migrate the state of a pickle of an earlier format, so that it gives the same output.

The state is a dict of an estimator's attributes, as `Versioned` describes. Format 1 (version 1.0)
kept wide and long tables in different layouts, so its training state is rebuilt. Format 2 (version
1.1) differs from the present one in the names of some keys, and lacks a few entries.
"""

from dataclasses import replace

import numpy as np

from skroot._types import Ints, State
from skroot.calendars.axis import Axis
from skroot.calendars.calendar import FIRST_MONDAY, Calendar
from skroot.differencing import Rows
from skroot.estimators._state import to_state
from skroot.frames.dates import NO_DATE
from skroot.frames.spellings import PLAIN
from skroot.history.fingerprints import Fingerprint, Fingerprints
from skroot.history.initial_values import InitialValues
from skroot.history.training import Training
from skroot.plan import Plan

# The keys of the fitted state that format 3 renamed.
_RENAMED = {
    "anchors": "initial_values",
    "next_slot": "next_position",
    "signatures": "fingerprints",
    "slots": "positions",
    "tail": "last_rows",
    "ticks": "timestamps",
}


def upgrade_wide(state: State, version: int) -> None:
    """Upgrade a selector or a tester, in place."""
    _rename_training_keys(state)
    if version == 1:
        _wide_from_format_1(state)
    # With these settings, a refit treats the columns as the earlier release did.
    state |= {"columns": "all", "shared_orders": False, "_left_out": {}}
    if "seasonal_order" in state:
        state["fourier_period"] = None
    _add_format_3_state(state)


def upgrade_long(state: State, version: int) -> None:
    """Upgrade a `PanelDifferencer`, in place."""
    _rename_training_keys(state)
    if version == 1:
        _long_from_format_1(state)
    _add_format_3_state(state)


def _add_format_3_state(state: State) -> None:
    if (training := state.get("_training")) is None:
        return
    state["lookback_"] = Plan(**training["plan"]).max_lookback
    if "seasonal_order_" in state:
        state["fourier_order_"] = np.zeros_like(state["order_"])
    # Earlier formats kept the date of each id's very last row, but not of the rows before it.
    training["last_timestamps"] = np.full(training["last_rows"]["positions"].shape, NO_DATE)
    if training["axis"] is not None:
        training["last_timestamps"][-1:] = training["axis"]["last"]


def _rename_training_keys(state: State) -> None:
    def renamed(part: object) -> object:
        if not isinstance(part, dict):
            return part
        return {_RENAMED.get(key, key): renamed(value) for key, value in part.items()}

    if "_training" in state:
        state["_training"] = renamed(state["_training"])


def _wide_from_format_1(state: State) -> None:
    # With these settings, a refit makes the decisions that version 1.0 made.
    state["robust"], state["box_cox"] = False, None
    if (old := state.get("_training")) is None:
        return
    count, skipped = old["count"], old["skipped"]
    # Format 1 listed every skipped position. A jump is the row after a run of them.
    resumed = np.flatnonzero(np.diff(skipped, append=np.iinfo(np.int64).max) > 1)
    jumps = np.column_stack([skipped[resumed] - resumed, skipped[resumed] + 1])
    openings = Fingerprint(**old["levels"]), Fingerprint(**old["differences"])
    training = Training(
        plan=_plan(old),
        ids=None,
        axis=_wide_axis(old["timeline"], count),
        numbering=_numbering(old["numbering"], count),
        count=np.array([count]),
        next_position=np.array([count + len(skipped)]),
        jumps=jumps,
        last_rows=Rows(**old["last_rows"]),
        last_timestamps=np.zeros((0, 0), np.int64),
        initial_values=InitialValues(**old["initial_values"]),
        fingerprints=Fingerprints(*openings, *np.zeros((2, 0, 0))),
    )
    _store_training(state, training)


def _long_from_format_1(state: State) -> None:
    state["value_columns"] = None
    if (old := state.get("_training")) is None:
        return
    state["_passed"] = [state["id_column"], state["time_column"]]
    state["_fill_and_jobs"] = tuple(state.pop("_settings").values())
    axis = _axis(old["calendar"], old["first"], old["last"], old["longest_step"], old["first"][:0])
    width = len(state["_value_columns"])
    training = Training(
        plan=_plan(old),
        ids=old["ids"],
        axis=axis,
        numbering=None,
        count=old["next_position"],
        next_position=old["next_position"],
        jumps=np.zeros((0, 2), np.int64),
        last_rows=Rows(old["last_rows"]["values"], old["last_rows"]["positions"][:, ::width]),
        last_timestamps=np.zeros((0, 0), np.int64),
        initial_values=InitialValues(**old["initial_values"]),
        fingerprints=None,
    )
    _store_training(state, training)


def upgrade_forecaster(state: State, version: int) -> None:
    """Upgrade a `DifferencedForecaster`, whose differencer is upgraded already, in place."""
    if version > 1 or "regressors_" not in state:
        return
    differencer = state["differencer_"]
    numbering = _numbering(state.pop("_numbering"), differencer._training.count[0])
    differencer._training = replace(differencer._training, numbering=numbering)
    for recursion in state["_recursions"]:
        del recursion["coefficients"]


def _store_training(state: State, training: Training) -> None:
    state["_training"] = to_state(training)
    state["box_cox_"] = training.plan.power
    state["_report"]["outlier_rows"] = None


def _plan(old: State) -> Plan:
    return Plan(**old["plan"], power=np.ones(len(old["plan"]["order"])))


def _numbering(old: State | None, count: int) -> Axis | None:
    """Convert an axis of row numbers. As in format 1, holes in them are no gaps."""
    return _wide_axis(old and old | {"calendar": old["calendar"] | {"regular": False}}, count)


def _wide_axis(old: State | None, count: int) -> Axis | None:
    if old is None:
        return None
    first, longest = np.array([old["first"]]), np.array([old["longest_step"]])
    return _axis(old["calendar"], first, old["recent"][-1:], longest, old["recent"], count)


def _axis(old: State, first: Ints, last: Ints, longest: Ints, recent: Ints, count: int = 1) -> Axis:
    """Convert a calendar of format 1, whose `longest` step for each id is given in its units.

    Format 1 knew closed weekdays only. It treated nights and closed months as gaps and laid its
    patterns out accordingly, so the new calendar has no such closures either.
    """
    step, stride = (old["step"], 1) if old["regular"] else (1, old["step"])
    shared = {name: old[name] for name in ("unit", "regular", "zone", "day_start")}
    if old["weekmask"] == "1111111":
        phase = int(Calendar(**shared).measure(first[:1])[0] % step)
        calendar = Calendar(step=step, stride=stride, phase=phase, **shared)
    else:
        calendar = Calendar(stride=stride, phase=FIRST_MONDAY, open_steps=old["weekmask"], **shared)
    span = np.diff(calendar.positions(np.array([first[0], last[0]])))[0]
    is_exact = old["regular"] and not old["holidays"]
    pace = 1.0 if is_exact else float(max(span, 1) / max(count - 1, 1))
    return Axis(calendar, first, last, np.maximum(longest // step, 1), pace, recent, PLAIN)
