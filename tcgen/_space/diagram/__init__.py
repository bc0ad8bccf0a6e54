"""Counting the reachable states in a decision diagram, without listing them."""
