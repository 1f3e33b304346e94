"""Labelled sheets that show one scene with different values side by side."""
