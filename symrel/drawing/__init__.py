"""The state diagram: laid out once by Graphviz, then drawn as TikZ, by Matplotlib, or left as DOT."""
