"""`tcgen optimize`: the cheapest values of some parameters that meet some requirements."""
