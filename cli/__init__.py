"""Thin commands that wire the rest together. Heavy imports stay inside the functions, for a quick --help."""
