"""Jobs that wait at one node for room at another."""
