"""A model's paper in the browser, kept current while its file is edited."""
