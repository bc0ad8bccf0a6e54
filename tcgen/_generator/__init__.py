"""The generator: it runs the node types of a network and collects their transition classes."""
