"""The syntax of SnapL, and the network that the definition section of a program describes."""
