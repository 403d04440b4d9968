"""A document as one HTML file, with MathML and inline SVG."""
