"""Chains whose rates follow a schedule."""
