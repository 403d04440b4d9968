"""How users' names and text, and symrel's own symbols, are written in TeX."""
