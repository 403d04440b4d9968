"""The best point over several names at once."""
