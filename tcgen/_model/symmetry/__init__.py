"""Like members of a model, and the chain in which it does not matter which of them is which."""
