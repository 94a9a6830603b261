"""Null distributions: simulate any statistic, fit a surface, look it up. Internal."""
