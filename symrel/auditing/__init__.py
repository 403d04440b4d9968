"""Testing printed formulas against the model."""
