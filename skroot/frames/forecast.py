"""Give a forecast back as the kind of thing that y was, with the labels of its rows."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from skroot._types import Floats, Ints
from skroot.frames.dates import Dates
from skroot.frames.spellings import write_digits
from skroot.frames.table import Table

_CUSTOM = (
    pd.offsets.CustomBusinessDay,
    pd.offsets.CustomBusinessMonthBegin,
    pd.offsets.CustomBusinessMonthEnd,
)


@dataclass(frozen=True)
class Form:
    """What kind of thing y was, in builtins.

    Attributes
    ----------
    library : str or None
        "pandas", "polars" and so on; None for an array.
    periods, freq : str or None
        The frequency of a PeriodIndex, or of a DatetimeIndex that has one.
    last_label, label_step : int
        Of an index of row numbers or, if `durations`, of nanoseconds.
    digits : str or None
        The spelling of an index of integers such as 202403.
    time_unit : str or None
        Of the dates or durations.
    weekmask, holidays
        Of a frequency of custom business days.
    date_column, whole_days
        In another library than pandas, the name of the column of dates, and if it has no times.
    """

    names: list[Any]
    is_1d: bool
    library: str | None
    index_name: Any = None
    periods: str | None = None
    freq: str | None = None
    last_label: int = 0
    label_step: int = 1
    durations: bool = False
    digits: str | None = None
    time_unit: str | None = None
    date_column: Any = None
    whole_days: bool = False
    weekmask: str | None = None
    holidays: list[str] | None = None

    @classmethod
    def of(cls, table: Table) -> "Form":
        """Describe the target of a fit."""
        source, names = table.source, list(table.names)
        if isinstance(source, pd.DataFrame | pd.Series):
            return cls._of_pandas(table, source)
        if not table.named:
            return cls(names, table.is_1d, None)
        library = type(source).__module__.partition(".")[0]
        if table.width == len(names):
            return cls(names, table.is_1d, library)
        import narwhals.stable.v2 as nw

        schema = nw.from_native(source).schema
        name = next(name for name in schema if name not in names)
        unit, whole_days = getattr(schema[name], "time_unit", None), schema[name] == nw.Date
        return cls(names, False, library, time_unit=unit, date_column=name, whole_days=whole_days)

    @classmethod
    def _of_pandas(cls, table: Table, source: "pd.DataFrame | pd.Series[Any]") -> "Form":
        index = source.index
        labels = table.labels.timestamps if table.labels else np.arange(len(source))
        holders = (
            [index, *(c for _, c in source.items())] if table.width > len(table.names) else [index]
        )
        times: Any = next((part for part in holders if part.dtype.kind in "mM"), None)
        in_digits = table.dates and index.dtype.kind in "iuf" and table.width == len(table.names)
        freq: Any = getattr(index, "freq", None)
        is_custom = isinstance(freq, _CUSTOM)
        later = [str(day) for day in freq.calendar.holidays] if is_custom else []
        return cls(
            [source.name] if isinstance(source, pd.Series) else list(table.names),
            table.is_1d,
            "pandas",
            index_name=index.name,
            periods=index.freqstr if isinstance(index, pd.PeriodIndex) else None,
            freq=_name_of(freq) if isinstance(index, pd.DatetimeIndex) else None,
            last_label=int(labels[-1]),
            label_step=int(np.median(np.diff(labels))) if len(labels) > 1 else 1,
            durations=bool(table.labels and table.labels.fine),
            digits=table.dates.spelling if in_digits and table.dates else None,
            time_unit=None if times is None else getattr(times.array, "unit", None),
            weekmask="".join(np.where(freq.calendar.weekmask, "1", "0")) if is_custom else None,
            holidays=[day for day in later if day >= str(index.max())[:10]] if is_custom else None,
        )

    @property
    def offset(self) -> Any:
        """The frequency of the index, running forward."""
        if self.freq is None:
            return None
        offset: Any = to_offset(self.freq)
        if self.weekmask is not None:
            return type(offset)(abs(offset.n), weekmask=self.weekmask, holidays=self.holidays)
        return offset if offset.n > 0 else -offset

    @property
    def shows_dates(self) -> bool:
        """Whether a forecast has anywhere to put dates."""
        return self.library == "pandas" or self.date_column is not None

    def write(self, values: Floats, ahead: Ints, dates: Dates | None) -> Any:
        """Return forecasts as this kind; `ahead` counts the rows after training from 0."""
        if self.library is None:
            return values[:, 0] if self.is_1d else values
        if self.library != "pandas":
            return self._write_other_frame(values, dates)
        index = self._index(ahead, dates).rename(self.index_name)
        if self.is_1d:
            return pd.Series(values[:, 0], index, name=self.names[0])
        return pd.DataFrame(values, index, pd.Index(self.names))

    def _index(self, ahead: Ints, dates: Dates | None) -> Any:
        if dates is None:
            dates = Dates(
                self.last_label + self.label_step * (ahead + 1), None, True, self.durations
            )
        index: Any = dates.to_index()
        if index.dtype.kind not in "mM":
            return index
        if self.periods:
            return pd.PeriodIndex([pd.Period(date, self.periods) for date in index])
        if self.digits:
            return write_digits(index, self.digits)
        # The caller's own future dates may fit neither the unit nor the frequency of fit.
        in_unit = index.as_unit(self.time_unit or index.unit)
        index = in_unit if (in_unit == index).all() else index
        if self.freq:
            with suppress(ValueError):
                direction = 1 if index.is_monotonic_increasing else -1
                index = pd.DatetimeIndex(index, freq=direction * self.offset)
        return index

    def _write_other_frame(self, values: Floats, dates: Dates | None) -> Any:
        import narwhals.stable.v2 as nw

        backend: Any = self.library
        columns: dict[str, Any] = dict(zip(self.names, values.T, strict=True))
        if self.date_column is None or dates is None:
            frame = nw.from_dict(columns, backend=backend)
            return (frame[self.names[0]] if self.is_1d else frame).to_native()
        timestamps = dates.timestamps.astype(f"datetime64[{'ns' if dates.fine else 'us'}]")
        times, unit = nw.col(self.date_column), self.time_unit
        if unit:
            times = times.cast(nw.Datetime(unit))  # type: ignore[arg-type]
        if dates.zone:
            fixed_offset = dates.zone.startswith(("UTC+", "UTC-"))
            times = times.dt.replace_time_zone("UTC")
            times = times if fixed_offset else times.dt.convert_time_zone(dates.zone)
        times = times.cast(nw.Date) if self.whole_days else times
        frame = nw.from_dict({self.date_column: timestamps} | columns, backend=backend)
        return frame.with_columns(times).to_native()


def _name_of(freq: Any) -> str | None:
    """Return the name of a frequency, unless that leaves out some of its settings."""
    with suppress(ValueError):
        if freq is not None and (isinstance(freq, _CUSTOM) or to_offset(freq.freqstr) == freq):
            return freq.freqstr
    return None
