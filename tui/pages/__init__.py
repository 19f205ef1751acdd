"""The six pages of the dashboard."""
