"""Adjustment of triangle chains and survey networks."""
