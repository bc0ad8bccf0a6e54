"""`tcgen check`: deadlocks, invariants and other qualitative properties."""
