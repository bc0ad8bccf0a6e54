"""Running a timed model: its machine code, its pools and clocks, and the event loop."""
