"""`NodeType`, built up by job: identity, state, measures, interface operations, routing, and life cycle."""
