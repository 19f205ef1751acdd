"""Exporting a log: its readings as tables, and the files those go to."""
