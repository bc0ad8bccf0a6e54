"""Approximate mean value analysis: fixed points in place of the recursion over populations."""
