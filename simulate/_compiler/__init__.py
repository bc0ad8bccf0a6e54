"""Compiling a model to the machine code and the memory image that the event loop runs."""
