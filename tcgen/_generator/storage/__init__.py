"""How a model keeps jobs and times: as counts and phases for a chain, or as records and clocks."""
