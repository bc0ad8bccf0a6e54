"""Simulation of a model in parts: by time scale (Courtois) or by submodel (hybrid)."""
