"""Numerical methods that know nothing of models: arithmetic, quadrature, matrix exponentials, inversion."""
