"""From a block of series to a verdict, one module a step. Internal."""
