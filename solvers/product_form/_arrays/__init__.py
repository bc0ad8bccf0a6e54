"""A product-form network as plain arrays, and the reductions that all solvers share."""
