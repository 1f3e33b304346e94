"""The rasterizer: set up triangles, find the nearest at each sample, shade it once."""
