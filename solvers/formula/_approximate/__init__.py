"""Approximations for networks with general times, from their first two moments."""
