"""The inner loops of iteration: sweeps, products with the generator, and vector arithmetic."""
