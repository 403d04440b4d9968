"""From a kernel to the measures' formulas. Each form is worked out only when it is asked for."""
