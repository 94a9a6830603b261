"""Calendars, and where rows sit in time, for wide tables, long tables and forecasts. Internal."""
