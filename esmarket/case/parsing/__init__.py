"""Cells and times as people type them, whether they come from a file or a DataFrame."""
