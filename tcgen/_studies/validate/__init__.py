"""`tcgen validate`: every method that applies, compared with the best reference."""
