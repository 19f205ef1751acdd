"""Sparse Cholesky factors and selected elements of the inverse."""
