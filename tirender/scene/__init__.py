"""The typed description of a scene. Nothing here imports Taichi."""
