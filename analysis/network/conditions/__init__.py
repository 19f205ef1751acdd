"""Adjustment by condition equations: chains of triangles, and networks of distances."""
