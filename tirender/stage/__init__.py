"""A scene worked out in NumPy, ready for any engine. Nothing here imports Taichi."""
