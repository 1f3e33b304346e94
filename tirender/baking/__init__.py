"""Baking lightmaps with the path tracer."""
