"""Factorizations and fast transforms: the ways to a spectrum."""
