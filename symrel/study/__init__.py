"""Numerical studies on the generated functions: sweeps, cut-offs, optima, comparison and sensitivity."""
