"""Methods for large populations, from the integral form of the normalising constant."""
