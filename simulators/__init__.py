"""Physical models that speak the wire protocols and know the truth."""
