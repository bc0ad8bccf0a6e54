"""Nodes at which a job waits for parts of its own: forks and time-outs."""
