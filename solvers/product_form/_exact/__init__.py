"""Exact recursions: mean value analysis, convolution and the method of moments."""
