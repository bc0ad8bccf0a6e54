"""From a drawing to a network of our own node types."""
