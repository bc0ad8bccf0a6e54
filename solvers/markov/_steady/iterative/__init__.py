"""Iterative algorithms, and the proof that bounds their error."""
