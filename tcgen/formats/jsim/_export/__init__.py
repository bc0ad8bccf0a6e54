"""From a network to the sections of JMT."""
