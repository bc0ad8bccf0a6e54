"""The interpreter of the evaluation section of a SnapL program."""
