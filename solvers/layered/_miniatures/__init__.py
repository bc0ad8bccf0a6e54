"""Miniatures: parts of a layered model, with so few customers that their chains can be solved.

The formulas for the waits err most where a few flows are tightly coupled, and a chain of a few customers has
that coupling. What the formulas miss there is added to them in the model itself. A part that is small enough
is its own miniature.
"""
