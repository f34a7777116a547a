"""The public solvers, one family to a file. Each is a signature, a docstring and a call."""
