"""Map dates to consecutive positions and back. This package is internal.

A position numbers the times at which a row is expected: each business day, say, or each hour that a
shop is open. A missing position is a gap, and two rows that are one period of positions apart are
in the same season.

`inference.py` and `closures.py` find the `Calendar` of some dates. `Axis` adds where the training
data start and end on it, `typos.py` finds mistyped dates, and `future.py` dates a forecast.
"""
