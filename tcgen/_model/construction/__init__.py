"""Tools for building transition classes, shared by the generators of flat and layered networks."""
