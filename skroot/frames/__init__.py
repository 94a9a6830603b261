"""Users' tables to arrays and back, and the time axis. Internal."""
