"""Textual screens: they show state and send commands, and compute nothing."""
