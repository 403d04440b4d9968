"""Checks from outside the derivation: simulation of the declared events, and the audit of printed formulas."""
