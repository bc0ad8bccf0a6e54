"""Plain simulation: long-run measures, measures at a time, percentiles and sample paths."""
