"""Diagrams of flat and layered networks, as SVG or DOT."""
