"""From a point on a triangle to the light that leaves it. Shared by the engines."""
