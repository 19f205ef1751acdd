"""Two-face reduction, and a theodolite's axis and circle errors."""
