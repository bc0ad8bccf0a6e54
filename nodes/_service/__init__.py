"""The server mini node, with its service disciplines and breakdowns."""
