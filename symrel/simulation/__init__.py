"""Estimates of the measures from the declared events, sharing no code with the derivation."""
