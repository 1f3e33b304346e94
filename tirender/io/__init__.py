"""Scene files, models and images. Nothing here imports Taichi."""
