"""Methods that use the structure of a chain: its repeating levels, its blocks, or its components."""
