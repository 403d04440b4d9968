"""Text from a derivation: Python, LaTeX and PRISM. Printers hold the mathematics, and templates the layout."""
