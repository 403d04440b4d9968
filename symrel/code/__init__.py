"""Code from a model: the generated Python module, running it, and PRISM."""
