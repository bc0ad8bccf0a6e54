"""The event loop, and one running copy of a compiled model."""
