"""The value of a formula in temporal logic, from the solutions of its operators."""
