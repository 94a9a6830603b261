"""Convert dates to positions in a calendar and back, with no knowledge of estimators."""
