"""Solving a chain that is too large to store: states numbered by their diagram, products from the classes."""

#: The value of the setting `algorithm` that asks for it.
NAME = "matrix-free"
