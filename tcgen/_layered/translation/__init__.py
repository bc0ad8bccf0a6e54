"""From a layered model to transition classes, or to a timed model."""
