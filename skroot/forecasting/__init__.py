"""The forecaster's numerical work: its regressions, recursion and simulated paths."""
