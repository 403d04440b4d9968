"""Algorithms on state graphs. Weights may be expressions, polynomials, arrays or exact numbers."""
