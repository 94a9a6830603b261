"""Least squares for a block of series at once. Internal."""
