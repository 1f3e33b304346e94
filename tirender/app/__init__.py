"""The programs built on the Python API."""
