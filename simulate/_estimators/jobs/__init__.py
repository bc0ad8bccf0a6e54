"""The estimators of a timed model: in the long run, at times, and over the jobs of a trace."""
