"""Convert users' tables to arrays and back. This package is internal.

`read.py` and `long.py` read wide and long tables into a `Table`, and `write.py` and `forecast.py`
give results back in the caller's kind of container. The other modules each do one part of reading.
A new date format goes in `spellings.py`.
"""
