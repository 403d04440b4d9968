"""A paper as a value: sections, sentences, equations as trees, tables and figures. It knows no format."""
