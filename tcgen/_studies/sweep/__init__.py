"""`tcgen sweep`: what-if analysis over one or two variables."""
