"""Plots and diagrams drawn by Matplotlib, which needs no TeX."""
