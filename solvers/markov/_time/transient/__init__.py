"""The distribution of a chain at a time, by uniformization or by squaring."""
