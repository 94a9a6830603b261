"""Give a forecast back in the kind of container that y had, with labels for the future rows."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from skroot._types import Floats, Ints, Label, TableLike
from skroot.frames.containers import as_narwhals
from skroot.frames.dates import Dates, Values
from skroot.frames.spellings import write_digits
from skroot.frames.table import Table

# The frequencies that have a weekmask and holidays, which their names do not record.
_CUSTOM_FREQUENCIES = (
    pd.offsets.CustomBusinessDay,
    pd.offsets.CustomBusinessMonthBegin,
    pd.offsets.CustomBusinessMonthEnd,
)


@dataclass(frozen=True)
class Form:
    """A description of the container of y. It holds only built-in types, so that it pickles safely.

    Attributes
    ----------
    names : list of labels
        The names of the value columns.
    is_1d : bool
        Whether y was a series or a one-dimensional array.
    library : str or None
        "pandas", "polars" or "pyarrow", or None for an array.
    index_name : label
        The name of a pandas index.
    periods : str or None
        The frequency of a PeriodIndex.
    freq : str or None
        The frequency of a DatetimeIndex that has one.
    last_label, label_step : int or float
        The last label of an index without dates, and the step by which it continues.
    durations : bool
        Whether those labels are the nanoseconds of a TimedeltaIndex.
    digits : str or None
        The spelling of an index of integers such as 202403.
    time_unit : str or None
        The unit of the dates or durations, such as "us".
    date_column : label
        The name of the date column of a polars or pyarrow frame.
    whole_days : bool
        Whether that column has a date type without a time of day.
    weekmask : str or None
        The open weekdays of a custom business frequency.
    holidays : list of str or None
        The holidays of that frequency that lie after the training data.
    column_levels : list of labels or None
        The names of the levels of a pandas frame's columns.
    date_column_zone : str or None
        The time zone of the date column, as polars or pyarrow names it.
    """

    names: list[Label]
    is_1d: bool
    library: str | None
    index_name: Label = None
    periods: str | None = None
    freq: str | None = None
    last_label: float = 0
    label_step: float = 1
    durations: bool = False
    digits: str | None = None
    time_unit: str | None = None
    date_column: Label = None
    whole_days: bool = False
    weekmask: str | None = None
    holidays: list[str] | None = None
    column_levels: list[Label] | None = None
    date_column_zone: str | None = None

    @classmethod
    def of(cls, table: Table) -> "Form":
        """Describe the target of a fit."""
        if isinstance(table.source, pd.DataFrame | pd.Series):
            return cls._of_pandas(table, table.source)
        names = list(table.names)
        if not table.named:
            return cls(names, table.is_1d, library=None)
        library = type(table.source).__module__.partition(".")[0]
        if table.width == len(names):
            return cls(names, table.is_1d, library)
        import narwhals.stable.v2 as nw

        schema = as_narwhals(table.source).schema
        date_column = next(name for name in schema if name not in names)
        dtype = schema[date_column]
        return cls(
            names,
            is_1d=False,
            library=library,
            time_unit=getattr(dtype, "time_unit", None),
            date_column=date_column,
            whole_days=dtype == nw.Date,
            date_column_zone=getattr(dtype, "time_zone", None),
        )

    @classmethod
    def _of_pandas(cls, table: Table, source: pd.DataFrame | pd.Series) -> "Form":
        index = source.index
        has_date_column = table.width > len(table.names)
        has_digit_index = index.dtype.kind in "iuf" and not has_date_column
        last_label, label_step = _last_label_and_step(table, index)
        form = cls(
            names=[source.name] if isinstance(source, pd.Series) else list(table.names),
            is_1d=table.is_1d,
            library="pandas",
            index_name=index.name,
            periods=index.freqstr if isinstance(index, pd.PeriodIndex) else None,
            freq=_frequency_name(index.freq) if isinstance(index, pd.DatetimeIndex) else None,
            last_label=last_label,
            label_step=label_step,
            durations=bool(table.labels and table.labels.fine),
            digits=table.dates.spelling if table.dates and has_digit_index else None,
            time_unit=_time_unit(source, has_date_column),
            column_levels=None if isinstance(source, pd.Series) else list(source.columns.names),
        )
        freq = getattr(index, "freq", None)
        if not isinstance(freq, _CUSTOM_FREQUENCIES):
            return form
        calendar: np.busdaycalendar = freq.calendar  # type: ignore[union-attr]
        last_day = str(index.max())[:10]
        holidays = [str(day) for day in calendar.holidays if str(day) >= last_day]
        weekmask = "".join(np.where(calendar.weekmask, "1", "0"))
        return replace(form, weekmask=weekmask, holidays=holidays)

    @property
    def offset(self) -> pd.offsets.BaseOffset | None:
        """The frequency of the index as an offset that runs forward, or None if it had none."""
        if self.freq is None:
            return None
        offset = to_offset(self.freq)
        if self.weekmask is not None:
            settings = {"weekmask": self.weekmask, "holidays": self.holidays}
            return type(offset)(abs(offset.n), **settings)  # type: ignore[arg-type]
        return offset if offset.n > 0 else offset * -1

    @property
    def shows_dates(self) -> bool:
        """Whether a forecast has an index or a column to put its dates in."""
        return self.library == "pandas" or self.date_column is not None

    def write(self, values: Floats, ahead: Ints, dates: Dates | None) -> TableLike:
        """Return forecasts in this kind of container.

        Parameters
        ----------
        values : ndarray of shape (n_rows, n_series)
        ahead : ndarray of shape (n_rows,)
            How far each row lies after the training data, where 0 is the next row.
        dates : Dates or None
            The date of each row, if it is known.
        """
        if self.library is None:
            return values[:, 0] if self.is_1d else values
        if self.library != "pandas":
            return self._write_other_frame(values, dates)
        index = self._numbered_index(ahead) if dates is None else self._dated_index(dates)
        index = index.rename(self.index_name)
        if self.is_1d:
            return pd.Series(values[:, 0], index, name=self.names[0])
        columns = pd.Index(self.names)
        if self.column_levels and len(self.column_levels) == columns.nlevels:
            columns = columns.set_names(self.column_levels)
        return pd.DataFrame(values, index, columns)

    def _numbered_index(self, ahead: Ints) -> pd.Index:
        labels = self.last_label + self.label_step * (ahead + 1)
        if self.durations:
            return self._dated_index(Dates(labels.astype(np.int64), counted=True, fine=True))
        return pd.Index(labels)

    def _dated_index(self, dates: Dates) -> pd.Index:
        index = dates.to_index()
        if not isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
            return index
        if self.periods:
            return pd.PeriodIndex([pd.Period(date, self.periods) for date in index])  # type: ignore[arg-type]
        if self.digits:
            return write_digits(pd.DatetimeIndex(index), self.digits)
        # Future dates that the caller gave may fit neither the unit nor the frequency of y.
        in_unit = index.as_unit(self.time_unit or index.unit)  # type: ignore[arg-type]
        if (in_unit == index).all():
            index = in_unit
        if (offset := self.offset) is not None:
            direction = 1 if index.is_monotonic_increasing else -1
            with suppress(ValueError):
                return pd.DatetimeIndex(index, freq=offset * direction)
        return index

    def _write_other_frame(self, values: Floats, dates: Dates | None) -> TableLike:
        """Return forecasts as a polars or pyarrow object, with the dates as its first column."""
        import narwhals.stable.v2 as nw

        backend: TableLike = self.library
        columns = {str(name): column for name, column in zip(self.names, values.T, strict=True)}
        if self.date_column is None or dates is None:
            frame = nw.from_dict(columns, backend=backend)
            return (frame.get_column(frame.columns[0]) if self.is_1d else frame).to_native()
        timestamps = dates.timestamps.astype(f"datetime64[{'ns' if dates.fine else 'us'}]")
        times = nw.new_series("times", timestamps, backend=backend)
        if dates.zone:
            # Text with offsets gives a zone such as "UTC+02:00", which neither library knows.
            known_zone = "UTC" if dates.zone.startswith(("UTC+", "UTC-")) else dates.zone
            times = times.dt.replace_time_zone("UTC")
            times = times.dt.convert_time_zone(self.date_column_zone or known_zone)
        if self.whole_days:
            times = times.cast(nw.Date)
        elif self.time_unit:
            zone = getattr(times.dtype, "time_zone", None)
            times = times.cast(nw.Datetime(self.time_unit, zone))  # type: ignore[arg-type]
        name = str(self.date_column)
        # polars 1.20 cannot build a frame from a narwhals series of dates, so it gets its own kind.
        native_times = times.alias(name).to_native()
        return nw.from_dict({name: native_times, **columns}, backend=backend).to_native()


def _last_label_and_step(table: Table, index: pd.Index) -> tuple[float, float]:
    """Return how the labels of a table without dates continue; by default, as row numbers."""
    if table.labels:
        labels = table.labels.timestamps
        return int(labels[-1]), int(np.median(np.diff(labels))) if len(labels) > 1 else 1
    if table.dates is None and index.dtype.kind == "f" and len(index) > 2:
        # Decimal years, such as 1950.25, continue if they are evenly spaced apart from rounding.
        years = index.to_numpy(float, na_value=np.nan)
        if np.isfinite(years).all():
            step = float(years[-1] - years[0]) / (len(years) - 1)
            if step > 0 and np.abs(np.diff(years) - step).max() < 0.15 * step:
                return float(years[-1]), step
    return len(index) - 1, 1


def _time_unit(source: pd.DataFrame | pd.Series, has_date_column: bool) -> str | None:
    """Return the unit of the first dates or durations in the index or, failing that, a column."""
    holders: list[Values] = [source.index]
    if has_date_column:
        holders += [column for _, column in source.items()]
    times = next((holder for holder in holders if holder.dtype.kind in "mM"), None)
    return None if times is None else getattr(times.array, "unit", None)


def _frequency_name(freq: pd.offsets.BaseOffset | None) -> str | None:
    """Return the name of a frequency, or None if the frequency cannot be rebuilt from it."""
    if freq is None:
        return None
    with suppress(ValueError):
        if isinstance(freq, _CUSTOM_FREQUENCIES) or to_offset(freq.freqstr) == freq:
            return freq.freqstr
    return None
