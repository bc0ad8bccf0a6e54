"""Sparse elimination without subtraction, and the ordering that it needs."""
